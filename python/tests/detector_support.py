# SPDX-License-Identifier: GPL-3.0-or-later
"""The detectors as their papers state them, a symbol at a time in double precision."""
import itertools

import numpy as np
import spatialmod

from support import gaussian


def reception(scheme, n_rx, snr_db, n, seed=1):
    """Return the indices, y, a matrix for each codeword, and the noise variance."""
    rng = np.random.default_rng(seed)
    sent, noise_var = rng.integers(0, scheme.size, n), scheme.noise_var(snr_db)
    h = gaussian(rng, n, n_rx, scheme.n_tx)
    x = spatialmod.modulate(scheme, sent).reshape(scheme.n_tx, n, scheme.tau)
    y = np.einsum("nrt,tns->rns", h, x).reshape(n_rx, -1)
    return sent, (y + gaussian(rng, *y.shape) * noise_var ** 0.5).astype("c8"), h, noise_var


def all_codewords(scheme):
    """(size, n_tx, tau), also for a scheme without a table."""
    x = spatialmod.modulate(scheme, np.arange(scheme.size))
    return x.reshape(scheme.n_tx, -1, scheme.tau).swapaxes(0, 1).astype(complex)


def metrics(words, y, h):
    """|y - h x|^2, as (n, size)."""
    y = y.reshape(len(y), len(h), -1)
    return np.array([(abs(y[:, i] - np.tensordot(words, h[i], (1, 1)).swapaxes(1, 2)) ** 2).sum(
        (1, 2)) for i in range(len(h))])


class Structure:
    """A table's patterns and symbols, read from its codewords alone."""

    def __init__(self, scheme):
        self.words = scheme.codewords[:, :, 0].astype(complex)
        self.patterns = sorted({tuple(np.flatnonzero(word)) for word in self.words})
        self.points = np.unique(self.words[self.words != 0])
        self.energy = np.mean(abs(self.points) ** 2)
        self.index = {word.tobytes(): k for k, word in enumerate(self.words + 0)}

    def sliced(self, pattern, estimates):
        x = np.zeros(self.words.shape[1], complex)
        x[list(pattern)] = self.points[abs(estimates[:, None] - self.points).argmin(1)]
        return x + 0

    def linear(self, pattern, y, h, ridge):
        """The residual and the index."""
        own = h[:, list(pattern)]
        x = self.sliced(pattern, np.linalg.solve(own.conj().T @ own + ridge * np.eye(len(pattern)),
                                                 own.conj().T @ y))
        return np.sum(abs(y - h @ x) ** 2), self.index[x.tobytes()]

    def by_weight(self, y, h):
        weights = abs(h.conj().T @ y) ** 2 / np.sum(abs(h) ** 2, 0)
        return sorted(self.patterns, key=lambda pattern: -weights[list(pattern)].sum())

    def mrc(self, y, h, noise_var):
        pattern = self.by_weight(y, h)[0]
        estimates = h.conj().T @ y / np.sum(abs(h) ** 2, 0)
        return self.index[self.sliced(pattern, estimates[list(pattern)]).tobytes()]

    def mmse(self, y, h, noise_var):
        return min(self.linear(each, y, h, noise_var / self.energy) for each in self.patterns)[1]

    def zf(self, y, h, noise_var):
        return self.mmse(y, h, 0)

    def ob_mmse(self, y, h, noise_var):
        return self.ordered(y, h, noise_var)[0]

    def ordered(self, y, h, noise_var):
        """OB-MMSE's index, and the patterns that it has tried."""
        tried = []
        for pattern in self.by_weight(y, h):
            tried.append(self.linear(pattern, y, h, noise_var / self.energy))
            if tried[-1][0] < 2 * len(y) * noise_var:
                break
        return min(tried)[1], len(tried)

    def detect(self, method, y, h, noise_var):
        rule = getattr(self, method.replace("-", "_"))
        return np.array([rule(y[:, i].astype(complex), h[i].astype(complex), noise_var)
                         for i in range(len(h))])


def first_patterns(n_tx, active, count):
    return list(itertools.islice(itertools.combinations(range(n_tx), active), count))
