# SPDX-License-Identifier: GPL-3.0-or-later
"""The keys that may follow file:PATH for a channel."""
import math
import re
from pathlib import Path
from typing import Any, Callable, Dict, NamedTuple, Optional, Tuple

from . import file_named
from .axes import NAMES, Axes

MAX_TAPS = 4096  # or subcarriers; the core's SPM_MAX_TAPS


class Keys(NamedTuple):
    normalise: bool = False
    array: Optional[str] = None
    axes: Optional[Axes] = None
    tap_spacing: Optional[float] = None
    subcarrier_spacing: Optional[float] = None
    subcarriers: Optional[Tuple[int, ...]] = None


def _normalise(value: str) -> bool:
    if value.lower() not in ("yes", "true", "1", "no", "false", "0"):
        raise ValueError("is unknown: write file:PATH,normalise, or leave it out")
    return value.lower() in ("yes", "true", "1")


def _axes(value: str) -> Axes:
    names = re.findall(r"[^][,\s]+", value.lower())
    axes = tuple(NAMES.get(name, "") for name in names)
    if not axes or "" in axes or any(axes.count(axis) > 1 for axis in ("rx", "tx", "tap")):
        raise ValueError("must list the axes in brackets: rx, tx, and tap or subcarrier, each "
                         "once, and count for any other")
    return axes


def _between(low: float, high: float, unit: str) -> Callable[[str], float]:
    def read(value: str) -> float:
        try:
            number = float(value)
        except ValueError:
            number = math.nan
        if not low <= number <= high:
            raise ValueError(f"must be in {unit}, from {low:g} to {high:g}")
        return number
    return read


def _subcarriers(value: str) -> Tuple[int, ...]:
    numbers: Dict[int, None] = {}
    for item in value.strip("[]").split(","):
        run = re.fullmatch(r"\s*(-?\d{1,9})(?:\.\.(-?\d{1,9})(?::([1-9]\d{0,8}))?)?\s*", item)
        more = range(int(run[1]), int(run[2] or run[1]) + 1, int(run[3] or 1)) if run else range(0)
        if not more or more[0] < -MAX_TAPS // 2 or more[-1] >= MAX_TAPS // 2 or any(
                number in numbers for number in more):
            raise ValueError(f"must number each once, from {-MAX_TAPS // 2} to "
                             f"{MAX_TAPS // 2 - 1} with the carrier at 0, as in [-28..-1,1..28]")
        numbers.update(dict.fromkeys(more))
    return tuple(numbers)


_READERS: Dict[str, Callable[[str], Any]] = {
    "normalise": _normalise, "array": str, "axes": _axes,
    "tap_spacing": _between(1e-12, 1e-3, "seconds"),
    "subcarrier_spacing": _between(1e3, 1e12, "Hz"), "subcarriers": _subcarriers}
_LAST_KEY = re.compile(r",\s*(\w+)\s*(?:=\s*(\[[^][]*\]|[^][,]*?)\s*)?$")


def channel_file(text: str) -> Tuple[Optional[Path], Keys]:
    """Split file:PATH,KEY=VALUE,... Any other text has no path, and a path may hold commas."""
    found: Dict[str, Any] = {}
    while (path := file_named(text)) and (last := _LAST_KEY.search(text)):
        key, value = last[1].lower().replace("normalize", "normalise"), last[2]
        if key not in _READERS or (key != "normalise" and path.exists()):
            if value is not None and not path.exists() and Path(
                    str(path).partition(",")[0]).is_file():
                raise ValueError(f"{text!r} has the unknown key {key}: use {', '.join(_READERS)}")
            break
        if key in found:
            raise ValueError(f"{text!r} is followed by {key} again: give it once")
        try:
            found[key] = _READERS[key]("yes" if value is None and key == "normalise"
                                       else value or "")
        except ValueError as error:
            raise ValueError(f"{key}={value or '':.80} {error}") from None
        text = text[:last.start()]
    keys = Keys(**found)
    if keys.tap_spacing and keys.subcarrier_spacing:
        raise ValueError(f"{path} holds taps or frequency responses: give either tap_spacing or "
                         "subcarrier_spacing")
    if keys.subcarriers and not keys.subcarrier_spacing:
        raise ValueError(f"subcarriers numbers those of {path} for multipath: give "
                         "subcarrier_spacing too, in Hz")
    return path, keys
