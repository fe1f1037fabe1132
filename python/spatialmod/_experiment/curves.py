# SPDX-License-Identifier: GPL-3.0-or-later
"""A simulated curve: a scheme in a channel, under one detector and one choice of settings."""
from __future__ import annotations

import dataclasses
import functools
import hashlib
import math
import re
import warnings
from typing import Any, Dict, Optional, Tuple

from .. import _checks, _native, _pieces, _theory, _values
from .._fading import flat_fading, reordered
from .._native import Fading, Scheme
from .._statistics import Record
from .power import PowerModel

# In the order of the core's enumerations.
COHERENCES = ("symbol", "frame")
ARQS = ("none", "ideal", "joint")
METHODS = ("plain", "importance")

# Frames in error that end a point, by method. A sampled one costs the same at any SNR.
MIN_ERRORS = {"plain": 300, "importance": 20_000}


@dataclasses.dataclass
class Settings:
    """simulate()'s arguments, as far as a sweep may change them."""

    n_rx: Any
    channel: Any
    coherence: Optional[str]
    frame_bits: Optional[int]
    csi_error: float
    pilots: int
    arq: str
    doppler: float
    antenna_cost: float
    method: str
    min_errors: Optional[int]
    max_symbols: int
    seed: int
    bound: bool
    outage: Optional[float]
    power_model: Optional[PowerModel]


class Link:
    """A scheme under checked settings. The curves of all detectors share one."""

    def __init__(self, scheme: Scheme, given: Settings) -> None:
        self.scheme, self.given = scheme, given
        self.method = _checks.choice("method", given.method, METHODS)
        self.pilots = _checks.whole("pilots", given.pilots, 0)
        if self.pilots and scheme.differential:
            raise ValueError(f"{scheme} needs no channel estimate: leave out pilots")
        self.settings = self._checked_settings()
        self._open_channel()
        if given.bound and (given.doppler or given.arq != "none"):
            raise ValueError("the bounds hold with a known channel that keeps still and no ARQ, "
                             f"not with Doppler shift {given.doppler} and ARQ {given.arq}")
        self.theory = functools.lru_cache(None)(self._theory)
        self._lacks_bounds = False
        self._bounds = _theory.Bounds(scheme, self.fading) if given.bound else None

    def _checked_settings(self) -> Record:
        """Those that the core takes, and that a checkpoint's key is made of."""
        scheme, given = self.scheme, self.given
        holds = scheme.trellis or scheme.adaptive or given.doppler or self.pilots
        coherence = given.coherence or ("frame" if holds else "symbol")
        frame_bits = _usual_frame(scheme) if given.frame_bits is None else given.frame_bits
        min_errors = MIN_ERRORS[self.method] if given.min_errors is None else given.min_errors
        return {"csi_error": _checks.within("csi_error", given.csi_error, 0, 1e6),
                "arq": _checks.choice("arq", given.arq, ARQS),
                "min_errors": _checks.whole("min_errors", min_errors, 1),
                "max_symbols": _checks.whole("max_symbols", given.max_symbols, 1),
                "seed": _checks.whole("seed", given.seed),
                "doppler": _checks.real("doppler", given.doppler),
                "antenna_cost": _checks.real("antenna_cost", given.antenna_cost),
                "coherence": _checks.choice("coherence", coherence, COHERENCES),
                "frame_bits": _checks.whole("frame_bits", frame_bits, 1)}

    def _open_channel(self) -> None:
        scheme, channel = self.scheme, self.given.channel
        piece = _pieces.Channel(channel) if callable(channel) else None
        ordered = flat_fading("rayleigh" if piece else channel, self.given.n_rx, scheme.n_tx)
        self.fading, self.n_given = reordered(ordered), _values.count_given(ordered)
        self.draw = piece and functools.partial(piece.draw, self.settings["seed"],
                                                n_rx=self.fading.n_rx, n_tx=scheme.n_tx)
        # As in release 0.1, a table goes by "table". The digest tells tables apart.
        text = re.sub("^table:[0-9a-f]{8}(?=,|$)", "table", str(scheme))
        self.ordered_identity = [text, _digest(scheme, ordered)]
        self.identity = ([text, _digest(scheme, self.fading), "shuffled"] if self.n_given > 1
                         else self.ordered_identity + ([piece.identity] if piece else []))

    def csi_error(self, noise_var: float) -> float:
        """With that of a least-squares estimate from pilots at the scheme's mean power."""
        return float(self.settings["csi_error"] + (
            self.pilots and noise_var / (self.pilots * self.scheme.power)))

    @property
    def pilot_overhead(self) -> float:
        """The pilots' channel uses, and their energy, for each of the data's."""
        scheme = self.scheme
        uses = (self.settings["frame_bits"] / scheme.rate if self.settings["coherence"] == "frame"
                else scheme.tau)
        return float(self.pilots * scheme.n_tx / uses)

    def levels(self, axis: str, level: float) -> Tuple[float, float]:
        """The SNR and Eb/N0 of a point."""
        per_bit_db = 10 * math.log10(self.scheme.rate / (1 + self.pilot_overhead))
        return (level, level - per_bit_db) if axis == "snr" else (level + per_bit_db, level)

    def _theory(self, noise_var: float) -> Record:
        found: Record = {}
        given = self.given
        link = self.scheme, self.fading.n_rx, noise_var, given.channel if self.draw else self.fading
        shares: Dict[str, Optional[float]] = {"": None} if given.bound else {}
        if given.outage is not None:
            shares["outage_"] = given.outage
        for prefix, share in shares.items():
            # An adaptive scheme has no one codebook.
            found[f"{prefix}mutual_information"] = (
                None if self.scheme.adaptive else _theory.mutual_information(*link, share))
            found[f"{prefix}capacity"] = _theory.capacity(*link, share)
        return {**self._union_bounds(noise_var), **found}

    def _union_bounds(self, noise_var: float) -> Record:
        """A channel that has none still has its mutual information."""
        if not self._bounds:
            return {}
        names = "ser_bound", "ber_bound", "ser_chernoff", "ber_chernoff"
        try:
            if self.draw:
                raise _theory.NoBound("a union bound needs a model or matrices, not a function")
            csi_error = self.csi_error(noise_var)
            return dict(zip(names, (*self._bounds.at(noise_var, False, csi_error),
                                    *self._bounds.at(noise_var, True, csi_error))))
        except _theory.NoBound as reason:
            if not self._lacks_bounds:
                warnings.warn(f"{reason}, so the records have none")
            self._lacks_bounds = True
            return dict.fromkeys(names)


