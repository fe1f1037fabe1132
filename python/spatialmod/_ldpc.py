# SPDX-License-Identifier: GPL-3.0-or-later
"""The LDPC codes of IEEE 802.11n, on NumPy arrays."""
from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from . import _checks, _native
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
