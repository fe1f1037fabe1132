# SPDX-License-Identifier: GPL-3.0-or-later
"""Making a fading model."""
from __future__ import annotations

import math
from typing import Any, Optional, Tuple, Union

import numpy as np
from numpy.typing import ArrayLike

from . import _checks, _native, _values
from ._files import Note, about, file_named
from ._files.channel_keys import Keys, channel_file
from ._files.channels import Channels, read_channels, stack_shape
from ._native import Fading

FadingLike = Union[Fading, str, ArrayLike]

USUAL_GAINS_DB = -10, 20  # a file whose mean gain is outside these gets a warning


def fading(model: FadingLike, n_rx: Optional[int] = None, n_tx: Optional[int] = None, *,
           rx_corr: Optional[ArrayLike] = None, tx_corr: Optional[ArrayLike] = None) -> Fading:
    """Return a source of (n_rx, n_tx) channel matrices.

    `model` is "rayleigh", "rician:k=3" or "nakagami:m=1.5". Kronecker correlation is
    either rho^|i - j|, as in "rayleigh:rx_corr=0.3,tx_corr=0.7", or the matrices
    `rx_corr` and `tx_corr`. "diagonal" is for n_rx = n_tx subcarriers: each has a Rayleigh gain
    of its own, and rx_corr correlates them.

    For the radio channel alone, it may have echoes: "multipath:profile=epa", "eva" or "etu",
    or in seconds and dB, "multipath:delays=[0,30e-9],gains=[0,-3]".

    Or `model` is the matrices themselves, used in turn and unscaled: an array of shape
    (n_rx, n_tx) or (count, n_rx, n_tx), or "file:PATH" for a .npy, .npz, .mat or CSV file.
    "file:PATH,normalise" scales a file to a mean gain of 1, which takes its path loss out.

    Each subcarrier in a file is a flat channel. For the radio channel, a file is multipath with
    "file:PATH,tap_spacing=50e-9" (seconds) or "file:PATH,subcarrier_spacing=312.5e3" (Hz), or if
    it holds `taps`, (count, n_taps, n_rx, n_tx), and their `delays` in seconds. Further keys are
    "axes=[count,subcarrier,rx,tx]", "array=NAME" and "subcarriers=[-28..-1,1..28]".
    """
    if isinstance(model, str) and not file_named(model):
        if n_rx is None or n_tx is None:
            raise ValueError(f"the fading {model!r} needs its sizes: pass "
                             f"spatialmod.fading({model!r}, n_rx, n_tx)")
        n_rx, n_tx = _checks.whole("n_rx", n_rx), _checks.whole("n_tx", n_tx)
        return _values.build("model_fading", model, n_rx, n_tx,
                             _correlation("rx_corr", rx_corr, n_rx),
                             _correlation("tx_corr", tx_corr, n_tx))
    if callable(model):
        raise ValueError("only simulate, measure and the theory take a function as the channel: "
                         "call it, and give its matrices")
    if isinstance(model, (list, tuple)) and any(callable(each) or isinstance(each, (str, Fading))
                                                for each in model):
        raise ValueError("the channel is a list of channels: give one, or to simulate "
                         "sweep={'channel': [...]}")
    if rx_corr is not None or tx_corr is not None:
        raise ValueError("rx_corr and tx_corr shape a model such as 'rayleigh', not given "
                         "matrices: leave them out")
    return _fitting(_given(model, n_rx, n_tx), n_rx, n_tx)


def _fitting(source: Fading, n_rx: Optional[int], n_tx: Optional[int]) -> Fading:
    for name, wanted, found in ("n_rx", n_rx, source.n_rx), ("n_tx", n_tx, source.n_tx):
        if wanted not in (None, found):
            raise ValueError(f"the channel has n_rx={source.n_rx} and n_tx={source.n_tx}, "
                             f"but the link has {name}={wanted}: they must be equal")
    return source


def flat_fading(model: FadingLike, n_rx: int, n_tx: int) -> Fading:
    """As fading(), but refuse multipath at once, with a pointer to what takes it."""
    source = fading(model, n_rx, n_tx)
    _native.require_flat(source)
    return source


