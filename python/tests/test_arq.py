# SPDX-License-Identifier: GPL-3.0-or-later
"""Retransmission: in the simulator, between the modem's ends, and the combining of copies."""
import functools
import json

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, spatialmod

from modem_support import Relay, air, listen, receive, transmit
from support import crossing, finish, gaussian, join, pdu, post, program, stored

EE = "ee-hssk:n_tx=7,rate=4,max_active=3"


@pytest.mark.parametrize("coherence", ["symbol", "frame"])
def test_the_papers_arq(coherence):
    plain, ideal, joint = (spatialmod.simulate(EE, 7, ebn0=-1, arq=arq, coherence=coherence,
                                               min_errors=10**9, max_symbols=300_000)[0]
                           for arq in ("none", "ideal", "joint"))
    assert plain["retransmissions"] == 0 < ideal["retransmissions"] == joint["retransmissions"]
    assert ideal["frame_errors"] == plain["frame_errors"] - ideal["retransmissions"] > 0
    assert 0 <= joint["frame_errors"] - ideal["frame_errors"] < 0.05 * ideal["retransmissions"]
    spent = [each["energy_per_bit"] * (1 - each["fer"]) for each in (plain, ideal)]
    assert spent[1] / spent[0] == pytest.approx(1 + ideal["retransmissions"] / ideal["frames"],
                                                rel=0.02)


def exchange(packets, keep_burst, keep_ack, **settings):
    """The two ARQ blocks alone. Returns what arrives, what is given up, and the sender's counts."""
    sender, receiver = spatialmod.arq_sender(**settings), spatialmod.arq_receiver()
    graph, arrived, failed = gr.top_block(), blocks.message_debug(), blocks.message_debug()
    relays = [
        Relay(lambda message, keep=keep: [message] * bool(keep(message)))
        for keep in (keep_burst, keep_ack)]
    relays[0].stand_between(graph, sender, "bursts", receiver, "bursts")
    relays[1].stand_between(graph, receiver, "acks", sender, "acks")
    graph.msg_connect(receiver, "packets", arrived, "store")
    graph.msg_connect(sender, "undelivered", failed, "store")
    post(sender, "packets", *map(pdu, packets), last=True)
    finish(graph)
    return stored(arrived), [pmt.to_python(pmt.car(each))["number"]
                             for each in stored(failed)], sender.statistics()


def contents(pdus):
    return [bytes(pmt.u8vector_elements(pmt.cdr(each))) for each in pdus]


def test_sequence_numbers_go_round():
    packets, rng = [i.to_bytes(3, "big") for i in range(67_000)], np.random.default_rng(1)
    arrived, failed, counts = exchange(packets, lambda _: rng.random() > 0.02, lambda _: True,
                                       window=256)
    assert contents(arrived) == packets and not failed and counts["retransmissions"] < 2500


def test_a_packet_that_never_passes_is_named_and_skipped():
    packets = [bytes([i]) for i in range(200)]
    arrived, failed, counts = exchange(packets, lambda message: contents([message])[0][4:] != b"\7",
                                       lambda _: True, retries=3, timeout=0.3)
    assert failed == [7] and contents(arrived) == packets[:7] + packets[8:]
    assert pmt.to_python(pmt.car(arrived[7]))["missing_before"] == 1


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
    assert b"".join(contents(stored(arrived))) == b"abcde"


def test_on_a_dead_link_every_packet_is_named():
    arrived, failed, counts = exchange([b"x"] * 100, lambda _: False, lambda _: True, window=8,
                                       retries=2, timeout=0.05)
    assert (arrived, failed, counts["retransmissions"]) == ([], list(range(100)), 16)


def loopback(tmp_path, scheme, *options):
    data = np.random.default_rng(1).bytes(200_000)
    (tmp_path / "in").write_bytes(data)
    result = program("loopback", scheme, "--n-rx", 4, "--input", "in", "--output", "out", "--arq",
                     "--json", *options, cwd=tmp_path)
    assert (result.returncode == 0) == ((tmp_path / "out").exists()
                                        and (tmp_path / "out").read_bytes() == data)
    return result, json.loads(result.stdout)


def test_a_file_arrives_with_30_percent_lost_each_way(tmp_path):
    result, report = loopback(tmp_path, f"{EE},shaping=enumerative", "--snr", 25, "--loss", 0.3)
    assert result.returncode == 0 and 40 < report["arq"]["retransmissions"] < 250
    assert report["transmitter"]["retransmissions"] > 40


def test_retransmissions_count_as_energy(tmp_path):
    result, report = loopback(tmp_path, "ssk:n_tx=4", "--snr", 9, "--coherence", "burst")
    sent = report["transmitter"]
    assert result.returncode == 0 and sent["retransmissions"] > 20
    once = json.loads(program("design", "ssk:n_tx=4", "--json").stdout)["burst_energy_per_bit"]
    assert sent["energy_per_bit"] == pytest.approx(once * sent["bursts"] / report["packets"],
                                                   rel=0.02)


def test_late_bursts_on_a_usrp_are_sent_again(tmp_path):
    assert loopback(tmp_path, "ssk:n_tx=4", "--snr", 25, "--args",
                    "type=virtual,late_every=9")[0].returncode == 0


def test_the_program_gives_up_on_a_dead_link(tmp_path):
    result, report = loopback(tmp_path, "ssk:n_tx=4", "--snr", -30)
    assert result.returncode == 1 and "Unacknowledged packets, counted from 0: 0-" in result.stderr
    assert report["arq"]["undelivered_packets"][:3] == [0, 1, 2]


def residual_errors(scheme, snr, combine, count=1000):
    transmitter = spatialmod.burst_transmitter(scheme)
    receiver = spatialmod.burst_receiver(scheme, 4, combine=combine)
    h = gaussian(np.random.default_rng(1), 4, 4)
    channel = spatialmod.radio_channel(h, transmitter.noise_var(snr), carrier_offset=0.002)
    graph = gr.top_block()
    join(graph, transmitter, channel, 4)
    join(graph, channel, receiver, 4)
    heard = listen(graph, receiver)
    graph.start()
    post(transmitter, "packets", *(pdu(bytes(256), sequence=i // 2)
                                   for i in range(2 * count)), last=True)
    graph.wait()
    return 1 - len({meta["sequence"] for meta in heard().meta}) / count


@pytest.mark.parametrize("scheme, start", [("ssk:n_tx=4", 14), ("tc-ssk:rate=1/2,states=4", 3.5)])
def test_combining_gains_2_db_over_repetition(scheme, start):
    """On a static channel, at 10% of packets lost after two sendings."""
    needs = []
    for combine in 0, 4:
        rate = functools.cache(lambda snr: residual_errors(scheme, snr, combine))
        low = start - combine / 2
        while not rate(low) > 0.1 >= rate(low + 0.5):
            low += 0.5 if rate(low) > 0.1 else -0.5
        needs.append(crossing([low, low + 0.5], [rate(low), rate(low + 0.5)], 0.1))
    print(f"{scheme}: {needs[0] - needs[1]:.2f} dB")
    assert needs[0] - needs[1] >= 2


def test_many_copies_add_up():
    x, _, transmitter = transmit(EE, [pdu(bytes(100), sequence=5)] * 40)
    y = air(x, 2)[0]
    y += gaussian(np.random.default_rng(2), *y.shape) * np.sqrt(transmitter.noise_var(12))
    heard = receive(EE, y, combine=1)
    assert set(heard.packets) == {bytes(100)} and max(meta["copies"] for meta in heard.meta) > 3
