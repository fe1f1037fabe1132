# SPDX-License-Identifier: GPL-3.0-or-later
"""A measurement on a USRP that sends to itself."""
import warnings
from typing import List, Optional, Sequence, Union

import numpy as np
from gnuradio import gr
from spatialmod._link.curves import Curve, make_curve, measured_snrs, with_observed
from spatialmod._link.diagnosis import Evidence
from spatialmod._link.measure import Plan
from spatialmod._link.observers import observers
from spatialmod._link.progress import Show
from spatialmod._link.setup import Setup
from spatialmod._link.sweep import Sweep, SweepReception, Tally

from . import graphs
from .capture import Capture
from .link import MAX_LAG, Link
from .observing import ObservingSink

PROBES = 48  # packets that find the SNR at a level
HEADROOM_DB = 6  # of a virtual USRP's SNR at full level, above the highest point


class UsrpMeasurement:
    def __init__(self, setup: Setup, plan: Plan) -> None:
        link, radio = Link(setup, None, "burst", plan.lead_time, MAX_LAG), plan.radio
        if radio.virtual and "noise_var" not in radio.keys:
            link.snr = max(plan.snrs) + HEADROOM_DB
        self._link, self._plan, self._graph = link, plan, gr.top_block()
        self._reception = SweepReception()
        self._capture = Capture(setup.scheme, setup.waveform, setup.n_rx, self._reception,
                                threads=plan.threads)
        self._transmitter, source = link.open(self._graph, radio)
        assert link.device
        self._device = link.device
        if radio.lossless:
            source.set_log_level("critical")
        self._capture.connect(self._graph, source)
        others = observers(setup.scheme, plan.detectors, plan.keeps_taps)
        self._sink = ObservingSink(setup, others) if others else None
        if self._sink:
            graphs.connect_all(self._graph, source, self._sink, setup.n_rx)

    def run(self, show: Show) -> Union[Curve, Evidence]:
        """Returns the points in reach, with what the device lost; or why nothing arrived."""
        setup, capture = self._link.setup, self._capture
        sweep, snrs = self._plan.sweep, self._plan.snrs
        with self._device.running(self._graph):
            full = self._calibrate(sweep.packet_bytes, max(snrs))
            if full is not None:
                levels = _levels(snrs, full)
                before = self._device.faults(capture.receiver)
                with show(str(setup.scheme), lambda: self._reception.progress(capture.counts)):
                    tally, *others = self._send(sweep._replace(n_levels=len(levels)), levels)
        evidence = capture.finish(self._device)
        if full is None or not tally.heard.any():
            return evidence
        curve = make_curve(setup.scheme, tally, measured_snrs(tally, levels), {
            "n_rx": setup.n_rx, "channel": self._plan.radio.args, "seed": setup.seed,
            **{key: n - before[key] for key, n in evidence.faults.items()}}, levels)
        return with_observed(curve, setup.scheme, self._plan.detectors, others,
                             self._device.rate / setup.waveform["samples_per_symbol"])

    def _calibrate(self, packet_bytes: int, highest_snr: float) -> Optional[float]:
        """Return the SNR that full level would give, if nothing distorted it.

        Distortion caps the measured SNR, so the probes step down to the highest point's level.
        """
        level, full = 0.0, None
        for _ in range(5):
            snr = self._send(Sweep(1, PROBES, packet_bytes), [level])[0].snr_db(0)
            if snr is None and (full is not None or level < 0):
                break
            if snr is not None:
                full = snr - level
                if snr < max(highest_snr, 10) + 2 * HEADROOM_DB:
                    break
            level -= 20 if snr is None else snr - max(highest_snr, 10)  # it may have clipped
        return full

    def _watch(self) -> None:
        self._link.watch()
        if self._sink:
            self._sink.observe()

    def _send(self, sweep: Sweep, levels: Sequence[float]) -> List[Tally]:
        """Returns the receiver's tally, and then each observer's."""
        transmitter, reception, sink = self._transmitter, self._reception, self._sink
        receptions = [reception, *(sink.receptions if sink else [])]
        for each in receptions:
            each.expect(sweep, int(np.argmax(levels)))
        before = transmitter.statistics()["bursts"]
        graphs.feed(transmitter, sweep.packets(levels),
                    lambda: transmitter.statistics()["bursts"] - before, self._watch)
        self._link.flush(self._graph, transmitter, self._capture.receiver)
        counts = self._capture.counts
        graphs.wait_until(lambda: reception.received >= sum(counts[outcome] for outcome in (
            "delivered", "bad_header", "bad_payload", "other_scheme", "other_version")))
        if sink:
            heard, observing = self._capture.receiver.nitems_read(0), sink
            graphs.wait_until(lambda: observing.samples >= heard, self._watch)
            sink.observe(1)
        return [each.tally for each in receptions if each.tally]


def _levels(snrs: Sequence[float], full: float) -> List[float]:
    """Full level stands in for the points that it cannot reach."""
    levels = [round(max(snr - full, -200), 2) for snr in snrs if snr <= full]
    if len(levels) < len(snrs):
        warnings.warn(f"full level gives an SNR of {full:.1f} dB, so the points above that are "
                      "left out. Raise --gain to reach them")
        levels.append(0.0)
    return levels
