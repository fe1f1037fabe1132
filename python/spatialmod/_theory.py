# SPDX-License-Identifier: GPL-3.0-or-later
"""What theory says of a scheme. Unless a channel is given, the fading is i.i.d. Rayleigh.

Where a function takes one noise_var or rate, an array of them gives an array of results.
"""
from __future__ import annotations

import functools
import math
from typing import Any, Dict, Optional, Tuple

import numpy as np
from numpy.typing import ArrayLike

from . import _checks, _native, _schemes, _values
from ._fading import FadingLike, fading, reordered
from ._files import file_named
from ._native import Fading, Scheme
from ._schemes import SchemeLike

Rates = Tuple[Optional[float], Optional[float]]


def pairwise_error(scheme: SchemeLike, sent: int, other: int, n_rx: int,
                   noise_var: ArrayLike) -> Any:
    """Return the exact pairwise error probability of MAP detection, in i.i.d. Rayleigh fading.

    An array of `noise_var` gives an array.
    """
    pair = (_schemes.scheme(scheme), _checks.whole("sent", sent), _checks.whole("other", other),
            _checks.whole("n_rx", n_rx))
    return _checks.each("noise_var", noise_var, lambda var: _native.pairwise_error(*pair, var))


def union_bound(scheme: SchemeLike, n_rx: int, noise_var: ArrayLike, *, chernoff: bool = False,
                channel: FadingLike = "rayleigh") -> Tuple[Any, Any]:
    """Return bounds (SER, BER), from exact pairwise errors or their Chernoff bounds.

    An array of `noise_var` gives two arrays.

    BER is None unless the labels have one length. Under a trellis SER is None, and the channel
    holds for an error event: the Chernoff form is the paper's, over the shortest events, and the
    exact form takes in longer ones too.

    `channel` may be given matrices, or "file:PATH". The result is then the mean of their bounds,
    equation (6) of Cavarec and Bengtsson, and an adaptive scheme has its codebook for each.
    """
    scheme, n_rx = _schemes.scheme(scheme), _checks.whole("n_rx", n_rx)
    bounds = Bounds(scheme, channel, fading(channel, n_rx, scheme.n_tx))
    at = functools.lru_cache(None)(lambda var: bounds.at(var, chernoff))

    def curve(which: int) -> Any:
        values = _checks.each("noise_var", noise_var, lambda var: at(var)[which])
        return None if values is None or (np.size(values) and np.isnan(values).all()) else values

    return curve(0), curve(1)


def mutual_information(scheme: SchemeLike, n_rx: int, noise_var: ArrayLike,
                       channel: FadingLike = "rayleigh") -> Any:
    """Return I(x; y | H) of the codewords under their priors, in bits per channel use.

    An array of `noise_var` gives an array.
    """
    scheme = _schemes.scheme(scheme)
    model = reordered(fading(channel, n_rx, scheme.n_tx))
    return _checks.each("noise_var", noise_var,
                        lambda var: _native.mutual_information(scheme, model, var))


def least_power(scheme: SchemeLike, rate: ArrayLike) -> Any:
    """Return the least power at which any priors on the scheme's codewords carry a rate."""
    scheme = _schemes.scheme(scheme)
    highest = math.log2(len(scheme.priors)) / scheme.tau
    return _checks.each("rate", rate, lambda bits: _native.least_power(
        scheme, _checks.within("rate", bits, 0, highest + 1e-10)))


class Bounds:
    """Enumerates a scheme's errors once, for any number of points."""

    def __init__(self, scheme: Scheme, channel: FadingLike, model: Fading) -> None:
        """`model` is what fading() has made of `channel`."""
        if scheme.fec:
            raise ValueError(f"{scheme} has fec, which no union bound here covers: use simulate "
                             "without bounds")
        self._scheme, self._model, self._code = scheme, model, scheme.trellis
        self._given = not isinstance(channel, str) or bool(file_named(channel))
        if self._given:
            return
        if str(channel).strip().lower() != "rayleigh":
            raise ValueError("the bounds hold in i.i.d. Rayleigh fading or for given matrices, but "
                             f"the channel is {str(channel):.40}")
        if scheme.adaptive or _values.is_sequential(scheme):
            raise ValueError(f"{scheme} has no union bound, which is for one codebook and joint "
                             "detection" + ": give the channel's matrices" * scheme.adaptive)
        shortest = _native.Spectrum(scheme, 0)
        self._spectra: Dict[bool, _native.Spectrum] = {True: shortest, False: shortest}
        if self._code:  # up to six more bits may go wrong
            self._spectra[False] = _native.Spectrum(scheme, shortest.length + 6 // self._code["k"])

    def at(self, noise_var: float, chernoff: bool) -> Rates:
        chernoff = bool(chernoff)
        ser, ber = (_native.channel_bound(self._scheme, self._model, noise_var, chernoff)
                    if self._given else
                    self._spectra[chernoff].bound(self._model.n_rx, noise_var, chernoff))
        return None if self._code else ser, None if math.isnan(ber) else ber
