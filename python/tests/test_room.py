"""The receiver under echoes, interference and unequal antennas.

A cost in dB is checked on the same channels and noise: with the fault and that much more SNR, no
more packets may be lost than without it. Counts are taken where a third or more of the packets is
lost, since there half a decibel moves them most.
"""
import functools
import json
import subprocess

import numpy as np
import pytest
from gnuradio import gr, spatialmod

from modem_support import listen, packets_of, receive
from room_support import EPA, EVA, STEP, Room, at_rate, delayed
from support import ROOT, eventually, gaussian, join, pdu, post

SSK2, SSK4, EE = "ssk:n_tx=2", "ssk:n_tx=4", "ee-hssk:n_tx=7,rate=4,max_active=3"
QPSK, QAM16, QAM64 = "sm:n_tx=2,mod=qpsk", "sm:n_tx=4,mod=16qam", "sm:n_tx=2,mod=64qam"
TC, CODED = "tc-ssk:rate=1/2,states=4", "sm:n_tx=4,mod=qpsk,fec=ldpc-1/2"

flat = functools.lru_cache(2)(Room)


@pytest.mark.parametrize("scheme, n_rx, profile, msymbols, snr_db, most", [
    (SSK2, 2, EVA, 5, 8.5, 70), (SSK4, 4, EVA, 5, 6.5, 67), (QPSK, 2, EVA, 1, 11.5, 78),
    (QPSK, 2, EVA, 5, 10, 82), (QAM16, 4, EPA, 5, 14.5, 71), (QAM16, 4, EVA, 5, 13.5, 71),
    (EE, 4, EVA, 5, 8.5, 100), (TC, 4, EVA, 5, 3, 32), (CODED, 4, EVA, 5, 0, 114)])
def test_the_error_rates_in_echoes_hold_to_half_a_decibel(scheme, n_rx, profile, msymbols, snr_db,
                                                          most):
    """`most` is what the receiver of the manual's table loses with a quarter of a dB less.

    The second half shows that the limit is tight. A better receiver fails it: lower `most` then.
    """
    room = Room(scheme, n_rx, at_rate(profile, msymbols), count=150)
    assert room.lost(room.at(snr_db)) <= most < room.lost(room.at(snr_db - 0.6))


@pytest.mark.parametrize("paths", [([0, 16], [0, 0]), ([0, 15.5], [-8, 0]), (range(17), [0] * 17)],
                         ids=["two", "the later stronger", "diffuse"])
@pytest.mark.parametrize("scheme, n_rx", [(SSK2, 2), (QAM16, 4)])
def test_echoes_16_symbols_late(scheme, n_rx, paths):
    room = Room(scheme, n_rx, paths, count=30)
    assert room.lost(room.at(24)) == 0


@pytest.mark.parametrize("scheme", [
    "ssk:n_tx=3", "ssk:n_tx=12", "hssk:n_tx=7,bits=4", f"{EE},shaping=enumerative", TC,
    "sm:n_tx=2,mod=256qam", "sm:n_tx=4,mod=qpsk,tau=3,detector=sequential", "smx:n_tx=2,mod=16qam",
    "gsm:n_tx=6,active=2,mod=qpsk", "tabu:n_tx=4,mod=qpsk,tau=2,size=24",
    spatialmod.from_table(gaussian(np.random.default_rng(1), 16, 2, 5)),
    spatialmod.from_table([[0], [1]])], ids=str)
def test_every_kind_of_scheme_is_equalised(vector_path, scheme):
    room = Room(scheme, 4, at_rate(EVA, 5), count=3, size=100)
    assert room.lost(room.at(30) + room.tone(10, 0.04)) == 0


@pytest.mark.parametrize("waveform", [{"samples_per_symbol": 2}, {"samples_per_symbol": 3},
                                      {"samples_per_symbol": 9, "pulse": "half-sine"}], ids=str)
def test_every_waveform_is_equalised(waveform):
    packets = packets_of(0, 1, 50, 700)
    y = spatialmod.apply_radio_channel(
        spatialmod.fading("multipath:profile=eva", 4, 4),
        spatialmod.transmit(QAM16, packets, **waveform),
        spatialmod.burst_noise_var(QAM16, 25, **waveform), carrier_offset=0.002,
        sample_rate=5e6 * waveform["samples_per_symbol"])
    assert [each.data for each in spatialmod.receive(QAM16, y, **waveform)] == packets


