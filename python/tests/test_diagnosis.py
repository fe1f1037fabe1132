# SPDX-License-Identifier: GPL-3.0-or-later
"""What the receiver shows of a burst, and the cause that it names when one fails."""
import collections

import numpy as np
import pytest
from gnuradio import spatialmod
from scipy import signal

QAM = "sm:n_tx=2,mod=16qam"
H = np.array([[1, 0.3j], [-0.4, 0.9 + 0.2j]])
N = 8


def packets(count=N, size=400):
    return [np.random.default_rng(i).bytes(size) for i in range(count)]


def heard(scheme=QAM, channel=H, snr=30, levels=(), **faults):
    power = spatialmod.burst_noise_var(scheme, 0) / 4
    faults.update({f"{name}_power": power * 10 ** (level / 10) for name, level in levels})
    x = np.pad(spatialmod.transmit(scheme, packets()), ((0, 0), (2000, 2000)))
    return spatialmod.apply_radio_channel(channel, x, spatialmod.burst_noise_var(scheme, snr),
                                          carrier_offset=1e-3, seed=1, **faults)


def commonest(y, scheme=QAM):
    bursts = spatialmod.receive(scheme, y)
    assert N - 2 <= len(bursts) <= N
    cause, count = collections.Counter(burst.cause for burst in bursts).most_common(1)[0]
    assert count >= N - 2
    return next(burst for burst in bursts if burst.cause == cause)


@pytest.mark.parametrize("scheme, snr", [(QAM, 8), ("ssk:n_tx=2", 2),
                                         ("sm:n_tx=2,mod=16qam,fec=ldpc-3/4", 3)])
def test_a_low_snr_is_named_with_its_value(scheme, snr):
    burst = commonest(heard(scheme, snr=snr), scheme)
    assert burst.cause == "low_snr"
    assert burst.cause_value == pytest.approx(snr + 10 * np.log10(np.mean(abs(H) ** 2)), abs=1)


def test_fading_at_a_low_snr_is_seldom_taken_for_a_fault():
    x, starts = spatialmod.transmit("ssk:n_tx=4", packets(100, 100), return_starts=True)
    y = spatialmod.apply_radio_channel(spatialmod.fading("rayleigh", 2, 4), x, fade_at=starts,
                                       noise_var=spatialmod.burst_noise_var("ssk:n_tx=4", 3))
    causes = [burst.cause for burst in spatialmod.receive("ssk:n_tx=4", y)]
    assert causes.count("low_snr") >= 85


def test_clipping_is_named_with_its_antennas():
    y = heard(rx_gain=[0, 12], clip=0.1)
    burst = commonest(y)
    assert burst.cause == "clipping" and 1 in burst.cause_antennas
    assert burst.cause_value == pytest.approx(np.mean(abs(y[1].view(np.float32)) > 0.0999), rel=0.4)


@pytest.mark.parametrize("up, down", [(1024, 1025), (1501, 1500), (401, 400), (1536, 1525)])
def test_a_wrong_sample_rate_is_measured(up, down):
    burst = commonest(signal.resample_poly(heard("sm:n_tx=2,mod=64qam"), up, down, axis=1),
                      "sm:n_tx=2,mod=64qam")
    assert burst.cause == "rate_offset"
    assert burst.cause_value == pytest.approx(1e6 * (up / down - 1), rel=0.1, abs=60)


@pytest.mark.parametrize("delay, gain", [(40, 0.5), (100.5, 0.4), (-60, 0.5)])
def test_an_echo_past_the_limit_is_named_with_its_delay(delay, gain):
    y = heard()
    echo = gain * np.roll(heard(channel=H[::-1] * 1j, snr=100), round(4 * delay), axis=1)
    bursts = [burst for burst in spatialmod.receive(QAM, y + echo) if burst.cause == "late_echo"]
    assert N - 2 <= len(bursts) <= N
    delays = [abs(burst.cause_value) for burst in bursts]
    assert np.median(delays) == pytest.approx(abs(delay), abs=1)


def test_interference_is_named_with_its_strength():
    burst = commonest(heard(snr=18, levels=[("interferer", 10)]))
    assert burst.cause == "interference"
    in_band = 10 - 10 * np.log10(4 * np.mean(abs(H) ** 2))
    assert burst.cause_value == pytest.approx(in_band, abs=1.5)


@pytest.mark.parametrize("fault", [{"rx_gain": [0, -np.inf]}, {"channel": H * [[1], [0]]}])
def test_a_dead_receive_antenna_is_named(fault):
    burst = commonest(heard(snr=22, **fault))
    assert (burst.cause, list(burst.cause_antennas)) == ("dead_rx_antenna", [1])


@pytest.mark.parametrize("snr", [15, 35])
def test_a_dead_transmit_antenna_is_named(snr):
    burst = commonest(heard(channel=H * [0, 1], snr=snr))
    assert (burst.cause, list(burst.cause_antennas)) == ("dead_tx_antenna", [0])


