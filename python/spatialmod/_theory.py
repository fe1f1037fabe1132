# SPDX-License-Identifier: GPL-3.0-or-later
"""What theory says of a scheme. Unless a channel is given, the fading is i.i.d. Rayleigh.

Where a function takes one noise_var or rate, an array of them gives an array of results.
"""
from __future__ import annotations

import functools
import math
from typing import Any, Dict, Optional, Tuple, Union

import numpy as np
from numpy.typing import ArrayLike

from . import _checks, _native, _schemes, _values
from ._fading import FadingLike, fading, flat_fading, reordered
from ._native import Fading, Scheme
from ._pieces import Channel, ChannelFunction
from ._schemes import SchemeLike

Rates = Tuple[Optional[float], Optional[float]]

MIN_OUTAGE = 1e-4
TAIL_CHANNELS = 100  # that are drawn below an outage rate
MAX_CHANNELS = 1 << 20
MAX_DRAWN_ENTRIES = 1 << 24


class NoBound(ValueError):
    """The link is valid, but has no union bound in this channel."""


def pairwise_error(scheme: SchemeLike, sent: int, other: int, n_rx: int,
                   noise_var: ArrayLike) -> Any:
    """Return the exact pairwise error probability of MAP detection, in i.i.d. Rayleigh fading.

    An array of `noise_var` gives an array.
    """
    pair = (_schemes.scheme(scheme), _checks.whole("sent", sent), _checks.whole("other", other),
            _checks.whole("n_rx", n_rx))
    return _checks.each("noise_var", noise_var, lambda var: _native.pairwise_error(*pair, var))


def union_bound(scheme: SchemeLike, n_rx: int, noise_var: ArrayLike, *, chernoff: bool = False,
                channel: FadingLike = "rayleigh", csi_error: ArrayLike = 0) -> Tuple[Any, Any]:
    """Return bounds (SER, BER), from exact pairwise errors or their Chernoff bounds.

    An array of `noise_var` gives two arrays.

    BER is None unless the labels have one length. Under a trellis SER is None, and the channel
    holds for an error event: the Chernoff form is the paper's, over the shortest events, and the
    exact form takes in longer ones too.

    `channel` may be Rician or correlated, and the receiver may have a `csi_error`, as in
    simulate(): one, or one for each `noise_var`. Those need a scheme without a trellis.

    Or it may be given matrices, or "file:PATH". The result is then the mean of their bounds,
    equation (6) of Cavarec and Bengtsson, and an adaptive scheme has its codebook for each.
    """
    scheme, n_rx = _schemes.scheme(scheme), _checks.whole("n_rx", n_rx)
    bounds = Bounds(scheme, fading(channel, n_rx, scheme.n_tx))
    variances = _checks.numeric("noise_var", noise_var)
    errors = _checks.numeric("csi_error", csi_error)
    if errors.size != 1 and errors.shape != variances.shape:
        raise ValueError(f"csi_error has shape {errors.shape}: give one, or one for each "
                         f"noise_var, {variances.shape}")
    at = functools.lru_cache(None)(lambda var, error: bounds.at(var, chernoff, error))

    def curve(which: int) -> Any:
        rest = iter(np.resize(errors, variances.size))
        values = _checks.each("noise_var", noise_var, lambda var: at(
            var, _checks.within("csi_error", next(rest), 0, 1e6))[which])
        return None if values is None or (np.size(values) and np.isnan(values).all()) else values

    return curve(0), curve(1)


def mutual_information(scheme: SchemeLike, n_rx: int, noise_var: ArrayLike,
                       channel: Union[FadingLike, ChannelFunction] = "rayleigh",
                       outage: Optional[float] = None) -> Any:
    """Return I(x; y | H) of the codewords under their priors, in bits per channel use.

    That is its mean over the channels, or with `outage` the rate that this share of them cannot
    carry. An array of `noise_var` gives an array.
    """
    scheme = _schemes.scheme(scheme)
    model, n = _channels(channel, n_rx, scheme.n_tx, outage, 2048)
    # Each channel's own error widens the spread, so it gets as many codewords as a second allows.
    samples = int(np.clip(2**27 / (scheme.size * n), 64, 4096))
    return _checks.each("noise_var", noise_var, lambda var: (
        _native.mutual_information(scheme, model, var) if outage is None else
        _quantile(_native.mutual_informations(scheme, model, var, samples, n), outage)))


