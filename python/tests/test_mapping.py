# SPDX-License-Identifier: GPL-3.0-or-later
"""Bits to indices and back: labels, mixed radix, whitening and frames."""
import numpy as np
import pytest
from gnuradio import spatialmod
from hypothesis import given, strategies as st

from support import random_bits

TABLE_3 = spatialmod.scheme("ee-hssk:n_tx=5,rate=3,max_active=3")
SCHEMES = ["ssk:n_tx=4", "ssk:n_tx=6", "hssk:n_tx=7,bits=4", "ee-hssk:n_tx=5,rate=3,max_active=3",
           "ee-hssk:n_tx=10,rate=6"]


def as_bits(text):
    return [int(digit) for digit in text if digit != " "]


@pytest.mark.parametrize("scheme", [
    TABLE_3, spatialmod.ee_hssk(10, 6), spatialmod.hssk(15, 14),
    spatialmod.from_table(np.eye(200), ["1" * k + "0" for k in range(199)] + ["1" * 199])], ids=str)
def test_every_label_maps_to_its_codeword(scheme):
    bits = as_bits("".join(scheme.labels))
    every = np.arange(len(scheme.labels))
    assert np.array_equal(spatialmod.map_bits(scheme, bits, whiten=False), every)
    assert np.array_equal(spatialmod.demap(scheme, every, whiten=False)[0], bits)
    assert np.array_equal(spatialmod.map_bits(scheme, spatialmod.demap(scheme, every)[0]), every)


def test_mixed_radix_writes_the_number_in_base_n_tx():
    scheme = spatialmod.ssk(3)
    assert (scheme.group, scheme.rate) == (7, 11 / 7)
    indices = spatialmod.map_bits(scheme, as_bits(f"{1234:011b}"), whiten=False)
    assert "".join(map(str, indices)) == np.base_repr(1234, 3)


def test_a_group_that_no_bits_give_fails_its_frame():
    _, ok = spatialmod.demap("ssk:n_tx=3", [2] * 7 + [-1] + [1] * 7 + [-1], frame_bits=11,
                             whiten=False)
    assert list(ok) == [False, True]


def test_whitening_is_splitmix64():
    """The top bytes of that generator's published first outputs for seed 0."""
    assert list(spatialmod.map_bits("ssk:n_tx=256", [0] * 24)) == [0xE2, 0x6E, 0x06]


def test_a_frame_borrows_from_the_next():
    bits = as_bits("00 01 1  10 00 0")
    indices = spatialmod.map_bits(TABLE_3, bits, frame_bits=5, whiten=False)
    # 00 01 1(10), idle, 100 00, idle
    assert list(indices) == [0, 1, 4, -1, 2, 0, -1]
    back, ok = spatialmod.demap(TABLE_3, indices, frame_bits=5, whiten=False)
    assert list(back) == bits and list(ok) == [True, True]


@given(st.sampled_from(SCHEMES), st.lists(st.integers(0, 1), max_size=300),
       st.sampled_from([0, 1, 8, 100]), st.booleans())
def test_round_trip(text, bits, frame_bits, whiten):
    indices = spatialmod.map_bits(text, bits, frame_bits=frame_bits, whiten=whiten)
    back, ok = spatialmod.demap(text, indices, frame_bits=frame_bits, whiten=whiten)
    assert list(back[:len(bits)]) == bits and not back[len(bits):].any()
    assert list(ok) == [True] * (-(-len(bits) // frame_bits) if frame_bits else 0)


@pytest.mark.parametrize("text", SCHEMES[1:])
@pytest.mark.parametrize("frame_bits", [0, 100])
@pytest.mark.parametrize("pattern", [[0], [1], [0, 1], random_bits(100)], ids=len)
def test_priors_hold_for_any_data(text, frame_bits, pattern):
    scheme = spatialmod.scheme(text)
    indices = spatialmod.map_bits(scheme, np.resize(pattern, 10**6), frame_bits=frame_bits)
    sent = indices[indices >= 0]
    assert np.bincount(sent, minlength=len(scheme.priors)) / len(sent) == pytest.approx(
        scheme.priors, abs=0.004)
    power = (abs(spatialmod.modulate(scheme, sent)) ** 2).sum() / len(sent)
    assert power == pytest.approx(scheme.power, rel=0.01)


@pytest.mark.parametrize("text", SCHEMES)
def test_one_error_never_harms_another_frame(text):
    """Every symbol of a frame and its idle symbol, turned into every kind of other one."""
    scheme = spatialmod.scheme(text)
    size = len(scheme.priors)
    bits = random_bits(500).reshape(5, 100)
    sent = spatialmod.map_bits(scheme, bits.ravel(), frame_bits=100)
    idles = np.flatnonzero(sent == -1)
    for place in range(idles[0] + 1, idles[1] + 1):
        for wrong in {-1, *range(0, size, 1 + size // 40), size - 1} - {sent[place]}:
            damaged = sent.copy()
            damaged[place] = wrong
            back, ok = spatialmod.demap(scheme, damaged, frame_bits=100)
            assert len(ok) == 5
            assert np.array_equal(back.reshape(5, 100)[[0, 2, 3, 4]], bits[[0, 2, 3, 4]])
            assert list(ok[[0, 2, 3, 4]]) == [True, place != idles[1], True, True]


def test_length_check_catches_all_that_the_papers_does():
    rng = np.random.default_rng(1)
    lengths = np.array([len(label) for label in TABLE_3.labels])
    caught = 0
    for seed in range(500):
        indices = spatialmod.map_bits(TABLE_3, random_bits(100, seed), frame_bits=100)
        indices[rng.integers(len(indices) - 1)] = rng.integers(len(lengths))
        total = lengths[indices[:-1]].sum()
        ok = spatialmod.demap(TABLE_3, indices, frame_bits=100)[1][0]
        assert ok == (total - lengths[indices[-2]] < 100 <= total)
        if not 100 <= total < 100 + lengths.max():
            assert not ok
            caught += 1
    assert caught > 50


def test_a_cut_off_frame_still_comes_out():
    bits = random_bits(100)
    indices = spatialmod.map_bits(TABLE_3, bits, frame_bits=100)
    back, ok = spatialmod.demap(TABLE_3, indices[:5], frame_bits=100)
    assert np.array_equal(back[:10], bits[:10]) and list(ok) == [False]


@pytest.mark.parametrize("call, message", [
    (lambda: spatialmod.map_bits(TABLE_3, [0, 1, 2]), r"bits\[2\] is 2"),
    (lambda: spatialmod.map_bits(TABLE_3, [0.5]), "whole number from 0 to 1"),
    (lambda: spatialmod.map_bits(TABLE_3, [1], frame_bits=-1), "frame_bits=-1"),
    (lambda: spatialmod.map_bits(spatialmod.from_table([[0], [1]]), [1], frame_bits=8),
     "all-zero symbol"),
    (lambda: spatialmod.demap(TABLE_3, [0, -1]), r"indices\[1\] is -1"),
    (lambda: spatialmod.modulate(TABLE_3, [15]), "from -1 to 14")])
def test_bad_input(call, message):
    with pytest.raises(ValueError, match=message):
        call()
