# SPDX-License-Identifier: GPL-3.0-or-later
"""Trellis codes on NumPy arrays."""
from __future__ import annotations

import re
from typing import Any, Dict, Optional

import numpy as np
from numpy.typing import ArrayLike

from . import _checks, _native, _schemes
from ._checks import Array
from ._native import Scheme
from ._schemes import SchemeLike


def trellis_encode(scheme: SchemeLike, bits: ArrayLike) -> Array:
    """Return the indices (frames, steps) for bits (frames, n), each frame with its zero tail.

    One frame may be a vector.
    """
    scheme = _schemes.scheme(scheme)
    k = _code(scheme)["k"]
    bits = _checks.integers("bits", bits, 0, 1, frames=True)
    if bits.shape[-1] % k:
        raise ValueError(f"a frame has {bits.shape[-1]} bits: it must have a multiple of k={k}")
    indices: Array = _native.trellis_encode(scheme, np.atleast_2d(bits))
    return indices if bits.ndim == 2 else indices[0]


def viterbi(scheme: SchemeLike, y: ArrayLike, h: ArrayLike, noise_var: Optional[float] = None, *,
            coherence: Optional[int] = None) -> Array:
    """Return the likeliest bits (frames, n) of frames that end in a zero tail.

    y is (frames, n_rx, steps * tau), with the tail. h is (frames, n_rx, n_tx); or one matrix
    for all; or (frames, steps, n_rx, n_tx), with a matrix for every step, or fewer with one for
    every `coherence` samples. For one frame, leave out the first axis of both.

    The likeliest bits are the same for any `noise_var`, so it may be left out.
    """
    scheme = _schemes.scheme(scheme)
    tail = _code(scheme)["tail"]
    y = _checks.samples("y", y, "(frames, n_rx, steps)", 2, 3)
    h = _checks.samples("h", h, "(frames, n_rx, n_tx)", 2, 3, 4)
    _checks.either_transposed(y, h, scheme.n_tx)
    steps, extra = divmod(y.shape[-1], scheme.tau)
    if extra or steps < tail:
        raise ValueError(f"a frame has {y.shape[-1]} samples: it must have a multiple of tau="
                         f"{scheme.tau}, with the {tail} steps of the tail among them")
    if noise_var is not None:
        _checks.within("noise_var", noise_var, 0, 1e30)
    span = _checks.codewords_in(coherence, scheme.tau)
    frames, matrix = y.shape[:-2], (y.shape[-2], scheme.n_tx)
    changing = frames + (-(-steps // span),) + matrix
    if h.shape not in (matrix, frames + matrix, changing):
        raise ValueError(f"h has shape {h.shape}, and y {y.shape}: for {scheme} h must be "
                         f"{frames + matrix}, or {changing} if it changes")
    if h.ndim <= y.ndim:
        h, span = np.broadcast_to(h[..., None, :, :], frames + (1,) + matrix), steps
    bits: Array = _native.viterbi(scheme, *((y, h) if frames else (y[None], h[None])), span)
    return bits if frames else bits[0]


def search_code(scheme: SchemeLike, k: int, states: int) -> Scheme:
    """Return a scheme under the best code found with k input bits and the given `states`.

    Best is the highest diversity, and then the lowest bit error bound. Small searches are
    exhaustive, and large ones seeded; either takes seconds. Keep the result's text, since a
    later release may find a better code.
    """
    scheme = _schemes.scheme(scheme)
    return _schemes.with_code(scheme, _native.search_code(
        scheme, _checks.whole("k", k), _checks.whole("states", states)))


def search_request(text: str) -> Scheme:
    """Search as `design --search` asks: rate=k/n and states=S, added to a scheme's text.

    The core cannot split that, since the scheme may be a file, whose name it would change.
    """
    keys = dict(re.findall(r"[:,](rate|states)=([^,]*)", "".join(text.lower().split())))
    rate = re.fullmatch(r"(\d)/(\d)", keys.get("rate", ""))
    if not rate or not keys.get("states", "").isdigit():
        raise ValueError(f"--search needs rate=k/n and states in {text!r}, as in "
                         "tc-ssk:rate=1/3,states=16 or gssk:n_tx=5,bits=3,rate=2/3,states=8")
    k, n = map(int, rate.groups())
    if not 1 <= k < n <= 8 or k > 4:
        raise ValueError(f"--search cannot take rate={k}/{n}: k must be 1 to 4, and n above k and "
                         "up to 8")
    rest = re.sub(r"(?i)\b(rate|states)\s*=[^,]*,?", "", text).rstrip(", ")
    if re.fullmatch(r"(?i)\s*tc-ssk\s*:", rest):
        found = search_code(_schemes.ssk(2 ** n), k, int(keys["states"]))
        return _schemes.tc_ssk(code=found.trellis["code"])
    base = _schemes.scheme(rest)
    if len(base.priors) != 2 ** n:
        raise ValueError(f"rate={k}/{n} needs {2 ** n} codewords, but {base} has "
                         f"{len(base.priors)}")
    return search_code(base, k, int(keys["states"]))


def _code(scheme: Scheme) -> Dict[str, Any]:
    code: Dict[str, Any] = scheme.trellis
    if scheme.fec:
        raise ValueError(f"{scheme} has fec, which works on whole packets: use transmit and "
                         "receive (the Burst Transmitter and Burst Receiver), or simulate")
    if not code:
        raise ValueError(f"{scheme} has no trellis: use a scheme such as tc-ssk:rate=1/2,states=4")
    return code
