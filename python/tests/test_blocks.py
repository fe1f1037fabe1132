# SPDX-License-Identifier: GPL-3.0-or-later
"""The blocks in running flowgraphs."""
import subprocess
import sys

import numpy as np
import pytest
from gnuradio import blocks, gr, spatialmod

from support import ROOT, finish, gaussian, map_search, random_bits, run_chain, tag, tags_of

EE = spatialmod.scheme("ee-hssk:n_tx=5,rate=3,max_active=3")
LONG = spatialmod.from_table(gaussian(np.random.default_rng(2), 6, 2, 3))


def link(scheme, frame_bits=0, noise_var=0):
    return [spatialmod.bit_mapper(scheme, frame_bits), spatialmod.modulator(scheme),
            spatialmod.mimo_channel(spatialmod.fading("rayleigh", 4, scheme.n_tx), noise_var, 30),
            spatialmod.detector(scheme, 4, frame_bits), spatialmod.bit_demapper(scheme, frame_bits)]


@pytest.mark.parametrize("scheme", [EE, LONG, spatialmod.ssk(3), spatialmod.gssk(5, 3)], ids=str)
@pytest.mark.parametrize("frame_bits", [0, 100, 200_000])
@pytest.mark.parametrize("n", [0, 1, 1000, 50_003])
def test_a_finite_stream_comes_out_to_the_last_bit(scheme, frame_bits, n):
    bits = random_bits(n)
    sink, = run_chain(bits, link(scheme, frame_bits), "bb")
    assert np.array_equal(sink.data(), bits)


@pytest.mark.parametrize("max_items", [3, 17, 10**8])
@pytest.mark.parametrize("scheme", [EE, LONG], ids=str)
def test_a_noisy_link_equals_the_functions_for_any_work_size(scheme, max_items):
    bits = random_bits(4000)
    x = spatialmod.modulate(scheme, spatialmod.map_bits(scheme, bits, frame_bits=100))
    noise_var = scheme.noise_var(0)
    y, h = spatialmod.apply_channel(spatialmod.fading("rayleigh", 4, scheme.n_tx), x, noise_var,
                                    coherence=30)
    found = spatialmod.detect(scheme, y, h, noise_var, coherence=30, frame_bits=100)
    expected, ok = spatialmod.demap(scheme, found, frame_bits=100)

    chain = link(scheme, 100, noise_var)
    sink, = run_chain(bits, chain, "bb", max_items=max_items)
    assert np.array_equal(sink.data(), expected) and not np.array_equal(expected, bits)
    assert tags_of(sink, "frame_ok") == [(100 * i, flag) for i, flag in enumerate(ok)]
    assert (chain[-1].frames(), chain[-1].bad_frames()) == (len(ok), np.count_nonzero(~ok))


