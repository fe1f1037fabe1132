# SPDX-License-Identifier: GPL-3.0-or-later
"""The SNR at which a curve meets an error rate.

Short runs bracket it. Two full ones then stand on either side, near enough that the logarithm of
the rate is a line between them, and the same line through their confidence limits gives the SNR's.
"""
from __future__ import annotations

import math
import reprlib
import warnings
from typing import Any, List, Mapping, NamedTuple, Optional, Tuple

from .. import _checks
from .._statistics import Record
from .curves import Curve
from .points import Progress, Runner

RATES = ("ber", "ser", "fer")
SNR_RANGE = -60.0, 150.0
SEARCH_ERRORS = 40
MAX_SEARCHES = 24
SIDE_RATIO = 1.4  # of the rate at each of the two full runs, to the target
MAX_REACH_DB = 1.0  # from it to each; a shallow curve bends too much beyond

# What is known of a record without its SNR.
_SETTINGS = ("scheme n_tx n_rx channel coherence frame_bits arq seed format_version doppler "
             "antenna_cost detector method pilots max_active").split()


class Target(NamedTuple):
    rate: str
    value: float

    def __str__(self) -> str:
        return f"{self.rate}={self.value:g}"


def target(given: Any) -> Optional[Target]:
    """From None, {"ber": 1e-4} or "ber=1e-4"."""
    if given is None:
        return None
    try:
        [(rate, value)] = given.items() if isinstance(given, Mapping) else [given.split("=")]
        value = float(value)
    except (AttributeError, TypeError, ValueError):
        raise ValueError(f"target={reprlib.repr(given)} must be one rate and its value, such as "
                         "'ber=1e-4'") from None
    return Target(_checks.choice("the target's rate", str(rate).strip().lower(), RATES),
                  _checks.within("the target", value, 1e-100, 0.9))


