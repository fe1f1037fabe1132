# SPDX-License-Identifier: GPL-3.0-or-later
"""A link's antennas, waveform, channel and faults, as the radio channel takes them."""
import dataclasses
from typing import Any, Callable, Dict, Optional

import numpy as np

from .. import _checks
from .._fading import fading, reordered
from .._modem import burst_noise_var
from .._native import Fading, Scheme
from .._pieces import Channel
from .._values import count_given

CARRIER_OFFSET = 0.01  # of the symbol rate, unless one is given
MIN_DRAWN, MAX_DRAWN_ENTRIES = 4096, 1 << 25

_LEVELS = ("tone", "interferer")  # in dB against the signal
_BAND = (-0.5, 0.5)
_IN_HZ = {"carrier_offset": _BAND, "doppler": (0, 0.1), "tone_frequency": _BAND,
          "interferer_bandwidth": (0, 0.9), "interferer_frequency": _BAND,
          "settling_offset": _BAND, "tx_carrier_offset": _BAND, "rx_carrier_offset": _BAND}
_IN_SECONDS = ("keying", "settling_time", "step_interval")
_FAULTS = (*_LEVELS, *_IN_HZ, *_IN_SECONDS, "clock_offset", "phase_noise", "delay", "rx_delay",
           "rx_gain", "rx_noise", "iq_gain", "iq_phase", "dc_offset", "clip", "noise_colour",
           "background", "gain_step", "phase_step", "saturation", "adc_bits")

Faults = Dict[str, Any]


@dataclasses.dataclass
class Setup:
    scheme: Scheme
    n_rx: int
    waveform: Dict[str, Any]
    faults: Faults
    channel: str
    seed: int
    name: Callable[[str], str] = str  # what an error calls a setting
    source: Any = None  # matrices or a function, of which `channel` is then only the name

    def __post_init__(self) -> None:
        if unknown := self.faults.keys() - set(_FAULTS):
            raise ValueError(f"{min(unknown)} is no fault: use one of {', '.join(_FAULTS)}")
        if "tone_frequency" in self.faults and "tone" not in self.faults:
            raise ValueError(f"{self.name('tone_frequency')} is for {self.name('tone')}: add "
                             "that, or leave it out")

    def fading(self, draws: int = 0) -> Fading:
        """Given matrices come in a random order, so that a short run is a fair sample of them.
        They keep their own if `draws` takes each equally often.

        A function gives at least `draws`, as far as memory allows.
        """
        source = self.channel if self.source is None else self.source
        n_rx, n_tx = self.n_rx, self.scheme.n_tx
        if callable(source):
            count = min(max(draws, MIN_DRAWN), MAX_DRAWN_ENTRIES // (n_rx * n_tx))
            return fading(Channel(source).draw(self.seed, 0, count, n_rx, n_tx))
        model = fading(source, n_rx, n_tx)
        whole_passes = draws and draws % (count_given(model) or 1) == 0
        return model if whole_passes else reordered(model, self.seed)

    def noise_var(self, snr: Optional[float]) -> float:
        if snr is None:
            raise ValueError(f"{self.name('snr')} is missing: a simulated channel needs it")
        return float(burst_noise_var(self.scheme, snr, **self.waveform))

    def absolute_faults(self, rate: float) -> Faults:
        """Return the faults with powers in place of levels, and their frequencies checked."""
        settings = dict(self.faults)
        signal_power = self.noise_var(0) / self.waveform["samples_per_symbol"]
        for key in self.faults.keys() & set(_LEVELS):
            level = _checks.within(self.name(key), settings.pop(key), -200, 200)
            settings[f"{key}_power"] = signal_power * 10 ** (level / 10)
        for key in self.faults.keys() & _IN_HZ.keys():
            for value in _checks.numeric(self.name(key), settings[key]).ravel():
                _checks.within(self.name(key), value, *(share * rate for share in _IN_HZ[key]))
        for key in self.faults.keys() & set(_IN_SECONDS):
            if settings[key] != 0:
                _checks.within(self.name(key), settings[key], 1 / rate, 1e12 / rate)
        return settings

    def channel_settings(self, snr: Optional[float], rate: float) -> Dict[str, Any]:
        """The radio channel's keyword arguments."""
        def in_samples(key: str, value: Any) -> Any:
            if key in _IN_SECONDS:
                return max(value * rate, 1) if value else 0  # rounding may fall short of 1
            return np.divide(value, rate) if key in _IN_HZ else value

        return {"noise_var": self.noise_var(snr), "seed": self.seed, "sample_rate": rate,
                "carrier_offset": CARRIER_OFFSET / self.waveform["samples_per_symbol"],
                **{key: in_samples(key, value)
                   for key, value in self.absolute_faults(rate).items()}}
