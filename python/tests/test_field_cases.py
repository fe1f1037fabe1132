# SPDX-License-Identifier: GPL-3.0-or-later
"""What has broken for the users of other GNU Radio modems."""
import numpy as np
import pytest
from gnuradio import blocks, gr, spatialmod

from modem_support import air, listen, packets_of, receive, transmit
from support import eventually, gaussian, join, pdu, post, tags_of

SSK = "ssk:n_tx=4"


def test_a_lone_packet_leaves_whole_and_the_first_two_decode():
    """Nothing follows either burst, and the flowgraph goes on running."""
    transmitter, receiver = spatialmod.burst_transmitter(SSK), spatialmod.burst_receiver(SSK, 4)
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    join(graph, transmitter, receiver, 4)
    graph.connect(transmitter, sink)
    heard = listen(graph, receiver)
    graph.start()
    try:
        for packets in [b"1"], [b"1", b"second"]:
            post(transmitter, "packets", pdu(packets[-1]))
            eventually(lambda: heard().packets == packets)
            eventually(lambda: len(sink.data()) == sum(n for _, n in tags_of(sink, "packet_len")))
    finally:
        graph.stop()  # its source has stalled
        graph.wait()


def test_the_largest_packet_passes_with_default_buffers():
    packets = packets_of(8192)
    assert receive("ssk:n_tx=2", transmit("ssk:n_tx=2", packets)[0]).packets == packets


@pytest.mark.parametrize("kind", ["noise", "zeros", "tone", "dc", "dc in noise", "tone in noise"])
def test_no_packets_and_no_failures_from(kind):
    n = 1_500_000
    y = np.zeros((2, n), np.complex64)
    y += 0.01 * gaussian(np.random.default_rng(1), 2, n) * ("noise" in kind)
    y += 0.3 * np.exp(0.01j * np.arange(n)) * ("tone" in kind) + (0.2 + 0.1j) * ("dc" in kind)
    assert receive(SSK, y).status == []


@pytest.mark.parametrize("level", [1, 1e-3])
def test_a_dc_offset_does_not_block(level):
    packets = packets_of(10, 3000, 10)
    y = air(transmit(SSK, packets)[0], 4, 22, cycles=0.001)[0]
    assert receive(SSK, level * y + np.array([[0.3], [-0.1j], [0.05], [0]])).packets == packets


def test_back_to_back_bursts_at_any_levels():
    packets = packets_of(*np.random.default_rng(1).integers(1, 60, 300))
    x, sink, _ = transmit(SSK, packets)
    y = air(x, 4, 25)[0]
    for i, (start, n) in enumerate(tags_of(sink, "packet_len")):
        y[:, start:start + n] *= 1e-3 ** (i % 2)
    assert receive(SSK, y).packets == packets


@pytest.mark.parametrize("size", [1, 7])
def test_tiny_work_sizes_change_nothing_and_ports_are_equal(size):
    packets = packets_of(5, 40, 1)
    (x, sink, _), (cut, cut_sink, _) = (transmit("ssk:n_tx=5", packets, n) for n in (10**8, size))
    assert x.ndim == 2 and np.array_equal(x, cut)
    tags = tags_of(cut_sink, "packet_len")
    assert tags == tags_of(sink, "packet_len")
    assert [start + n for start, n in tags] == [start for start, _ in tags[1:]] + [x.shape[1]]
    y = air(x, 4, 20)[0]
    whole, pieces = receive("ssk:n_tx=5", y), receive("ssk:n_tx=5", y, max_items=size)
    assert pieces.packets == packets and repr(pieces.meta) == repr(whole.meta)


def test_transmit_channels_200_ns_apart_at_1_msymbol_per_second():
    packets = packets_of(*[500] * 10)
    x = transmit(SSK, packets)[0]
    for seed in range(5):
        assert receive(SSK, air(x, 4, 22, seed, delay=[0, 0.8, 0, 0.8])[0]).packets == packets


@pytest.mark.parametrize("start, lost", [(300, 100), (900, 50), (2000, 3), (2000, 30_000)])
def test_a_gap_costs_its_burst_only(start, lost):
    packets = packets_of(20, 2000, 20, 20)
    x, sink, _ = transmit(SSK, packets)
    start += tags_of(sink, "packet_len")[1][0]
    heard = receive(SSK, np.delete(air(x, 4, 25)[0], np.s_[start:start + lost], axis=1))
    assert [each for each in heard.packets if each != packets[1]] == packets[:1] + packets[2:]
    assert len(heard.packets) + heard.counts["lost"] == 4  # a gap in the preamble may be survived
