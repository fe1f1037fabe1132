# SPDX-License-Identifier: GPL-3.0-or-later
"""The LDPC codes of IEEE 802.11n, on NumPy arrays and for gr-fec's blocks."""
from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _checks, _fec_mtu, _native
from ._checks import Array

RATES = ("1/2", "2/3", "3/4", "5/6")
LENGTHS = (648, 1296, 1944)


def ldpc_encode(bits: ArrayLike, rate: str = "1/2") -> Array:
    """Return the codewords (frames, n) for bits (frames, k), information bits first.

    n is 648, 1296 or 1944, and k is `rate` times that. One frame may be a vector.
    """
    sizes = [_native.ldpc_k(_checks.choice("rate", rate, RATES), n) for n in LENGTHS]
    bits = _checks.integers("bits", bits, 0, 1, frames=True)
    if bits.shape[-1] not in sizes:
        raise ValueError(f"a frame has {bits.shape[-1]} bits: at rate {rate} it must have "
                         f"{sizes[0]}, {sizes[1]} or {sizes[2]}")
    words: Array = _native.ldpc_encode(np.atleast_2d(bits), rate)
    return words if bits.ndim == 2 else words[0]


def ldpc_decode(llrs: ArrayLike, rate: str = "1/2") -> Array:
    """Return the information bits (frames, k) for LLRs (frames, n), which are positive for 1.

    True LLRs, ln P(1) / P(0), are best: for +-1 in real Gaussian noise, the samples times
    2 / variance. Any other scale costs a second try. 0 is an erasure. One frame may be a vector.
    """
    llrs = _checks.llrs("llrs", llrs, "a vector, or (frames, n)", 1, 2)
    if llrs.shape[-1] not in LENGTHS:
        raise ValueError(f"a frame has {llrs.shape[-1]} LLRs: it must have 648, 1296 or 1944")
    bits: Array = _native.ldpc_decode(np.atleast_2d(llrs), _checks.choice("rate", rate, RATES))
    return bits if llrs.ndim == 2 else bits[0]


def ldpc_encoder(rate: str = "1/2", frame_bits: int = 0) -> Any:
    """Return a definition for gr-fec's extended, tagged and async encoders.

    `frame_bits` is for a stream without tags; 0 is one codeword of 1,944 bits. Other frames may
    have any length, and are padded as docs/coding.md describes.
    """
    return _definition(_native.ldpc_encoder, rate, frame_bits)


def ldpc_decoder(rate: str = "1/2", frame_bits: int = 0,
                 iterations: int = _native.ldpc_iterations, scale: float = 1) -> Any:
    """Return the matching definition for gr-fec's decoders.

    `scale` turns the input into LLRs: 1 behind a soft detector, and 2 / variance for +-1 in real
    Gaussian noise.
    """
    return _definition(_native.ldpc_decoder, rate, frame_bits, _int("iterations", iterations),
                       _checks.real("scale", scale))


def _int(name: str, value: Any) -> int:
    return int(_checks.within(name, _checks.whole(name, value), 0, 2**31 - 1))


def _definition(make: Any, rate: str, frame_bits: int, *rest: float) -> Any:
    _fec_mtu.install()  # only now: gr-fec has the result's type, and is slow to import
    return make(_checks.choice("rate", rate, RATES), _int("frame_bits", frame_bits), *rest)
