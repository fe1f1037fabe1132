# SPDX-License-Identifier: GPL-3.0-or-later
"""Error rates by simulation. The loop is in the core; this lays out the points."""
from __future__ import annotations

import functools
import hashlib
import math
import os
import re
import warnings
from pathlib import Path
from typing import Any, Callable, Dict, Iterator, List, Optional, Sequence, Tuple, Union

import numpy as np
from numpy.typing import ArrayLike

from . import _checks, _defaults, _native, _pieces, _statistics, _theory, _values
from ._defaults import Seed
from ._fading import FadingLike, flat_fading, reordered
from ._files.checkpoint import Checkpoint, key_of
from ._native import Fading, Scheme
from ._pieces import ChannelFunction, DetectorLike
from ._schemes import SchemeLike, scheme as make_scheme
from ._statistics import Record

FORMAT_VERSION = 1
MIN_ERRORS = 300
MAX_SYMBOLS = 10_000_000

# In the order of the core's enumerations.
COHERENCES = ("symbol", "frame")
ARQS = ("none", "ideal", "joint")


def simulate(schemes: Union[SchemeLike, Sequence[SchemeLike]], n_rx: int, *,
             snr: Optional[ArrayLike] = None, ebn0: Optional[ArrayLike] = None,
             channel: Union[FadingLike, ChannelFunction] = "rayleigh",
             coherence: Optional[str] = None,
             frame_bits: Optional[int] = None, csi_error: float = 0, arq: str = "none",
             min_errors: int = MIN_ERRORS, max_symbols: int = MAX_SYMBOLS, seed: Seed = 0,
             bound: bool = False, jobs: Optional[int] = None, mpi: bool = False,
             checkpoint: Union[Path, str, None] = None,
             progress: Optional[Callable[[float], object]] = None, doppler: float = 0,
             antenna_cost: float = 0,
             detector: Union[DetectorLike, Sequence[DetectorLike]] = None) -> List[Record]:
    """Return one record for each scheme, detector and point of `snr` or `ebn0`, in dB.

    The settings are those of `spatialmod simulate`; docs/simulation.md describes them and the
    records. One seed gives the same counts for any number of `jobs`, and of ranks with `mpi`.
    The file `checkpoint` is kept up to date, and what it holds is not simulated again.
    `progress` is called now and then with the fraction of the work that is done.

    A detector or the channel may be a function of your own, which gets thousands at a time:

        def mine(scheme, y, h, noise_var): ...    # indices, x as from modulate(), or LLRs
        def keyhole(rng, count, n_rx, n_tx): ...  # (count, n_rx, n_tx)

    All detectors meet the same bits, channels and noise. If a point fails, the error has the
    finished ones as `records`.
    """
    world = mpi_world() if mpi else None
    seed = _defaults.seed(seed)
    shared: Record = {
        "csi_error": _checks.within("csi_error", csi_error, 0, 1e6),
        "arq": _checks.choice("arq", arq, ARQS),
        "min_errors": _checks.whole("min_errors", min_errors, 1),
        "max_symbols": _checks.whole("max_symbols", max_symbols, 1),
        "seed": world.bcast(seed) if world else seed,
    }
    extras: Record = {"doppler": _checks.real("doppler", doppler),
                      "antenna_cost": _checks.real("antenna_cost", antenna_cost)}
    if doppler and coherence is None:
        coherence = "frame"
    links = [_Link(make_scheme(item), channel, n_rx, coherence, frame_bits, bound, shared["seed"])
             for item in (schemes if isinstance(schemes, (list, tuple)) else [schemes])]
    curves = _curves(links, _pieces.detectors(detector))
    if bound and (csi_error or doppler or arq != "none"):
        raise ValueError("the bounds hold with a known channel and no ARQ, but the CSI error is "
                         f"{csi_error}, the Doppler shift {doppler} and ARQ {arq}")
    points = [(curve, *levels) for curve in curves
              for levels in _levels(curve.link.scheme, snr, ebn0)]
    runner = _Runner(shared, extras, jobs, world, _open_checkpoint(checkpoint, world))
    records: List[Record] = []

    def report(part: float) -> None:
        if progress:
            progress((len(records) + part) / len(points))

    try:
        for curve, snr_db, ebn0_db in points:
            records.append(runner.record(curve, snr_db, ebn0_db, report))
    except ValueError as error:
        setattr(error, "records", records)
        raise
    finally:
        runner.done.save()
    _warn_of_few_matrices(records)
    return records


