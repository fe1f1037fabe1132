# SPDX-License-Identifier: GPL-3.0-or-later
"""From a simulation's counts to rates with their confidence intervals."""
from typing import Any, Dict, Optional, Tuple

from ._native import Scheme

Record = Dict[str, Any]

CONFIDENCE = 0.95
# With fewer matrices behind its errors, one set's rate strays from the next's by over a tenth.
FEW_MATRICES = 100
# With fewer equal weights in effect, their variance is too poorly known to set an interval by.
FEW_WEIGHTS = 30


def interval(errors: int, squares: float, items: int, frames: int) -> Tuple[float, float]:
    """Return limits for the rate errors / items, where only whole frames are independent.

    This is Clopper and Pearson's interval for errors that come in lumps: a lump is the mean size
    of the cluster that an error is part of, from `squares`, the sum of each frame's errors
    squared. With no errors nothing is known of that size, so it is a whole frame.
    """
    from scipy.special import betaincinv  # slow to import

    lump = items / frames
    if 0 < errors < items:
        spread = (squares - errors ** 2 / frames) / (errors * (1 - errors / items))
        lump = min(lump, max(1.0, spread)) if frames > 1 else lump
    wrong, right = errors / lump, (items - errors) / lump
    tail = (1 - CONFIDENCE) / 2
    return (float(betaincinv(wrong, right + 1, tail)) if errors else 0.0,
            float(betaincinv(wrong + 1, right, 1 - tail)) if errors < items else 1.0)


def weighted_interval(total: float, squares: float, items: int, frames: int,
                      bound: float) -> Tuple[float, float]:
    """The same for weighted errors, by the gamma distribution of their mean and variance.

    With none, all that is known is the frames' union bounds, whose sum is `bound`.
    """
    from scipy.special import gammaincinv

    tail = (1 - CONFIDENCE) / 2
    if not total:
        return 0.0, min(1.0, bound / frames)
    lump = max(squares / total - total / frames, squares / total / frames)
    low, high = gammaincinv([total / lump, total / lump + 1], [tail, 1 - tail]) * lump / items
    return float(min(low, 1)), float(min(high, 1))


def rates(scheme: Scheme, counts: Record, weighted: bool = False) -> Record:
    """Under importance sampling, the errors are those that were drawn, and the rates weigh them."""
    uses = counts["symbols"] * scheme.tau
    record: Record = {"rate": counts["label_bits"] / uses, "power": counts["energy"] / uses}
    for unit in "symbol", "bit", "frame":
        sent, errors, rate = counts[f"{unit}s"], counts[f"{unit}_errors"], f"{unit[0]}er"
        total = min(counts[f"weighted_{unit}_errors"], sent) if weighted else errors
        low, high = (weighted_interval(total, counts[f"weighted_{unit}_error_squares"], sent,
                                       counts["frames"], counts["frame_error_bound"]) if weighted
                     else interval(errors, counts.get(f"{unit}_error_squares", errors), sent,
                                   counts["frames"]))
        values: Record = {f"{unit}_errors": errors, rate: total / sent,
                          f"{rate}_low": low, f"{rate}_high": high}
        if (scheme.trellis or scheme.fec) and unit == "symbol":  # no symbol is decided alone
            values = dict.fromkeys(values)
        record.update({f"{unit}s": sent, **values})
    if weighted:  # Kish's effective sample size
        record["effective_errors"] = min(
            counts[f"weighted_{unit}_errors"] ** 2 / (counts[f"weighted_{unit}_error_squares"] or 1)
            for unit in ("symbol", "bit", "frame"))
    delivered = counts["bits"] * (1 - record["fer"])
    return {**record, "retransmissions": counts["retransmissions"],
            "energy_per_bit": counts["all_energy"] / delivered if delivered else None,
            "max_active": scheme.max_active}


def erring_matrices(counts: Record, n_given: int) -> Optional[float]:
    """How many of the given matrices make nearly all the errors, if they are few; else None.

    That is Kish's effective number, (sum of m)^2 / (sum of m^2) over each one's expected errors
    m. The core sums the errors in k random groups of matrices, and their spread beyond Poisson's
    estimates the sum of m^2. By chance alone it is sqrt(2 / k) times the errors, or a quarter.
    """
    groups = [n for name, n in counts.items() if name.startswith("group_errors_")]
    errors, k = sum(groups), len(groups)
    excess = (sum(n * n for n in groups) - errors ** 2 / k) * k / (k - 1) - errors
    if excess <= 1.5 * errors or errors ** 2 / excess >= min(FEW_MATRICES, n_given / 10):
        return None
    return float(max(1, errors ** 2 / excess))
