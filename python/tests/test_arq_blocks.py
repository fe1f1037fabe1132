# SPDX-License-Identifier: GPL-3.0-or-later
"""The ARQ blocks on the wall clock. lib/tests/arq/ bounds their times, on a virtual one."""
import threading
import time
import zlib

import pmt
import pytest
from gnuradio import blocks, gr, spatialmod

from arq_support import FOR_EVER, Link, data_of, losing, meta_of, numbered, replay, unread
from support import eventually, finish, pdu, post, stored


def all_but(*packets):
    return lambda message: data_of(message)[4:] not in packets


def burst(sender, sequence, packet):
    """As docs/air-format.md describes it."""
    name = sender.to_bytes(3, "big")
    return pdu(name + bytes([zlib.crc32(name) & 0xff]) + packet, sequence=sequence % 65536)


@pytest.mark.parametrize("doomed", [0, 7, 23])
def test_packets_behind_one_that_is_given_up_come_out_while_the_link_runs(doomed):
    packets = numbered(0, 25)
    with Link(all_but(packets[doomed]), retries=2, timeout=0.05).running() as link:
        for packet in packets:
            link.offer([packet])
            time.sleep(0.005)
        link.wait_for(arrived=24, named=1)
        assert link.arrived() == packets[:doomed] + packets[doomed + 1:]
        assert link.named() == [(doomed, "no_retries")]
        assert meta_of(link.output.get_message(doomed))["missing_before"] == 1


def test_after_an_outage_with_65400_waiting_new_packets_arrive():
    link = Link(retries=2, timeout=0.05)
    with link.running():
        link.offer(numbered(0, 100))
        link.wait_for(acknowledged=100)
        link.keep_burst = lambda _: False
        link.offer([pdu(b"lost")] * 65_400)
        link.wait_for(named=65_400)
        link.keep_burst = all_but(b"lost")
        link.offer(numbered(100, 200))
        link.wait_for(arrived=200, acknowledged=200)
    assert link.arrived() == numbered(0, 200)
    assert link.sender.statistics()["undelivered"] == link.failures.num_messages() == 65_400


def test_sequence_numbers_go_round():
    packets = numbered(0, 67_000)
    link = Link(losing(0.02, 1), window=256).run(packets)
    assert link.arrived() == packets and not link.named()
    assert 1000 < link.sender.statistics()["retransmissions"] < 2500


@pytest.mark.parametrize("first", [1000, 32_700, 65_300, 65_500])
def test_a_receiver_joins_a_recording_at_any_point(first):
    graph, output = gr.top_block(), blocks.message_debug()
    receiver = spatialmod.arq_receiver(FOR_EVER)
    graph.msg_connect(receiver, "packets", output, "store")
    packets = numbered(0, 200)
    post(receiver, "bursts", *(burst(1, first + i, each) for i, each in enumerate(packets)))
    graph.start()
    try:
        eventually(lambda: output.num_messages() == 200)
    finally:
        graph.stop()
        graph.wait()
    assert [data_of(each) for each in stored(output)] == packets


@pytest.mark.parametrize("first", [10, 1000])
def test_a_receiver_joins_a_live_sender(first):
    link = Link().run(numbered(0, first))
    link.graph.disconnect_all()
    graph, output = gr.top_block(), blocks.message_debug()
    receiver = spatialmod.arq_receiver(FOR_EVER)
    graph.msg_connect(link.sender, "bursts", receiver, "bursts")
    graph.msg_connect(receiver, "acks", link.sender, "acks")
    graph.msg_connect(receiver, "packets", output, "store")
    link.graph, link.output = graph, output
    with link.running():
        link.offer(numbered(first, first + 20))
        link.wait_for(arrived=20)
        assert link.arrived() == numbered(first, first + 20)


@pytest.mark.parametrize("senders", [2, 32])
def test_senders_that_are_heard_in_turn_are_kept_apart(senders):
    heard = [(sender, i) for i in (0, 0, 1, 0, 2, 1) for sender in range(senders)]
    packets, _ = replay(burst(1000 * sender, i, bytes([sender, i])) for sender, i in heard)
    assert [tuple(data_of(each)) for each in packets] == list(dict.fromkeys(heard))


def test_a_new_sender_is_not_taken_for_repeats():
    receiver, arrived = spatialmod.arq_receiver(), blocks.message_debug()
    for sender, packets in [(spatialmod.arq_sender(), [b"a", b"b"]),
                            (spatialmod.arq_sender(), [b"c", b"d", b"e"])]:
        graph = gr.top_block()
        graph.msg_connect(sender, "bursts", receiver, "bursts")
        graph.msg_connect(receiver, "acks", sender, "acks")
        graph.msg_connect(receiver, "packets", arrived, "store")
        post(sender, "packets", *map(pdu, packets), last=True)
        finish(graph)
        graph.disconnect_all()
    assert b"".join(map(data_of, stored(arrived))) == b"abcde"


