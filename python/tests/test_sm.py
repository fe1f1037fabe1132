# SPDX-License-Identifier: GPL-3.0-or-later
"""Spatial modulation against Yang and others' paper, and against exhaustive search."""
import json
import re

import numpy as np
import pytest
from gnuradio import spatialmod
from scipy.spatial.distance import pdist, squareform

from support import crossing, distances, gaussian, program

MODS = "bpsk qpsk 8psk 16psk 64psk 8qam 16qam 32qam 64qam 128qam 256qam".split()


def design(*arguments):
    return json.loads(program("design", *arguments, "--json").stdout)


@pytest.mark.parametrize("mod", MODS)
def test_alphabets_are_gray_with_unit_power(mod):
    scheme = spatialmod.smx(1, mod)
    gaps = squareform(pdist(scheme.codewords[:, 0].view(np.float32)))
    a, b = np.nonzero(np.isclose(gaps, np.sqrt(scheme.d_min), rtol=1e-4))
    assert len(a) >= len(gaps) and {int(x).bit_count() for x in a ^ b} == {1}
    assert scheme.power == pytest.approx(1)


@pytest.mark.parametrize("text, rate, active", [("sm:n_tx=4,mod=16qam", 6, 1),
                                                ("sm:n_tx=2,mod=qpsk,tau=3", 7 / 3, 1),
                                                ("gsm:n_tx=8,active=2,mod=qpsk", 8, 2),
                                                ("gsm:n_tx=5,active=3,mod=bpsk", 6, 3),
                                                ("smx:n_tx=2,mod=8qam", 6, 2)])
def test_rates_and_distances(text, rate, active):
    scheme = spatialmod.scheme(text)
    assert (scheme.rate, scheme.power, scheme.max_active) == pytest.approx((rate, 1, active))
    flat = scheme.codewords.reshape(len(scheme.priors), -1).view(np.float32)
    assert scheme.d_min == pytest.approx(pdist(flat, "sqeuclidean").min(), rel=1e-4)


def test_hybrid_labels_follow_equation_2():
    scheme, points = spatialmod.sm(4, "qpsk", "hybrid"), spatialmod.smx(1, "qpsk").codewords.ravel()
    for label, word in zip(scheme.labels, scheme.codewords[:, :, 0]):
        b = list(map(int, label))
        assert word[2 * (b[1] ^ b[2]) + (b[2] ^ b[3])] == points[2 * b[0] + b[1]]


@pytest.mark.parametrize("n_tx, mod, conventional, hybrid, p_diffs",
                         [(2, "bpsk", (1, 1.5), (2, 1), (0.712, 0.832)),
                          (2, "qpsk", (4 / 3, 2), (2, 1.5), (0.667, 0.668)),
                          (4, "bpsk", (1, 11 / 6), (3, 1.5), (0.866, 0.934)),
                          (4, "qpsk", (4 / 3, 7 / 3), (8 / 3, 2), (0.852, 0.867))])
def test_table_1(n_tx, mod, conventional, hybrid, p_diffs):
    for n_rx, mapping, stated in (1, "conventional", conventional), (2, "hybrid", hybrid):
        found = design(f"sm:n_tx={n_tx},mod={mod},mapping={mapping}", "--n-rx", n_rx)
        assert (found["hds"], found["hdd"]) == pytest.approx(stated)
        assert found["p_diff"] == pytest.approx(p_diffs[n_rx - 1], abs=0.005)


def ber(mod, mapping, snr, **settings):
    records = spatialmod.simulate(spatialmod.sm(2, mod, mapping), 1, snr=snr, min_errors=10**9,
                                  max_symbols=4 * 10**6, **settings)
    return [record["ber"] for record in records]


@pytest.mark.parametrize("mod, rates", [("bpsk", (8.52e-3, 7.28e-3)), ("qpsk", (1.60e-2, 1.44e-2))])
def test_error_rates(mod, rates):
    assert ber(mod, "conventional", 20) + ber(mod, "hybrid", 20) == pytest.approx(rates, rel=0.03)


@pytest.mark.parametrize("mod, gain", [("bpsk", 0.68), ("qpsk", 0.47), ("8psk", 0.06),
                                       ("16psk", -0.36)])
def test_gains(mod, gain):
    levels = range(18, 34, 3)
    needs = [
        crossing(levels, ber(mod, mapping, levels), 1e-2) for mapping in ("conventional", "hybrid")]
    assert needs[0] - needs[1] == pytest.approx(gain, abs=0.1)


def test_hybrid_wins_in_nakagami_fading():
    conventional, hybrid = (ber("bpsk", mapping, 18, channel="nakagami:m=1.5")[0]
                            for mapping in ("conventional", "hybrid"))
    assert hybrid < 0.85 * conventional


