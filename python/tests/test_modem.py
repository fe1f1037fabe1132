# SPDX-License-Identifier: GPL-3.0-or-later
"""The burst modem: every scheme, the faults of radios, and what it reports."""
import itertools
import json
import subprocess

import numpy as np
import pmt
import pytest
from gnuradio import blocks, filter, gr, spatialmod

from modem_support import air, over_radio, packets_of, receive, transmit
from support import ROOT, finish, gaussian, pdu, post, tag, tags_of

SSK, EE, TC = "ssk:n_tx=4", "ee-hssk:n_tx=7,rate=4,max_active=3", "tc-ssk:rate=1/2,states=4"
SPREAD = spatialmod.from_table(gaussian(np.random.default_rng(1), 8, 2, 3))


@pytest.mark.parametrize("scheme", [
    "ssk:n_tx=2", "ssk:n_tx=3", "ssk:n_tx=32", "gssk:n_tx=5,bits=3", "hssk:n_tx=7,bits=4,d_min=3",
    EE, TC, "tc-ssk:rate=3/4,states=8", SPREAD,
    spatialmod.with_code(SPREAD, "[13,15,17]"),
    spatialmod.from_table([[0], [1]]),
    f"{EE},shaping=enumerative", "sm:n_tx=4,mod=8psk,mapping=hybrid",
    "sm:n_tx=2,mod=256qam", "sm:n_tx=4,mod=qpsk,tau=3,detector=sequential",
    "sm:n_tx=2,mod=qpsk,code=[13,15,17]", "gsm:n_tx=8,active=2,mod=qpsk", "smx:n_tx=2,mod=8qam",
    "smx:n_tx=1,mod=64qam", "tabu:n_tx=4,mod=16qam,size=24"], ids=str)
def test_every_kind_of_scheme(vector_path, scheme):
    packets = packets_of(0, 1, 2, 300) + [bytes(300), b"\xff" * 300]
    assert over_radio(scheme, 4, packets, 35, carrier_offset=0.002, delay=1.3).packets == packets


@pytest.mark.parametrize("scheme, n_rx", [("ssk:n_tx=2", 2), (SSK, 4), (EE, 4), (TC, 2)])
@pytest.mark.parametrize("sign, level_db", itertools.product([-1, 1], [0, -60]))
def test_all_faults_at_once(scheme, n_rx, sign, level_db):
    packets = packets_of(1, 8192, 77, 1000)
    heard = over_radio(
        scheme, n_rx, packets + [bytes(200)], 25, carrier_offset=sign * 0.025 / 4,
        clock_offset=sign * 25, delay=0.37, phase_noise=1e-3, between=lambda: [
            blocks.multiply_const_cc(10**(level_db / 20)),
            filter.dc_blocker_cc(256, True)])
    assert heard.packets[:4] == packets  # the DC blocker holds back the end of the last


@pytest.mark.parametrize("pulse, step", [("rrc", 2), ("rrc", 3), ("rrc", 4), ("rrc", 16),
                                         ("half-sine", 4), ("half-sine", 5)])
def test_any_fractional_delay(pulse, step):
    packets = packets_of(200)
    waveform = {"pulse": pulse, "samples_per_symbol": step}
    x = transmit(SSK, packets, **waveform)[0]
    for delay in np.linspace(0, step, 14):
        heard = receive(SSK, air(x, 4, 25, delay=delay, cycles=-0.025 / step)[0], **waveform)
        assert heard.packets == packets
        assert heard.meta[0]["sample"] == pytest.approx(16 * step + delay, abs=0.02 * step)


def test_a_moving_channel_is_followed():
    packets = packets_of(*[4000] * 10)
    assert over_radio(SSK, 4, packets, 25, doppler=1e-5).packets == packets  # 0.7 turns a packet


def test_the_estimates_are_right():
    x, _, transmitter = transmit(EE, packets_of(500, 500))
    y, h = air(np.pad(x, [(0, 0), (1000, 0)]), 3, cycles=0.003)
    noise_var = transmitter.noise_var(22)
    y += np.sqrt(noise_var) * gaussian(np.random.default_rng(2), *y.shape)
    start = pmt.make_tuple(pmt.from_uint64(7), pmt.from_double(0.5))
    first, second = receive(EE, y, [tag(0, "rx_rate", 1e6), tag(100, "rx_time", start)]).meta
    scheme = spatialmod.scheme(EE)
    gain = scheme.priors @ (abs(scheme.codewords[:, :, 0] @ h.T) ** 2).mean(axis=1) / scheme.power
    assert (first["sequence"], second["sequence"]) == (0, 1)
    assert first["snr_db"] == pytest.approx(22 + 10 * np.log10(gain), abs=0.5)
    assert first["noise_var"] == pytest.approx(noise_var, rel=0.1)
    assert first["frequency_offset"] == pytest.approx(3000, abs=10)
    assert sum(first["rx_time"]) == pytest.approx(7.5 + (1064 - 100) / 1e6, abs=1e-7)
    ratio = np.vdot(h, first["channel_matrix"]) / np.vdot(h, h)
    assert abs(ratio) ** 2 == pytest.approx(transmitter.noise_var(0) / scheme.power, rel=0.05)
    assert np.linalg.norm(first["channel_matrix"] / ratio - h.ravel()) < 0.03 * np.linalg.norm(h)


