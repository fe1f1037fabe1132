# SPDX-License-Identifier: GPL-3.0-or-later
"""The channel's statistics against SciPy's distributions."""
import re

import numpy as np
import pytest
from gnuradio import spatialmod
from scipy import stats

from support import gaussian


def draw(model, count=50_000, n_rx=2, n_tx=3, seed=1, **correlation):
    source = spatialmod.fading(model, n_rx, n_tx, **correlation)
    return spatialmod.apply_channel(source, np.zeros((n_tx, count)), coherence=1, seed=seed)[1]


def noise(n, seed=1):
    return spatialmod.apply_channel(np.ones((4, 1)), np.zeros((1, n)), 2, seed=seed)[0]


@pytest.mark.parametrize("model, amplitude", [
    ("rayleigh", stats.rayleigh(scale=0.5 ** 0.5)),
    ("rician:k=3", stats.rice(6 ** 0.5, scale=8 ** -0.5)),
    ("nakagami:m=1.5", stats.nakagami(1.5)),
    ("nakagami:m=0.5", stats.nakagami(0.5)),
    ("nakagami:m=20", stats.nakagami(20))])
def test_distribution(model, amplitude):
    h = draw(model).ravel()
    assert stats.kstest(abs(h), amplitude.cdf).pvalue > 1e-3
    assert np.mean(abs(h) ** 2) == pytest.approx(1, abs=0.01)
    if not model.startswith("rician"):
        assert stats.kstest(np.angle(h), stats.uniform(-np.pi, 2 * np.pi).cdf).pvalue > 1e-3


def exponential(rho, n):
    return rho ** abs(np.subtract.outer(range(n), range(n)))


TURNING = exponential(0.8, 3) * np.exp(1j * np.subtract.outer(range(3), range(3)))


@pytest.mark.parametrize("model, matrices, rx, tx", [
    ("rayleigh", {}, np.eye(2), np.eye(3)),
    ("rayleigh:rx_corr=0.3,tx_corr=0.9", {}, exponential(0.3, 2), exponential(0.9, 3)),
    ("rayleigh:tx_corr=1", {}, np.eye(2), np.ones((3, 3))),
    ("nakagami:m=2,rx_corr=0.5", {"tx_corr": TURNING}, exponential(0.5, 2), TURNING)])
def test_kronecker_correlation(model, matrices, rx, tx):
    h = draw(model, **matrices).reshape(-1, 6)
    assert h.T @ h.conj() / len(h) == pytest.approx(np.kron(rx, tx), abs=0.02)


def test_noise_is_white_and_normal_to_its_tails():
    y = noise(2_000_000)
    parts = y.view(np.float32).ravel()
    assert stats.kstest(parts[:10**6], "norm").pvalue > 1e-3
    for sigmas in 1, 2, 3, 4, 5:
        low, high = stats.binom(len(parts), 2 * stats.norm.sf(sigmas)).interval(0.999)
        assert low <= np.count_nonzero(abs(parts) > sigmas) <= high
    assert y @ y.conj().T / y.shape[1] == pytest.approx(2 * np.eye(4), abs=0.01)
    for values in parts[:2**20], parts[:2**20] ** 2 - 1:
        correlation = np.fft.irfft(abs(np.fft.rfft(values)) ** 2)
        assert abs(correlation[1:1000]).max() < 0.005 * correlation[0]


def test_a_seed_gives_the_same_numbers_on_every_path(vector_path, monkeypatch):
    ours = noise(1000), draw("rician:k=1,tx_corr=0.5", 100)
    assert not np.array_equal(ours[0], noise(1000, seed=2))
    monkeypatch.setenv("SPATIALMOD_SIMD", "generic")
    assert np.array_equal(ours[0], noise(1000))
    assert np.array_equal(ours[1], draw("rician:k=1,tx_corr=0.5", 100))


@pytest.mark.parametrize("coherence", [1, 7, 1000])
def test_given_matrices_take_turns(coherence):
    rng = np.random.default_rng(1)
    matrices, x = gaussian(rng, 3, 2, 4), gaussian(rng, 4, 100)
    y, h = spatialmod.apply_channel(matrices, x, coherence=coherence)
    turns = np.arange(100) // coherence
    assert np.array_equal(h[turns], matrices[turns % 3])
    assert y == pytest.approx(np.einsum("nrt,tn->rn", h[turns], x), abs=1e-5)


@pytest.mark.parametrize("arguments, keys, message", [
    (("awgn", 2, 2), {}, "unknown fading model 'awgn': write one like rayleigh"),
    (("rician", 2, 2), {}, "k is missing"),
    (("nakagami:m=0.1", 2, 2), {}, "m=0.1 must be a number from 0.5"),
    (("rayleigh:tx_corr=2", 2, 2), {}, "tx_corr=2 must be a number from 0 to 1"),
    (("rayleigh", 65, 2), {}, "n_rx=65 is out of range: use 1 to 64"),
    (("rayleigh", -1, 2), {}, "n_rx=-1"),
    (("rayleigh",), {}, "needs its sizes"),
    (("rayleigh", 2, 2), {"rx_corr": np.eye(3)}, "must be (2, 2)"),
    (("rayleigh", 2, 2), {"rx_corr": [[1, 0.5], [0, 1]]}, "Hermitian"),
    (("rayleigh", 2, 2), {"rx_corr": [[1, 2], [2, 1]]}, "semidefinite"),
    (([[1, np.inf]],), {}, "h[0, 1] is inf"),
    (([[1, 2]], 2, 1), {}, "the link has n_rx=2")])
def test_bad_fading(arguments, keys, message):
    with pytest.raises(ValueError, match=re.escape(message)):
        spatialmod.fading(*arguments, **keys)