@pytest.mark.parametrize("scheme, factor, snr", [("ssk:n_tx=4", 1, 30), ("ssk:n_tx=4", 1.02, 8),
                                                 ("sm:n_tx=4,mod=qpsk", 1j, 30)])
def test_antennas_that_look_alike_are_named(scheme, factor, snr):
    h = np.array([[1, 0.3j, -0.8, 0], [-0.4, 0.9, -0.9j, 0], [0.5j, -0.7, 0.2, 0]])
    h[:, 3] = factor * h[:, 1]
    burst = commonest(heard(scheme, h, snr), scheme)
    assert (burst.cause, list(burst.cause_antennas)) == ("alike_antennas", [1, 3])


def test_a_blast_of_noise_in_the_payload_is_no_low_snr():
    y = heard()
    for burst in spatialmod.receive(QAM, y):
        first = int(burst.sample) + 4 * 600
        y[:, first:first + 400] += 0.1 * np.random.default_rng(2).standard_normal((2, 400))
    assert commonest(y).cause == "disturbance"


@pytest.mark.parametrize("scheme, snr", [(QAM, 30), ("ssk:n_tx=2,fec=ldpc-1/2", 4)])
def test_a_mirrored_spectrum_decodes_and_can_turn_back(scheme, snr):
    y = heard(scheme, snr=snr)
    bursts = spatialmod.receive(scheme, np.hstack([1j * y.conj(), y, y.conj()]))
    assert [burst.data for burst in bursts] == 3 * packets()
    assert [burst.mirrored for burst in bursts] == [True] * N + [False] * N + [True] * N


def test_a_failed_packet_comes_with_its_decided_bytes():
    burst = spatialmod.receive(QAM, heard(snr=14))[0]
    wrong = np.unpackbits(burst.failed_data ^ np.frombuffer(packets()[0], np.uint8)).mean()
    assert burst.data is None and 0 < wrong < 0.1


@pytest.mark.parametrize("scheme, ideal", [
    ("ssk:n_tx=4", 1j ** np.arange(4)), ("gssk:n_tx=4,bits=2", 1j ** np.arange(4)),
    ("sm:n_tx=4,mod=16qam", np.unique(spatialmod.scheme("sm:n_tx=4,mod=16qam").codewords))])
@pytest.mark.parametrize("model", ["rayleigh", "multipath:profile=eva"])
def test_the_points_lie_on_the_constellation(scheme, ideal, model):
    y = heard(scheme, spatialmod.fading(model, 4, 4), sample_rate=2e7)
    points = spatialmod.receive(scheme, y)[0].points
    distances = abs(points[:, None] - ideal[ideal != 0])
    assert len(points) == 128 and 0.003 < np.sqrt(np.mean(distances.min(axis=1) ** 2)) < 0.06
    assert len(set(distances.argmin(axis=1))) >= 0.75 * np.count_nonzero(ideal)
    assert spatialmod.receive(scheme, y, inspect=False)[0].points is None


def test_the_echo_profile_shows_each_path():
    y = heard() + 0.5 * np.roll(heard(snr=100), 4 * 7, axis=1)
    profile = spatialmod.receive(QAM, y)[1].echo_profile
    assert profile[[20, 27]] == pytest.approx([0.8, 0.2], abs=0.03)


@pytest.mark.parametrize("scheme, n_rx, fault", [
    ("ssk:n_tx=4", 4, {"doppler": 2e-4}), ("ssk:n_tx=4", 4, {"doppler": 2e-3}),
    (QAM, 1, {"doppler": 5e-4}), (QAM, 2, {"phase_noise": 0.02}),
    ("sm:n_tx=8,mod=16qam", 4, {"phase_noise": 0.1})])
def test_doppler_and_phase_noise_are_no_echo_and_no_interference(scheme, n_rx, fault):
    channel = spatialmod.fading("rayleigh", n_rx, spatialmod.scheme(scheme).n_tx)
    assert commonest(heard(scheme, channel, **fault), scheme).cause == "fast_channel"


def test_moving_echoes_are_named_so_or_as_a_disturbance():
    y = heard(QAM, spatialmod.fading("multipath:profile=eva", 2, 2), doppler=1e-4, sample_rate=2e7)
    assert {burst.cause for burst in spatialmod.receive(QAM, y)} == {"fast_channel", "disturbance"}


def test_a_channel_s_change_is_measured():
    """A random walk of n steps lies n/15 times a step's variance from its line."""
    y = spatialmod.apply_radio_channel(H, spatialmod.transmit(QAM, packets(60, 100)), 0,
                                       phase_noise=0.02, seed=1)
    changes = [10 ** (burst.cause_value / 10) for burst in spatialmod.receive(QAM, y)
               if burst.cause == "fast_channel"]
    assert len(changes) > 40 and np.mean(changes) == pytest.approx(4 * 312 / 15 * 0.02**2, rel=0.3)