@pytest.mark.parametrize("mod, settings, choice", [
    ("qpsk", {}, "hybrid"), ("16psk", {}, "conventional"), ("8psk", {"n_rx": 4}, "conventional"),
    ("8psk", {"channel": "rician:k=5,tx_corr=0.5"}, "hybrid")])
def test_auto_follows_p_diff(vector_path, mod, settings, choice):
    assert np.array_equal(
        spatialmod.sm(2, mod, "auto", **settings).codewords,
        spatialmod.sm(2, mod, choice).codewords)


@pytest.mark.parametrize("h, choice", [([[1, 0.9]], "hybrid"), ([[1, 0.1j]], "conventional")])
def test_the_choice_for_one_channel(h, choice):
    chosen = spatialmod.adapt("sm:n_tx=2,mod=bpsk,mapping=channel", h)
    assert np.array_equal(chosen.codewords, spatialmod.sm(2, "bpsk", choice).codewords)


@pytest.mark.parametrize("text", [
    "sm:n_tx=4,mod=64qam", "sm:n_tx=4,mod=32qam,mapping=hybrid", "sm:n_tx=3,mod=8qam",
    "sm:n_tx=4,mod=bpsk", "sm:n_tx=2,mod=qpsk,tau=3", "smx:n_tx=1,mod=256qam", "sm:n_tx=2,mod=8psk",
    "gsm:n_tx=4,active=2,mod=qpsk"])
def test_detection_equals_exhaustive_search(vector_path, text):
    scheme, rng = spatialmod.scheme(text), np.random.default_rng(1)
    y, each = 1.5 * gaussian(rng, 3, 333 * scheme.tau), gaussian(rng, 333, 3, scheme.n_tx)
    for h, metrics in [
        (each[0], distances(scheme, y, each[0])),
        (each, np.vstack([distances(scheme, *pair)
                          for pair in zip(np.split(y, 333, axis=1), each)]))]:
        found = spatialmod.detect(scheme, y, h, 0.1)
        np.testing.assert_allclose(metrics[np.arange(333), found], metrics.min(axis=1), rtol=1e-5)


@pytest.mark.parametrize("mapping", ["conventional", "hybrid"])
def test_a_slicer_breaks_ties_by_index(vector_path, mapping):
    scheme = spatialmod.sm(2, "16qam", mapping)
    for h in np.array([[0, 0]]), np.array([[1, 1]]), np.array([[0, 2]]):
        y = np.r_[np.zeros(70), gaussian(np.random.default_rng(1), 70)][None]
        assert np.array_equal(spatialmod.detect(scheme, y, h, 1),
                              distances(scheme, y, h).argmin(axis=1))


def test_the_sequential_detector_follows_equations_7_and_8():
    scheme, rng = spatialmod.sm(4, "qpsk", tau=3, detector="sequential"), np.random.default_rng(1)
    y, h = gaussian(rng, 8, 600), gaussian(rng, 8, 4)
    directions = h / np.linalg.norm(h, axis=0)
    along = (abs(directions.conj().T @ y)**2).reshape(4, 200, 3).sum(axis=2)
    metrics = distances(scheme, y, h).reshape(200, 4, 64)
    antennas = along.argmax(axis=0)
    expected = 64 * antennas + metrics[np.arange(200), antennas].argmin(axis=1)
    assert np.array_equal(spatialmod.detect(scheme, y, h, 1), expected)
    assert np.array_equal(spatialmod.detect(scheme, y, [h] * 200, 1), expected)
    assert not np.array_equal(expected, metrics.reshape(200, -1).argmin(axis=1))


@pytest.mark.parametrize("text, message",
                         [("sm:n_tx=4,mod=9qam", "mod=9qam is unknown: use one of bpsk"),
                          ("sm:n_tx=4", "mod is missing"),
                          ("sm:n_tx=3,mod=qpsk,mapping=hybrid", "power of two"),
                          ("sm:n_tx=4,mod=qpsk,n_rx=2", "for mapping=auto"),
                          ("smx:n_tx=8,mod=64qam", "2^48 codewords"),
                          ("gsm:n_tx=256,active=128,mod=bpsk", "lower active"),
                          ("gsm:n_tx=2,active=3,mod=bpsk", "active=3"),
                          ("sm:n_tx=4,mod=256qam,tau=16", "lower tau"),
                          ("tabu:n_tx=4,mod=qpsk,size=17", "there are 16 codewords"),
                          ("tabu:n_tx=4,mod=16qam,tau=3,size=9", "limit is 4096"),
                          ("tabu:n_tx=4,mod=16qam,size=4,energy=0.1", "there are 0 codewords"),
                          ("sm:n_tx=2,mod=bpsk,mapping=channel,code=[5,7]", "cannot take a code")])
def test_bad_text(text, message):
    with pytest.raises(ValueError, match=re.escape(message)):
        spatialmod.scheme(text)
