# SPDX-License-Identifier: GPL-3.0-or-later
"""From a transmitter to a receiver on one host: the simulated channel, or a USRP."""
import dataclasses
import warnings
from typing import Any, Dict, Optional, Tuple

import numpy as np
from gnuradio import gr
from spatialmod import _checks, _values, fading
from spatialmod._files import file_named
from spatialmod._link.radio import Radio
from spatialmod._link.setup import Setup
from spatialmod._native import text_settings

from .. import _native
from .._radio_channel_block import radio_channel
from . import graphs
from .device import Usrp

VIRTUAL_RATE = 1e7
# How long after its sending a burst may still arrive: seconds, and a share for the clock offset.
MAX_DELAY, MAX_STRETCH = 0.1, 1e-3
# Seconds that a receiver may lag a virtual USRP. Each burst answers an acknowledgement, and is
# timed by the host's clock. Without a limit, a slow host would lag more with every round trip,
# until the link seemed down.
MAX_LAG = 0.5


@dataclasses.dataclass
class Link:
    """Each way of making it returns the transmitter, and the block that gives what is received."""

    setup: Setup
    snr: Optional[float]
    coherence: Optional[str]
    lead_time: float
    max_lag: float = 0
    device: Optional[Usrp] = None

    def simulate(self, graph: gr.top_block, radio: Radio) -> Tuple[Any, Any]:
        setup = self.setup
        transmitter = _native.burst_transmitter(setup.scheme, **setup.waveform)
        model = setup.fading()
        given = _values.count_given(model)
        if self.coherence == "run" and given > 1:
            warnings.warn(f"--coherence run uses one of the {given} channels, which --seed "
                          "chooses: --coherence burst goes through them")
        anew = self.coherence == "burst" or (self.coherence is None and given > 1)
        channel = radio_channel(model, **setup.channel_settings(self.snr, radio.wanted_rate),
                                fade_tag="packet_len" * anew)
        graphs.connect_all(graph, transmitter, channel, setup.scheme.n_tx)
        return transmitter, channel

    def open(self, graph: gr.top_block, radio: Radio) -> Tuple[Any, Any]:
        setup = self.setup
        if setup.channel != "rayleigh" and (
                not radio.virtual or not isinstance(setup.source, (str, type(None)))
                or file_named(setup.channel)
                or fading(setup.channel, setup.n_rx, setup.scheme.n_tx).flat):
            raise ValueError(f"--channel {setup.channel} shapes the simulated channel: leave it "
                             "out with --args" + ", or use multipath" * radio.virtual)
        if radio.virtual:
            radio = self._complete(radio)
        elif setup.faults:
            raise ValueError(f"{setup.name(next(iter(setup.faults)))} is for a simulated "
                             "channel or type=virtual: leave it out with a real radio")
        self.device = Usrp(radio, setup.scheme.n_tx, setup.n_rx)
        return (self.device.timed_transmitter(graph, setup.scheme, setup.waveform, self.lead_time),
                self.device.source)

    def watch(self) -> None:
        if self.device:
            self.device.watch()

    def flush(self, graph: gr.top_block, transmitter: Any, receiver: Any) -> None:
        """Wait until the receiver has had all that was sent."""
        if self.device:
            last = self.device.await_air() * (1 + MAX_STRETCH) + MAX_DELAY
            graphs.wait_until(lambda: receiver.statistics()["end_time"] > last, self.watch)
            self.device.await_reports()
        else:
            graphs.end(transmitter)
            graph.wait()

    def _complete(self, radio: Radio) -> Radio:
        """Give a virtual USRP the settings that its own arguments leave out."""
        setup = self.setup
        radio = dataclasses.replace(radio, rate=VIRTUAL_RATE if radio.rate is None else radio.rate)
        if "background" in setup.faults:
            raise ValueError(f"{setup.name('background')} is for a simulated channel: the virtual "
                             "USRP takes a file of complex floats, as background=FILE in --args")
        channel = {**_multipath_arguments(setup.channel), **{
            key: ":".join(map(str, np.ravel(value)))
            for key, value in setup.absolute_faults(radio.wanted_rate).items()}}
        keys: Dict[str, Any] = {
            "n_tx": setup.scheme.n_tx, "n_rx": setup.n_rx,
            "seed": _checks.whole("--seed", setup.seed, 0),
            "fade_every": int(self.coherence == "burst"), "most_lag": self.max_lag, **channel}
        if self.snr is not None:
            keys["noise_var"] = setup.noise_var(self.snr)
        given = radio.keys
        if self.snr is not None and "personality" in given:  # the SNR holds at --gain
            keys["nominal_tx_gain"] = keys["nominal_rx_gain"] = max(radio.gain, 0)
        if "noise_var" in given & set(keys):
            raise ValueError("--snr and noise_var in --args both set the noise: give one")
        if given & set(channel):
            raise ValueError(f"{min(given & set(channel))} is set by an option and in --args: "
                             "give one")
        added = "".join(f",{key}={value}" for key, value in keys.items() if key not in given)
        return dataclasses.replace(radio, args=f"{radio.args}{added}")


def _multipath_arguments(model: str) -> Dict[str, str]:
    """Return the virtual USRP's arguments for the text of a valid multipath model."""
    return {key: value.strip("[]").replace(",", ":") for key, value in text_settings(model).items()}
