# SPDX-License-Identifier: GPL-3.0-or-later
"""The schemes against Chang, Lin and Chung's tables, and against exhaustive search."""
import itertools
import locale
import math
import pickle
import re
import subprocess

import numpy as np
import pytest
from gnuradio import spatialmod
from scipy.optimize import minimize
from scipy.spatial.distance import pdist

from support import patterns


def hamming_d_min(scheme):
    return pdist(scheme.codewords[:, :, 0].real, "cityblock").min()


def test_table_1():
    scheme = spatialmod.scheme("gssk:n_tx=5,bits=3")
    assert patterns(scheme) == "00011 00101 01001 10001 00110 01010 10010 01100".split()
    assert scheme.labels == [f"{v:03b}" for v in range(8)]
    assert (scheme.rate, scheme.power, scheme.n_tx) == (3, 2, 5)
    assert (scheme.codewords.shape, scheme.codewords.dtype) == ((8, 5, 1), np.complex64)


TABLE_2 = ("00001 00010 00100 01000 10000 00111 01011 10011 "
           "01101 10101 11001 01110 10110 11010 11100 11111").split()


def test_table_2():
    scheme = spatialmod.scheme("hssk:n_tx=5,bits=4")
    assert patterns(scheme) == TABLE_2
    assert scheme.labels == [f"{v:04b}" for v in range(16)]


def test_table_3():
    scheme = spatialmod.scheme("ee-hssk:n_tx=5,rate=3,max_active=3")
    assert patterns(scheme) == TABLE_2[:-1]
    assert scheme.labels == ("00 01 100 101 110 111000 111001 111010 111011 111100 111101 "
                             "1111100 1111101 1111110 1111111").split()
    assert list(scheme.priors) == [2.0 ** -len(label) for label in scheme.labels]


@pytest.mark.parametrize("n_tx, rate, max_active, beta, least, real_rate, real_power", [
    (5, 3, 3, 0.27032, 1.25502, 2.90625, 1.25),
    (5, 4, 5, 1, 2.5, 4, 2.5),
    (7, 4, 3, 0.22463, 1.40293, 3.63672, 1.25),
    (10, 6, 3, 0.27123, 1.93773, 5.96875, 1.9375),
    (10, 7, 3, 0.75370, 2.74414, 7.01562, 2.84375)])
def test_ee_hssk_designs(n_tx, rate, max_active, beta, least, real_rate, real_power):
    scheme = spatialmod.ee_hssk(n_tx, rate, max_active=max_active)
    found = scheme.optimum["beta"], scheme.optimum["power"], scheme.rate, scheme.power
    assert found == pytest.approx((beta, least, real_rate, real_power), abs=1e-5)
    assert scheme.optimum["least_power_at_real_rate"] <= scheme.power + 1e-9
    dual = spatialmod.ee_hssk(n_tx, power=scheme.optimum["power"], max_active=max_active)
    assert dual.optimum["rate"] == pytest.approx(rate)


@pytest.mark.filterwarnings("ignore:Values in x were outside bounds")
@pytest.mark.parametrize("n_tx, rate, d_min", [(6, 3.5, 2), (7, 3, 3), (8, 3.2, 4)])
def test_priors_equal_a_general_solvers(n_tx, rate, d_min):
    scheme = spatialmod.ee_hssk(n_tx, rate, d_min=d_min)
    weights = scheme.codewords.real.sum(axis=(1, 2)).astype(float)
    best = minimize(lambda p: p @ weights, np.full(len(weights), 1 / len(weights)),
                    jac=lambda p: weights, bounds=[(1e-6, 1)] * len(weights), tol=1e-10,
                    options={"maxiter": 2000}, constraints=[
                        {"type": "eq", "fun": lambda p: p.sum() - 1},
                        {"type": "ineq", "fun": lambda p: -p @ np.log2(p) - rate,
                         "jac": lambda p: -np.log2(np.e * p)}])
    assert best.success
    assert scheme.optimum["power"] == pytest.approx(best.fun, abs=1e-4)
    assert scheme.d_min == hamming_d_min(scheme) == d_min


def test_ee_hssk_at_the_rate_of_ssk_is_ssk():
    assert sorted(patterns(spatialmod.ee_hssk(4, 2))) == sorted(patterns(spatialmod.ssk(4)))
    assert spatialmod.ee_hssk(4, 2).labels == spatialmod.ssk(4).labels
    assert len(spatialmod.ee_hssk(64, 6).priors) == 64


def test_longest_label():
    assert max(map(len, spatialmod.ee_hssk(10, 6).labels)) == 22