class Search:
    def __init__(self, curve: Curve, goal: Target, runner: Runner) -> None:
        self.curve, self.goal, self.runner = curve, goal, runner
        link = curve.link
        scheme, self.limits = link.scheme, link.settings
        if goal.rate == "ser" and (scheme.trellis or scheme.fec):
            raise ValueError(f"{scheme} has a code, and so no ser: aim at ber or fer")
        # Frame errors that plain sampling meets in a symbol, at the target. A BER needs up to half
        # a frame's bits for each, so this is the most.
        bits = scheme.rate * scheme.tau
        per_symbol = goal.value * {"ser": 1, "ber": bits,
                                   "fer": bits / self.limits["frame_bits"]}[goal.rate]
        self.plain = link.method == "plain"
        if self.plain and per_symbol * self.limits["max_symbols"] < 10:
            raise ValueError(f"{goal} gives under 10 errors in max_symbols="
                             f"{self.limits['max_symbols']:g}: raise that, or use the method "
                             "importance")

    def _short_run(self, snr_db: float, nearest: Optional[Record]) -> Record:
        """It ends once it has had time for its errors at a third of the target."""
        symbols = self.limits["max_symbols"]
        if self.plain and nearest:
            per_symbol = nearest["frame_errors"] / nearest["symbols"]
            wanted = 3 * SEARCH_ERRORS / per_symbol * nearest[self.goal.rate] / self.goal.value
            symbols = min(symbols, 2 ** math.ceil(math.log2(wanted)))
        errors = SEARCH_ERRORS * (1 if self.plain else 10)
        return {"snr_db": snr_db, **self.runner.rates(self.curve, snr_db, lambda _: None,
                                                      min_errors=errors, max_symbols=symbols)}

    def _bracket(self, start: float) -> Optional[Tuple[float, float]]:
        """Return about where the curve crosses, and its slope in nepers per dB."""
        rate, value = self.goal
        above: Optional[Record] = None
        below: Optional[Record] = None
        snr, step = start, 2.0
        for _ in range(MAX_SEARCHES):
            found = self._short_run(snr, above)
            above, below = (found, below) if found[rate] > value else (above, found)
            if not (above and below):
                if snr in SNR_RANGE:
                    return None
                snr = min(max(snr + (step if above else -step), SNR_RANGE[0]), SNR_RANGE[1])
                step *= 1.5
                continue
            width = below["snr_db"] - above["snr_db"]
            drop = math.log(above[rate] / max(below[rate], value / 30))
            share = math.log(above[rate] / value) / drop
            if below[rate] and drop < math.log(12) or width < 0.02:
                return above["snr_db"] + share * width, drop / width
            snr = round(above["snr_db"] + min(max(share, 0.25), 0.75) * width, 3)
        return None

    def _cross(self, sides: List[Record], suffix: str) -> Optional[float]:
        first, second = (side[self.goal.rate + suffix] for side in sides)
        if not first > second > 0:
            return None
        share = math.log(first / self.goal.value) / math.log(first / second)
        return float(sides[0]["snr_db"] + share * (sides[1]["snr_db"] - sides[0]["snr_db"]))

    def _refine(self, centre: float, slope: float,
                progress: Progress) -> Optional[Tuple[float, float, float]]:
        """Return the SNR and its limits. The sides move if they miss it or cannot be told apart."""
        rate = self.goal.rate
        reach = min(math.log(SIDE_RATIO) / slope, MAX_REACH_DB)
        for _ in range(6):
            sides = [{"snr_db": snr, **self.runner.rates(
                self.curve, snr, lambda part, done=i: progress((done + part) / 3))}  # type: ignore
                for i, snr in enumerate(round(centre + sign * reach, 4) for sign in (-1, 1))]
            low, best, high = (self._cross(sides, suffix) for suffix in ("_low", "", "_high"))
            if not sides[1][rate]:
                centre -= reach
            elif (low is None or best is None or high is None
                  or sides[0][rate] <= sides[1][f"{rate}_high"]):
                reach *= 2
            elif abs(best - centre) > 1.5 * reach:
                centre += min(max(best - centre, -4 * reach), 4 * reach)
            else:
                return best, min(low, best), max(high, best)
            if abs(centre) + reach > SNR_RANGE[1]:
                break
        return None

    def record(self, start: float, progress: Progress) -> Record:
        """The record at the SNR that it finds. If it finds none, its SNRs and rates are None."""
        link = self.curve.link
        rough = self._bracket(start)
        found = rough and self._refine(*rough, progress)
        snr, low, high = found or (start, start, start)
        record = self.runner.record(self.curve, *link.levels("snr", snr),
                                    lambda part: progress((2 + part) / 3))
        per_bit_db = record["snr_db"] - record["ebn0_db"]
        record.update(snr_db_low=low, snr_db_high=high, ebn0_db_low=low - per_bit_db,
                      ebn0_db_high=high - per_bit_db)
        if not found:
            warnings.warn(f"{link.scheme} with the detector {self.curve.name} meets {self.goal} at "
                          "no SNR that could be found: its curve has a floor, or max_symbols is "
                          "too low")
            kept = [*_SETTINGS, *self.curve.columns]
            record = {key: value if key in kept else None for key, value in record.items()}
        return {**record, "target": str(self.goal)}


def add_gains(records: List[Record]) -> None:
    """Against the first record; under a sweep of several curves, the first with its values."""
    def case(record: Record) -> Tuple[Any, ...]:
        return tuple(record[key] for key in record.get("sweep", "").split(",") if key)

    several = len({case(record) for record in records}) < len(records)
    for record in records:
        base = next(other for other in records if not several or case(other) == case(record))
        known = record["snr_db"] is not None and base["snr_db"] is not None
        for axis in "snr", "ebn0":
            record[f"{axis}_gain_db"] = base[f"{axis}_db"] - record[f"{axis}_db"] if known else None
        record["gain_error_db"] = None if not known else 0.0 if base is record else math.hypot(
            *((each["snr_db_high"] - each["snr_db_low"]) / 2 for each in (base, record)))
