# SPDX-License-Identifier: GPL-3.0-or-later
"""A measurement on a USRP that sends to itself."""
import warnings
from typing import List, Optional, Sequence, Union

import numpy as np
from gnuradio import gr
from spatialmod._link.curves import Curve, make_curve, measured_snrs
from spatialmod._link.diagnosis import Evidence
from spatialmod._link.progress import Show
from spatialmod._link.radio import Radio
from spatialmod._link.sweep import Sweep, SweepReception, Tally

from . import graphs
from .capture import Capture
from .link import Link

PROBES = 48  # packets that find the SNR at a level
HEADROOM_DB = 6  # of a virtual USRP's SNR at full level, above the highest point


class UsrpMeasurement:
    def __init__(self, link: Link, radio: Radio, highest_snr: float, threads: int) -> None:
        if radio.virtual and "noise_var" not in radio.keys:
            link.snr = highest_snr + HEADROOM_DB
        self._link, self._args, self._graph = link, radio.args, gr.top_block()
        self._reception = SweepReception()
        self._capture = Capture(link.setup.scheme, link.setup.waveform, link.setup.n_rx,
                                self._reception, threads=threads)
        self._transmitter, source = link.open(self._graph, radio)
        assert link.device
        self._device = link.device
        if radio.lossless:
            source.set_log_level("critical")
        self._capture.connect(self._graph, source)

    def run(self, sweep: Sweep, snrs: Sequence[float], show: Show) -> Union[Curve, Evidence]:
        """Returns the points in reach, with what the device lost; or why nothing arrived."""
        setup, capture = self._link.setup, self._capture
        with self._device.running(self._graph):
            full = self._calibrate(sweep.packet_bytes, max(snrs))
            if full is not None:
                levels = _levels(snrs, full)
                before = self._device.faults(capture.receiver)
                with show(str(setup.scheme), lambda: self._reception.progress(capture.counts)):
                    tally = self._send(sweep._replace(n_levels=len(levels)), levels)
        evidence = capture.finish(self._device)
        if full is None or not tally.heard.any():
            return evidence
        return make_curve(setup.scheme, tally, measured_snrs(tally, levels), {
            "n_rx": setup.n_rx, "channel": self._args, "seed": setup.seed,
            **{key: n - before[key] for key, n in evidence.faults.items()}}, levels)

    def _calibrate(self, packet_bytes: int, highest_snr: float) -> Optional[float]:
        """Return the SNR that full level would give, if nothing distorted it.

        Distortion caps the measured SNR, so the probes step down to the highest point's level.
        """
        level, full = 0.0, None
        for _ in range(5):
            snr = self._send(Sweep(1, PROBES, packet_bytes), [level]).snr_db(0)
            if snr is None and (full is not None or level < 0):
                break
            if snr is not None:
                full = snr - level
                if snr < max(highest_snr, 10) + 2 * HEADROOM_DB:
                    break
            level -= 20 if snr is None else snr - max(highest_snr, 10)  # it may have clipped
        return full

    def _send(self, sweep: Sweep, levels: Sequence[float]) -> Tally:
        transmitter, reception = self._transmitter, self._reception
        reception.expect(sweep, int(np.argmax(levels)))
        before = transmitter.statistics()["bursts"]
        graphs.feed(transmitter, sweep.packets(levels),
                    lambda: transmitter.statistics()["bursts"] - before, self._link.watch)
        self._link.flush(self._graph, transmitter, self._capture.receiver)
        counts = self._capture.counts
        graphs.wait_until(lambda: reception.received >= sum(counts[outcome] for outcome in (
            "delivered", "bad_header", "bad_payload", "other_scheme", "other_version")))
        assert reception.tally
        return reception.tally


def _levels(snrs: Sequence[float], full: float) -> List[float]:
    """Full level stands in for the points that it cannot reach."""
    levels = [round(max(snr - full, -200), 2) for snr in snrs if snr <= full]
    if len(levels) < len(snrs):
        warnings.warn(f"full level gives an SNR of {full:.1f} dB, so the points above that are "
                      "left out. Raise --gain to reach them")
        levels.append(0.0)
    return levels
