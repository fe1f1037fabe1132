# SPDX-License-Identifier: GPL-3.0-or-later
"""Detectors and channels as simulate() and measure() take them: by name, or a user's functions."""
from __future__ import annotations

import contextlib
import functools
import importlib
import importlib.util
import reprlib
from pathlib import Path
from typing import Any, Callable, Iterator, List, Optional, Sequence, Union

import numpy as np

from . import _arrays, _checks, _identity, _native, _schemes
from ._checks import Array
from ._native import Scheme

DetectorLike = Union[str, None, Callable[[Scheme, Array, Array, float], Any]]
ChannelFunction = Callable[[np.random.Generator, int, int, int], Any]

HARD_LLR = 2.0  # for a decision under fec: that of a bit that is wrong one time in eight

_PARAMETERS = {"detector": "(scheme, y, h, noise_var)", "channel": "(rng, count, n_rx, n_tx)"}


class _Piece:
    """A user's function. Whatever goes wrong in it is reported with its name."""

    def __init__(self, kind: str, function: Callable[..., Any]) -> None:
        self.kind, self.function = kind, function
        inner = function.func if isinstance(function, functools.partial) else function
        self.name = str(getattr(function, "__name__", None)
                        or getattr(inner, "__name__", type(inner).__name__))

    def call(self, *arguments: Any) -> Any:
        try:
            result = self.function(*arguments)
        except Exception as error:
            unentered = error.__traceback__ and not error.__traceback__.tb_next
            hint = f": it must take {_PARAMETERS[self.kind]}" if unentered else ""
            raise ValueError(f"the {self.kind} {self.name} raised {type(error).__name__}: "
                             f"{error}{hint}") from error
        if result is None:
            raise ValueError(f"the {self.kind} {self.name} returned None in place of a result")
        return result

    @contextlib.contextmanager
    def checking(self) -> Iterator[None]:
        try:
            yield
        except ValueError as error:
            raise ValueError(f"the {self.kind} {self.name}: {error}") from None

    @functools.cached_property
    def identity(self) -> str:
        """For a checkpoint, which must not go on with the counts of another function."""
        return f"{self.name} {_identity.digest(self.function)}"


class Detector:
    """One of ours by its text, or a function. None is the default for each scheme."""

    def __init__(self, given: DetectorLike) -> None:
        if not (given is None or callable(given) or isinstance(given, str) and "\0" not in given):
            raise ValueError(f"detector={reprlib.repr(given)} must be a name such as 'mmse', or a "
                             "function of (scheme, y, h, noise_var)")
        self.piece = _Piece("detector", given) if callable(given) else None
        self.method = "".join(given.lower().split()) if isinstance(given, str) else ""

    def name(self, scheme: Scheme, n_rx: int) -> str:
        """Refuses a method that does not suit the link."""
        if self.piece:
            _native.check_own_detector(scheme)
            return self.piece.name
        chosen = _native.describe_detector(scheme, n_rx, self.method, bool(scheme.fec), 0)[0]
        return self.method or str(chosen)

    def operations(self, scheme: Scheme, n_rx: int, tried: float) -> Optional[float]:
        return None if self.piece else float(
            _native.describe_detector(scheme, n_rx, self.method, bool(scheme.fec), tried)[1])

    def decide(self, scheme: Scheme, y: Array, h: Array, noise_var: float) -> Array:
        """Return indices, or under fec LLRs, for a matrix h for each codeword."""
        if not self.piece:
            return (_arrays.llr(scheme, y, h, noise_var, method=self.method) if scheme.fec
                    else _arrays.detect(scheme, y, h, noise_var, method=self.method))
        n = len(h)
        result = self.piece.call(scheme, y, h, noise_var)
        with self.piece.checking():
            return _verdict(scheme, n, _checks.numeric("its result", result))

    def for_simulator(self, scheme: Scheme) -> Optional[Callable[[Array, Array, float], Array]]:
        def decide(y: Array, h: Array, noise_var: float) -> Array:
            codebook = _schemes.adapt(scheme, h[0]) if scheme.adaptive else scheme
            return self.decide(codebook, y, h, noise_var)

        return decide if self.piece else None


def _verdict(scheme: Scheme, n: int, result: Array) -> Array:
    """What a function has returned for n codewords, as Detector.decide() gives it."""
    name, bits = "its result", scheme.label_bits or 0
    as_x, places = (scheme.n_tx, n * scheme.tau), 1 << np.arange(bits)[::-1]
    if result.shape == (n,):
        indices = _checks.integers(name, result, 0, scheme.size - 1).astype(np.int32, copy=False)
    elif result.shape == (n, bits) and result.dtype.kind in "biu" and result.min() >= 0:
        indices = _checks.integers(name, result.ravel(), 0, 1).reshape(n, bits) @ places
    elif result.shape == (n, bits) and (result.shape != as_x or result.dtype.kind != "c"):
        llrs = _checks.llrs(name, result, "", 2)
        return llrs if scheme.fec else (llrs > 0) @ places
    elif result.shape == as_x:
        indices = _native.nearest_codewords(scheme, _checks.samples(name, result, "", 2))
    else:
        raise ValueError(f"{name} has shape {result.shape}: for {n} codewords it must be their "
                         f"indices ({n},), or x as modulate() gives it, {as_x}"
                         + f", or bits or LLRs ({n}, {bits})" * bool(bits))
    if not scheme.fec:
        return indices
    return np.where(indices[:, None] & places, np.float32(HARD_LLR), np.float32(-HARD_LLR))


def detectors(given: Union[DetectorLike, Sequence[DetectorLike]]) -> List[Detector]:
    listed = given if isinstance(given, (list, tuple)) else [given]
    if not listed:
        raise ValueError("detector is empty: give at least one, such as 'ml'")
    return [Detector(each) for each in listed]


class Channel(_Piece):
    """A function that draws channel matrices."""

    def __init__(self, function: ChannelFunction) -> None:
        super().__init__("channel", function)

    def draw(self, seed: int, block: int, count: int, n_rx: int, n_tx: int) -> Array:
        result = self.call(np.random.default_rng([seed % 2**64, block]), count, n_rx, n_tx)
        with self.checking():
            h = _checks.numeric("its result", result)
            if h.shape != (count, n_rx, n_tx):
                raise ValueError(f"its result has shape {h.shape}: it must be (count, n_rx, n_tx) "
                                 f"= {count, n_rx, n_tx}")
            return _checks.samples("its result", h, "", 3)


def channel_name(channel: Any) -> str:
    """What a record calls it."""
    if callable(channel):
        return Channel(channel).name
    return channel if isinstance(channel, str) else "given"


def load(text: str) -> Any:
    """The function that "FILE.py:NAME" names. Any other text is returned as it is."""
    path, colon, name = text.rpartition(":")
    if not (colon and path.endswith(".py")):
        return text
    spec = importlib.util.spec_from_file_location(Path(path).stem, path)
    assert spec and spec.loader
    module = importlib.util.module_from_spec(spec)
    try:
        spec.loader.exec_module(module)
    except Exception as error:
        raise ValueError(f"{path} cannot be run: {type(error).__name__}: {error}") from error
    if not callable(getattr(module, name, None)):
        raise ValueError(f"{path} has no function {name}")
    return getattr(module, name)
