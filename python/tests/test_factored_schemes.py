# SPDX-License-Identifier: GPL-3.0-or-later
"""Schemes that are too large for a table."""
import hashlib
import itertools
import json
import math
import pickle

import numpy as np
import pytest
import spatialmod
from gnuradio import spatialmod as blocks

from detector_support import all_codewords, first_patterns, metrics, reception
from support import ROOT, gaussian, in_process, random_bits, run_chain, tag

LARGE = "gsm:n_tx=16,active=4,mod=qpsk"
# With their bits, and the receive antennas that they are tried on.
SIZES = [(LARGE, 18, 8), ("gssk:n_tx=24,bits=18", 18, 20), ("smx:n_tx=3,mod=64qam", 18, 3),
         ("gsm:n_tx=64,active=4,mod=qpsk", 27, 32), ("gssk:n_tx=40,bits=31", 31, 40),
         ("smx:n_tx=15,mod=qpsk", 30, 16), ("gsm:n_tx=9,active=4,mod=64qam", 30, 12)]
TABLES = json.loads((ROOT / "python/tests/released/bdaf795/tables.json").read_text())


@pytest.mark.parametrize("text", TABLES)
def test_released_tables_are_as_they_were(text):
    scheme = spatialmod.scheme(text)
    content = scheme.codewords.tobytes() + str(scheme.labels).encode()
    assert hashlib.sha256(content).hexdigest()[:16] == TABLES[text]


def test_a_label_is_a_pattern_in_lexicographic_order_and_then_its_symbols():
    scheme, small = spatialmod.scheme(LARGE), spatialmod.scheme("smx:n_tx=4,mod=qpsk")
    words = all_codewords(scheme)[:, :, 0].reshape(1024, 256, 16)
    assert not scheme.has_table and small.has_table
    for own, pattern in zip(words, first_patterns(16, 4, 1024)):
        assert np.allclose(own[:, pattern], small.codewords[:, :, 0])
        assert not np.delete(own, pattern, 1).any()


def test_the_last_of_2_to_the_31_codewords():
    scheme = spatialmod.scheme("gssk:n_tx=40,bits=31")
    on = np.flatnonzero(spatialmod.modulate(scheme, [2**31 - 1])[::-1])  # counted from the right
    weight = next(k for k in itertools.count(1) if math.comb(40, k) >= 2**31)
    later = sum(math.comb(39 - antenna, weight - i) for i, antenna in enumerate(on))
    assert len(on) == weight and math.comb(40, weight) - 1 - later == 2**31 - 1


@pytest.mark.parametrize("text, bits, n_rx", SIZES)
def test_bits_come_back(vector_path, text, bits, n_rx):
    scheme = spatialmod.scheme(text)
    assert (scheme.size, scheme.rate, scheme.label_bits) == (2**bits, bits, bits)
    assert pickle.loads(pickle.dumps(scheme)) == scheme != spatialmod.scheme("gssk:n_tx=24,bits=19")
    sent = random_bits(bits * 70)
    x = spatialmod.modulate(scheme, spatialmod.map_bits(scheme, sent))
    assert np.mean(abs(x) ** 2) * scheme.n_tx == pytest.approx(scheme.power, rel=0.1)
    noise_var = scheme.noise_var(45)
    y, h = spatialmod.apply_channel(spatialmod.fading("rayleigh", n_rx, scheme.n_tx), x, noise_var,
                                    coherence=1, seed=1)
    assert np.array_equal(spatialmod.demap(scheme, spatialmod.detect(scheme, y, h, noise_var))[0],
                          sent)
    llrs = spatialmod.llr(scheme, y, h, noise_var, scramble=True)
    assert np.mean((llrs.ravel() > 0) != sent) <= 0.02 * (n_rx < scheme.n_tx)


@pytest.mark.parametrize("text, n_rx, snr", [(LARGE, 8, 6), (LARGE, 3, 15),
                                             ("gssk:n_tx=24,bits=17", 8, 6),
                                             ("smx:n_tx=3,mod=64qam", 3, 18),
                                             ("smx:n_tx=6,mod=8psk", 4, 12)])
def test_ml_is_exhaustive_search(text, n_rx, snr):
    scheme = spatialmod.scheme(text)
    sent, y, h, noise_var = reception(scheme, n_rx, snr, 12)
    best = metrics(all_codewords(scheme), y, h).argmin(1)
    assert np.array_equal(spatialmod.detect(scheme, y, h, noise_var), best)
    assert (best != sent).any()


