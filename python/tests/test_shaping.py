# SPDX-License-Identifier: GPL-3.0-or-later
"""Enumerative shaping: its rate, its power, and that it is one-to-one."""
import itertools

import numpy as np
import pytest
from gnuradio import spatialmod
from hypothesis import given, strategies

from support import random_bits, run_chain, tags_of


def shaped(n_tx, rate, block=256, **settings):
    return spatialmod.ee_hssk(n_tx, rate, shaping="enumerative", block=block, **settings)


def energies(scheme):
    return scheme.codewords.real.sum(axis=(1, 2))


@pytest.mark.parametrize("n_tx, rate, max_active, least", [(5, 3, 3, 1.25502), (5, 4, 5, 2.5),
                                                           (7, 4, 3, 1.40293), (10, 6, 3, 1.93773),
                                                           (10, 7, 3, 2.74414), (4, 2, 4, 1)])
def test_exact_rate_and_power_within_a_percent(n_tx, rate, max_active, least):
    scheme, n = shaped(n_tx, rate, max_active=max_active), 256 * rate * 800
    assert scheme.rate == rate
    for bits in random_bits(n), np.zeros(n), np.ones(n):
        indices = spatialmod.map_bits(scheme, bits)
        assert len(indices) * rate == n
        assert 0.997 * least < energies(scheme)[indices].mean() < 1.01 * least
        assert np.bincount(indices) / len(indices) == pytest.approx(scheme.priors, abs=0.004)


@pytest.mark.parametrize("n_tx, rate, block, d_min", [(5, 3, 4, 2), (4, 2.4, 5, 2),
                                                      (6, 2.25, 4, 3)])
def test_the_sequences_are_the_lightest_of_all(n_tx, rate, block, d_min):
    scheme, k = shaped(n_tx, rate, block, d_min=d_min), int(block * rate)
    every = np.array(list(itertools.product((0, 1), repeat=k)))
    sent = spatialmod.map_bits(scheme, every.ravel(), whiten=False).reshape(-1, block)
    possible = np.array(list(itertools.product(range(len(scheme.priors)), repeat=block)))
    lightest = np.sort(energies(scheme)[possible].sum(axis=1))[:2**k]
    assert len(np.unique(sent, axis=0)) == 2**k
    assert np.array_equal(np.sort(energies(scheme)[sent].sum(axis=1)), lightest)
    assert scheme.power == pytest.approx(lightest.mean() / block)
    inside = spatialmod.demap(scheme, possible.ravel())[1]
    assert set(map(tuple, possible[inside])) == set(map(tuple, sent))


@given(strategies.sampled_from([(5, 3), (7, 3.7), (7, 1.5), (10, 6.9), (12, 10.99)]),
       strategies.integers(1, 90), strategies.sampled_from([0, 1, 13, 100, 700]),
       strategies.binary(max_size=300), strategies.booleans())
def test_round_trip(design, block, frame_bits, data, whiten):
    scheme, bits = shaped(*design, block), np.unpackbits(np.frombuffer(data, np.uint8))
    settings = {"frame_bits": frame_bits, "whiten": whiten}
    back, ok = spatialmod.demap(scheme, spatialmod.map_bits(scheme, bits, **settings), **settings)
    assert np.array_equal(back[:len(bits)], bits) and not back[len(bits):].any() and ok.all()
    assert len(back) - len(bits) < max(frame_bits, scheme.rate + 1)


def test_a_short_packet_is_not_padded():
    scheme = shaped(7, 4, max_active=3)
    assert [len(spatialmod.map_bits(scheme, np.ones(n))) for n in (1, 40, 1025)] == [1, 10, 257]
    bits = random_bits(1030)
    sink, = run_chain(bits, [spatialmod.bit_mapper(scheme), spatialmod.bit_demapper(scheme)], "bb")
    assert np.array_equal(sink.data(), bits)
    assert tags_of(sink, "frame_ok") == [(0, True), (1024, True)]


def test_an_error_stays_in_its_block():
    scheme, bits = shaped(7, 4, max_active=3), random_bits(3 * 1024)
    indices = spatialmod.map_bits(scheme, bits)
    indices[300:310] = len(scheme.priors) - 1
    back, ok = spatialmod.demap(scheme, indices)
    assert ok.tolist() == [True, False, True]
    assert (back != bits).reshape(3, -1).any(axis=1).tolist() == [False, True, False]


def test_a_power_budget_and_the_limits():
    scheme = spatialmod.ee_hssk(7, power=1.5, shaping="enumerative")
    assert 1.49 < scheme.power <= 1.5 and scheme.optimum["rate"] - scheme.rate < 0.05
    with pytest.raises(ValueError, match="lower block"):
        shaped(12, 9, 4096)


def test_simulate_counts_the_exact_rate():
    record, = spatialmod.simulate(shaped(7, 4, max_active=3), 7, ebn0=2, min_errors=10**6,
                                  max_symbols=10**6)
    assert record["rate"] == 4 and record["power"] == pytest.approx(1.40293, rel=0.01)