@pytest.mark.parametrize("scheme, snr_db, doppler", [(SSK4, 15, 1e-4), (QAM16, 25, 4e-5)])
def test_moving_echoes_are_followed_through_the_longest_packet(scheme, snr_db, doppler):
    """The Doppler is in cycles per symbol, so each path turns over in a packet."""
    packets = packets_of(*[8192] * 3)
    y = spatialmod.apply_radio_channel(
        spatialmod.fading("multipath:profile=eva", 4, 4), spatialmod.transmit(scheme, packets),
        spatialmod.burst_noise_var(scheme, snr_db), sample_rate=2e7, doppler=doppler / STEP,
        carrier_offset=-0.006, clock_offset=25)
    assert [each.data for each in spatialmod.receive(scheme, y)] == packets


LINKS = pytest.mark.parametrize("scheme, n_rx, snr_db", [(SSK2, 2, 18), (SSK4, 4, 11)])


@LINKS
def test_unequal_gains_cost_nothing(scheme, n_rx, snr_db):
    room = flat(scheme, n_rx)
    y = room.at(snr_db - 4)
    gains = 10 ** (np.linspace(-15, 15, n_rx)[:, None] / 20)
    assert 5 < room.lost(y) == pytest.approx(room.lost(y * gains), abs=1)


@LINKS
def test_a_bad_antenna_is_no_worse_than_none(scheme, n_rx, snr_db):
    room = flat(scheme, n_rx)
    without = room.lost(room.at(snr_db - 0.5)[1:])
    y, first = room.at(snr_db), np.arange(n_rx)[:, None] == 0
    assert without > 5
    for name, spoilt in [("noisy", y + room.noise(snr_db - 20) * first), ("dead", y * ~first),
                         ("stuck", y * ~first + 0.3 * first),
                         *((n, delayed(y, 0, n)) for n in (130, 1500, 20_000))]:
        assert room.lost(spoilt) <= without, name


@LINKS
@pytest.mark.parametrize("samples", [3, 8])
def test_an_antenna_up_to_two_symbols_late_is_still_used(scheme, n_rx, snr_db, samples):
    room = flat(scheme, n_rx)
    lost = room.lost(delayed(room.at(snr_db - 3), 0, samples))
    assert lost <= room.lost(room.at(snr_db - 3.5)) < room.lost(room.at(snr_db - 3)[1:]) / 1.3


def assert_costs(cost_db, room, snr_db, with_fault, without):
    """Both are functions of the SNR. The fault costs under half a dB more than stated."""
    def lost(make, shift):
        return sum(room.lost(make(snr_db + shift + step)) for step in (-1.5, 0, 1.5))

    assert 30 < lost(with_fault, cost_db + 0.4) <= lost(without, 0)


@pytest.mark.parametrize("samples, cost_db", [(0.8, -0.5), (2, -0.6), (4, 0.3)])
def test_the_cost_of_transmit_channels_out_of_step(samples, cost_db):
    room = flat(QAM64, 2)
    assert_costs(cost_db, room, 24, Room(QAM64, 2, tx_delay=[0, samples]).at, room.at)


@pytest.mark.parametrize("db, cycles", [(20, 0.03), (20, 1e-4), (20, -0.14), (-2, 0.09)])
@pytest.mark.parametrize("scheme, n_rx, snr_db", [(SSK2, 1, 14), (SSK4, 4, 8)])
def test_a_tone_costs_nothing(scheme, n_rx, snr_db, db, cycles):
    room = flat(scheme, n_rx)
    tone = room.tone(db, cycles)
    assert_costs(0, room, snr_db, lambda snr: room.at(snr) + tone, room.at)