def test_failures_are_counted_and_no_wrong_packet_is_delivered():
    packets = packets_of(*[20] * 3000)
    heard = over_radio("ssk:n_tx=2", 1, packets, 10, fade_tag="packet_len")
    assert heard.packets == [packets[meta["sequence"]] for meta in heard.meta]
    counts = heard.counts
    assert min(counts["bad_payload"], counts["delivered"]) > 500 and counts["other_scheme"] == 0
    assert counts["bad_header"] < counts["bad_payload"] / 10
    assert counts["delivered"] + counts["lost"] == pytest.approx(3000, abs=3)
    assert sum(status["outcome"] == "bad_payload"
               for status in heard.status) == counts["bad_payload"]


@pytest.mark.parametrize("other", ["ssk:n_tx=2", TC, "hssk:n_tx=4,bits=2", "ssk:n_tx=8"])
def test_another_scheme_is_named_as_the_cause(other):
    heard = receive(other, air(transmit(SSK, packets_of(50, 50))[0], snr=20)[0])
    assert not heard.packets and heard.counts["other_scheme"] == 2
    assert "different scheme" in heard.status[0]["message"]


def test_the_same_table_under_another_name_is_the_same_scheme():
    packets = packets_of(50)
    assert receive(spatialmod.from_table(np.eye(4)),
                   air(transmit(SSK, packets)[0])[0]).packets == packets


@pytest.mark.parametrize("bad", [np.nan, np.inf, 1e30, 1e9, "clipped"])
def test_bad_samples_cost_only_their_burst(bad):
    packets = packets_of(100, 100, 100)
    y = air(transmit(SSK, packets)[0], 4, 25)[0]
    length = y.shape[1] // 3
    for start in 100, 700, length // 2, length - 200:
        spoilt = y.copy()
        piece = spoilt[:, length + start:length + start + 100]
        piece[:] = np.sign(piece.real) * 5 if bad == "clipped" else bad
        assert receive(SSK, spoilt).packets in (packets, packets[::2])


def test_the_monitor_shows_what_the_receiver_reports():
    x, sink, _ = transmit(SSK, packets_of(9, 9, 9, 9))
    start, n = tags_of(sink, "packet_len")[2]
    status = receive(SSK, np.delete(air(x, snr=25)[0], np.s_[start:start + n], axis=1)).status
    graph, monitor = gr.top_block(), spatialmod.burst_monitor(SSK, 2)
    snr, losses, gains = sinks = [blocks.vector_sink_f(size) for size in (1, 1, 8)]
    for port, each in enumerate(sinks):
        graph.connect((monitor, port), each)
    post(monitor, "status", *(pmt.to_pmt({**each, "rx_time": 0}) for each in status), last=True)
    finish(graph)
    assert snr.data() == pytest.approx([each["snr_db"] for each in status])
    assert losses.data() == [0, 0, 0.25]
    assert gains.data() == pytest.approx(abs(np.ravel([each["channel_matrix"] for each in status])))


