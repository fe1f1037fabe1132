# SPDX-License-Identifier: GPL-3.0-or-later
"""Trellis codes against Yilmaz, Basar and Aygolu's paper, and against exhaustive search."""
import itertools
import json
import re
import signal

import numpy as np
import pytest
from gnuradio import spatialmod

from support import crossing, program, random_bits

PAPER = {("1/2", 2): "[D,1]", ("1/2", 4): "[D,1+D^2]", ("1/3", 8): "[D^2,D,1+D^3]",
         ("2/3", 4): "[0,1+D,D;D,0,1]", ("2/3", 8): "[0,1,D;D,D^2,1+D^2]"}


def design(*arguments):
    return json.loads(program("design", *arguments, "--json").stdout)["trellis"]


def test_table_1_and_figure_2():
    assert {key: spatialmod.tc_ssk(*key).trellis["code"] for key in PAPER} == PAPER
    scheme = spatialmod.scheme("tc-ssk:rate=1/2,states=4")
    assert (scheme.trellis["output"] + 1).tolist() == [[1, 2], [3, 4], [2, 1], [4, 3]]
    assert (scheme.n_tx, scheme.rate, scheme.power) == (4, 1, 1)


def test_the_encoder_multiplies_by_the_generator_matrix():
    taps = [[[0], [1], [0, 1]], [[0, 1], [0, 0, 1], [1, 0, 1]]]
    bits = random_bits(60)
    expected = sum(
        sum(np.convolve(np.r_[bits[i::2], 0, 0], taps[i][j])[:32] for i in (0, 1)) % 2 * 2**(2 - j)
        for j in range(3))
    assert np.array_equal(spatialmod.trellis_encode(spatialmod.tc_ssk("2/3", 8), bits), expected)


@pytest.mark.parametrize("code, same", [("[ d  1 + D**2 ]", "[D,1+D^2]"), ("[2 5]", "[D,1+D^2]"),
                                        ("[[0,3,1],[1,0,2]]", PAPER["2/3", 4]),
                                        ("[171, 133]", "[1+D+D^2+D^3+D^6,1+D^2+D^3+D^5+D^6]")])
def test_notations(code, same):
    assert spatialmod.tc_ssk(code=code).trellis["code"] == same


def test_a_code_on_any_codebook_keeps_its_text(tmp_path):
    np.save(tmp_path / "words.npy", [[1, 0], [-1, 0], [0, 1], [0, -1]])
    for base in "hssk:n_tx=3,bits=2", f"file:{tmp_path}/words.npy":
        coded = spatialmod.with_code(base, "[5, 7]")
        (tmp_path / "saved.json").write_text(program("design", coded, "--json").stdout)
        for again in map(spatialmod.scheme, (str(coded), f"file:{tmp_path}/saved.json")):
            assert (again.trellis["code"], again.rate) == ("[1+D^2,1+D+D^2]", 1)
            assert np.array_equal(again.codewords, spatialmod.scheme(base).codewords)


@pytest.mark.parametrize("text, message", [
    ("tc-ssk:code=[1+D,1+D^2]", "is catastrophic"),
    ("tc-ssk:code=[1,D,0;1,D,0]", "is catastrophic"),
    ("tc-ssk:code=[1+D,0,1+D;0,1,D]", "is catastrophic"),
    ("tc-ssk:code=[1,D^9]", "up to 256 states"),
    ("tc-ssk:code=[1,D^5,0;0,1,D^4]", "2^9 states"),
    ("tc-ssk:code=[1,1]", "2^0 states"),
    ("tc-ssk:code=[5,8]", "an octal number"),
    ("tc-ssk:code=[D,1;D]", "same number of entries"),
    ("tc-ssk:code=[D,x]", "wrong at 'x]'"),
    ("tc-ssk:code=D", "square brackets"),
    ("tc-ssk:code=[D,1],states=4", "give it alone"),
    ("tc-ssk:code=[D,1,1,1,1,1,1,1,1]", "n_tx=512"),
    ("tc-ssk:rate=1/2,states=3", "1/2:2 1/2:4"),
    ("tc-ssk:states=4", "rate is missing"),
    ("ssk:n_tx=8,code=[D,1]", "has 2 columns, but the 8 codewords need 3"),
    ("ssk:n_tx=3,code=[D,1]", "no labels of one length")])
def test_bad_codes(text, message):
    with pytest.raises(ValueError, match=re.escape(message)):
        spatialmod.scheme(text)


@pytest.mark.parametrize("text, terms", [
    ("rate=1/2,states=4", [(1 / 4, 1, 3 / 2, 3 / 8), (1 / 4, 1, 3 / 2, 5 / 8, 5 / 80)]),
    ("rate=1/2,states=2", [(1 / 2, 1, 1, 3 / 16)]),
    ("rate=2/3,states=4", [(1 / 2, 1, 1, 3 / 16), (1 / 2, 1, 1, 1 / 4)])])
