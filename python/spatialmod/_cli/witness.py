# SPDX-License-Identifier: GPL-3.0-or-later
"""Saying why packets did not arrive, from what was measured at the receiver."""
import functools
from typing import Any, Dict, List, Optional

import numpy as np
from gnuradio import gr

from .. import _native
from .._native import Scheme
from . import graphs, retune, usrp
from .causes import Causes, Reason, joined, name_antennas

CLIPPED = 0.005  # of the values
# A radio's filters round the tops that its converter has cut off, so the level must tell.
OVERDRIVEN = 0.35  # mean power, where the full scale is 1; past 4, the device has no full scale
FAINTEST = 0.03  # share of the power that counts as a signal
BURSTS_PER_LOSS = 2  # that one gap can spoil: those on both its sides
MOST_DROPPED = 0.1  # share of the samples; with more gone, the rest say little of the signal


class Witness:
    """Watches a receiver's input and its status. `rate` is in Hz, if it is known."""

    def __init__(self, scheme: Scheme, waveform: Dict[str, Any], n_rx: int, rate: Optional[float],
                 device: Optional[usrp.Usrp] = None, stated_ratio: float = 1) -> None:
        self._scheme, self._waveform, self._n_rx = scheme, waveform, n_rx
        self._rate, self._device, self._stated_ratio = rate, device, stated_ratio
        self._survey = _native.survey_sink(n_rx)
        self._causes = Causes()
        self._receiver: Any = None
        self.may_search = True  # for a correction, which takes seconds
        self._applied = retune.Correction()

    def connect(self, graph: gr.top_block, source: Any, receiver: Any,
                correction: retune.Correction = retune.Correction()) -> None:
        self._receiver, self._applied = receiver, correction
        correction.connect(graph, source, receiver, self._n_rx)
        graphs.connect_all(graph, source, self._survey, self._n_rx)
        graph.msg_connect(receiver, "status", self._causes.listener, "in")

    @property
    def counts(self) -> Dict[str, int]:
        return {name: count for name, count in self._receiver.statistics().items()
                if name != "end_time"}

    @property
    def faults(self) -> Dict[str, float]:
        """A radio's counts of what the host or the cable lost."""
        return self._device.faults(self._receiver) if self._device else {}

    @functools.cached_property
    def _findings(self) -> Dict[str, Any]:
        self._causes.listener.drain()
        return dict(self._survey.findings())

    @functools.cached_property
    def correction(self) -> Optional[retune.Correction]:
        """Once the flowgraph has stopped: a carrier and a rate under which more decodes."""
        findings, counts = self._findings, self.counts
        hints = [ratio for ratio in (self._stated_ratio, 1 + self._causes.rate_offset)
                 if ratio != 1]
        headers = counts["delivered"] + counts["bad_payload"] + counts["other_scheme"]
        # A carrier that is off by quarters of the symbol rate spares the header, with its slots.
        centred = abs(findings["centre"]) * self._waveform["samples_per_symbol"] < 0.1
        in_tune = counts["delivered"] or (headers and centred)
        if not self.may_search or self._applied != retune.Correction() or (in_tune and not hints):
            return None
        return retune.find(findings, self._scheme, self._waveform, hints)

    def reason(self) -> Optional[Reason]:
        """Once the flowgraph has stopped. It is None if all that was heard was delivered."""
        lost = usrp.losses(self.faults)
        return lost if lost and self._losses_explain_all() else joined(lost, self._signal_reason())

    def _losses_explain_all(self) -> bool:
        assert self._device
        counts, faults = self.counts, self.faults
        dropped = faults.pop("overflow_samples")
        failed = counts["bad_header"] + counts["bad_payload"]
        if dropped > MOST_DROPPED * (dropped + self._device.source.nitems_written(0)):
            return True
        return bool(failed or counts["delivered"]) and (
            failed <= BURSTS_PER_LOSS * sum(faults.values()))

    def _signal_reason(self) -> Optional[Reason]:
        findings = self._findings
        named = self._causes.commonest()
        if self.correction and (self._offsets(self.correction) or not named):
            return self.describe(self.correction)
        if not named and self.counts["delivered"]:
            return None
        if self._device and OVERDRIVEN < findings["level"].max() < 4 and (
                not named or named.cause in ("low_snr", "interference")):
            return Reason("clipping", f"The input is clipping: its mean level is {self._level()}. "
                                      "Lower the gain.")
        return named or self._survey_reason()

    def describe(self, correction: retune.Correction) -> Reason:
        faults = self._offsets(correction) or [self._rate_fault(correction)]
        return Reason(faults[0].cause, " ".join(fault.sentence for fault in faults))

    def _offsets(self, correction: retune.Correction) -> List[Reason]:
        """Those that lie past what the receiver follows by itself."""
        faults = []
        if abs(correction.carrier) * correction.ratio * self._waveform["samples_per_symbol"] > 0.02:
            faults.append(Reason("carrier_offset", "The carrier is off: the signal lies "
                                 f"{self._hertz(correction.carrier, '+')} from the centre."))
        if abs(correction.ratio - 1) > 150e-6:
            faults.append(self._rate_fault(correction))
        return faults

    def _rate_fault(self, correction: retune.Correction) -> Reason:
        step = self._waveform["samples_per_symbol"]
        return Reason("rate_offset", (
            f"The sample rate is off: the signal has {correction.ratio * step:.5g} samples "
            f"per symbol, not {step}" + (f", which needs {self._rate / correction.ratio:.6g} "
                                         "samples per second." if self._rate else ".")))

    def _hertz(self, cycles: float, sign: str = "") -> str:
        if self._rate:
            return f"{cycles * self._rate:{sign}.0f} Hz"
        return f"{cycles:{sign}.4f} cycles per sample"

    def _level(self) -> str:
        return f"{10 * np.log10(self._findings['level'].max()):.0f} dB of full scale"

    def _survey_reason(self) -> Reason:
        findings = self._findings
        step = self._waveform["samples_per_symbol"]
        if not findings["level"].any():
            return Reason("no_signal", "There is no signal: the input is " + (
                "constant on every antenna." if findings["y"].size else "empty."))
        if clipped := tuple(np.flatnonzero(findings["clipped"] > CLIPPED)):
            return Reason("clipping", f"The input is clipping: {findings['clipped'].max():.1%} of "
                          f"the values on receive {name_antennas(clipped)} are at full scale. "
                          "Lower the gain.")
        if findings["tone"] > 0.5:
            return Reason("interference", f"There is interference: a tone at "
                          f"{self._hertz(findings['tone_frequency'], '+')} has "
                          f"{findings['tone']:.0%} of the power.")
        rates = [rate for rate in findings["symbol_rates"] if rate]
        # A radio's own filters shape its noise into a wide band.
        if findings["signal"] < FAINTEST or (findings["bandwidth"] > 0.6 and not rates):
            return Reason("no_signal", f"There is no signal above the noise, which is at "
                          f"{self._level()}. On a radio, check the frequency, the gain and the "
                          "antennas.")
        band = (f"{self._hertz(findings['bandwidth'])} wide at "
                f"{self._hertz(findings['centre'], '+')}")
        snr = step * findings["signal"] / max(1 - findings["signal"], 1e-6)
        if snr < 2 and abs(findings["centre"] * step) < 0.2 and 0.7 < findings[
                "bandwidth"] * step < 1.8:
            return Reason("low_snr", f"The SNR is too low: a signal {band} has about "
                          f"{10 * np.log10(snr):.0f} dB.")
        return Reason("other_signal", f"A signal {band} is there, but none of its bursts decodes. "
                      f"Ours would be {self._hertz(1 / step)} wide: check the rate, the samples "
                      "per symbol and the pulse, or look for another transmitter.")
