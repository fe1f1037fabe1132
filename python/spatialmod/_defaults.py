# SPDX-License-Identifier: GPL-3.0-or-later
"""Defaults that can mislead: they keep their released values, and warn if they are relied on."""
import re
import sys
import types
import warnings
from typing import Any, Optional, Set, Union

import numpy as np

from . import _checks

Seed = Union[int, None, np.random.Generator, np.random.RandomState]


class DefaultWarning(UserWarning, DeprecationWarning):
    """A call relies on a default that is probably not meant. Stating the argument silences it."""


if not sys.warnoptions:  # or Python would show it only for a call in the main script
    warnings.filterwarnings("default", category=DefaultWarning)


class _Unstated(int):
    """Acts and prints as the value of a default, but can be told from a caller's."""

    value: int

    def __repr__(self) -> str:
        return repr(self.value)

    def __str__(self) -> str:
        return str(self.value)


def unstated(value: int) -> Any:
    default = _Unstated(value)
    default.value = value
    return default


ON, OFF, ZERO = unstated(True), unstated(False), unstated(0)
_OURS = re.compile(r"(gnuradio\.)?spatialmod\._")


def stated(value: object) -> bool:
    return not isinstance(value, _Unstated)


def warn(text: str) -> None:
    """Points at the first caller outside the package."""
    frame: Optional[types.FrameType] = sys._getframe()
    level = 1
    while frame and _OURS.match(frame.f_globals.get("__name__", "")):
        frame, level = frame.f_back, level + 1
    warnings.warn(text, DefaultWarning, stacklevel=level)


def scrambling(whiten: Any, scramble: Any) -> bool:
    """The setting of these two names."""
    if scramble is not None and stated(whiten) and bool(whiten) != bool(scramble):
        raise ValueError(f"scramble={scramble} and whiten={whiten} are two names for one setting: "
                         "give scramble alone")
    return bool(whiten if scramble is None else scramble)


def seed(given: Any) -> int:
    """A seed for the core: the number itself, a generator's next draw, or for None a fresh one."""
    if isinstance(given, np.random.RandomState):
        return int(given.randint(2**53, dtype=np.int64))
    if given is None or isinstance(
            given, (np.random.Generator, np.random.BitGenerator, np.random.SeedSequence)):
        return int(np.random.default_rng(given).integers(2**53))  # which JSON holds exactly
    return _checks.whole("seed", given)


_have_drawn: Set[str] = set()


def warn_of_repeats(function: str, given: Any) -> None:
    """For a call that draws random numbers. The first with the default seed is harmless."""
    if stated(given):
        return
    if function in _have_drawn:
        warn(f"{function} draws the same fading and noise in every call, since seed is 0 by "
             "default: pass a NumPy Generator or seed=None for new ones, or seed=0 for the same")
    _have_drawn.add(function)


def warn_of_unused_matrices(function: str, count: int, remedy: str) -> None:
    if count > 1:
        warn(f"{function} uses only the first of {count} matrices by default: {remedy}")