def test_table_2(text, terms):
    bound = design(f"tc-ssk:{text}")["bound"]
    assert sorted((term["weight"], *np.round(term["polynomial"], 9))
                  for term in bound["terms"]) == terms
    snr = 10 ** (np.array(bound["snr_db"]) / 10)
    assert bound["ber"] == pytest.approx(sum(t[0] / np.polyval(t[:0:-1], snr) for t in terms))


def events(scheme, n_bits):
    """The least rank and distance among all pairs of short frames."""
    frames = spatialmod.trellis_encode(scheme, list(itertools.product((0, 1), repeat=n_bits)))
    a, b = np.triu_indices(len(frames), 1)
    words = scheme.codewords[:, :, 0]
    return (np.linalg.matrix_rank(words[frames[a]] - words[frames[b]]).min(),
            (frames[a] != frames[b]).sum(axis=1).min())


@pytest.mark.parametrize("text", [
    *(f"tc-ssk:code={code}" for code in PAPER.values()), "hssk:n_tx=5,bits=3,code=[13,15,17]",
    "tc-ssk:code=[1,0,0;0,D,1]"])
@pytest.mark.slow
def test_diversity_equals_that_of_all_short_frames(text):
    found = design(text)
    assert found["diversity_is_exact"]
    assert (found["diversity"], found["free_distance"]) == events(spatialmod.scheme(text), 8)


def ber(scheme, snr, errors=3000):
    return [record["ber"] for record in spatialmod.simulate(
        scheme, 1, snr=snr, min_errors=errors, max_symbols=10**9, seed=1)]


@pytest.mark.parametrize("code, snr, expected, at_1e_4", [
    (("1/2", 2), 15, 1.13e-3, 20.4), (("1/2", 4), 15, 7.1e-4, 19.2), (("1/3", 8), 10, 6.4e-4, 12.5),
    (("2/3", 4), 15, 4.3e-3, 23.0), (("2/3", 8), 15, 2.3e-3, 20.8)])
@pytest.mark.slow
def test_error_rates_and_gains(code, snr, expected, at_1e_4):
    """Uncoded SSK needs 36.99 dB by its closed form, so at_1e_4 fixes the gain."""
    scheme = spatialmod.tc_ssk(*code)
    assert ber(scheme, snr)[0] == pytest.approx(expected, rel=0.15)
    levels = [at_1e_4 - 0.5, at_1e_4 + 0.5]
    assert crossing(levels, ber(scheme, levels), 1e-4) == pytest.approx(at_1e_4, abs=0.2)


@pytest.mark.parametrize("rate, states, snr", [
    ("1/2", [4, 8, 16, 32, 64], 15), ("1/3", [8, 16, 32, 64], 10), ("2/3", [8, 16, 32, 64], 15),
    ("3/4", [8, 64], 18)])
def test_presets_improve_with_their_states(rate, states, snr):
    rates = [ber(spatialmod.tc_ssk(rate, count), snr, 1500)[0] for count in states]
    assert rates == sorted(rates, reverse=True)


def test_the_search_finds_the_papers_best_and_a_preset():
    found, printed = design("--search", "tc-ssk:rate=1/2,states=4"), design("tc-ssk:code=[D,1+D^2]")
    assert found["bound"]["ber"] == pytest.approx(printed["bound"]["ber"])
    assert (spatialmod.search_code("ssk:n_tx=4", 1, 16).trellis["code"]
            == spatialmod.tc_ssk("1/2", 16).trellis["code"])
    with pytest.raises(ValueError, match="states=12 must be a power of two"):
        spatialmod.search_code("ssk:n_tx=4", 1, 12)


def test_simulate_follows_the_conventions():
    coded, plain = spatialmod.simulate(["tc-ssk:rate=2/3,states=8", "ssk:n_tx=4"], 1, snr=10)
    assert [coded[key] for key in ("coherence", "frame_bits", "rate", "power", "ser")] == [
        "frame", 40, 2, 1, None]
    assert plain["coherence"] == "symbol"
    fast, = spatialmod.simulate("tc-ssk:rate=1/3,states=8", 1, snr=8, coherence="symbol")
    assert 0 < fast["ber"] < ber("tc-ssk:rate=1/3,states=8", 8)[0]


def test_a_signal_stops_a_search():
    calls = []

    def stop_at_the_third(*_):
        """Left to the search's end, all signals would come to one call."""
        calls.append(None)
        if len(calls) == 3:
            raise InterruptedError

    before = signal.signal(signal.SIGVTALRM, stop_at_the_third)
    signal.setitimer(signal.ITIMER_VIRTUAL, 0.05, 0.05)
    try:
        with pytest.raises(InterruptedError):
            spatialmod.search_code("ssk:n_tx=16", 3, 256)
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, before)
