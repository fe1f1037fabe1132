# SPDX-License-Identifier: GPL-3.0-or-later
"""The blocks' kernels as functions on NumPy arrays."""
from __future__ import annotations

import contextlib
import reprlib
from typing import Any, Iterator, Optional, Tuple

import numpy as np
from numpy.typing import ArrayLike

from . import _checks, _defaults, _native, _schemes, _values
from ._checks import Array
from ._defaults import OFF, ON, ZERO, Seed
from ._fading import FadingLike, fading as make_fading
from ._native import Scheme
from ._schemes import SchemeLike


def map_bits(scheme: SchemeLike, bits: ArrayLike, *, frame_bits: int = 0,
             whiten: bool = ON, scramble: Optional[bool] = None) -> Array:
    """Return the codeword indices for a vector of 0s and 1s.

    Zeros fill the last label. With `frame_bits` above 0 they fill the last frame, and the
    idle symbol -1 follows each frame. With `scramble` off, the indices are those of
    `scheme.labels`, and the power depends on the data.
    """
    indices: Array = _native.map_bits(
        _schemes.scheme(scheme), _checks.integers("bits", bits, 0, 1),
        _checks.whole("frame_bits", frame_bits), _defaults.scrambling(whiten, scramble))
    return indices


def demap(scheme: SchemeLike, indices: ArrayLike, *, frame_bits: int = 0,
          whiten: bool = ON, scramble: Optional[bool] = None) -> Tuple[Array, Array]:
    """Undo map_bits(): return (bits, frame_ok), with the filling zeros still there.

    `frame_ok` says for each frame whether it passed the length check. Without frames it
    is empty, or under enumerative shaping has a flag for each block.
    """
    scheme = _schemes.scheme(scheme)
    frame_bits = _checks.whole("frame_bits", frame_bits)
    indices = _checks.integers("indices", indices, -1 if frame_bits else 0,
                               scheme.size - 1)
    bits, frame_ok = _native.demap(scheme, indices, frame_bits,
                                   _defaults.scrambling(whiten, scramble))
    return bits, frame_ok.view(bool)


def modulate(scheme: SchemeLike, indices: ArrayLike) -> Array:
    """Return the samples (n_tx, n * tau) for n indices; -1 gives silence.

    Indices of shape (frames, n) give (frames, n_tx, n * tau). A differential scheme has no -1,
    and puts one more block of tau samples before each frame, the reference.
    """
    scheme = _schemes.scheme(scheme)
    indices = _checks.integers("indices", indices, 0 if scheme.differential else -1,
                               scheme.size - 1, frames=True)
    if scheme.differential:
        frames: Array = _native.modulate_differential(scheme, np.atleast_2d(indices))
        return frames[0] if indices.ndim == 1 else frames
    x: Array = _native.modulate(scheme, indices)
    if indices.ndim == 1:
        return x
    return x.reshape(scheme.n_tx, len(indices), indices.shape[1] * scheme.tau).swapaxes(0, 1)