@pytest.mark.parametrize("method", ["ml", "mmse", "k-best:k=16", "ep"])
def test_the_blocks_give_what_numpy_gives(method):
    scheme = spatialmod.scheme(LARGE)
    sent, h = random_bits(18 * 300), gaussian(np.random.default_rng(1), 12, 16)
    sinks = run_chain(sent, [blocks.bit_mapper(scheme), blocks.modulator(scheme)], "bc")
    x = np.array([sink.data() for sink in sinks])
    assert np.array_equal(x, spatialmod.modulate(scheme, spatialmod.map_bits(scheme, sent)))
    y, _ = spatialmod.apply_channel(h, x, 0.1, seed=2)
    tags = [tag(0, "channel_matrix", h), tag(0, "noise_var", 0.1)]
    [hard] = run_chain(y, [blocks.detector(scheme, 12, method=method), blocks.bit_demapper(scheme)],
                       "cb", tags, 100)
    expected, _ = spatialmod.demap(scheme, spatialmod.detect(scheme, y, h, 0.1, method=method))
    assert np.array_equal(hard.data(), expected) and np.mean(expected != sent) < 0.05
    soft = method.replace("ml", "")
    [llrs] = run_chain(y, [blocks.soft_detector(scheme, 12, method=soft)], "cf", tags, 100)
    assert np.allclose(llrs.data(), spatialmod.llr(scheme, y, h, 0.1, scramble=True,
                                                   method=soft).ravel(), rtol=1e-3, atol=1e-3)


def test_frames_with_idle_symbols():
    scheme, sent = spatialmod.scheme(LARGE), random_bits(500)
    indices = spatialmod.map_bits(scheme, sent, frame_bits=100)
    y, h = spatialmod.apply_channel(spatialmod.fading("rayleigh", 8, 16),
                                    spatialmod.modulate(scheme, indices), 1e-3, coherence=1, seed=1)
    found = spatialmod.detect(scheme, y, h, 1e-3, frame_bits=100)
    assert np.array_equal(spatialmod.demap(scheme, found, frame_bits=100)[0], sent)


@pytest.mark.parametrize("detector", [None, "ep"])
def test_a_code_removes_the_errors(detector):
    options = {"snr": 6, "max_symbols": 3000, "detector": detector}
    uncoded, coded = spatialmod.simulate([LARGE, LARGE + ",fec=ldpc-1/2"], 16, **options)
    assert uncoded["ber"] > 0.005 and coded["frames"] > 10 and coded["ber"] == 0


def test_a_simulation_agrees_with_numpy():
    scheme = spatialmod.scheme(LARGE)
    sent, y, h, noise_var = reception(scheme, 8, 8, 4000)
    [record] = spatialmod.simulate(scheme, 8, snr=8, min_errors=10**6, max_symbols=4000)
    assert record["ser"] == pytest.approx(
        np.mean(spatialmod.detect(scheme, y, h, noise_var) != sent), rel=0.12)


@pytest.mark.parametrize("call", [
    lambda scheme: scheme.codewords, lambda scheme: scheme.priors, lambda scheme: scheme.labels,
    lambda scheme: spatialmod.transmit(scheme, [b"a"]),
    lambda scheme: spatialmod.measure(scheme, 8, snr=10),
    lambda scheme: spatialmod.union_bound(scheme, 8, 0.1),
    lambda scheme: spatialmod.mutual_information(scheme, 8, 0.1),
    lambda scheme: spatialmod.simulate(scheme, 8, snr=0, bound=True),
    lambda scheme: spatialmod.simulate(scheme, 8, snr=0, method="importance"),
    lambda scheme: spatialmod.llr(scheme, np.ones((8, 1)), np.ones((8, 16)), 1, method="ml"),
    lambda scheme: blocks.burst_receiver(scheme, 8)])
def test_what_needs_a_table_says_so(call):
    with pytest.raises(ValueError, match="table"):
        call(spatialmod.scheme(LARGE))


@pytest.mark.parametrize("text", ["gssk:n_tx=40,bits=32", "smx:n_tx=8,mod=16qam",
                                  "gsm:n_tx=256,active=8,mod=qpsk"])
def test_the_limit(text):
    with pytest.raises(ValueError, match="31"):
        spatialmod.scheme(text)


@pytest.mark.parametrize("detector", ["ml", "mmse"])
def test_a_search_that_would_not_end_is_refused(detector):
    text = "gssk:n_tx=40,bits=25"
    with pytest.raises(ValueError, match=r"2\^24 patterns.*use mrc, k-best, ep"):
        spatialmod.simulate(text, 40, snr=0, detector=detector)
    assert spatialmod.simulate(text, 40, snr=0, max_symbols=100)[0]["detector"] == "k-best"


def test_design_describes_one():
    result = in_process("design", LARGE, "--json")
    assert json.loads(result.stdout)["rate"] == 18 and in_process("design", LARGE).returncode == 0
