# SPDX-License-Identifier: GPL-3.0-or-later
"""The peers of our detectors: batched NumPy in single precision, as simulate() takes a detector.

numpy.linalg works in double precision, and calls LAPACK for each matrix. Small matrices are several
times quicker with the batch as the last axis and the algebra written out, so that is done here.
The constellation must be square QAM. All but ml() return x as modulate() gives it.
"""
import functools
import itertools
from typing import Any, Dict, List, Tuple

import numpy as np
from gnuradio import spatialmod
from scipy.linalg import lapack

SMALL = 64  # entries of a matrix, up to which a call of BLAS or LAPACK costs more than it saves


class Structure:
    """A scheme's patterns of antennas, and the levels on each axis of its constellation."""

    def __init__(self, scheme: spatialmod.Scheme) -> None:
        x = spatialmod.modulate(scheme, np.random.default_rng(1).integers(0, scheme.size, 4096))
        self.levels = np.unique(x[x != 0].real)
        self.energy = 2 * float(np.mean(self.levels**2))
        self.active = scheme.max_active
        count = scheme.size // len(self.levels) ** (2 * self.active)
        self.patterns = np.array(list(itertools.islice(
            itertools.combinations(range(scheme.n_tx), self.active), count))).T.copy()

    def sliced(self, x: Any) -> Any:
        step, top = self.levels[1] - self.levels[0], self.levels[-1]
        axes = np.ascontiguousarray(x).view(np.float32)
        if len(self.levels) == 2:
            return np.copysign(top, axes).view(np.complex64)
        return ((np.floor(axes * (1 / step)) + 0.5) * step).clip(-top, top).view(np.complex64)


structure = functools.lru_cache(None)(Structure)


def power(x: Any) -> Any:
    return x.real**2 + x.imag**2


def scattered(n_tx: int, antennas: Any, symbols: Any) -> Any:
    x = np.zeros((n_tx, symbols.shape[-1]), np.complex64)
    x[antennas, np.arange(x.shape[1])] = symbols
    return x


def gram_and_matched(y: Any, h: Any) -> Tuple[Any, Any]:
    """H^H H as (n_tx, n_tx, n), and H^H y as (n_tx, n)."""
    if h[0].size > SMALL:
        both = (h.conj().swapaxes(1, 2) @ np.dstack([h, y.T])).transpose(1, 2, 0)
        return both[:, :-1].copy(), both[:, -1].copy()
    h = h.transpose(1, 2, 0).copy()
    conjugate, n_tx = h.conj(), h.shape[1]
    gram = np.empty((n_tx, *h.shape[1:]), np.complex64)
    for t in range(n_tx):
        gram[t, t:] = (conjugate[:, t, None] * h[:, t:]).sum(axis=0)
        gram[t + 1:, t] = gram[t, t + 1:].conj()
    return gram, (conjugate * y[:, None]).sum(axis=0)


def ml(scheme: spatialmod.Scheme, y: Any, h: Any, noise_var: float) -> Any:
    points = (h.reshape(-1, scheme.n_tx) @ scheme.codewords[:, :, 0].T).reshape(len(h), len(y), -1)
    points -= y.T[:, :, None]
    return power(points).sum(axis=1).argmin(axis=1)


def mrc(scheme: spatialmod.Scheme, y: Any, h: Any, noise_var: float) -> Any:
    s, n = structure(scheme), np.arange(len(h))
    h = h.transpose(1, 2, 0).copy()
    matched, gains = (h * y.conj()[:, None]).sum(axis=0), power(h).sum(axis=0)
    weights = power(matched) / gains
    antennas = s.patterns[:, weights[s.patterns].sum(axis=0).argmax(axis=0)]
    return scattered(scheme.n_tx, antennas,
                     s.sliced(matched[antennas, n].conj() * (1 / gains[antennas, n])))


def solved(s: Structure, gram: Dict[Tuple[int, int], Any], matched: List[Any],
           ridge: float) -> Tuple[Any, List[Any]]:
    """|y - H x|^2 - |y|^2 and the sliced x, by elimination on the upper triangle `gram`."""
    size = range(s.active)
    a = {(i, j): entry.real + ridge if i == j else entry for (i, j), entry in gram.items()}
    x = list(matched)
    for i in size:
        a[i, i] = 1 / a[i, i]
        for j in size[i + 1:]:
            factor = a[i, j].conj() * a[i, i]
            x[j] = x[j] - factor * x[i]
            a[j, j] -= (factor * a[i, j]).real
            for k in size[j + 1:]:
                a[j, k] = a[j, k] - factor * a[i, k]
    for i in reversed(size):
        for j in size[i + 1:]:
            x[i] = x[i] - a[i, j] * x[j]
        x[i] = x[i] * a[i, i]
    x = [s.sliced(each) for each in x]
    residual = 0
    for i in size:
        rest = 0.5 * gram[i, i] * x[i] - matched[i]
        for j in size[i + 1:]:
            rest += gram[i, j] * x[j]
        residual += (rest * x[i].conj()).real
    return 2 * residual, x