def test_an_outage_brings_a_few_probes_and_not_the_window_again():
    packets = numbered(0, 400)
    with Link(retries=100, timeout=0.05).running() as link:
        link.offer(packets[:100])
        link.wait_for(acknowledged=100)
        link.keep_burst, before, start = lambda _: False, len(link.sendings), time.monotonic()
        link.offer(packets[100:])
        time.sleep(1.5)
        assert len(link.sendings) - before <= 64 + 4 + 3 * (time.monotonic() - start)
        link.keep_burst = lambda _: True
        link.wait_for(arrived=400, acknowledged=400)
    assert link.arrived() == packets and not link.named()


def test_sendings_are_near_the_least_with_30_percent_lost_each_way():
    packets = numbered(0, 2000)
    link = Link(losing(0.3, 1), losing(0.3, 2), retries=30).run(packets)
    assert link.arrived() == packets and not link.named()
    assert 0.95 < len(link.sendings) * 0.7 / len(packets) < 1.15


def test_bursts_longer_than_the_timeout_are_not_given_up():
    link = Link(lambda _: time.sleep(0.06) or True, retries=2, timeout=0.02).run(numbered(0, 20))
    assert link.arrived() == numbered(0, 20) and not link.named()


def test_on_a_dead_link_every_packet_is_named():
    link = Link(lambda _: False, window=8, retries=2, timeout=0.05).run([b"x"] * 100)
    assert not link.arrived() and link.named() == [(i, "link_down") for i in range(100)]
    assert 8 < len(link.sendings) < 8 + 8


def test_what_the_queue_cannot_take_is_named():
    link, packet = Link(lambda _: False, retries=1000), pdu(bytes(8188))
    with link.running():
        link.offer([packet] * 40_000 + [pdu(bytes(8189))])
        eventually(lambda: link.failures.num_messages() and meta_of(link.failures.get_message(
            link.failures.num_messages() - 1))["reason"] == "bad_packet")
        counts, named = link.sender.statistics(), link.named()
    assert 7000 < counts["dropped"] == len(named) == 40_001 - counts["packets"]
    assert {reason for _, reason in named[:-1]} == {"queue_full"} and named[-1][0] == 40_000
    link.sender.flush()
    at_stop = [meta_of(each)["number"] for each in stored(link.failures) + unread(link.failures)]
    assert sorted(at_stop) == list(range(40_001))


def stalled_link():
    """Packet 0 is lost again and again, and nine wait behind it."""
    link = Link(all_but(*numbered(0, 1)), retries=1000)
    link.offer(numbered(0, 10))
    return link


def test_a_flush_gives_out_what_is_held_and_names_what_is_not_acknowledged():
    with stalled_link().running() as link:
        link.wait_for(acknowledged=9)
        assert not link.arrived()
    assert link.sender.statistics()["undelivered"] == 1
    for block in 2 * [link.sender, link.receiver]:
        block.flush()
    assert link.sender.statistics()["undelivered"] == 1
    assert [data_of(each) for each in stored(link.output) + unread(link.output)] == numbered(1, 10)
    assert [meta_of(each) for each in stored(link.failures) + unread(link.failures)] == [
        {"number": 0, "reason": "stopped"}]
    link.keep_burst, before = lambda _: True, link.output.num_messages()
    link.run(numbered(10, 12))
    assert link.arrived()[before:] == numbered(10, 12)
    assert link.receiver.statistics()["delivered"] == 11


def test_a_lock_loses_and_repeats_nothing():
    """The neighbour has no handler, so it reads nothing while the blocks stop."""
    link, inbox = stalled_link(), gr.basic_block("inbox", None, None)
    for block, port, store in [(link.receiver, "packets", link.output),
                               (link.sender, "undelivered", link.failures)]:
        link.graph.msg_disconnect(block, port, store, "store")
        inbox.message_port_register_in(pmt.intern(port))
        link.graph.msg_connect(block, port, inbox, port)
    with link.running():
        link.wait_for(acknowledged=9)
        for _ in range(3):
            link.graph.lock()
            link.graph.unlock()
        link.keep_burst = lambda _: True
        link.wait_for(acknowledged=10)
    assert [data_of(each) for each in unread(inbox, "packets")] == numbered(0, 10)
    assert not unread(inbox, "undelivered") and link.receiver.statistics()["delivered"] == 10
    assert link.sender.statistics()["undelivered"] == link.receiver.statistics()["missing"] == 0


def test_a_neighbour_hears_nothing_of_a_lock_that_outlasts_the_patience():
    link = Link(all_but(*numbered(0, 1)), patience=1.5, retries=1000)
    link.offer(numbered(0, 10))
    with link.running():
        link.wait_for(acknowledged=9)
        link.graph.lock()
        time.sleep(1.6)
        published = link.output.nmsgs(pmt.intern("store")), link.failures.nmsgs(pmt.intern("store"))
        link.keep_burst = lambda _: True
        link.graph.unlock()
        assert published == (0, 0)
        link.wait_for(arrived=10, acknowledged=10)
    assert link.arrived() == numbered(0, 10) and not link.named()