def reordered(model: Fading, seed: Optional[int] = None) -> Fading:
    """Given channels in an order that follows from the set alone, and at random from `seed`.

    A random model is returned as it is.
    """
    count = _values.count_given(model)
    if count < 2:
        return model
    h, *timing = _values.arguments(model)
    parts = h.reshape(count, -1).view(np.float32)
    weights = np.cos(np.arange(parts.shape[1]) ** 2)  # any that seldom give two one sum
    order = np.argsort(np.einsum("ij,j->i", parts, weights, dtype=float), kind="stable")
    if seed is not None:
        order = np.random.default_rng(seed % 2**64).permutation(order)
    result: Fading = _values.build("given_fading", h[order], *timing)
    return result


def starting_at(model: Fading, first: int) -> Fading:
    """Given channels, beginning with number `first` modulo their count; a random model as it is."""
    count = _values.count_given(model)
    if not count or not first % count:
        return model
    h, *timing = _values.arguments(model)
    rolled: Fading = _values.build("given_fading", np.roll(h, -(first % count), 0), *timing)
    return rolled


def _given(model: FadingLike, n_rx: Optional[int], n_tx: Optional[int]) -> Fading:
    if isinstance(model, Fading):
        return model
    path, keys = channel_file(model) if isinstance(model, str) else (None, Keys())
    if not path:
        h = _checks.numeric("h", model)
        if h.ndim > 3 and sum(length != 1 for length in h.shape) <= 3:
            shape, count_last = stack_shape(h.shape, n_rx, n_tx)
            h = np.moveaxis(h.reshape(shape), 2, 0) if count_last else h.reshape(shape)
        return _values.build("given_fading", *_recipe(Channels(h), False))
    with about(path) as note:
        channels = read_channels(path, keys, n_rx, n_tx, note)
        recipe = _recipe(channels, keys.normalise)
        source = _fitting(_values.build("given_fading", *recipe), n_rx, n_tx)
        _check_gain(_mean_gain(channels._replace(h=recipe[0])),
                    f"{str(model) if any(keys[1:]) else f'file:{path}'},normalise", note)
        return source


def _recipe(channels: Channels, normalise: bool) -> Tuple[Any, ...]:
    """The arguments of the native given_fading()."""
    flat = channels.delays is None and not channels.subcarrier_spacing
    h = (_checks.samples("h", channels.h, "(n_rx, n_tx) or (count, n_rx, n_tx)", 2, 3) if flat
         else _checks.samples("h", channels.h, "(count, n_taps, n_rx, n_tx)", 4))
    h = h[None] if h.ndim == 2 else h
    if normalise and h.size:
        if not (gain := _mean_gain(channels._replace(h=h))):
            raise ValueError("holds only zeros, which cannot be normalised")
        h = (h.astype(complex) / math.sqrt(gain)).astype(np.complex64)
    return (h,) if flat else (h, *channels[1:])


def _mean_gain(channels: Channels) -> float:
    """The mean of |h|^2, summed over taps. A diagonal's zeros and null subcarriers do not count."""
    h = channels.h
    parts = h.reshape(-1).view(np.float32)
    paths = np.count_nonzero(h.any(axis=0 if channels.delays is None else (0, 1)))
    return float(np.einsum("i,i", parts, parts, dtype=float)) / (len(h) * max(paths, 1))


def _check_gain(gain: float, normalised: str, note: Note) -> None:
    if not gain:
        note("holds only zeros, so nothing will be received")
    elif not USUAL_GAINS_DB[0] <= (gain_db := 10 * math.log10(gain)) <= USUAL_GAINS_DB[1]:
        note(f"has a mean gain of {gain_db:+.1f} dB (|h|^2 = {gain:.3g}) and is used unscaled, so "
             f"the received SNR is {abs(gain_db):.0f} dB {'below' if gain_db < 0 else 'above'} "
             f"the one that you ask for. To scale it to 0 dB, write {normalised}")


def _correlation(name: str, matrix: Optional[ArrayLike], n: int) -> Optional[_checks.Array]:
    if matrix is None:
        return None
    array = _checks.samples(name, matrix, f"a ({n}, {n}) matrix; one number goes in the "
                            f"model, as in 'rayleigh:{name}=0.5'", 2)
    if array.shape != (n, n):
        raise ValueError(f"{name} has shape {array.shape}: it must be ({n}, {n})")
    return array
