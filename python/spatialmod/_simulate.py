# SPDX-License-Identifier: GPL-3.0-or-later
"""Error rates by simulation. The loop is in the core; this lays out the points."""
import math
import os
from typing import Any, Callable, Dict, List, Optional, Sequence, Union

import numpy as np
from numpy.typing import ArrayLike

from . import _checks, _native
from ._fading import FadingLike, fading
from ._native import Scheme
from ._schemes import SchemeLike, scheme as make_scheme

Record = Dict[str, Any]

FORMAT_VERSION = 1
FRAME_BITS = 100
TRELLIS_STEPS = 20  # in a frame
MIN_ERRORS = 300
MAX_SYMBOLS = 10_000_000


def simulate(schemes: Union[SchemeLike, Sequence[SchemeLike]], n_rx: int, *,
             snr: Optional[ArrayLike] = None, ebn0: Optional[ArrayLike] = None,
             channel: FadingLike = "rayleigh", coherence: Optional[str] = None,
             frame_bits: Optional[int] = None, min_errors: int = MIN_ERRORS,
             max_symbols: int = MAX_SYMBOLS, seed: int = 0, jobs: Optional[int] = None,
             progress: Optional[Callable[[float], object]] = None) -> List[Record]:
    """Return one record for each scheme and each point of `snr` or `ebn0`, in dB.

    The receiver knows the channel and the frame boundaries. `coherence` is "symbol" or
    "frame". It defaults to "symbol" and frames of 100 bits, and under a trellis to "frame"
    and 20 steps. A point ends at `min_errors` frame errors or at `max_symbols`. One seed gives
    the same counts for any number of `jobs`, which defaults to all cores. `progress` is
    called now and then with the fraction of the work that is done.
    """
    codebooks = [make_scheme(item) for item in
                 (schemes if isinstance(schemes, (list, tuple)) else [schemes])]
    channels = [fading(channel, n_rx, codebook.n_tx) for codebook in codebooks]
    levels = _levels(snr, ebn0)
    if coherence not in (None, "symbol", "frame"):
        raise ValueError(f"coherence={coherence!r} is unknown: use 'symbol' or 'frame'")
    given_bits = None if frame_bits is None else _checks.whole("frame_bits", frame_bits, 1)
    min_errors = _checks.whole("min_errors", min_errors, 1)
    max_symbols = _checks.whole("max_symbols", max_symbols, 1)
    seed = _checks.whole("seed", seed)
    jobs = _cores() if jobs is None else _checks.whole("jobs", jobs)

    records: List[Record] = []

    def report(counts: Record) -> None:
        if progress:
            part = max(counts["frame_errors"] / min_errors, counts["symbols"] / max_symbols)
            progress((len(records) + min(part, 1)) / (len(codebooks) * len(levels)))

    for codebook, model in zip(codebooks, channels):
        per_bit_db = 10 * math.log10(codebook.rate)
        code = codebook.trellis
        holds = coherence or ("frame" if code else "symbol")
        frame_bits = given_bits or (TRELLIS_STEPS * code["k"] if code else FRAME_BITS)
        for level in levels:
            snr_db, ebn0_db = ((level, level - per_bit_db) if ebn0 is None
                               else (level + per_bit_db, level))
            counts = _native.simulate(
                codebook, model, holds == "frame", codebook.noise_var(snr_db), frame_bits,
                min_errors, max_symbols, seed, jobs, report)
            report(counts)
            records.append({
                "scheme": str(codebook), "snr_db": snr_db, "ebn0_db": ebn0_db,
                **_rates(codebook, counts), "n_tx": model.n_tx, "n_rx": model.n_rx,
                "channel": channel if isinstance(channel, str) else "given",
                "coherence": holds, "frame_bits": frame_bits, "seed": seed,
                "format_version": FORMAT_VERSION})
    return records


def _cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def _levels(snr: Optional[ArrayLike], ebn0: Optional[ArrayLike]) -> List[float]:
    name, given = ("snr", snr) if ebn0 is None else ("ebn0", ebn0)
    if given is None or (snr is not None and ebn0 is not None):
        raise ValueError("give the points in dB as one of snr and ebn0")
    levels = [_checks.real(name, level) for level in np.ravel(_checks.numeric(name, given))]
    for level in levels:
        if not abs(level) <= 150:
            raise ValueError(f"{name}={level} is out of range: use -150 to 150 dB")
    return levels


def _rates(scheme: Scheme, counts: Record) -> Record:
    uses = counts["symbols"] * scheme.tau
    record = {"rate": counts["label_bits"] / uses, "power": counts["energy"] / uses}
    for unit in "symbol", "bit", "frame":
        sent, errors = counts[f"{unit}s"], counts[f"{unit}_errors"]
        record.update({f"{unit}s": sent, f"{unit}_errors": errors, f"{unit[0]}er": errors / sent})
    if scheme.trellis:  # the decoder decides on no single symbol
        record.update(symbol_errors=None, ser=None)
    return record