def capacity(scheme: SchemeLike, n_rx: int, noise_var: ArrayLike,
             channel: Union[FadingLike, ChannelFunction] = "rayleigh",
             outage: Optional[float] = None) -> Any:
    """Return log2 det(I + SNR H H^H / n_tx), which Gaussian inputs of the scheme's power carry.

    It is ergodic or in outage, as mutual_information() is. The transmitter does not know H.
    """
    scheme, n_rx = _schemes.scheme(scheme), _checks.whole("n_rx", n_rx, 1)
    power, work = scheme.power, n_rx * scheme.n_tx * min(n_rx, scheme.n_tx)
    usual = int(np.clip(2**24 // work, 256, 2**17))
    model, n = _channels(channel, n_rx, scheme.n_tx, outage, usual)

    def at(var: float) -> float:
        snr = power / _checks.within("noise_var", var, 1e-20, 1e30)
        bits = _native.capacities(model, snr, n)
        return float(bits.mean()) if outage is None else _quantile(bits, outage)

    return _checks.each("noise_var", noise_var, at)


def _channels(channel: Union[FadingLike, ChannelFunction], n_rx: int, n_tx: int,
              outage: Optional[float], usual: int) -> Tuple[Fading, int]:
    """The model, and how many channels to take from it: of given ones, each once."""
    if outage is not None:
        share = _checks.within("outage", outage, MIN_OUTAGE, 1 - MIN_OUTAGE)
        usual = max(usual, round(TAIL_CHANNELS / min(share, 1 - share)))
    if callable(channel):
        count = min(max(usual, 2**14), MAX_DRAWN_ENTRIES // (_checks.whole("n_rx", n_rx, 1) * n_tx))
        return fading(Channel(channel).draw(0, 0, count, n_rx, n_tx)), min(usual, count)
    model = reordered(flat_fading(channel, n_rx, n_tx))
    given = _values.count_given(model)
    return model, min(given, 16 * usual, MAX_CHANNELS) if given else usual


def _quantile(values: Any, share: float) -> float:
    """The highest rate that no more than that share of the values lie below."""
    return float(np.sort(values)[int(share * len(values))])


def least_power(scheme: SchemeLike, rate: ArrayLike) -> Any:
    """Return the least power at which any priors on the scheme's codewords carry a rate."""
    scheme = _schemes.scheme(scheme)
    highest = math.log2(len(scheme.priors)) / scheme.tau
    return _checks.each("rate", rate, lambda bits: _native.least_power(
        scheme, _checks.within("rate", bits, 0, highest + 1e-10)))


class Bounds:
    """Enumerates a scheme's errors once, for any number of points."""

    def __init__(self, scheme: Scheme, model: Fading) -> None:
        if scheme.fec:
            raise ValueError(f"{scheme} has fec, which no union bound here covers: use simulate "
                             "without bounds")
        self._scheme, self._model, self._code = scheme, model, scheme.trellis
        self._spectra: Dict[bool, _native.Spectrum] = {}
        if model != fading("rayleigh", model.n_rx, model.n_tx):
            return
        if scheme.adaptive or _values.is_sequential(scheme):
            raise ValueError(f"{scheme} has no union bound, which is for one codebook and joint "
                             "detection" + ": give the channel's matrices" * scheme.adaptive)
        shortest = _native.Spectrum(scheme, 0)
        self._spectra = {True: shortest, False: shortest}
        if self._code:  # up to six more bits may go wrong
            self._spectra[False] = _native.Spectrum(scheme, shortest.length + 6 // self._code["k"])

    def at(self, noise_var: float, chernoff: bool, csi_error: float) -> Rates:
        chernoff, link = bool(chernoff), (self._scheme, self._model, noise_var)
        if self._spectra and not csi_error:
            ser, ber = self._spectra[chernoff].bound(self._model.n_rx, noise_var, chernoff)
        elif _values.count_given(self._model) and not csi_error:
            ser, ber = _native.channel_bound(*link, chernoff)
        else:
            try:
                ser, ber = _native.fading_bound(*link, csi_error, chernoff)
            except ValueError as error:
                raise NoBound(str(error)) from None
        return None if self._code else ser, None if math.isnan(ber) else ber
