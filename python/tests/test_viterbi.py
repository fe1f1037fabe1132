# SPDX-License-Identifier: GPL-3.0-or-later
"""The Viterbi decoder against exhaustive search and gr-trellis, and its blocks."""
import itertools

import numpy as np
import pytest
from gnuradio import spatialmod, trellis

from support import distances, gaussian, random_bits, run_chain, tag, tags_of

SPREAD = spatialmod.from_table(gaussian(np.random.default_rng(1), 4, 2, 3))
CODES = [spatialmod.scheme(text) for text in (
    "tc-ssk:rate=1/2,states=2", "tc-ssk:rate=1/2,states=4", "tc-ssk:rate=1/3,states=8",
    "tc-ssk:rate=2/3,states=4", "tc-ssk:rate=2/3,states=8", "tc-ssk:rate=3/4,states=64",
    "tc-ssk:rate=1/2,states=64", "tc-ssk:code=[561,753]", "tc-ssk:code=[1,0,0;0,D,1]",
    "hssk:n_tx=4,bits=3,code=[13,15,17]")] + [spatialmod.with_code(SPREAD, "[5,7]")]


def send(scheme, rng, n_frames, n_bits, n_rx, sigma):
    bits = rng.integers(0, 2, (n_frames, n_bits))
    x = [spatialmod.modulate(scheme, frame) for frame in spatialmod.trellis_encode(scheme, bits)]
    h = gaussian(rng, n_frames, n_rx, scheme.n_tx)
    y = h @ x
    return bits, y + sigma * gaussian(rng, *y.shape), h


@pytest.mark.parametrize("scheme", CODES, ids=str)
@pytest.mark.parametrize("changing", [False, True])
def test_equals_exhaustive_search(vector_path, scheme, changing):
    rng = np.random.default_rng(2)
    bits, y, h = send(scheme, rng, 71, 6, 2, 1.5)
    words = np.array(list(itertools.product((0, 1), repeat=6)))
    paths = spatialmod.trellis_encode(scheme, words)
    steps = np.arange(paths.shape[1])
    each = h[:, None] + changing * gaussian(rng, 71, len(steps), 2, scheme.n_tx)
    expected = []
    for samples, matrices in zip(y, each):
        metrics = np.array([distances(scheme, samples, matrices[t])[t] for t in steps])
        expected.append(words[metrics[steps, paths].sum(axis=1).argmin()])
    assert np.array_equal(spatialmod.viterbi(scheme, y, each if changing else h), expected)
    assert not np.array_equal(expected, bits)


@pytest.mark.parametrize("scheme", [CODES[i] for i in (0, 1, 2, 3, 5, 6, 7, 10)], ids=str)
def test_equals_gr_trellis(vector_path, scheme):
    code = scheme.trellis
    k = code["k"]
    bits, y, h = send(scheme, np.random.default_rng(3), 5, 1001 * k, 1, 0.6 * scheme.tau)
    metrics = np.array([distances(scheme, *frame) for frame in zip(y, h)])
    machine = trellis.fsm(2 ** k, code["states"], len(scheme.priors), code["next"].ravel().tolist(),
                          code["output"].ravel().tolist())
    sink, = run_chain(metrics.ravel(), [trellis.viterbi_b(machine, metrics.shape[1], 0, 0)], "fb")
    inputs = np.array(sink.data(), np.uint8).reshape(5, -1, 1)[:, :1001]
    expected = np.unpackbits(inputs, axis=2)[:, :, -k:].reshape(5, -1)
    assert np.array_equal(spatialmod.viterbi(scheme, y, h), expected)
    assert not np.array_equal(expected, bits)


def link(scheme, snr, coherence=7, **framing):
    depth = framing.pop("depth", 0)
    return [spatialmod.trellis_encoder(scheme, **framing), spatialmod.modulator(scheme),
            spatialmod.mimo_channel(spatialmod.fading("rayleigh", 2, scheme.n_tx),
                                    scheme.noise_var(snr), coherence * scheme.tau, 1),
            spatialmod.viterbi_decoder(scheme, 2, **framing, depth=depth)]