class _Runner:
    """Simulates points under the settings that they share."""

    def __init__(self, shared: Record, extras: Record, jobs: Optional[int], world: Any,
                 done: Checkpoint) -> None:
        self.shared, self.extras, self.world, self.done = shared, extras, world, done
        self.jobs = None if jobs is None else _checks.whole("jobs", jobs)

    def record(self, curve: _Curve, snr_db: float, ebn0_db: float,
               progress: Callable[[float], None]) -> Record:
        link = curve.link
        noise_var = link.scheme.noise_var(snr_db)
        theory = link.theory(noise_var)  # first, since it may refuse
        if curve.name != "ml":
            theory = {key: value if key == "mutual_information" else None
                      for key, value in theory.items()}
        counts = self._count(curve, noise_var, progress)
        return {
            "scheme": str(link.scheme), "snr_db": snr_db, "ebn0_db": ebn0_db,
            **_statistics.rates(link.scheme, counts), **theory,
            "n_tx": link.fading.n_tx, "n_rx": link.fading.n_rx, "channel": link.channel_name,
            **link.settings, **{name: self.shared[name] for name in ("csi_error", "arq", "seed")},
            "format_version": FORMAT_VERSION, **self.extras, "detector": curve.name,
            "operations": curve.detector.operations(link.scheme, link.fading.n_rx,
                                                    counts["patterns_tried"] / counts["symbols"]),
            "erring_matrices": _statistics.erring_matrices(counts, link.n_given)}

    def _count(self, curve: _Curve, noise_var: float, progress: Callable[[float], None]) -> Record:
        link, shared = curve.link, self.shared
        settings = without_unused(
            {**shared, **link.settings, **self.extras, "noise_var": noise_var})
        key = key_of([curve.identity, settings])
        if link.n_given > 1 and key_of([link.ordered_identity, settings]) in self.done.points:
            warnings.warn("the checkpoint has counts that took the given matrices in their order, "
                          "which were not those of the whole set: they are simulated anew")

        def report(counts: Record) -> None:
            self.done.note(key, counts)
            progress(min(1, max(counts["frame_errors"] / shared["min_errors"],
                                counts["symbols"] / shared["max_symbols"])))

        # A user's function need not be safe to call from two threads.
        usual_jobs = 1 if self.world or curve.detector.piece or link.draw else cores()
        counts: Record = _native.simulate(link.scheme, link.fading, {
            **settings, **self.extras, "jobs": usual_jobs if self.jobs is None else self.jobs,
            "arq": ARQS.index(shared["arq"]), "coherence": COHERENCES.index(settings["coherence"]),
            "detector": curve.detector.method, "draw": link.draw,
            "detect": curve.detector.for_simulator(link.scheme),
        }, self.done.points.get(key, {}), report, self.world)
        report(counts)
        return counts


def _curves(links: List[_Link], detectors: List[_pieces.Detector]) -> List[_Curve]:
    schemes = {str(link.scheme): link.scheme for link in links}
    for text in sorted({str(link.scheme) for link in links
                        if link.scheme != schemes[str(link.scheme)]}):
        _defaults.warn(f"different schemes are called {text}, so only their order tells their "
                       "records apart: from_table takes a name")
    names = [each.piece.name for each in detectors if each.piece]
    for name in sorted({name for name in names if names.count(name) > 1}):
        _defaults.warn(f"different detectors are called {name}, so only their order tells their "
                       "records apart: set each one's __name__")
    return [_Curve(link, each, place) for link in links for place, each in enumerate(detectors)]


def _warn_of_few_matrices(records: List[Record]) -> None:
    if few := [record for record in records if record["erring_matrices"]]:
        worst = min(few, key=lambda record: float(record["erring_matrices"]))
        warnings.warn(
            f"about {worst['erring_matrices']:.0f} of the given matrices make nearly all the "
            f"errors of {worst['scheme']} at {worst['snr_db']:.4g} dB"
            + f", and few do at {len(few) - 1} more points" * (len(few) > 1)
            + ". The intervals hold for this set alone: another from the same channel could give "
            "quite another rate, so give more matrices", stacklevel=3)


