# SPDX-License-Identifier: GPL-3.0-or-later
"""Saying why packets did not arrive, from what was measured at the receiver."""
import dataclasses
import functools
from typing import Any, Dict, List, NamedTuple, Optional

import numpy as np

from .._native import Scheme
from .causes import Causes, Reason, joined, name_antennas
from .radio import losses

CLIPPED = 0.005  # of the values
# A radio's filters round the tops that its converter has cut off, so the level must tell.
OVERDRIVEN = 0.35  # mean power, where the full scale is 1; past 4, the device has no full scale
FAINTEST = 0.03  # share of the power that counts as a signal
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
        return dict(self.survey.findings())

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
        if self.faults and OVERDRIVEN < findings["level"].max() < 4 and (
                not named or named.cause in ("low_snr", "interference")):
            return Reason("clipping", f"The input is clipping: its mean level is {self._level()}. "
                                      "Lower the gain.")
        return named or self._survey_reason()

    def describe(self, tuning: Tuning) -> Reason:
        faults = self._offsets(tuning) or [self._rate_fault(tuning)]
        return Reason(faults[0].cause, " ".join(fault.sentence for fault in faults))

    def _offsets(self, tuning: Tuning) -> List[Reason]:
        """Those that lie past what the receiver follows by itself."""
        faults = []
        if abs(tuning.carrier) * tuning.ratio * self.waveform["samples_per_symbol"] > 0.02:
            faults.append(Reason("carrier_offset", "The carrier is off: the signal lies "
                                 f"{self._hertz(tuning.carrier, '+')} from the centre."))
        if abs(tuning.ratio - 1) > 150e-6:
            faults.append(self._rate_fault(tuning))
        return faults

    def _rate_fault(self, tuning: Tuning) -> Reason:
        step = self.waveform["samples_per_symbol"]
        return Reason("rate_offset", (
            f"The sample rate is off: the signal has {tuning.ratio * step:.5g} samples "
            f"per symbol, not {step}" + (f", which needs {self.rate / tuning.ratio:.6g} "
                                         "samples per second." if self.rate else ".")))

    def _hertz(self, cycles: float, sign: str = "") -> str:
        if self.rate:
            return f"{cycles * self.rate:{sign}.0f} Hz"
        return f"{cycles:{sign}.4f} cycles per sample"

    def _level(self) -> str:
        return f"{10 * np.log10(self._findings['level'].max()):.0f} dB of full scale"

    def _survey_reason(self) -> Reason:
        findings = self._findings
        step = self.waveform["samples_per_symbol"]
        if not findings["level"].any():
            return Reason("no_signal", "There is no signal: the input is " + (
                "constant on every antenna." if findings["n"] else "empty."))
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
