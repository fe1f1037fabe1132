# SPDX-License-Identifier: GPL-3.0-or-later
"""Turning arguments into what the core takes, with errors that name the value."""
import numbers
import reprlib
from typing import Any, Callable, Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[Any]


def whole(name: str, value: Any, low: int = -2**63) -> int:
    """Return an integer of 64 bits; 1e6 is one too."""
    if not (isinstance(value, numbers.Real) and abs(value) < 2**63 and value % 1 == 0):
        raise ValueError(f"{name}={reprlib.repr(value)} must be a whole number below 2^63")
    if value < low:
        raise ValueError(f"{name}={value} must be {low} or more")
    return int(value)


def numeric(name: str, values: ArrayLike) -> Array:
    try:
        array = np.asarray(values)
    except ValueError:
        array = np.asarray(None)
    if array.dtype.kind not in "biufc":
        raise ValueError(f"{name} is {reprlib.repr(values)}: it must be numbers, "
                         "in rows of one length")
    return array


def real(name: str, value: Any) -> float:
    array = numeric(name, value)
    if array.size != 1 or array.dtype.kind == "c":
        raise ValueError(f"{name}={reprlib.repr(value)} must be one real number")
    return float(array.item())


def within(name: str, value: Any, low: float, high: float) -> float:
    number = real(name, value)
    if not low <= number <= high:
        raise ValueError(f"{name}={number:.10g} is out of range: use {low:.10g} to {high:.10g}")
    return number


def choice(name: str, value: Any, choices: Sequence[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise ValueError(f"{name}={reprlib.repr(value)} is unknown: use one of "
                         f"{', '.join(choices)}")
    return value


def _refuse_any(name: str, array: Array, bad: Array, rule: str) -> None:
    if bad.any():
        place = np.unravel_index(np.argmax(bad), bad.shape)
        raise ValueError(f"{name}{list(map(int, place))} is {array[place]}: {rule}")


def shaped(name: str, array: Array, shape: str, *ndims: int) -> Array:
    if array.ndim not in ndims:
        raise ValueError(f"{name} has shape {array.shape}: it must be {shape}")
    return array


def samples(name: str, values: ArrayLike, shape: str, *ndims: int) -> Array:
    """Return finite complex64 numbers in C order. `shape` describes `ndims` in words."""
    array = shaped(name, numeric(name, values), shape, *ndims)
    with np.errstate(over="ignore", invalid="ignore"):
        converted = np.require(array, np.complex64, ["C", "A"])
    if not np.isfinite(converted.reshape(-1).view(np.float32)).all():
        _refuse_any(name, array, ~np.isfinite(converted),
                    "every entry must be finite, and fit a 32-bit float")
    return converted


def llrs(name: str, values: ArrayLike, shape: str, *ndims: int) -> Array:
    """Return float32 numbers in C order, where infinity is certainty."""
    array = shaped(name, numeric(name, values), shape, *ndims)
    if array.dtype.kind == "c":
        raise ValueError(f"{name} has the type {array.dtype}: an LLR is a real number")
    _refuse_any(name, array, np.isnan(array), "an LLR must be a number, and 0 if nothing is known")
    with np.errstate(over="ignore"):
        return np.require(array, np.float32, ["C", "A"])


def integers(name: str, values: ArrayLike, low: int, high: int, frames: bool = False) -> Array:
    """Return a vector of whole numbers from low to high, or with `frames` perhaps several."""
    shape = "a vector, or (frames, n)" if frames else "a vector"
    array = shaped(name, numeric(name, values), shape, 1, 2 if frames else 1)
    bad = ~((array.real >= low) & (array.real <= high))
    if array.dtype.kind in "fc":
        bad |= array != np.round(array.real)
    _refuse_any(name, array, bad, f"each must be a whole number from {low} to {high}")
    return array.real


def each(name: str, values: ArrayLike, function: Callable[[float], Any]) -> Any:
    """Return function(value) for one real number, and for an array an array of its shape."""
    array = numeric(name, values)
    results = [function(real(name, value)) for value in array.flat]
    return np.array(results, float).reshape(array.shape) if array.ndim else results[0]


def _remedy(name: str, array: Array) -> str:
    return f"pass {name}.T" if array.ndim == 2 else f"pass {name}.swapaxes(-1, -2)"


def transposed(name: str, array: Array, rows: int, before: str = "") -> None:
    """Refuse samples that have a column for each of `rows` antennas, in place of a row."""
    if array.shape[-2] != rows == array.shape[-1]:
        raise ValueError(f"{before or name + ' has shape'} {array.shape}: {name} is transposed, so "
                         f"{_remedy(name, array)}, with a row for each of {rows} antennas")


def either_transposed(y: Array, h: Array, n_tx: int) -> None:
    """Refuse received samples, or their channel, if a transposition would make them fit."""
    matrix = y.shape[-2], n_tx
    if h.shape[-2:] != matrix == h.shape[:-3:-1]:
        raise ValueError(f"h has shape {h.shape}, but each matrix must be (n_rx, n_tx) = {matrix}: "
                         + _remedy("h", h))
    if h.shape[-1] == n_tx:
        transposed("y", y, h.shape[-2], f"h has shape {h.shape}, and y")


def codewords_in(coherence: Any, tau: int) -> int:
    """The codewords for which a matrix holds. None stands for one."""
    span, extra = divmod(tau if coherence is None else whole("coherence", coherence, 1), tau)
    if extra:
        raise ValueError(f"coherence={coherence} must be a multiple of tau={tau}")
    return span
