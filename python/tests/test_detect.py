# SPDX-License-Identifier: GPL-3.0-or-later
"""detect() against a NumPy search."""
import re

import numpy as np
import pytest
from gnuradio import spatialmod

from support import gaussian, map_search, random_bits

EE = spatialmod.scheme("ee-hssk:n_tx=7,rate=4,max_active=3")


def reception(scheme, n_rx, n, noise_var):
    rng = np.random.default_rng(1)
    h = gaussian(rng, n_rx, scheme.n_tx)
    x = spatialmod.modulate(scheme, rng.choice(len(scheme.priors), n, p=scheme.priors))
    return h @ x + noise_var ** 0.5 * gaussian(rng, n_rx, x.shape[1]), h


@pytest.mark.parametrize("scheme, n_rx", [
    (spatialmod.ssk(8), 4), (spatialmod.ssk(256), 64), (EE, 1), (EE, 7),
    (spatialmod.ee_hssk(10, 6), 10),
    (spatialmod.from_table(gaussian(np.random.default_rng(2), 9, 3, 2)), 2)], ids=str)
def test_equals_exhaustive_search(vector_path, scheme, n_rx):
    y, h = reception(scheme, n_rx, 333, 0.8)
    expected = map_search(scheme, y, h, 0.8)
    assert np.array_equal(spatialmod.detect(scheme, y, h, 0.8), expected)
    assert np.array_equal(spatialmod.detect(scheme, y, [h] * 333, 0.8), expected)


@pytest.mark.parametrize("scale", [1e-25, 1e-6, 1e12])
def test_the_level_does_not_matter(scale):
    y, h = reception(EE, 3, 200, 0.5)
    found = spatialmod.detect(EE, y * scale, h * scale, 0.5 * scale ** 2)
    assert np.array_equal(found, map_search(EE, y, h, 0.5))


def test_any_dtype_and_layout():
    y, h = (np.round(4 * part.real) for part in reception(EE, 3, 50, 0.5))
    expected = map_search(EE, y, h, 3)
    for convert in (np.ndarray.tolist, np.asfortranarray, lambda a: a.astype(np.int8),
                    lambda a: a.astype(">c16"), lambda a: np.repeat(a, 2, axis=1)[:, ::2]):
        assert np.array_equal(spatialmod.detect(EE, convert(y), convert(h), 3), expected)
    assert spatialmod.detect(EE, y[:, :0], h, 3).shape == (0,)


def test_block_fading():
    x = spatialmod.modulate(EE, np.arange(42))
    y, h = spatialmod.apply_channel(spatialmod.fading("rayleigh", 2, 7), x, coherence=5)
    assert np.array_equal(spatialmod.detect(EE, y, h, 0, coherence=5), np.arange(42))


def test_what_priors_and_the_idle_symbol_do_to_the_error_rate():
    """7x7 at Eb/N0 = 2 dB, beside the figures of a separate NumPy model."""
    sent = spatialmod.map_bits(EE, random_bits(2_500_000), frame_bits=100)
    noise_var = EE.noise_var(ebn0_db=2)
    y, h = spatialmod.apply_channel(spatialmod.fading("rayleigh", 7, 7),
                                    spatialmod.modulate(EE, sent), noise_var, coherence=2, seed=1)

    def error_rate(variance, frame_bits):
        found = spatialmod.detect(EE, y, h, variance, coherence=2, frame_bits=frame_bits)
        return np.mean((found != sent)[(sent >= 0) | (frame_bits > 0)])

    assert error_rate(noise_var, 0) == pytest.approx(3e-4, rel=0.2)
    assert error_rate(0, 0) == pytest.approx(7e-4, rel=0.2)
    assert error_rate(noise_var, 100) == pytest.approx(9e-4, rel=0.2)


Y, H = np.ones((2, 5)), np.ones((2, 7))


@pytest.mark.parametrize("y, h, noise_var, message", [
    (Y.T, H, 1, "h has shape (2, 7), and y (5, 2)"),
    (Y, H.T, 1, "must be (n_rx, n_tx) = (2, 7)"),
    (Y[0], H, 1, "y has shape (5,)"),
    (Y * np.nan, H, 1, "y[0, 0] is nan"),
    (Y, H * 1e300, 1, "h[0, 0] is 1e+300"),
    (Y, [H] * 4, 1, "h has 4 matrices"),
    (Y, H, -1, "noise_var=-1"),
    (Y, H, np.nan, "noise_var=nan"),
    (Y, H, "loud", "noise_var is 'loud'"),
    (np.ones((65, 1)), np.ones((65, 7)), 1, "n_rx=65")])
def test_bad_input(y, h, noise_var, message):
    with pytest.raises(ValueError, match=re.escape(message)):
        spatialmod.detect(EE, y, h, noise_var)


def test_unknown_vector_path(monkeypatch):
    monkeypatch.setenv("SPATIALMOD_SIMD", "mmx")
    with pytest.raises(ValueError, match="SPATIALMOD_SIMD=mmx .* generic"):
        spatialmod.detect(EE, Y, H, 1)