@pytest.mark.parametrize("db", [-3, 20])
@pytest.mark.parametrize("scheme, n_rx, snr_db", [(SSK2, 2, 15), (SSK4, 4, 9)])
def test_an_interferer_costs_an_antenna(scheme, n_rx, snr_db, db):
    """The baseline lacks the interferer's direction, so that both have the same channels."""
    room = flat(scheme, n_rx)
    interferer = room.interferer(db)
    others = np.linalg.svd(interferer[:, :1])[0][:, 1:].conj().T.astype("c8")
    assert_costs(0, room, snr_db, lambda snr: room.at(snr) + interferer,
                 lambda snr: others @ room.at(snr))


def test_a_strong_neighbour_in_the_next_channel():
    room = flat(SSK4, 4)
    spectrum = np.fft.fft(room.interferer(30))
    neighbour = np.fft.ifft(spectrum * (abs(np.fft.fftfreq(spectrum.shape[1]) - 0.375) < 0.12))
    assert room.lost(room.at(20) + neighbour) == 0


def test_all_of_it_at_once_however_the_stream_is_cut():
    room = Room(QPSK, 4, at_rate(EVA, 5), count=6, tx_delay=[0, 2.5])
    y = room.at(20) + room.tone(20, -0.05) + room.tone(10, 0.08) + room.interferer(20) + 0.5
    y = delayed(y, 2, 5) * np.array([[1], [0.03], [0.5], [0.1]])
    whole, pieces = receive(QPSK, y), receive(QPSK, y, max_items=61)
    assert whole.packets == room.packets and repr(whole.meta) == repr(pieces.meta)


@pytest.mark.parametrize("kind", ["tone", "interferer", "both"])
def test_interference_alone_is_no_burst(kind):
    room = flat(SSK4, 4)
    y = room.noise(20) + room.tone(20, 0.03) * (kind != "interferer")
    assert room.bursts(y + room.interferer(20) * (kind != "tone")) == []


def test_a_burst_that_fails_counts_once():
    """Its echoes are detections too, and so is SSK wherever the scrambler's period ends."""
    room = Room(SSK2, 2, ([0, 9, 40], [0, -1, -3]), count=8, size=2000)
    assert [each.outcome for each in room.bursts(room.at(4))] == ["bad_payload"] * 8


def test_copies_are_combined_through_echoes():
    room = Room(SSK4, 4, at_rate(EVA, 5), count=1, size=1000)
    y = np.hstack([room.signal + np.roll(room.noise(4), 999 * i, axis=1) for i in range(4)])
    assert {each.outcome for each in room.bursts(y)} == {"bad_payload"}
    delivered = [each for each in spatialmod.receive(SSK4, y, combine=1) if each.data]
    assert delivered[0].data == room.packets[0] and delivered[0].copies > 1


def test_a_lone_packet_comes_out_of_a_room_at_once():
    transmitter, receiver = spatialmod.burst_transmitter(SSK4), spatialmod.burst_receiver(SSK4, 4)
    channel = spatialmod.radio_channel(spatialmod.fading("multipath:profile=eva", 4, 4),
                                       transmitter.noise_var(15), sample_rate=2e7,
                                       fade_tag="packet_len", tone_power=1, tone_frequency=0.05)
    graph = gr.top_block()
    join(graph, transmitter, channel, 4)
    join(graph, channel, receiver, 4)
    heard, packets = listen(graph, receiver), packets_of(*range(0, 300, 10))
    graph.start()
    try:
        for count, packet in enumerate(packets, 1):
            post(transmitter, "packets", pdu(packet))
            eventually(lambda: heard().packets == packets[:count])
    finally:
        graph.stop()
        graph.wait()


@pytest.mark.slow
def test_the_example_runs_and_its_ideal_equaliser_is_the_known_one(tmp_path):
    source = (ROOT / "examples/real_room.py").read_text()
    brief = source.replace("zip(ECHOES,", "zip(ECHOES[:1],").replace("in FAULTS:", "in FAULTS[:1]:")
    result = subprocess.run(["python3", "-c", brief, "150", tmp_path / "room.png"],
                            capture_output=True, text=True, check=True)
    echoes, fault = map(json.loads, result.stdout.splitlines())
    assert echoes["modem_db"] < echoes["ideal_db"] == pytest.approx(12.6, abs=1)
    assert abs(fault["cost_db"]) < 0.3 and (tmp_path / "room.png").stat().st_size
