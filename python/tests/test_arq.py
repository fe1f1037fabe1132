# SPDX-License-Identifier: GPL-3.0-or-later
"""Retransmission: in the simulator, between the modem's ends, and the combining of copies."""
import functools
import json
import re
import subprocess
import sys

import numpy as np
import pytest
from gnuradio import gr, spatialmod

from modem_support import air, listen, receive, transmit
from support import OFFLINE, crossing, gaussian, join, pdu, post, program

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
    result, report = loopback(tmp_path, "ssk:n_tx=4", "--snr", 25, "--args",
                              "type=virtual,late_every=9")
    sent = report["transmitter"]
    assert result.returncode == 0 and not report["arq"]["undelivered"]
    assert min(sent["late"], sent["retransmissions"]) >= report["packets"] // 9 > 20
    assert report["receiver"]["delivered"] < 1.5 * report["packets"]


def test_a_host_that_lags_its_usrp_skips_the_silence():
    """A reader at a tenth of the sample rate stands for a slow host."""
    script = """if True:
        from gnuradio import blocks, gr, spatialmod, uhd
        for lag in 0, 0.1:
            source = uhd.usrp_source(f"type=virtual,serial={lag},most_lag={lag}",
                                     uhd.stream_args("fc32", channels=[0]))
            source.set_samp_rate(1e6)
            graph, sink = gr.top_block(), blocks.vector_sink_c()
            graph.connect(source, blocks.throttle(8, 1e5, True), blocks.head(8, 60_000), sink)
            graph.run()
            print("times", sum(str(tag.key) == "rx_time" for tag in sink.tags()))"""
    result = subprocess.run([*OFFLINE, sys.executable, "-c", script], capture_output=True,
                            text=True, timeout=100)
    slipping, skipping = map(int, re.findall(r"times (\d+)", result.stdout))
    assert slipping == 1 < skipping


@pytest.mark.slow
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
@pytest.mark.slow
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


def test_a_notice_leaves_the_copies_of_the_packet_whose_number_it_borrows():
    packet, notice = pdu(bytes(100), sequence=5), pdu(bytes(3), sequence=5)
    x, _, transmitter = transmit(EE, [packet, packet, notice] * 10)
    y = air(x, 2)[0]
    noise = gaussian(np.random.default_rng(2), *y.shape) * np.sqrt(transmitter.noise_var(12))
    lengths = [transmit(EE, [each])[0].shape[1] for each in (packet, packet, notice)]
    noise[:, :x.shape[1]] *= np.repeat([1, 1, 0.1] * 10, lengths * 10)
    heard = receive(EE, y + noise, combine=1)
    assert heard.packets.count(bytes(3)) == 10
    assert max(meta["copies"] for meta in heard.meta) > 2


@pytest.mark.parametrize("sequences, lost", [
    ([*range(40_000, 40_003), 0, 1, 2], 0), ([*range(64), 0, 64, 65], 0),
    ([1000, 1, 11, 21, 31, 41], 36), ([65_533, 65_535, 2], 3)])
def test_lost_counts_gaps_and_neither_restarts_nor_repeats(sequences, lost):
    x = transmit("ssk:n_tx=2", [pdu(b"data", sequence=each) for each in sequences])[0]
    counts = receive("ssk:n_tx=2", air(x, 2, 30)[0]).counts
    assert (counts["delivered"], counts["lost"]) == (len(sequences), lost)