def apply_channel(fading: FadingLike, x: ArrayLike, noise_var: float = 0, *,
                  coherence: int = ZERO, seed: Seed = ZERO) -> Tuple[Array, Array]:
    """Return (y, h), where y = h x + noise, for samples x of shape (n_tx, n).

    With `coherence` 0, one matrix h (n_rx, n_tx) holds throughout. Otherwise h is
    (count, n_rx, n_tx), with a matrix for every `coherence` samples. A mimo_channel
    block with the same seed and coherence gives the same samples.
    """
    x = _checks.samples("x", x, "(n_tx, n)", 2)
    try:
        model = make_fading(fading, n_tx=len(x))
    except ValueError:
        if not isinstance(fading, str):
            _checks.transposed("x", x, make_fading(fading).n_tx)
        raise
    span, n = _checks.whole("coherence", coherence, 0), x.shape[1]
    noise_var = _checks.real("noise_var", noise_var)
    y, h = _native.apply_channel(model, x, noise_var, -(-n // span) if span else 1, span or n,
                                 _defaults.seed(seed))
    given = _values.count_given(model)
    if not _defaults.stated(coherence):
        _defaults.warn_of_unused_matrices(
            "apply_channel", given, "pass coherence=scheme.tau for one to each codeword, as "
            "detect takes them, or coherence=0 for the first alone")
    if noise_var or not given:
        _defaults.warn_of_repeats("apply_channel", seed)
    return y, h if span else h[0]


def detect(scheme: SchemeLike, y: ArrayLike, h: Optional[ArrayLike] = None,
           noise_var: Optional[float] = None, *, coherence: Optional[int] = None,
           frame_bits: int = 0, method: str = "") -> Array:
    """Return the n indices that minimise |y - h x|^2 / noise_var - ln P(x).

    y is (n_rx, n * tau). h is (n_rx, n_tx), or (count, n_rx, n_tx) with a matrix for
    every `coherence` samples, by default for every codeword. Ties go to the lowest index,
    and `noise_var` 0 gives ML detection. With the mapper's `frame_bits`, idle symbols are
    detected too, as -1.

    That is the `method` "ml", the default for up to 2^24 patterns; more get "k-best". Any other
    is cheaper, and makes more errors: see docs/detectors.md.

    A differential scheme needs y alone, and reads neither h nor `noise_var`. The first block is
    the reference, so y has (n + 1) * tau samples.
    """
    scheme = _schemes.scheme(scheme)
    y, h, span = _reception(scheme, y, h, coherence)
    frame_bits = _checks.whole("frame_bits", frame_bits)
    if scheme.differential:
        _native.describe_detector(scheme, len(y), _method(method), False, 0)
        indices: Array = _native.detect_differential(scheme, y, frame_bits)
        return indices
    with _naming_bad_entries(h):
        indices = _native.detect(scheme, y, h, _noise_var(noise_var), span, frame_bits,
                                 _method(method))
    return indices


def llr(scheme: SchemeLike, y: ArrayLike, h: Optional[ArrayLike] = None,
        noise_var: Optional[float] = None, exact: bool = True, *, coherence: Optional[int] = None,
        whiten: bool = OFF, priors: Optional[ArrayLike] = None,
        scramble: Optional[bool] = None, method: str = "") -> Array:
    """Return ln P(1) / P(0) for each bit of each label, as (n, bits per codeword).

    The arguments are those of detect(), but a differential scheme needs `noise_var` too. With
    `exact` off, this is the max-log form. For the bits that went into map_bits() or a bit_mapper,
    which scramble by default, pass scramble=True.

    `priors` are LLRs of the result's shape, such as a decoder's extrinsic ones. The result is then
    extrinsic too: each bit's posterior less its own prior.

    `method` is "ml" by default, which sums over the table. A scheme that has none, and several
    antennas on, gets "k-best".
    """
    scheme = _schemes.scheme(scheme)
    y, h, span = _reception(scheme, y, h, coherence)
    if priors is not None:
        priors = _checks.llrs("priors", priors, "(n, bits per codeword)", 2)
    with _naming_bad_entries(h):
        llrs: Array = _native.llr(scheme, y, h, _noise_var(noise_var), span, bool(exact),
                                  _defaults.scrambling(whiten, scramble), priors, _method(method))
    if scramble is None and not (_defaults.stated(whiten) or scheme.trellis or scheme.fec):
        _defaults.warn("llr does not descramble by default, but map_bits and bit_mapper scramble: "
                       "pass scramble=True (whiten=True) for the bits that went into them, or "
                       "scramble=False for the labels of the codewords")
    return llrs


def _method(method: Any) -> str:
    if not isinstance(method, (str, type(None))) or "\0" in (method or ""):
        raise ValueError(f"method={reprlib.repr(method)} must be a detector's name, such as 'mmse'")
    return method or ""


@contextlib.contextmanager
def _naming_bad_entries(h: Array) -> Iterator[None]:
    """The core checks h as it reads it. A pass before that would take as long as detection."""
    try:
        yield
    except ValueError:
        _checks.samples("h", h[0] if len(h) == 1 else h, "", 2, 3)
        raise


def _noise_var(value: Optional[float]) -> float:
    if value is None:
        raise ValueError("noise_var is missing: scheme.noise_var() gives it for an SNR")
    return _checks.within("noise_var", value, 0, 1e30)


def _reception(scheme: Scheme, y: ArrayLike, h: Optional[ArrayLike],
               coherence: Optional[int]) -> Tuple[Array, Array, int]:
    """Return y, h with three axes, and the codewords for which each matrix holds."""
    y = _checks.samples("y", y, "(n_rx, n * tau)", 2)
    if not scheme.differential and h is not None:
        shape = "(n_rx, n_tx) or (count, n_rx, n_tx)"
        h = _checks.shaped("h", _checks.numeric("h", h), shape, 2, 3)
        if h.dtype != np.complex64 or not (h.flags.c_contiguous and h.flags.aligned and y.size):
            h = _checks.samples("h", h, shape, 2, 3)
        _checks.either_transposed(y, h, scheme.n_tx)
    elif len(y) > _native.MAX_RX >= y.shape[1]:
        _checks.transposed("y", y, y.shape[1])
    n, extra = divmod(y.shape[1], scheme.tau)
    if extra:
        raise ValueError(f"y has {y.shape[1]} samples: it must have a multiple of "
                         f"tau={scheme.tau}")
    if scheme.differential:
        if not n:
            raise ValueError(f"y has no samples: for {scheme} it must begin with the reference, "
                             f"of tau={scheme.tau}")
        return y, np.zeros((0, len(y), scheme.n_tx), np.complex64), n - 1
    if h is None:
        raise ValueError(f"h is missing: {scheme} is detected with its channel, (n_rx, n_tx)")
    h = np.asarray(h)
    if h.shape[-2:] != (len(y), scheme.n_tx):
        raise ValueError(f"h has shape {h.shape}, and y {y.shape}: for {scheme} each matrix "
                         f"must be (n_rx, n_tx) = ({len(y)}, {scheme.n_tx}), where y is "
                         "(n_rx, n * tau)")
    if h.ndim == 2:
        return y, h[np.newaxis], n
    span = _checks.codewords_in(coherence, scheme.tau)
    if len(h) != -(-n // span):
        raise ValueError(f"h has {len(h)} matrices, but {y.shape[1]} samples at coherence="
                         f"{span * scheme.tau} need {-(-n // span)}")
    return y, h, span