class Curve:
    """A link under one detector, which has a place among those of the call."""

    def __init__(self, link: Link, detector: _pieces.Detector, place: int,
                 columns: Dict[str, Any]) -> None:
        """`columns` are those that a sweep adds to the records."""
        self.link, self.detector, self.columns = link, detector, columns
        self.name = detector.name(link.scheme, link.fading.n_rx)
        own = [detector.piece.identity, str(place)] if detector.piece else [self.name]
        self.identity = link.identity + [part for part in (*own, link.method)
                                         if part not in ("ml", "plain")]


def _usual_frame(scheme: Scheme) -> int:
    if scheme.trellis:
        return 20 * int(scheme.trellis["k"])
    if scheme.fec and not scheme.adaptive:
        return int(scheme.fec["frame_bits"])
    # A search for each frame's channel must be worth its time, and a block of shaping be whole.
    return 10_000 if scheme.adaptive else max(100, round(scheme.rate * scheme.tau * scheme.group))


def _digest(scheme: Scheme, model: Fading) -> str:
    """Tells apart what has one name, such as a file before and after a change."""
    codewords, priors, labels = _values.table(scheme)
    rest = repr((labels, _native.fading_digest(model))).encode()
    parts = codewords.tobytes(), priors.tobytes(), rest
    return hashlib.sha256(b"".join(hashlib.sha256(part).digest() for part in parts)).hexdigest()
