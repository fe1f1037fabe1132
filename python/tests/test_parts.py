# SPDX-License-Identifier: GPL-3.0-or-later
"""The framer and the synchroniser as blocks, around the mapper, the encoder and the detectors."""
import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, spatialmod

from modem_support import packets_of
from parts_support import cross, feed, hear, run_into_sinks, send, values
from support import eventually, finish, gaussian, join, pdu, post, random_bits, stored, tag

SSK, EE, TC = "ssk:n_tx=4", "ee-hssk:n_tx=7,rate=4,max_active=3", "tc-ssk:rate=1/2,states=4"
EVA = "multipath:profile=eva"


def length_tags(key, lengths):
    return [tag(int(at), key, n) for at, n in zip(np.cumsum([0, *lengths]), lengths)]


def rows(scheme, n_rx):
    return max(n_rx, spatialmod.scheme(scheme).n_tx)


def demapping(scheme, n_rx, frame_bits=0):
    return [spatialmod.detector(scheme, rows(scheme, n_rx), frame_bits),
            spatialmod.bit_demapper(scheme, frame_bits)]


def spoil(bursts, how, which):
    """A burst is lost whole, or keeps its header and loses its payload to noise or a gap."""
    rng, bursts = np.random.default_rng(5), list(bursts)
    for i in which:
        header, payload = np.split(bursts[i], [4 * 520], axis=1)
        bursts[i] = {"wiped": 0 * bursts[i], "dropped": bursts[i][:, :0], "cut": header,
                     "noise": np.hstack([header, 0.2 * gaussian(rng, *payload.shape)])}[how]
    return [each for each in bursts if each.size]


def assert_right_outside(spans, received, bits):
    assert len(received) == len(bits)
    wrong = received != bits
    for first, end in spans:
        assert wrong[first:end].any()
        wrong[first:end] = False
    assert not wrong.any(), np.flatnonzero(wrong)


@pytest.mark.parametrize("model", ["rayleigh", EVA])
@pytest.mark.parametrize("scheme, frame_bits", [
    (SSK, 0), (EE, 100), (EE, 0), ("ssk:n_tx=3", 0), (f"{EE},shaping=enumerative", 0),
    ("sm:n_tx=2,mod=16qam", 0), ("stbc-sm:n_tx=4,mod=qpsk", 0), ("dsm:n_tx=3,mod=qpsk", 0),
    ("ssk:n_tx=16", 77)])
def test_a_stream_arrives_whole_to_its_last_bit(scheme, frame_bits, model):
    bits = random_bits(7700)
    bursts = send(scheme, spatialmod.bit_mapper(scheme, frame_bits), bits, codewords=499)
    received, _, counts = hear(scheme, cross(scheme, bursts, 4, 32, model),
                               demapping(scheme, 4, frame_bits))
    assert list(received) == list(bits)
    assert (counts["delivered"], counts["filled"], counts["bad_header"]) == (len(bursts), 0, 0)


@pytest.mark.parametrize("how", ["wiped", "dropped", "noise", "cut"])
@pytest.mark.parametrize("scheme, frame_bits", [
    (EE, 40), (EE, 100), (EE, 3000), (EE, 5000), (SSK, 98), (f"{EE},shaping=enumerative", 300)])