@pytest.mark.parametrize("scheme", [CODES[i] for i in (1, 4, 5, 10)], ids=str)
@pytest.mark.parametrize("frame_bits", [0, 1, 100, 9001])
@pytest.mark.parametrize("n_bits", [1, 1000, 30_001])
def test_every_bit_of_a_finite_stream_arrives(scheme, frame_bits, n_bits):
    bits = random_bits(n_bits)
    sink, = run_chain(bits, link(scheme, 50, frame_bits=frame_bits), "bb", [tag(0, "mark", 1)])
    assert np.array_equal(sink.data(), bits)
    assert [str(t.key) for t in sink.tags()] == ["mark"]


@pytest.mark.parametrize("scheme", [CODES[1], CODES[5], CODES[10]], ids=str)
def test_tagged_frames(vector_path, scheme):
    lengths = [1, 2, 3, 8192 * 8, *map(int, np.random.default_rng(1).integers(1, 300, 100))]
    tags = list(zip(itertools.accumulate([0] + lengths), lengths))
    bits = random_bits(sum(lengths))
    sink, = run_chain(bits, link(scheme, 50, length_tag="len"), "bb",
                      [tag(offset, "len", length) for offset, length in tags])
    assert np.array_equal(sink.data(), bits)
    assert tags_of(sink, "len") == tags


def test_bad_length_tags_cost_only_their_frames():
    tags = [tag(5, "len", "five"), tag(10, "len", 20), tag(15, "len", 3), tag(40, "len", 20)]
    bits = random_bits(50)
    sink, = run_chain(bits, link(CODES[1], 50, length_tag="len"), "bb", tags)
    assert np.array_equal(sink.data(), np.r_[bits[10:30], bits[40:], [0] * 10])


@pytest.mark.parametrize("framing", [{}, {"depth": 5}, {"frame_bits": 30}])
def test_output_does_not_depend_on_the_scheduler(framing):
    bits = random_bits(20_000)
    outputs = [run_chain(bits, link(CODES[4], 5, **framing), "bb", max_items=size)[0].data()
               for size in (3, 100, 10**8)]
    assert outputs[0] == outputs[1] == outputs[2] != bits.tolist()


def test_a_stream_is_decoded_nearly_as_a_whole_frame_is():
    bits = random_bits(200_000)
    whole, stream, shallow = (
        np.mean(run_chain(bits, link(CODES[2], 0, **framing), "bb")[0].data() != bits)
        for framing in ({"frame_bits": len(bits)}, {}, {"depth": 4}))
    assert stream == pytest.approx(whole, rel=0.02) and shallow > 1.05 * whole


@pytest.mark.parametrize("coded", [True, False])
def test_a_flowgraph_can_run_again(coded):
    bits = random_bits(251)
    chain = link(CODES[4], 50, frame_bits=100)
    if not coded:
        plain = spatialmod.ssk(8)
        chain = [
            spatialmod.bit_mapper(plain),
            spatialmod.modulator(plain), chain[2],
            spatialmod.soft_detector(plain, 2)]
    for _ in range(2):
        sink, = run_chain(bits, chain, "bb" if coded else "bf", [tag(0, "mark", 1)])
        assert np.array_equal(np.array(sink.data()) > 0, bits) and tags_of(sink, "mark") == [(0, 1)]


def test_bad_arguments():
    coded = CODES[1]
    for call, message in [
            (lambda: spatialmod.viterbi("ssk:n_tx=4", [[1]], [[1]]), "has no trellis"),
            (lambda: spatialmod.trellis_encoder(spatialmod.ssk(4)), "has no trellis"),
            (lambda: spatialmod.bit_mapper(coded), "use the trellis encoder"),
            (lambda: spatialmod.viterbi_decoder(coded, 1, 20, "len"), "give one"),
            (lambda: spatialmod.viterbi_decoder(coded, 1, depth=2), "depth=2"),
            (lambda: spatialmod.viterbi_decoder(coded, 0), "n_rx=0"),
            (lambda: spatialmod.trellis_encode(CODES[3], [1, 0, 1]), "multiple of k=2"),
            (lambda: spatialmod.viterbi(coded, np.ones((3, 1, 1)), np.ones((3, 1, 4))), "tail"),
            (lambda: spatialmod.viterbi(coded, np.ones((3, 1, 9)), np.ones((2, 1, 4))),
             r"must be \(3, 1, 4\)")]:
        with pytest.raises(ValueError, match=message):
            call()