def upper_triangle(size: int) -> Any:
    return itertools.combinations_with_replacement(range(size), 2)


def mmse(scheme: spatialmod.Scheme, y: Any, h: Any, noise_var: float) -> Any:
    s, n = structure(scheme), np.arange(len(h))
    gram, matched = gram_and_matched(y, h)
    p = s.patterns
    residuals, x = solved(s, {(i, j): gram[p[i], p[j]] for i, j in upper_triangle(s.active)},
                          list(matched[p]), noise_var / s.energy)
    best = residuals.argmin(axis=0)
    return scattered(scheme.n_tx, p[:, best], np.array([each[best, n] for each in x]))


def zf(scheme: spatialmod.Scheme, y: Any, h: Any, noise_var: float) -> Any:
    return mmse(scheme, y, h, 0)


def ob_mmse(scheme: spatialmod.Scheme, y: Any, h: Any, noise_var: float) -> Any:
    """Codewords that are still open try four times as many patterns in each pass."""
    s, n, n_tx = structure(scheme), len(h), scheme.n_tx
    gram, matched = gram_and_matched(y, h)
    weights = (power(matched) / gram.diagonal().real.T)[s.patterns].sum(axis=0)
    thresholds = 2 * len(y) * noise_var - power(y).sum(axis=0)
    least, winners = np.full(n, np.inf, np.float32), np.zeros(n, int)
    symbols = np.zeros((s.active, n), np.complex64)
    left, order, start = np.arange(n), weights.argmax(axis=0)[None], 0
    while len(left) and start < len(weights):
        if start == 1:
            order = np.argsort(-weights.T[left], axis=1).T
        tried, each = order[start:4 * start or 1], np.arange(len(left))
        places = s.patterns[:, tried] * n + left
        rows = s.patterns[:, tried] * (n_tx * n)
        residuals, x = solved(s, {(i, j): gram.take(rows[i] + places[j])
                                  for i, j in upper_triangle(s.active)},
                              list(matched.take(places)), noise_var / s.energy)
        best = np.maximum(residuals, thresholds[left]).argmin(axis=0)  # the first under it
        better = residuals[best, each] < least[left]
        new, at = left[better], (best[better], each[better])
        least[new], winners[new] = residuals[at], tried[at]
        symbols[:, new] = [part[at] for part in x]
        still = least[left] >= thresholds[left]
        left, order, start = left[still], order[:, still], start + len(tried)
    return scattered(n_tx, s.patterns[:, winners], symbols)


def inverse(a: Any) -> Any:
    """Gauss-Jordan in place, on positive definite matrices (size, size, n)."""
    for i in range(len(a)):
        scale, column = 1 / a[i, i].real, a[:, i].copy()
        column[i], a[:, i], a[i, i] = 0, 0, 1
        a[i] *= scale
        a -= column[:, None] * a[i]
    return a


def k_best(scheme: spatialmod.Scheme, y: Any, h: Any, noise_var: float, k: int = 16) -> Any:
    """For smx: an axis at a time on the MMSE triangle, from the surest antenna on."""
    s, n, n_tx = structure(scheme), np.arange(len(h)), scheme.n_tx
    gram, matched = gram_and_matched(y, h)
    ridge, size = noise_var / s.energy, len(s.levels)
    gram[range(n_tx), range(n_tx)] += ridge
    order = np.argsort(-inverse(gram.copy()).diagonal().real, axis=1).T
    r = np.concatenate([gram[order[:, None], order, n], matched[order, n][:, None]], axis=1)
    for i in range(n_tx):  # Cholesky
        r[i, i:] *= r[i, i].real ** -0.5
        r[i + 1:, i + 1:] -= r[i, i + 1:n_tx, None].conj() * r[i, i + 1:]
    rests, costs = r[:, -1, :, None], np.zeros((len(h), 1), np.float32)  # (level, n, path)
    costs += 2 * n_tx * ridge * s.levels[-1] ** 2  # keeps them positive, to be sorted as integers
    trace = []
    for level in reversed(range(n_tx)):
        pivots = r[level, level].real[:, None]
        parents: Any = None
        axes: List[Any] = []
        for last, target in enumerate([rests[level].real, rests[level].imag]):
            target = target.take(parents) if last else target
            children = np.hstack([costs + ((target - pivots * value) ** 2 - ridge * value**2)
                                  for value in s.levels])
            # A key has the child's number in its lowest bits, so k must be a power of two.
            paths, mask = costs.shape[1], k * size - 1
            keys = children.view(np.int32) & ~mask | np.arange(paths * size, dtype=np.int32)
            if last and not level:
                keys = keys.min(axis=1, keepdims=True)
            elif paths * size > k:
                keys = np.partition(keys, k - 1, axis=1)[:, :k].copy()
            costs, picked = keys.view(np.float32), (keys & paths - 1) + paths * n[:, None]
            axes = [each.take(picked) for each in axes]
            axes.append(s.levels.take((keys & mask) >> paths.bit_length() - 1))
            parents = parents.take(picked) if last else picked
        symbols = np.stack(axes, axis=-1).view(np.complex64)[..., 0]
        rests = (rests[:level].reshape(level, rests[0].size).take(parents, axis=1)
                 - r[:level, level, :, None] * symbols)
        trace.append((parents, symbols))
    path, found = n, []
    for parents, symbols in reversed(trace):
        found.append(symbols.take(path))
        path = parents.take(path)
    return scattered(n_tx, order, np.array(found))