def without_unused(settings: Record) -> Record:
    """Keeps the keys of checkpoints from release 0.1, which lacks these two settings."""
    return {name: value for name, value in settings.items()
            if value or name not in ("doppler", "antenna_cost")}


class _Link:
    """A scheme in a channel."""

    def __init__(self, scheme: Scheme, channel: Union[FadingLike, ChannelFunction], n_rx: int,
                 coherence: Optional[str], frame_bits: Optional[int], bound: bool,
                 seed: int) -> None:
        self.scheme = scheme
        piece = _pieces.Channel(channel) if callable(channel) else None
        ordered = flat_fading("rayleigh" if callable(channel) else channel, n_rx, scheme.n_tx)
        self.fading, self.n_given = reordered(ordered), _values.count_given(ordered)
        self.channel_name = piece.name if piece else channel if isinstance(channel, str) else "given"
        self.draw = piece and functools.partial(piece.draw, seed, n_rx=self.fading.n_rx,
                                                n_tx=scheme.n_tx)
        if bound and callable(channel):
            raise ValueError(f"the channel {self.channel_name} has no bounds: give its matrices")
        self.bounds = _theory.Bounds(scheme, channel, self.fading) if bound else None
        self._theories: Dict[float, Record] = {}
        if coherence is None:
            coherence = "frame" if scheme.trellis or scheme.adaptive else "symbol"
        if frame_bits is None:
            frame_bits = _usual_frame(scheme)
        self.settings: Record = {"coherence": _checks.choice("coherence", coherence, COHERENCES),
                                 "frame_bits": _checks.whole("frame_bits", frame_bits, 1)}
        # As in release 0.1, a table goes by "table". The digest tells tables apart.
        text = re.sub("^table:[0-9a-f]{8}(?=,|$)", "table", str(scheme))
        self.ordered_identity = [text, _digest(scheme, ordered)]
        self.identity = ([text, _digest(scheme, self.fading), "shuffled"] if self.n_given > 1
                         else self.ordered_identity + ([piece.identity] if piece else []))

    def theory(self, noise_var: float) -> Record:
        if not self.bounds:
            return {}
        if noise_var not in self._theories:
            exact, chernoff = (self.bounds.at(noise_var, form) for form in (False, True))
            names = "ser_bound", "ber_bound", "ser_chernoff", "ber_chernoff"
            information = (None if self.scheme.adaptive  # which has no one codebook
                           else _native.mutual_information(self.scheme, self.fading, noise_var))
            self._theories[noise_var] = {**dict(zip(names, exact + chernoff)),
                                         "mutual_information": information}
        return self._theories[noise_var]


class _Curve:
    """A link under one detector, which has a place among those of the call."""

    def __init__(self, link: _Link, detector: _pieces.Detector, place: int) -> None:
        self.link, self.detector = link, detector
        self.name = detector.name(link.scheme, link.fading.n_rx)
        self.identity = link.identity + ([detector.piece.identity, str(place)] if detector.piece
                                         else [self.name] * (self.name != "ml"))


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


def mpi_world() -> Any:
    try:
        from mpi4py import MPI
    except ImportError:
        raise ValueError(
            "mpi needs the Python package mpi4py: Debian has it as python3-mpi4py") from None
    return MPI.COMM_WORLD


def _open_checkpoint(path: Union[Path, str, None], world: Any) -> Checkpoint:
    """Only rank 0 touches the file."""
    done = Checkpoint(Path(path) if path and not (world and world.rank) else None)
    failure = None
    try:
        done.load(_native.no_counts)
    except ValueError as error:
        failure = error
    if world:
        done.points, failure = world.bcast((done.points, failure))
    if failure:
        raise failure
    return done


def cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def _levels(scheme: Scheme, snr: Optional[ArrayLike],
            ebn0: Optional[ArrayLike]) -> Iterator[Tuple[float, float]]:
    """Yield the SNR and Eb/N0 of each point."""
    name, given = ("snr", snr) if ebn0 is None else ("ebn0", ebn0)
    if given is None or (snr is not None and ebn0 is not None):
        raise ValueError("give the points in dB as one of snr and ebn0")
    per_bit_db = 10 * math.log10(scheme.rate)
    for value in np.ravel(_checks.numeric(name, given)):
        level = _checks.within(name, value, -150, 150)
        yield (level, level - per_bit_db) if ebn0 is None else (level + per_bit_db, level)
