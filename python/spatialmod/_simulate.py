# SPDX-License-Identifier: GPL-3.0-or-later
"""Error rates by simulation. The loop is in the core; this lays out the curves and their points."""
from __future__ import annotations

import warnings
from pathlib import Path
from typing import Any, Callable, List, Mapping, Optional, Sequence, Tuple, Union

import numpy as np
from numpy.typing import ArrayLike

from . import _checks, _defaults, _statistics
from ._defaults import Seed
from ._experiment import power, sweep as sweeps, target as targets
from ._experiment.curves import Curve, Link, Settings
from ._experiment.points import Runner, mpi_world
from ._fading import FadingLike
from ._pieces import ChannelFunction, DetectorLike
from ._schemes import SchemeLike
from ._statistics import Record

MAX_SYMBOLS = 10_000_000


class FewMatricesWarning(UserWarning):
    """A few of the given matrices make nearly all the errors."""


def simulate(schemes: Union[SchemeLike, Sequence[SchemeLike]], n_rx: Optional[int] = None, *,
             snr: Optional[ArrayLike] = None, ebn0: Optional[ArrayLike] = None,
             channel: Union[FadingLike, ChannelFunction] = "rayleigh",
             coherence: Optional[str] = None, frame_bits: Optional[int] = None,
             csi_error: float = 0, arq: str = "none", min_errors: Optional[int] = None,
             max_symbols: int = MAX_SYMBOLS, seed: Seed = 0, bound: bool = False,
             jobs: Optional[int] = None, mpi: bool = False,
             checkpoint: Union[Path, str, None] = None,
             progress: Optional[Callable[[float], object]] = None, doppler: float = 0,
             antenna_cost: float = 0, detector: Union[DetectorLike, Sequence[DetectorLike]] = None,
             method: str = "plain", pilots: int = 0, outage: Optional[float] = None,
             sweep: Optional[Mapping[str, Any]] = None,
             target: Union[Mapping[str, float], str, None] = None,
             power_model: Union[Mapping[str, float], str, bool, None] = None) -> List[Record]:
    """Return one record for each scheme, value of a sweep, detector and point of `snr` or `ebn0`.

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
    settings = Settings(n_rx, channel, coherence, frame_bits, csi_error, pilots, arq, doppler,
                        antenna_cost, method, min_errors, max_symbols,
                        world.bcast(seed) if world else seed, bound, outage,
                        power.power_model(power_model))
    listed: Any = schemes if isinstance(schemes, (list, tuple)) else [schemes]
    curves = _curves(listed, settings, detector, sweeps.axes(sweep))
    goal = targets.target(target)
    axis, levels = _levels(0 if goal and snr is None and ebn0 is None else snr, ebn0)
    if goal and len(levels) != 1:
        raise ValueError(f"a target finds its own SNR: leave out {axis}, or give one to start from")
    runner = Runner(jobs, world, checkpoint)
    points = [(curve, curve.link.levels(axis, level), goal and targets.Search(curve, goal, runner))
              for curve in curves for level in levels]
    records: List[Record] = []

    def report(part: float) -> None:
        if progress:
            progress((len(records) + part) / len(points))

    try:
        for curve, both, search in points:
            records.append(search.record(both[0], report) if search
                           else runner.record(curve, *both, report))
    except ValueError as error:
        setattr(error, "records", records)
        raise
    finally:
        runner.done.save()
    if goal:
        targets.add_gains(records)
    _warn_of_few_matrices(records)
    _warn_of_uneven_weights(records)
    return records


def _curves(schemes: Sequence[SchemeLike], settings: Settings, detector: Any,
            axes: List[sweeps.Axis]) -> List[Curve]:
    curves = []
    for case in (case for each in schemes for case in sweeps.cases(each, settings, detector, axes)):
        link = Link(case.scheme, case.settings)
        curves += [Curve(link, each, place, case.columns)
                   for place, each in enumerate(case.detectors)]
    named = {str(curve.link.scheme): curve.link.scheme for curve in curves}
    for text in sorted({text for curve in curves
                        if curve.link.scheme != named[text := str(curve.link.scheme)]}):
        _defaults.warn(f"different schemes are called {text}, so only their order tells their "
                       "records apart: from_table takes a name")
    names = [curve.name for curve in curves
             if curve.link is curves[0].link and curve.detector.piece]
    for name in sorted({name for name in names if names.count(name) > 1}):
        _defaults.warn(f"different detectors are called {name}, so only their order tells their "
                       "records apart: set each one's __name__")
    return curves


def _levels(snr: Optional[ArrayLike], ebn0: Optional[ArrayLike]) -> Tuple[str, List[float]]:
    name, given = ("snr", snr) if ebn0 is None else ("ebn0", ebn0)
    if given is None or (snr is not None and ebn0 is not None):
        raise ValueError("give the points in dB as one of snr and ebn0")
    return name, [_checks.within(name, value, -150, 150)
                  for value in np.ravel(_checks.numeric(name, given))]


def _places(records: List[Record], worst: Record) -> str:
    return (f"{worst['scheme']} at {worst['snr_db']:.4g} dB"
            + f", and likewise at {len(records) - 1} more points" * (len(records) > 1))


def _warn_of_few_matrices(records: List[Record]) -> None:
    if few := [record for record in records if record["erring_matrices"]]:
        worst = min(few, key=lambda record: float(record["erring_matrices"]))
        warnings.warn(
            f"about {worst['erring_matrices']:.0f} of the given matrices make nearly all the "
            f"errors of {_places(few, worst)}. The intervals hold for this set alone: another from "
            "the same channel could give quite another rate, so give more matrices",
            FewMatricesWarning, stacklevel=3)


def _warn_of_uneven_weights(records: List[Record]) -> None:
    if uneven := [record for record in records if record.get("effective_errors") is not None
                  and record["effective_errors"] < _statistics.FEW_WEIGHTS]:
        worst = min(uneven, key=lambda record: float(record["effective_errors"]))
        warnings.warn(
            f"the weights of {worst['frame_errors']} sampled errors are worth only "
            f"{worst['effective_errors']:.0f} equal ones for {_places(uneven, worst)}. The "
            "intervals may then be too narrow: raise min_errors and max_symbols", stacklevel=3)
