# SPDX-License-Identifier: GPL-3.0-or-later
"""Which axis of a measured array is which."""
import itertools
import math
from typing import List, NamedTuple, Optional, Sequence, Tuple

import numpy as np

from .._checks import Array

Shape = Tuple[int, ...]
Axes = Tuple[str, ...]  # for each axis "count", "rx", "tx", or "tap", which subcarriers are too

NAMES = {"count": "count", "rx": "rx", "n_rx": "rx", "tx": "tx", "n_tx": "tx", "tap": "tap",
         "taps": "tap", "subcarrier": "tap", "subcarriers": "tap"}


class Link(NamedTuple):
    """What an array must fit. None is any length."""

    n_rx: Optional[int]
    n_tx: Optional[int]
    tap: str = ""  # "tap" or "subcarrier" for multipath, whose axis is kept apart from the count
    n_taps: Optional[int] = None


class Misfit(ValueError):
    """No order of an array's axes fits the link."""


def text(axes: Axes, link: Link) -> str:
    return "[" + ",".join(axis.replace("tap", link.tap or "subcarrier") for axis in axes) + "]"


def lengths(shape: Shape, axes: Axes) -> List[int]:
    """Return the count, n_taps, n_rx and n_tx."""
    return [math.prod(length for length, axis in zip(shape, axes) if axis == name)
            for name in ("count", "tap", "rx", "tx")]


def arranged(array: Array, axes: Axes) -> Array:
    """Return (count, n_taps, n_rx, n_tx)."""
    order = [place for name in ("count", "tap", "rx", "tx")
             for place, axis in enumerate(axes) if axis == name]
    return np.transpose(array, order).reshape(lengths(array.shape, axes))


def stated(shape: Shape, axes: Axes, link: Link) -> Axes:
    """The user's names, which may leave out all axes of length 1, or run past the shape's end."""
    long = [place for place, length in enumerate(shape) if length != 1]
    if len(axes) >= len(shape):  # MATLAB drops the last axes if their length is 1
        found = axes[:len(shape)]
    elif len(axes) == len(long):
        found = tuple(axes[long.index(place)] if place in long else "count"
                      for place in range(len(shape)))
    else:
        raise Misfit(f"has shape {shape}, but axes={text(axes, link)} names {len(axes)} axes: "
                     "name each")
    n_rx, n_tx = lengths(shape, found)[2:]
    if link.n_rx not in (None, n_rx) or link.n_tx not in (None, n_tx):
        raise Misfit(f"has shape {shape}, which as {text(found, link)} has n_rx={n_rx} and "
                     f"n_tx={n_tx}, but the link has n_rx={link.n_rx} and n_tx={link.n_tx}: they "
                     "must be equal")
    return found


def inferred(shape: Shape, link: Link, matlab: bool) -> Axes:
    """The antennas are the axes of the link's lengths, by preference side by side."""
    if link.n_rx is None or link.n_tx is None:
        raise ValueError(f"has shape {shape}, which leaves open which axes are the antennas: give "
                         "n_rx and n_tx, or name the axes as in axes=[count,subcarrier,rx,tx], or "
                         "put subcarriers and times on one axis")
    long = [place for place, length in enumerate(shape) if length != 1]
    wanted = [(name, n) for name, n in [("rx", link.n_rx), ("tx", link.n_tx)] if n != 1]
    # Of two axes of one length, the receive antennas are the first.
    choices = [places for places in itertools.permutations(long, len(wanted))
               if [shape[place] for place in places] == [n for _, n in wanted]
               and (link.n_rx != link.n_tx or list(places) == sorted(places))]
    choices = [places for places in choices if len(places) == 2
               and abs(long.index(places[0]) - long.index(places[1])) == 1] or choices
    readings = []
    for places in choices:
        named = dict(zip(places, (name for name, _ in wanted)))
        rest = [place for place in long if place not in named]
        # An antenna axis of length 1 leaves the link no proof that a third axis is a count.
        if len(wanted) == 2 or len(rest) <= 2 and len(long) + 2 - len(wanted) <= max(len(shape), 3):
            readings += [tuple({**named, tap: "tap"}.get(place, "count")
                               for place in range(len(shape)))
                         for tap in _tap_axes(shape, rest, link, matlab)]
    if not readings:
        taps = f", and {link.n_taps} {link.tap}s" if link.n_taps else ""
        raise Misfit(f"has shape {shape}, but the link has n_rx={link.n_rx} and "
                     f"n_tx={link.n_tx}{taps}: it needs an axis of each length")
    if len(readings) > 1:
        raise ValueError(f"has shape {shape}, which fits the link in {len(readings)} ways: add "
                         + " or ".join(f"axes={text(axes, link)}" for axes in readings[:3]))
    return readings[0]


def _tap_axes(shape: Shape, rest: Sequence[int], link: Link, matlab: bool) -> List[int]:
    """Those of `rest` that may hold the taps or subcarriers; -1 for none."""
    if link.n_taps:
        rest = [place for place in rest if shape[place] == link.n_taps]
        if not rest:
            return [-1] * (link.n_taps == 1)
    if not link.tap and len(rest) != 2 or not rest:
        return [-1]
    if len(rest) > 2:
        return list(rest)
    return [rest[0] if matlab else rest[-1]]  # NumPy users put the count first, and MATLAB's last