@pytest.mark.parametrize("loss", [0, 0.3])
def test_many_locks_cost_no_packet(loss):
    link = Link(losing(loss, 1), losing(loss, 2), retries=100, timeout=0.05)
    with link.running():
        for first in range(0, 1000, 10):
            link.offer(numbered(first, first + 10))
            link.graph.lock()
            link.graph.unlock()
        eventually(lambda: link.output.num_messages() + link.failures.num_messages() >= 1000)
        assert not link.named()
    assert link.arrived() == numbered(0, 1000)


def test_a_lock_does_not_make_the_sender_forget_that_its_source_has_ended():
    link = stalled_link()
    link.offer([], last=True)
    with link.running():
        link.wait_for(acknowledged=9)
        eventually(lambda: not link.sender.nmsgs(pmt.intern("system")))
        link.graph.lock()
        link.graph.unlock()
        link.keep_burst = lambda _: True
        waiter = threading.Thread(target=link.graph.wait)
        waiter.start()
        waiter.join(20)
        assert not waiter.is_alive() and link.sender.statistics()["acknowledged"] == 10


def test_a_flush_while_running_lets_the_link_go_on():
    with stalled_link().running() as link:
        link.wait_for(acknowledged=9)
        link.sender.flush()
        link.wait_for(arrived=9, named=1)
    assert link.arrived() == numbered(1, 10) and link.named() == [(0, "stopped")]


def test_blocks_that_stop_with_packets_say_so(capfd):
    with stalled_link().running() as link:
        link.wait_for(acknowledged=9)
    said = "".join(capfd.readouterr())
    assert "are not acknowledged (1)" in said and "wait behind a gap (9)" in said


def test_a_packet_that_comes_after_the_patience_is_named():
    link = Link(all_but(*numbered(0, 1)), lambda _: False, patience=0.05, retries=1000)
    with link.running():
        link.offer(numbered(0, 3))
        link.wait_for(arrived=2)
        link.keep_burst = link.keep_ack = lambda _: True
        link.wait_for(named=1)
        assert link.arrived() == numbered(1, 3) and link.named() == [(0, "too_late")]


def run_three_times(graph, sender, output):
    """The second run starts empty, so an end that was left over would come before its packets."""
    for run in 1, 2, 3:
        packets = map(pdu, numbered(10 * run - 10, 10 * run))
        source = threading.Timer(0.2, post, (sender, "packets", *packets), {"last": True})
        source.start()
        if run != 2:
            source.join()
        finish(graph)
        source.join()
        assert [data_of(each) for each in stored(output)] == numbered(0, 10 * run)


def test_a_graph_that_has_ended_runs_again():
    link = Link()
    run_three_times(link.graph, link.sender, link.output)


def test_a_graph_with_a_modem_runs_again():
    graph, output = gr.top_block(), blocks.message_debug()
    sender, receiver = spatialmod.arq_sender(), spatialmod.arq_receiver()
    ends = spatialmod.burst_transmitter("ssk:n_tx=2"), spatialmod.burst_receiver("ssk:n_tx=2", 2)
    for port in range(2):
        graph.connect((ends[0], port), (ends[1], port))
    graph.msg_connect(sender, "bursts", ends[0], "packets")
    graph.msg_connect(ends[1], "packets", receiver, "bursts")
    graph.msg_connect(receiver, "acks", sender, "acks")
    graph.msg_connect(receiver, "packets", output, "store")
    run_three_times(graph, sender, output)
    assert ends[1].statistics()["lost"] == 0


def test_metadata_stays_with_its_packet():
    first = set()

    def second_sending_of_a(message):
        again = data_of(message) in first
        first.add(data_of(message))
        return data_of(message)[4:] != b"b" and (again or data_of(message)[4:] != b"a")

    link = Link(second_sending_of_a, retries=3).run(
        pdu(name.encode(), name=name, sequence=99, tx_time=(5, 0.5)) for name in "abc")
    assert [meta_of(each) for each in stored(link.output)] == [
        {"name": "a", "sequence": 0, "retransmission": True},
        {"name": "c", "sequence": 2, "retransmission": False, "tx_time": (5, 0.5),
         "missing_before": 1}]
    assert [meta_of(each)["name"] for each in stored(link.failures)] == ["b"]


@pytest.mark.parametrize("message, words", [
    (pmt.PMT_T, "PDUs of bytes"), (pdu(b"\1\2"), "2 bytes"), (pdu(bytes([9] * 39)), "version 9")])
def test_what_is_no_acknowledgement_is_reported(capfd, message, words):
    link = Link()
    post(link.sender, "acks", message)
    assert link.run([b"a"]).arrived() == [b"a"]
    assert words in "".join(capfd.readouterr())