def test_a_burst_costs_only_the_frames_that_it_has_a_part_of(how, scheme, frame_bits):
    """SSK's frames, with their idle symbol, end where the bursts do."""
    bits, lost = random_bits(frame_bits * (60_000 // frame_bits)), [0, 10, 11, 20]
    before = np.cumsum([0, *(spatialmod.map_bits(scheme, bits, frame_bits=frame_bits) == -1)])
    bursts = send(scheme, spatialmod.bit_mapper(scheme, frame_bits), bits, codewords=500)
    received, tags, _ = hear(scheme, cross(scheme, spoil(bursts, how, lost), 7),
                             demapping(scheme, 7, frame_bits))
    spans = [(before[500 * a] * frame_bits, (before[500 * b - 1] + 1) * frame_bits)
             for a, b in [(0, 1), (10, 12), (20, 21)]]
    assert_right_outside(spans, received, bits)
    right = (received == bits).reshape(-1, frame_bits).all(axis=1)
    flags = np.array(list(values(tags, "frame_ok").values()))
    assert flags[right].all() and (how in ("noise", "cut") or not flags[~right].any())


@pytest.mark.parametrize("how", ["wiped", "dropped", "noise", "cut"])
@pytest.mark.parametrize("scheme, per_codeword", [(SSK, 2), ("dsm:n_tx=2,mod=qpsk", 5)])
def test_a_burst_costs_only_its_own_labels(how, scheme, per_codeword):
    n = 600 * per_codeword
    bits, lost = random_bits(25 * n), [3, 13, 23]
    bursts = send(scheme, spatialmod.bit_mapper(scheme), bits, codewords=600)
    y = cross(scheme, spoil(bursts, how, lost), 4)
    received, tags, counts = hear(scheme, y, demapping(scheme, 4))
    assert_right_outside([(i * n, (i + 1) * n) for i in lost], received, bits)
    llrs = hear(scheme, y, [spatialmod.soft_detector(scheme, 4)], blocks.vector_sink_f)[0]
    assert_right_outside([(i * n, (i + 1) * n) for i in lost], llrs > 0, bits)
    if how in ("wiped", "dropped"):
        assert values(tags, "gap") == {i * n: 600 for i in lost} and not llrs[3 * n:4 * n].any()
        assert (counts["filled"], counts["lost"]) == (1800, 3)


@pytest.mark.parametrize("scheme, frame_bits, warns", [(EE, 0, 1), (EE, 100, 0), (SSK, 0, 0)])
def test_bits_that_a_lost_burst_shifts_are_warned_of(scheme, frame_bits, warns, capfd):
    bursts = send(scheme, spatialmod.bit_mapper(scheme, frame_bits), random_bits(8000),
                  codewords=300)
    hear(scheme, cross(scheme, spoil(bursts, "wiped", [1, 3]), 7), demapping(scheme, 7, frame_bits))
    assert "".join(capfd.readouterr()).count("out of place") == warns


@pytest.mark.parametrize("frame_bits", [0, 333])
@pytest.mark.parametrize("model", ["rayleigh", EVA])
def test_a_burst_costs_only_its_own_trellis_steps(frame_bits, model):
    bits, lost = random_bits(333 * 40), [4, 14]
    bursts = send(TC, spatialmod.trellis_encoder(TC, frame_bits), bits, codewords=670)
    y = cross(TC, spoil(bursts, "wiped", lost), 4, model=model)
    received = hear(TC, y, [spatialmod.viterbi_decoder(TC, 4, frame_bits)])[0]
    n = 666 if frame_bits else 670  # two frames and their tails fill a burst
    assert_right_outside([(i * n, (i + 1) * n) for i in lost], received, bits)


@pytest.mark.parametrize("scheme", [TC, "tc-ssk:rate=2/3,states=8"])
def test_tagged_frames_become_bursts_of_their_own(scheme):
    lengths = [101, 700, 33, 501, 501, 501, 8, 1500]
    bits, n_rx = random_bits(sum(lengths)), rows(scheme, 4)
    bursts = send(scheme, spatialmod.trellis_encoder(scheme, length_tag="frame"), bits,
                  length_tags("frame", lengths), frame_tag="frame")
    assert len(bursts) == len(lengths)
    received, tags, _ = hear(scheme, cross(scheme, spoil(bursts, "wiped", [4]), n_rx), [
        spatialmod.viterbi_decoder(scheme, n_rx, length_tag="frame")], frame_tag="frame")
    assert_right_outside([(1335, 1836)], received, bits)
    assert list(values(tags, "frame").values()) == lengths


def test_lost_bursts_of_unknown_lengths_keep_the_scrambler_in_step():
    lengths = [300, 1700, 45, 800, 1, 600]
    bits = random_bits(2 * sum(lengths))
    x = spatialmod.modulate(SSK, spatialmod.map_bits(SSK, bits))
    graph, framer = gr.top_block(), spatialmod.burst_framer(SSK, frame_tag="n")
    feed(graph, framer, x, length_tags("n", lengths))
    samples, tags = run_into_sinks(graph, framer, 4)
    expected, starts = spatialmod.frame(SSK, np.split(x, np.cumsum(lengths)[:-1], axis=1),
                                        return_starts=True)
    assert np.array_equal(samples, expected) and list(values(tags, "packet_len")) == list(starts)
    bursts = spoil(np.split(expected, starts[1:], axis=1), "dropped", [1, 2])
    assert_right_outside([(600, 4090)], hear(SSK, cross(SSK, bursts, 4), demapping(SSK, 4))[0],
                         bits)


@pytest.mark.parametrize("scheme, frame_bits", [(SSK, 0), (EE, 100), ("ssk:n_tx=3", 0), (TC, 90)])
def test_a_transmitter_that_restarts_is_followed(scheme, frame_bits):
    bits, coded = random_bits(9000), scheme == TC
    mapper = spatialmod.trellis_encoder if coded else spatialmod.bit_mapper
    bursts = send(scheme, mapper(scheme, frame_bits), bits, codewords=450)
    chain = ([spatialmod.viterbi_decoder(TC, 4, frame_bits)] if coded else
             demapping(scheme, 4, frame_bits))
    # The new stream's first burst is lost too.
    air = bursts[:3] + [np.zeros((len(bursts[0]), 40_000))] + bursts[1:]
    received, tags, _ = hear(scheme, cross(scheme, air, rows(scheme, 4)), chain)
    assert list(received[-6000:]) == list(bits[-6000:])
    assert list(values(tags, "gap").values()) == [0]


def test_the_output_is_the_same_however_it_is_cut_and_on_any_number_of_threads():
    bits = random_bits(20_000)
    bursts = send(EE, spatialmod.bit_mapper(EE, 100), bits, codewords=400)
    pieces = send(EE, spatialmod.bit_mapper(EE, 100), bits, codewords=400, max_items=37)
    assert np.array_equal(np.hstack(bursts), np.hstack(pieces))
    y = cross(EE, spoil(bursts, "cut", [3]), 4, 12, EVA)
    results = [hear(EE, y, demapping(EE, 4, 100), **settings)[0].tobytes()
               for settings in [{}, {"max_items": 61}, {"threads": 3}]]
    assert len(set(results)) == 1 and len(results[0]) > 0


def test_fewer_outputs_than_transmit_antennas_keep_the_strongest_rows():
    bits = random_bits(8000)
    y = cross(EE, send(EE, spatialmod.bit_mapper(EE), bits), 4, 30, EVA)
    chain = [spatialmod.detector(EE, 4), spatialmod.bit_demapper(EE)]
    assert list(hear(EE, y, chain)[0]) == list(bits)


def test_it_opens_the_transmitters_bursts_and_drives_the_monitor():
    packets = packets_of(40, 300, 7)
    x, starts = spatialmod.transmit(SSK, packets, return_starts=True)
    y = cross(SSK, np.split(x, starts[1:], axis=1), 4, 20)
    graph, monitor = gr.top_block(), spatialmod.burst_monitor(SSK, 4)
    synchroniser = spatialmod.burst_synchroniser(SSK, 4, frame_tag="n")
    detector = spatialmod.detector(SSK, 4)
    indices, snr = blocks.vector_sink_i(), blocks.vector_sink_f()
    feed(graph, synchroniser, y)
    join(graph, synchroniser, detector, 4)
    graph.connect(detector, indices)
    graph.msg_connect(synchroniser, "status", monitor, "status")
    graph.connect(monitor, snr)
    finish(graph)
    assert list(values(indices.tags(), "n").values()) == [4 * (len(each) + 4) for each in packets]
    # Under the half sine, the antenna that is on is plain to see.
    plain, starts = spatialmod.transmit(SSK, packets, pulse="half-sine", return_starts=True)
    sent = np.hstack([abs(plain[:, first + 4 * 328 + 1::4]).argmax(axis=0)[:4 * (len(packet) + 4)]
                      for packet, first in zip(packets, starts)])
    assert list(indices.data()) == list(sent)
    assert list(snr.data()) == pytest.approx(
        [each.snr_db for each in spatialmod.synchronise(SSK, y)])


@pytest.mark.parametrize("threads", [1, 2])
def test_a_lone_burst_comes_out_at_once(threads):
    graph, sink = gr.top_block(), blocks.vector_sink_i()
    synchroniser = spatialmod.burst_synchroniser(SSK, 4, threads=threads)
    detector = spatialmod.detector(SSK, 4)
    transmitter = spatialmod.burst_transmitter(SSK)
    join(graph, transmitter, synchroniser, 4)
    join(graph, synchroniser, detector, 4)
    graph.connect(detector, sink)
    graph.start()
    try:
        for count in range(1, 6):
            post(transmitter, "packets", pdu(bytes(96)))
            eventually(lambda: len(sink.data()) == 400 * count)
    finally:
        graph.stop()
        graph.wait()


def test_the_receiver_names_a_framers_bursts():
    y = spatialmod.frame(SSK, [spatialmod.modulate(SSK, np.arange(900) % 4)] * 2)
    graph, receiver = gr.top_block(), spatialmod.burst_receiver(SSK, 4)
    status = blocks.message_debug()
    feed(graph, receiver, y)
    graph.msg_connect(receiver, "status", status, "store")
    finish(graph)
    assert [("Burst Synchroniser" in each["message"], each["outcome"])
            for each in map(pmt.to_python, stored(status))] == [(True, "other_scheme")] * 2


def test_bad_input_is_named_and_keeps_its_place(capfd):
    x = spatialmod.modulate(SSK, np.arange(900) % 4)
    x[1, 400] = np.nan
    graph, framer = gr.top_block(), spatialmod.burst_framer(SSK, 300)
    feed(graph, framer, x)
    last = spatialmod.synchronise(SSK, run_into_sinks(graph, framer, 4)[0])[-1]
    assert last.position == 600 and framer.statistics()["dropped"] == 300
    assert "symbol 100 of antenna 1" in "".join(capfd.readouterr())


def test_symbols_that_no_tag_counts_are_named(capfd):
    graph, framer = gr.top_block(), spatialmod.burst_framer(SSK, frame_tag="n")
    feed(graph, framer, spatialmod.modulate(SSK, [0] * 90), length_tags("n", [50]))
    run_into_sinks(graph, framer, 4)
    assert (framer.statistics()["codewords"], framer.statistics()["dropped"]) == (50, 40)
    assert "no 'n' tag counts" in "".join(capfd.readouterr())


@pytest.mark.parametrize("make, words", [
    (lambda: spatialmod.burst_framer(SSK, 0), "codewords=0"),
    (lambda: spatialmod.burst_framer("stbc-sm:n_tx=4,mod=qpsk", 40_000), "1 to 32767"),
    (lambda: spatialmod.burst_framer(SSK, lead_in=1e-3), "give sample_rate"),
    (lambda: spatialmod.burst_synchroniser(SSK, 0), "n_rx=0"),
    (lambda: spatialmod.burst_synchroniser(SSK, 2, threads=0), "threads=0"),
    (lambda: spatialmod.burst_receiver(SSK, 2, threads=65), "threads=65")])
def test_bad_settings_are_refused(make, words):
    with pytest.raises(ValueError, match=words):
        make()
