# SPDX-License-Identifier: GPL-3.0-or-later
"""Saying why packets did not arrive, from what was measured at the receiver."""
import dataclasses
import functools
import math
from typing import Any, Dict, List, NamedTuple, Optional

from .._native import Scheme
from .causes import Causes, Reason, joined
from .radio import losses

# A radio's filters round the tops that its converter has cut off, so the level must tell.
OVERDRIVEN = 0.35  # mean power, where the full scale is 1; past 4, the device has no full scale
BURSTS_PER_LOSS = 2  # that one gap can spoil: those on both its sides
MAX_DROPPED = 0.1  # share of the samples; with more gone, the rest say little of the signal


class Diagnosis(NamedTuple):
    """What diagnose() found.

    cause           such as "carrier_offset", "low_snr" or "no_signal"; None if all was delivered
    message         the cause in words, with its size and the remedy; or None
    counts          the bursts by their outcome, as a burst_receiver's statistics
    carrier_offset  in cycles per sample, and
    rate_ratio      for retune(). They are 0 and 1 unless more decodes under others
    """

    cause: Optional[str]
    message: Optional[str]
    counts: Dict[str, int]
    carrier_offset: float
    rate_ratio: float


class Tuning(NamedTuple):
    carrier: float = 0.0  # where the signal lies, in cycles per sample
    ratio: float = 1.0  # of the samples that there are to those that the receiver expects


@dataclasses.dataclass
class Evidence:
    """What is known of a reception that has ended. The survey is analysed only if it is needed."""

    scheme: Scheme
    waveform: Dict[str, Any]
    rate: Optional[float]  # in Hz
    survey: Any
    causes: Causes
    counts: Dict[str, int]  # of the receiver
    samples: int  # that were read
    faults: Dict[str, float] = dataclasses.field(default_factory=dict)  # a radio's losses
    stated_ratio: float = 1
    may_search: bool = True  # for a tuning, which takes seconds

    @functools.cached_property
    def _findings(self) -> Dict[str, Any]:
        return dict(self.survey.findings(self.waveform["samples_per_symbol"], self.rate or 0))

    @functools.cached_property
    def tuning(self) -> Optional[Tuning]:
        """A carrier and a rate under which more decodes."""
        counts, step = self.counts, self.waveform["samples_per_symbol"]
        hints = [ratio for ratio in (self.stated_ratio, 1 + self.causes.rate_offset) if ratio != 1]
        headers = counts["delivered"] + counts["bad_payload"] + counts["other_scheme"]
        # A carrier that is off by quarters of the symbol rate spares the header, with its slots.
        in_tune = counts["delivered"] or (headers and abs(self._findings["centre"]) * step < 0.1)
        if not self.may_search or (in_tune and not hints):
            return None
        found = Tuning(*self.survey.find_tuning(self.scheme, step, self.waveform["pulse"], hints))
        return None if found == Tuning() else found

    def reason(self) -> Optional[Reason]:
        """It is None if all that was heard was delivered."""
        lost = losses(self.faults)
        return lost if lost and self._losses_explain_all() else joined(lost, self._signal_reason())

    def _losses_explain_all(self) -> bool:
        counts, faults = self.counts, dict(self.faults)
        dropped = faults.pop("overflow_samples")
        failed = counts["bad_header"] + counts["bad_payload"]
        if dropped > MAX_DROPPED * (dropped + self.samples):
            return True
        return bool(failed or counts["delivered"]) and (
            failed <= BURSTS_PER_LOSS * sum(faults.values()))

    def _signal_reason(self) -> Optional[Reason]:
        findings = self._findings
        named = self.causes.commonest()
        if self.tuning and (self._offsets(self.tuning) or not named):
            return self.describe(self.tuning)
        if not named and self.counts["delivered"]:
            return None
        if self.faults and OVERDRIVEN < findings["level"] < 4 and (
                not named or named.cause in ("low_snr", "interference")):
            return Reason("clipping", "The input is clipping: its mean level is "
                          f"{10 * math.log10(findings['level']):.0f} dB of full scale. Lower the "
                          "gain.")
        return named or Reason(findings["cause"], findings["message"])

    def describe(self, tuning: Tuning) -> Reason:
        faults = self._offsets(tuning) or [self._rate_fault(tuning)]
        return Reason(faults[0].cause, " ".join(fault.sentence for fault in faults))

    def _offsets(self, tuning: Tuning) -> List[Reason]:
        """Those that lie past what the receiver follows by itself."""
        faults = []
        if abs(tuning.carrier) * tuning.ratio * self.waveform["samples_per_symbol"] > 0.02:
            faults.append(Reason("carrier_offset", "The carrier is off: the signal lies "
                                 f"{self._hertz(tuning.carrier)} from the centre."))
        if abs(tuning.ratio - 1) > 150e-6:
            faults.append(self._rate_fault(tuning))
        return faults

    def _rate_fault(self, tuning: Tuning) -> Reason:
        step = self.waveform["samples_per_symbol"]
        return Reason("rate_offset", (
            f"The sample rate is off: the signal has {tuning.ratio * step:.5g} samples "
            f"per symbol, not {step}" + (f", which needs {self.rate / tuning.ratio:.6g} "
                                         "samples per second." if self.rate else ".")))

    def _hertz(self, cycles: float) -> str:
        return f"{cycles * self.rate:+.0f} Hz" if self.rate else f"{cycles:+.4f} cycles per sample"