@pytest.mark.parametrize("d_min, least", [(2, 1), (3, 2), (4, 2)])
def test_power_budget_holds_and_buys_rate(d_min, least):
    budgets = np.arange(least, 5, 0.07)
    schemes = [spatialmod.ee_hssk(9, power=budget, d_min=d_min) for budget in budgets]
    assert all(s.power <= budget for s, budget in zip(schemes, budgets))
    assert all(0 <= s.optimum["rate"] - s.rate + 1e-9 < 0.5 for s in schemes)


def test_gssk_has_d_min_2():
    """Theorem 1, for every size up to 12 antennas."""
    for n_tx in range(2, 13):
        for bits in range(1, int(math.log2(math.comb(n_tx, n_tx // 2))) + 1):
            scheme = spatialmod.gssk(n_tx, bits)
            active = scheme.max_active
            assert math.comb(n_tx, active - 1) < 2 ** bits <= math.comb(n_tx, active)
            assert scheme.power == active
            assert hamming_d_min(scheme) == scheme.d_min == 2


@pytest.mark.parametrize("d_min", [2, 3, 4])
@pytest.mark.parametrize("n_tx", range(4, 14))
def test_hssk_keeps_its_distance(n_tx, d_min):
    checks = [1, math.ceil(math.log2(n_tx + 1)), math.ceil(math.log2(n_tx)) + 1][d_min - 2]
    for bits in range(1, min(n_tx - checks, 10) + 1):
        scheme = spatialmod.hssk(n_tx, bits, d_min=d_min)
        weights = [word.count("1") for word in patterns(scheme)]
        assert len(weights) == 2 ** bits and weights == sorted(weights) and weights[0] > 0
        assert scheme.d_min == hamming_d_min(scheme) >= d_min
    with pytest.raises(ValueError, match=f"carries at most {n_tx - checks}"):
        spatialmod.hssk(n_tx, n_tx - checks + 1, d_min=d_min)


def test_hssk_5_2_has_the_least_power_of_any_alphabet():
    least = min(sum(map(int.bit_count, words)) for words in itertools.combinations(range(1, 32), 4)
                if all((a ^ b).bit_count() >= 3 for a, b in itertools.combinations(words, 2)))
    assert spatialmod.hssk(5, 2, d_min=3).power == least / 4 <= 2.5


@pytest.mark.parametrize("n_tx", [2, 3, 5, 6, 8, 96, 255, 256])
def test_ssk(n_tx):
    scheme = spatialmod.ssk(n_tx)
    assert np.array_equal(scheme.codewords[:, :, 0], np.eye(n_tx))
    assert 0.97 * math.log2(n_tx) <= scheme.rate <= math.log2(n_tx)
    assert (scheme.labels is None) == (n_tx.bit_count() > 1)


def test_largest_schemes():
    for text in "hssk:n_tx=256,bits=16,d_min=4", "gssk:n_tx=256,bits=16", "hssk:n_tx=17,bits=16":
        assert len(np.unique(np.packbits(spatialmod.scheme(text).codewords[:, :, 0] != 0, axis=1),
                             axis=0)) == 65536


def test_text_forgives_case_and_spaces():
    assert str(spatialmod.scheme(" EE-HSSK : N_tx = 7, Rate=4 ")) == "ee-hssk:n_tx=7,rate=4"


def test_text_ignores_the_locale(tmp_path, monkeypatch):
    subprocess.run(["localedef", "-i", "de_DE", "-f", "ISO-8859-1", tmp_path / "de_DE"], check=True)
    monkeypatch.setenv("LOCPATH", str(tmp_path))
    locale.setlocale(locale.LC_NUMERIC, "de_DE")
    try:
        assert locale.localeconv()["decimal_point"] == ","
        assert spatialmod.ee_hssk(7, 3.5).optimum["rate"] == pytest.approx(3.5)
    finally:
        locale.setlocale(locale.LC_NUMERIC, "C")


def test_schemes_can_be_pickled():
    for scheme in (spatialmod.ee_hssk(5, 3),
                   spatialmod.from_table(WORDS, priors=[0.1, 0.55, 0.1, 0.25]),
                   spatialmod.with_code(spatialmod.from_table(WORDS), "[5,7]")):
        copy = pickle.loads(pickle.dumps(scheme))
        assert (str(copy), copy.labels, copy.rate) == (str(scheme), scheme.labels, scheme.rate)
        assert np.array_equal(copy.codewords, scheme.codewords)


def test_a_scheme_cannot_be_changed():
    codewords = spatialmod.ssk(2).codewords  # outlives its scheme
    with pytest.raises(ValueError, match="read-only"):
        codewords[0] = 5
    assert codewords.sum() == 2


@pytest.mark.parametrize("text, message", [
    ("qam:n_tx=4", "unknown scheme 'qam': write one like ssk:n_tx=4"),
    ("", "unknown scheme ''"),
    (None, "None is no scheme"),
    ("ssk", "n_tx is missing, as in ssk:n_tx=4"),
    ("ssk:4", "'4' has no value"),
    ("ssk:ntx=4", "unknown key 'ntx': the keys are n_tx"),
    ("ssk:n_tx=4,n_tx=8", "n_tx is given twice"),
    ("ssk:n_tx=257", "n_tx=257 must be a whole number from 2 to 256"),
    ("ssk:n_tx=2.5", "n_tx=2.5 must be a whole number"),
    ("ssk:n_tx=" + "4" * 600, "too long"),
    ("gssk:n_tx=5,bits=4", "at most 10 of one weight: use bits=3"),
    ("gssk:n_tx=200,bits=32", "31"),
    ("hssk:n_tx=7,bits=4,d_min=8", "d_min=8 must be a whole number from 2 to 7"),
    ("ee-hssk:n_tx=10,rate=7.1,max_active=3", "the highest rate is 7.0224"),
    ("ee-hssk:n_tx=40,rate=12", "2^39 codewords, and the limit is 65536: lower max_active"),
    ("ee-hssk:n_tx=256,rate=100,d_min=4", "lower max_active"),
    ("ee-hssk:n_tx=7,rate=nan", "rate=nan must be a number"),
    ("ee-hssk:n_tx=7,rate=4,power=2", "give one"),
    ("ee-hssk:n_tx=7,power=1,d_min=3", "the least is 1.5"),
    ("ee-hssk:n_tx=7,rate=1,d_min=3,max_active=1", "no two codewords"),
    ("ee-hssk:n_tx=7,rate=4,max_active=8", "max_active=8 must be a whole number from 1 to 7"),
    ("ee-hssk:n_tx=7,rate=4,shaping=magic", "shaping=magic is unknown")])
def test_bad_text(text, message):
    with pytest.raises(ValueError, match=re.escape(message)):
        spatialmod.scheme(text)


WORDS = [[1, 0], [0, 1j], [1, 1], [-1, 0]]


def test_table_with_fixed_labels_is_put_in_their_order():
    scheme = spatialmod.from_table(WORDS, ["10", "00", "11", "01"])
    assert np.array_equal(scheme.codewords[:, :, 0], np.array(WORDS)[[1, 3, 0, 2]])
    assert (scheme.rate, scheme.power, scheme.d_min) == (2, 1.25, 1)


def test_table_with_priors_gets_huffman_labels():
    scheme = spatialmod.from_table(WORDS, priors=[0.1, 0.55, 0.1, 0.25])
    assert scheme.labels == ["110", "0", "111", "10"]
    assert (scheme.rate, scheme.power) == (1.75, 1.125)


@pytest.mark.parametrize("arguments, message", [
    (([1, 0],), "shape (2,)"),
    (([[1, 0], [1]],), "rows of one length"),
    (([[1, 0]],), "codewords=1 is out of range"),
    (([[1, 0], [np.nan, 1]],), "codewords[1, 0] is nan"),
    (([[1, 0], [0, 1], [1, -0.0]],), "codewords 0 and 2"),
    ((np.eye(257),), "n_tx=257"),
    ((WORDS, ["0", "1"]), "must be 4 strings"),
    ((WORDS, ["0", "01", "10", "11"]), "'0' and '01' clash"),
    ((WORDS, ["01", "0", "10", "11"]), "'01' and '0' clash"),
    ((WORDS, ["00", "00", "10", "11"]), "'00' and '00' clash"),
    ((WORDS, ["00", "01", "10", "110"]), "no label begins with '111'"),
    ((WORDS, ["00", "01", "10", "1x"]), "'1x' must be"),
    ((WORDS, None, [0.5, 0.5, 0.5, 0.5]), "sum to 2"),
    ((WORDS, None, [0.5, 0.5, 0, 0]), "prior 2 is 0"),
    ((WORDS, ["00", "01", "10", "11"], [0.7, 0.1, 0.1, 0.1]), "labels or priors, not both")])
def test_bad_table(arguments, message):
    with pytest.raises(ValueError, match=re.escape(message)):
        spatialmod.from_table(*arguments)