def test_the_monitor_shows_points_echoes_counts_and_antennas():
    """The second antenna is 10 dB weaker, and an echo of -12 dB comes 5 symbols late."""
    x = spatialmod.transmit(SSK, packets_of(200, 200, 200))
    x[:, -1500:-500] = 0
    rng = np.random.default_rng(1)
    y = np.array([[1, 1j, -1, -1j], [0.316, -0.316, 0.316, -0.316]]) @ np.pad(x, [(0, 0), (0, 99)])
    y += 0.25 * np.roll(y, 20, axis=1) + 0.01 * gaussian(rng, *y.shape)
    graph, receiver = gr.top_block(), spatialmod.burst_receiver(SSK, 2)
    monitor = spatialmod.burst_monitor(SSK, 2)
    sinks = [blocks.vector_sink_f(size) for size in (1, 1, 8, 2 * 128, 48, 1, 1, 1, 1)]
    for port, each in enumerate(sinks):
        graph.connect((monitor, port), each)
    for port, row in enumerate(y):
        graph.connect(blocks.vector_source_c(row.tolist()), (receiver, port))
    graph.msg_connect(receiver, "status", monitor, "status")
    finish(graph)
    points, echoes, delivered, failed, strong, weak = (np.float32(s.data()) for s in sinks[3:])
    assert (delivered.tolist(), failed.tolist()) == ([1, 2, 2], [0, 0, 1])
    assert strong[0] - weak[0] == pytest.approx(10, abs=2)
    assert np.argsort(-echoes[:48])[:2].tolist() == [20, 25]
    assert echoes[25] - echoes[20] == pytest.approx(-12, abs=1)
    misses = abs(points.view("c8")[:128, None] - [1, 1j, -1, -1j])
    assert misses.min(axis=1).max() < 0.2 and set(misses.argmin(axis=1)) == {0, 1, 2, 3}


def test_the_waveform():
    x, _, transmitter = transmit(EE, [bytes(4000)], pulse="half-sine", amplitude=0.5)
    counts = transmitter.statistics()
    assert (x != 0).sum(axis=0).max() == counts["max_active"] == 3
    assert (x[:, 64:4 * (16 + 312 + 96)] != 0).sum(axis=0).max() == 1
    assert abs(x).max() == pytest.approx(0.5,
                                         rel=1e-4) and not x[:, :64].any() and not x[:, -64:].any()
    assert abs(x.mean(axis=1)).max() < 0.05 * abs(x).mean()
    unit = transmitter.noise_var(0) / spatialmod.scheme(EE).power
    assert (abs(x) ** 2).sum() / unit == pytest.approx(counts["energy"], rel=1e-3)
    assert counts["energy_per_bit"] == counts["energy"] / 32000
    assert 0.9 < abs(transmit("hssk:n_tx=3,bits=2", packets_of(8192), amplitude=1)[0]).max() <= 1


def test_tags_for_a_usrp():
    given = pmt.make_tuple(pmt.from_uint64(9), pmt.from_double(0.25))
    timed = pmt.cons(pmt.dict_add(pmt.make_dict(), pmt.intern("tx_time"), given),
                     pmt.cdr(pdu(b"c")))
    x, sink, _ = transmit(SSK, [b"a", b"b", timed], length_tag="", sample_rate=1e5, lead_time=50)
    n = x.shape[1] // 3
    assert tags_of(sink, "tx_sob") == [(0, True), (n, True), (2 * n, True)]
    assert [offset for offset, _ in tags_of(sink, "tx_eob")] == [n - 1, 2 * n - 1, 3 * n - 1]
    (_, first), (_, second), (_, third) = tags_of(sink, "tx_time")
    assert (second[0] - first[0]) + (second[1] - first[1]) == pytest.approx(
        n / 1e5 + 50e-6, abs=1e-8)
    assert third == (9, 0.25)


def test_what_is_no_packet_is_dropped_and_counted():
    x, _, transmitter = transmit(SSK, [bytes(8193), pmt.intern("text"), b"kept"])
    assert transmitter.statistics()["dropped"] == 2 and receive(SSK, x).packets == [b"kept"]


@pytest.mark.parametrize("make, message", [
    (lambda: spatialmod.burst_transmitter(SSK, 1), "samples_per_symbol=1"),
    (lambda: spatialmod.burst_transmitter(SSK, 2, "half-sine"), "use 4 to 32"),
    (lambda: spatialmod.burst_transmitter(SSK, amplitude=2), "amplitude=2"),
    (lambda: spatialmod.burst_receiver(SSK, 2, pulse="square"), "'square' is unknown"),
    (lambda: spatialmod.burst_receiver(SSK, 65), "n_rx=65"),
    (lambda: spatialmod.radio_channel(np.eye(3), delay=[1, 2]), "give one, or n_tx=3"),
    (lambda: spatialmod.radio_channel(np.eye(3), doppler=np.nan), "doppler=nan")])
def test_bad_settings(make, message):
    with pytest.raises(ValueError, match=message):
        make()


@pytest.mark.slow
def test_within_1_db_of_an_ideal_receiver(tmp_path):
    result = subprocess.run([ROOT / "examples/packet_errors.py", "1500", tmp_path / "curve.png"],
                            capture_output=True, text=True, check=True)
    losses = [json.loads(line)["loss_db"] for line in result.stdout.splitlines()]
    assert len(losses) == 3 and all(-0.5 < loss < 1 for loss in losses)
