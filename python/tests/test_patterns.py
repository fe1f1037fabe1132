# SPDX-License-Identifier: GPL-3.0-or-later
"""Which antenna patterns a scheme takes: patterns=best, and cosets of BCH codes."""
import math

import numpy as np
import pytest
from gnuradio import spatialmod
from spatialmod._reproduce.chang_appendix import corollary, largest_set

GSSK = [f"gssk:n_tx={n_tx},bits={bits}" for n_tx in (4, 5, 6, 7, 8, 11, 16, 32)
        for bits in range(2, 8) if 2**bits <= math.comb(n_tx, n_tx // 2)]
GSM = [f"gsm:n_tx={n_tx},active={active},mod={mod}" for n_tx, active, mod in [
    (3, 2, "qpsk"), (4, 1, "qpsk"), (4, 2, "bpsk"), (4, 2, "8qam"), (4, 3, "qpsk"), (4, 4, "bpsk"),
    (5, 2, "8psk"), (6, 3, "bpsk"), (8, 2, "qpsk"), (8, 5, "bpsk"), (16, 2, "bpsk")]]


def antennas(scheme):
    """Each pattern once, as 0s and 1s."""
    return np.unique(scheme.codewords[:, :, 0] != 0, axis=0).astype(np.float32)


@pytest.mark.parametrize("text", GSSK + GSM)
def test_best_patterns_have_no_higher_bound(text):
    first, best = (spatialmod.scheme(f"{text},patterns={which}") for which in ("first", "best"))
    assert np.array_equal(first.codewords, spatialmod.scheme(text).codewords)
    assert (best.rate, best.max_active) == (first.rate, first.max_active)
    assert best.power == pytest.approx(first.power) and best.d_min == pytest.approx(first.d_min)
    assert len(antennas(best)) == len(antennas(first))
    assert np.ptp(antennas(best).sum(axis=0)) <= 2
    for n_rx, noise_var in (1, 10), (1, 1e-3), (4, 0.1), (16, 0.01):
        ours, theirs = (spatialmod.union_bound(each, n_rx, noise_var) for each in (best, first))
        assert (np.divide(ours, theirs) <= 1 + 1e-6).all()


def test_best_patterns_save_a_quarter_of_the_errors():
    schemes = spatialmod.gssk(8, 4), spatialmod.gssk(8, 4, patterns="best")
    first, best = spatialmod.simulate(schemes, 4, snr=10, min_errors=5000)
    assert best["ber_high"] < 0.75 * first["ber_low"]


def test_the_largest_choice_of_patterns():
    first, best = (spatialmod.gssk(32, 16, patterns=which).codewords[:, :, 0].real
                   for which in ("first", "best"))
    assert len(np.unique(best @ 2.0**np.arange(32))) == 2**16 and (best.sum(axis=1) == 5).all()
    assert np.ptp(best.sum(axis=0)) < 0.01 * best.sum(axis=0).mean()
    assert (best[::500] @ best.T == 4).sum() < 0.75 * (first[::500] @ first.T == 4).sum()


# The dimensions are those of the tables of BCH codes, of their extensions, and of shortened ones.
@pytest.mark.parametrize("n_tx, d_min, bits", [
    (5, 5, 1), (15, 5, 7), (16, 5, 7), (16, 6, 7), (15, 7, 5), (16, 8, 5), (20, 5, 10), (24, 8, 8),
    (31, 11, 11), (31, 15, 6), (32, 12, 11), (63, 27, 10), (64, 32, 7)])
def test_hssk_from_bch_codes(n_tx, d_min, bits):
    scheme = spatialmod.hssk(n_tx, bits, d_min=d_min)
    words = antennas(scheme)
    one_way = words @ (1 - words).T
    assert len(words) == 2**bits and words.sum(axis=1).min() > 0
    assert (one_way + one_way.T)[np.triu_indices(len(words), 1)].min() == scheme.d_min >= d_min
    with pytest.raises(ValueError, match=f"carries at most {bits}"):
        spatialmod.hssk(n_tx, bits + 1, d_min=d_min)


@pytest.mark.parametrize("n_tx, d_min", [(31, 5), (40, 7), (64, 6), (127, 5)])
def test_large_bch_codes(n_tx, d_min):
    scheme = spatialmod.hssk(n_tx, 8, d_min=d_min)
    words = antennas(scheme)
    assert len(words) == 256
    assert min(abs(words[:k] - words[k]).sum(axis=1).min() for k in range(1, 256)) >= d_min
    assert (np.diff(scheme.codewords.real.sum(axis=(1, 2))) >= 0).all()


def test_the_coset_is_the_lightest():
    """Against all cosets of the (15, 7) code, from its g(x) = x^8 + x^7 + x^6 + x^4 + 1."""
    messages = np.arange(128)[:, None] >> np.arange(7) & 1
    code = np.array([np.convolve(message, [1, 0, 0, 0, 1, 0, 1, 1, 1]) % 2 for message in messages])
    leaders = np.arange(256)[:, None] >> np.arange(15) & 1
    weights = (code ^ leaders[:, None]).sum(axis=2)
    weights = np.sort(np.where(weights, weights, 99))
    for bits in range(1, 7):
        assert spatialmod.hssk(15, bits, d_min=5).power == weights[:, :2**bits].mean(axis=1).min()
    shaped = spatialmod.ee_hssk(15, 4, d_min=5, shaping="enumerative")
    assert shaped.d_min == 5 and shaped.power < spatialmod.hssk(15, 4, d_min=5).power


def test_changs_corollaries_against_known_constant_weight_codes():
    for n_tx, active, distance, known in (6, 3, 4, 4), (7, 3, 4, 7), (8, 4, 4, 14), (8, 4, 6, 2):
        assert largest_set(n_tx, active, distance) == known <= corollary(n_tx, active, distance)
    assert corollary(8, 4, 4) == 14  # a Steiner system meets it


@pytest.mark.parametrize("text, message", [
    ("gssk:n_tx=8,bits=4,patterns=good", "first, best"), ("hssk:n_tx=8,bits=1,d_min=9", "2 to 8"),
    ("hssk:n_tx=64,bits=8,d_min=9", "too many to search"),
    ("ee-hssk:n_tx=15,rate=4,d_min=5,max_active=2", "no two codewords")])
def test_refusals(text, message):
    with pytest.raises(ValueError, match=message):
        spatialmod.scheme(text)
