# SPDX-License-Identifier: GPL-3.0-or-later
"""One point of a curve: its counts from the core or a checkpoint, and its record."""
from __future__ import annotations

import os
import warnings
from pathlib import Path
from typing import Any, Callable, Optional, Union

from .. import _checks, _native, _pieces, _statistics
from .._files.checkpoint import Checkpoint, key_of
from .._files.records import FORMAT_VERSION
from .._statistics import Record
from .curves import ARQS, COHERENCES, METHODS, Curve

Progress = Callable[[float], None]


class Runner:
    """The threads, ranks and checkpoint that all points of a call share."""

    def __init__(self, jobs: Optional[int], world: Any, path: Union[Path, str, None]) -> None:
        self.jobs, self.world = None if jobs is None else _checks.whole("jobs", jobs), world
        self.done = Checkpoint(Path(path) if path and not (world and world.rank) else None)
        failure = None
        try:  # only rank 0 touches the file
            self.done.load(_native.no_counts)
        except ValueError as error:
            failure = error
        if world:
            self.done.points, failure = world.bcast((self.done.points, failure))
        if failure:
            raise failure

    def rates(self, curve: Curve, snr_db: float, progress: Progress, **limits: int) -> Record:
        """A point's rates alone, perhaps under other limits than the curve's."""
        counts = self._count(curve, curve.link.scheme.noise_var(snr_db), progress, limits)
        return _statistics.rates(curve.link.scheme, counts, curve.link.method == "importance")

    def record(self, curve: Curve, snr_db: float, ebn0_db: float, progress: Progress) -> Record:
        link = curve.link
        scheme, settings, n_rx = link.scheme, link.settings, link.fading.n_rx
        noise_var = scheme.noise_var(snr_db)
        # First, since it may refuse. The bounds are those of ML detection.
        theory = {key: value if curve.name == "ml" or "er_" not in key else None
                  for key, value in link.theory(noise_var).items()}
        counts = self._count(curve, noise_var, progress, {})
        estimates = counts["frames" if settings["coherence"] == "frame" else "symbols"]
        sendings = 1 + counts["retransmissions"] / counts["frames"]
        pilot_energy = estimates * sendings * link.pilots * scheme.n_tx * scheme.power
        counts = {**counts, "all_energy": counts["all_energy"] + pilot_energy}
        record = {
            "scheme": str(scheme), "snr_db": snr_db, "ebn0_db": ebn0_db,
            **_statistics.rates(scheme, counts, link.method == "importance"),
            **theory, "n_tx": scheme.n_tx, "n_rx": n_rx,
            "channel": _pieces.channel_name(link.given.channel),
            "coherence": settings["coherence"], "frame_bits": settings["frame_bits"],
            "csi_error": link.csi_error(noise_var), "arq": settings["arq"],
            "seed": settings["seed"], "format_version": FORMAT_VERSION,
            "doppler": settings["doppler"], "antenna_cost": settings["antenna_cost"],
            "detector": curve.name, "operations": curve.detector.operations(
                scheme, n_rx, counts["patterns_tried"] / counts["symbols"]),
            "erring_matrices": _statistics.erring_matrices(counts, link.n_given),
            "method": link.method, "pilots": link.pilots, **curve.columns}
        model = link.given.power_model
        return {**record, **(model.figures(scheme, record, link.pilot_overhead) if model else {})}

    def _count(self, curve: Curve, noise_var: float, progress: Progress, limits: Record) -> Record:
        link = curve.link
        settings = {**link.settings, **limits, "noise_var": noise_var,
                    "csi_error": link.csi_error(noise_var)}
        key = key_of([curve.identity, without_unused(settings)])
        key = self.world.bcast(key) if self.world else key  # a function's globals may differ
        if link.n_given > 1 and key_of(
                [link.ordered_identity, without_unused(settings)]) in self.done.points:
            warnings.warn("the checkpoint has counts that took the given matrices in their order, "
                          "which were not those of the whole set: they are simulated anew")

        def report(counts: Record) -> None:
            self.done.note(key, counts)
            progress(min(1, max(counts["frame_errors"] / settings["min_errors"],
                                counts["symbols"] / settings["max_symbols"])))

        # A user's function need not be safe to call from two threads.
        usual_jobs = 1 if self.world or curve.detector.piece or link.draw else cores()
        counts: Record = _native.simulate(link.scheme, link.fading, {
            **settings, "jobs": usual_jobs if self.jobs is None else self.jobs,
            "arq": ARQS.index(settings["arq"]),
            "coherence": COHERENCES.index(settings["coherence"]),
            "sampling": METHODS.index(link.method), "detector": curve.detector.method,
            "detect": curve.detector.for_simulator(link.scheme), "draw": link.draw,
        }, self.done.points.get(key, {}), report, self.world)
        report(counts)
        return counts


def without_unused(settings: Record) -> Record:
    """Keeps the keys of checkpoints from release 0.1, which lacks these two settings."""
    return {name: value for name, value in settings.items()
            if value or name not in ("doppler", "antenna_cost")}


def mpi_world() -> Any:
    try:
        from mpi4py import MPI
    except ImportError:
        raise ValueError(
            "mpi needs the Python package mpi4py: Debian has it as python3-mpi4py") from None
    return MPI.COMM_WORLD


def cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
