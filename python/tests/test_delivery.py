# SPDX-License-Identifier: GPL-3.0-or-later
"""What one burst does to another: repeats, copies for combining, and the order on threads."""
import numpy as np
import pytest
from gnuradio import spatialmod

from modem_support import air, packets_of, receive, transmit
from parts_support import cross
from support import gaussian, pdu

SSK, EE = "ssk:n_tx=4", "ee-hssk:n_tx=7,rate=4,max_active=3"
EVA = "multipath:profile=eva"


def with_noise(y, snr_db, scheme=SSK):
    noise = gaussian(np.random.default_rng(2), *y.shape)
    return y + noise * np.sqrt(spatialmod.burst_noise_var(scheme, snr_db))


@pytest.mark.parametrize("second, pause", [
    (b"again", 100), (b"again", 200_000), (b"first", 40_000)])
def test_the_same_header_on_other_antennas_is_another_packet(second, pause):
    one, other = (air(spatialmod.transmit(SSK, [each]), 4)[0] for each in (b"first", second))
    near = np.array([[1], [1], [0], [0]])
    y = with_noise(np.hstack([one * near, np.zeros((4, pause)), other * (1 - near)]), 30)
    assert [each.data for each in spatialmod.receive(SSK, y)] == [b"first", second]


def test_a_late_antennas_copy_is_counted():
    burst, near = air(spatialmod.transmit(SSK, [b"once"]), 4)[0], np.array([[1], [1], [0], [0]])
    heard = receive(SSK, with_noise(np.hstack([burst * near, burst * (1 - near)]), 30))
    assert heard.packets == [b"once"] and heard.counts["duplicates"] == 1


def failing(pdus, drowned):
    """Bursts that fail alone. The payloads of those that are `drowned` are wiped out."""
    bursts = [air(transmit(EE, [each])[0], 2)[0] for each in pdus]
    for i in drowned:
        bursts[i][:, 4 * 430:] = 0
    return bursts


@pytest.mark.parametrize("combine, other", [(1, 3), (64, 3), (2, 50)])
def test_a_failed_burst_with_its_number_leaves_a_packets_copies(combine, other):
    packet, between = failing([pdu(bytes(100), sequence=5), pdu(bytes(other), sequence=5)], [1])
    found = spatialmod.receive(EE, with_noise(np.hstack([packet, between] * 20), 12, EE),
                               combine=combine)
    assert max(each.copies for each in found if each.data == bytes(100)) > 3


def test_copies_expire():
    packet, filler = failing([pdu(bytes(100), sequence=5), pdu(b"", sequence=6)], [])
    for count, copies in (3, 2), (1030, 1):
        y = with_noise(np.hstack([packet, *[10 * filler] * count, packet]), 12, EE)
        assert spatialmod.receive(EE, y, combine=4, inspect=False)[-1].copies == copies


@pytest.mark.parametrize("scheme, gap", [(SSK, 3000), ("sm:n_tx=4,mod=qpsk", 200)])
def test_a_clean_link_in_echoes_reports_no_burst_that_was_not_there(scheme, gap):
    x, starts = spatialmod.transmit(scheme, [bytes(100)] * 500, return_starts=True)
    bursts = [np.pad(each, [(0, 0), (0, gap)]) for each in np.split(x, starts[1:], axis=1)]
    found = spatialmod.receive(scheme, cross(scheme, bursts, 4, 38, EVA), inspect=False)
    assert [each.outcome for each in found] == ["delivered"] * 500


def troubled(scheme, snr_db, model):
    """Bursts of many lengths, of which some are cut short or have no header."""
    rng = np.random.default_rng(4)
    x, starts = spatialmod.transmit(scheme, packets_of(*rng.integers(0, 700, 60), 8192, 5),
                                    return_starts=True)
    bursts = np.split(x, starts[1:], axis=1)
    for i in 7, 8, 30, 60:
        bursts[i] = bursts[i][:, :1900]
    bursts[20][:, 600:1200] = 0
    return cross(scheme, 2 * (bursts[:40] + bursts[35:]), 4, snr_db, model,
                 rx_delay=[0, 0, 0, 2500])


def everything(bursts):
    return [{key: np.asarray(value).tobytes() if isinstance(value, np.ndarray) else value
             for key, value in vars(each).items()} for each in bursts]


@pytest.mark.parametrize("scheme, snr_db, model", [
    (SSK, 11, "rayleigh"), (EE, 13, EVA), ("sm:n_tx=4,mod=qpsk,fec=ldpc-1/2", 3, EVA),
    ("tc-ssk:rate=1/2,states=4", 4, EVA), ("dsm:n_tx=2,mod=qpsk", 12, EVA),
    ("sm:n_tx=4,mod=qpsk,mapping=channel", 14, "rayleigh")])
def test_any_number_of_threads_gives_the_same_reports(scheme, snr_db, model):
    y = troubled(scheme, snr_db, model)
    one = spatialmod.receive(scheme, y, combine=8)
    assert {each.outcome for each in one} == {"delivered", "bad_header", "bad_payload"}
    for threads in 2, 5:
        many = spatialmod.receive(scheme, y, combine=8, threads=threads)
        assert everything(many) == everything(one)


def test_the_block_on_threads_keeps_the_order():
    y = troubled(SSK, 14, EVA)[:, :300_000]
    one, more = receive(SSK, y), receive(SSK, y, threads=3)
    assert len(one.packets) > 20 and one.packets == more.packets and one.counts == more.counts