def small_cavities(gram: Any, matched: Any, means: Any, variances: Any,
                   noise_var: float) -> Tuple[Any, Any]:
    """Each antenna's estimate under the others' sites: its mean times its precision, and that."""
    a, size = gram * (1 / noise_var), range(len(gram))
    precisions = 1 / variances
    a[size, size] += precisions
    a = inverse(a)
    total = 1 / a.diagonal().real.T
    estimates = (a * (matched * (1 / noise_var) + means * precisions)).sum(axis=1)
    return estimates * total - means * precisions, np.maximum(total - precisions, 1e-6)


def large_cavities(y: Any, h: Any, means: Any, variances: Any, noise_var: float) -> Tuple[Any, Any]:
    """The same from the covariance of y, which LAPACK factors in single precision."""
    c = (h * variances.T[:, None]) @ h.conj().swapaxes(1, 2)
    c[:, range(len(y)), range(len(y))] += noise_var
    for each in c:
        lapack.cpotrf(each.T, overwrite_a=True)
        lapack.ctrtri(each.T, overwrite_c=True)
    white = c @ h
    p = ((c @ (y.T[..., None] - h @ means.T[..., None])).conj().swapaxes(1, 2) @ white)[:, 0]
    axes = white.view(np.float32)
    squares = np.einsum("nrt,nrt->nt", axes, axes)
    q = (squares[:, ::2] + squares[:, 1::2]).T
    scale = 1 / np.maximum(1 - variances * q, 1e-6)
    return (q * means + p.T.conj()) * scale, q * scale


def ep(scheme: spatialmod.Scheme, y: Any, h: Any, noise_var: float, rounds: int = 10) -> Any:
    s, n_tx, n = structure(scheme), scheme.n_tx, np.arange(len(h))
    cavities = (functools.partial(large_cavities, y, h) if h[0].size > SMALL
                else functools.partial(small_cavities, *gram_and_matched(y, h)))
    means = np.zeros((n_tx, len(h)), np.complex64)
    variances = np.full(means.shape, s.energy * s.active / n_tx, np.float32)
    levels = s.levels[:, None, None, None]
    for left in reversed(range(rounds)):
        weighted, precisions = cavities(means, variances, noise_var)
        logs = 2 * levels * np.array([weighted.real, weighted.imag]) - levels**2 * precisions
        peaks = logs.max(axis=0)
        if not left:
            break
        odds = np.exp(np.maximum(logs - peaks, -60))
        sums = odds.sum(axis=0)
        first = (odds * levels).sum(axis=0) / sums
        second = ((odds * levels**2).sum(axis=0) / sums).sum(axis=0)
        if s.active < n_tx:
            silence = (n_tx / s.active - 1) * len(levels) ** 2
            on = 1 / (1 + silence * np.exp((-peaks.sum(axis=0)).clip(-60, 60)) / sums.prod(axis=0))
            first, second = first * on, second * on
        mean = first[0] + np.complex64(1j) * first[1]
        variance = np.maximum(second - power(mean), 1e-6)
        share = 1 - variance * precisions
        step = (share * (100 * s.energy) > variance) * np.float32(0.5)
        factor = step / np.maximum(share, 1e-9)
        means = (1 - step) * means + factor * (mean - variance * weighted)
        variances = (1 - step) * variances + factor * variance
    antennas = np.argpartition(-peaks.sum(axis=0), s.active - 1, axis=0)[:s.active]
    return scattered(n_tx, antennas, s.sliced(weighted[antennas, n] / precisions[antennas, n]))