def test_the_channel_publishes_its_true_state():
    x = gaussian(np.random.default_rng(1), 3, 1000)
    channel = spatialmod.mimo_channel(spatialmod.fading("rician:k=2", 2, 3), 0, coherence=300)
    channel.set_noise_var(1e-12)
    sinks = run_chain(x, [channel], "cc")
    offsets, matrices = zip(*tags_of(sinks[0], "channel_matrix"))
    assert offsets == (0, 300, 600, 900) and tags_of(sinks[0], "noise_var") == [(0, 1e-12)]
    h = np.reshape(matrices, (4, 2, 3))[np.arange(1000) // 300]
    assert [sink.data() for sink in sinks] == pytest.approx(np.einsum("nrt,tn->rn", h, x), abs=1e-4)


def test_noise_changes_where_its_tag_is():
    channel = spatialmod.mimo_channel(spatialmod.fading([[1]]), coherence=0)
    head, sink = blocks.head(gr.sizeof_gr_complex, 1000), blocks.vector_sink_c()
    graph = gr.top_block()
    graph.connect(blocks.null_source(gr.sizeof_gr_complex), head, channel, sink)
    finish(graph)
    assert not np.any(sink.data())
    head.reset()
    sink.reset()
    channel.set_noise_var(4)
    finish(graph)
    assert np.var(sink.data()) == pytest.approx(4, rel=0.1)
    assert [value for _, value in tags_of(sink, "noise_var")] == [4]
    assert len(tags_of(sink, "channel_matrix")) == 1


def test_a_users_tag_crosses_the_link():
    sink, = run_chain(random_bits(1000), link(EE, 100), "bb", [tag(300, "mark", 7)])
    assert tags_of(sink, "mark") == [(300, 7)]
    assert {str(t.key) for t in sink.tags()} == {"mark", "frame_ok"}


def test_channel_state_holds_from_its_tag_to_the_next():
    rng = np.random.default_rng(1)
    y, h = gaussian(rng, 2, 400), gaussian(rng, 2, 5)
    y[0, 150] = np.nan
    tags = [tag(50, "channel_matrix", h), tag(200, "noise_var", 2.0),
            tag(300, "channel_matrix", h[:1]), tag(350, "channel_matrix", h),
            tag(360, "noise_var", "loud")]
    sink, = run_chain(y, [spatialmod.detector(EE, 2)], "ci", tags)
    ml, best = map_search(EE, y, h, 1e-9), map_search(EE, y, h, 2)
    assert sink.data() == [*[0] * 50, *ml[50:200], *best[200:300], *[0] * 50, *best[350:]]


@pytest.mark.parametrize("call, message", [
    ("[1j] * 9, [sm.detector(s, 1)], 'ci'", "no 'channel_matrix' tag"),
    ("[1j] * 9, [sm.detector(s, 1)], 'ci', [tag(0, 'channel_matrix', np.ones(3))]", "3 entries"),
    ("[1j] * 9, [sm.detector('sm:n_tx=2,mod=bpsk,tau=3', 1)], 'ci', "
     "[tag(at, 'channel_matrix', np.ones(2)) for at in (0, 3, 4, 5)]", "sample 4, inside a"),
    ("[0, 200], [sm.bit_mapper(s)], 'bi'", "got the byte 200"),
    ("[0, 9], [sm.modulator(s)], 'ic'", "index 9 names no codeword"),
    ("[0, -1], [sm.bit_demapper(s)], 'ib'", "give the mapper's frame_bits")])
def test_bad_items_are_reported(call, message):
    script = ("from support import *; from gnuradio import spatialmod as sm; s = sm.ssk(4); "
              f"run_chain({call})")
    result = subprocess.run([sys.executable, "-c", script], cwd=ROOT / "python/tests", text=True,
                            stdout=subprocess.PIPE, stderr=subprocess.STDOUT, check=True)
    assert result.stdout.count(message) == 1


@pytest.mark.parametrize("make, message", [
    (lambda: spatialmod.detector(EE, 0), "n_rx=0"),
    (lambda: spatialmod.detector(EE, -2), "n_rx=-2"),
    (lambda: spatialmod.mimo_channel("rayleigh"), "needs its sizes"),
    (lambda: spatialmod.modulator(None), "None is no scheme"),
    (lambda: spatialmod.bit_demapper(EE, -5), "frame_bits=-5"),
    (lambda: spatialmod.mimo_channel(spatialmod.fading([[1]]), -1), "noise_var=-1"),
    (lambda: spatialmod.mimo_channel(spatialmod.fading([[1]]), 1, -1), "coherence=-1")])
def test_bad_arguments(make, message):
    with pytest.raises(ValueError, match=message):
        make()


@pytest.mark.parametrize("text", ["ssk:n_tx=8", "ssk:n_tx=5", "ee-hssk:n_tx=5,rate=3"])
def test_a_tag_on_a_frames_first_bit_stays_there(text):
    marks = [(offset, 1) for offset in (0, 80, 96, 136, 144)]
    sink, = run_chain(random_bits(160), [
        spatialmod.bit_mapper(text, 8.0),
        spatialmod.bit_demapper(text, 8)], "bb", [tag(offset, "mark", 1) for offset, _ in marks])
    assert tags_of(sink, "mark") == marks


def test_an_argument_of_the_wrong_kind_is_named():
    with pytest.raises(ValueError, match=r"detector\(.*'four'\) does not fit \(scheme.*n_rx: int"):
        spatialmod.detector("ssk:n_tx=2", "four")
