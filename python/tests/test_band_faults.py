# SPDX-License-Identifier: GPL-3.0-or-later
"""The radio channel's faults of a real band, against closed forms and SciPy."""
import numpy as np
import pytest
from gnuradio import spatialmod
from scipy import signal

from support import gaussian

N = 200_000
SILENCE = np.zeros((2, N))


def through(x, noise_var=0, **faults):
    return spatialmod.apply_radio_channel(np.eye(2), x, noise_var, seed=1, **faults)


def spectrum(y):
    frequencies, density = signal.welch(y, nperseg=256, return_onesided=False, detrend=False)
    return frequencies, density.mean(axis=0)


def durations(on):
    return np.diff(np.flatnonzero(np.diff(on)))


@pytest.mark.parametrize("db", [-10, 6, 20])
def test_coloured_noise_keeps_its_power(db):
    y = through(SILENCE, 2, noise_colour=db)
    frequencies, density = spectrum(y)
    assert np.mean(abs(y) ** 2) == pytest.approx(2, rel=0.02)
    assert 10 * np.log10(density[0] / density[128]) == pytest.approx(db, abs=0.6)
    assert abs(np.vdot(*y)) / N < 0.05


@pytest.mark.parametrize("bandwidth, centre", [(0.05, -0.2), (0.4, 0.1)])
def test_a_narrow_interferer_has_a_butterworth_spectrum_and_one_direction(bandwidth, centre):
    y = through(SILENCE, interferer_power=3, interferer_bandwidth=bandwidth,
                interferer_frequency=centre, carrier_offset=0.03)
    frequencies, density = spectrum(y)
    shape = abs(signal.freqz(*signal.butter(4, bandwidth), frequencies - centre, fs=1)[1]) ** 2
    inside = shape > 0.1
    np.testing.assert_allclose(density[inside], 3 * shape[inside] / shape.mean(), rtol=0.2)
    np.testing.assert_allclose(y[1], y[0] * y[1, 99] / y[0, 99], atol=1e-4)


@pytest.mark.parametrize("source", [{"tone_power": 4}, {"interferer_power": 4},
                                    {"background": np.full(7, 2.0)}])
def test_keying_is_a_random_telegraph(source):
    y = through(SILENCE, keying=100, **source)[0]
    times = durations(y != 0)
    assert times.mean() == pytest.approx(100, rel=0.07) == times.std()
    assert np.mean(abs(y[y != 0]) ** 2) == pytest.approx(4, rel=0.02)


def test_a_background_is_played_again_and_again(tmp_path):
    band = gaussian(np.random.default_rng(1), 2, 300)
    x = gaussian(np.random.default_rng(2), 2, 1000)
    expected = np.tile(band, 4)[:, :1000]
    np.testing.assert_allclose(through(x, background=band), x + expected, atol=1e-6)
    spatialmod.write_recording(tmp_path / "band.sigmf", band, 1e6)
    np.testing.assert_allclose(
        through(0 * x, background=tmp_path / "band.sigmf", interferer_power=9),
        expected * 3 / np.sqrt(np.mean(abs(band) ** 2)), atol=1e-5)
    gains = through(0 * x, background=band[0], interferer_frequency=0.1) / expected[0]
    np.testing.assert_allclose(gains / gains[:, :1], [np.exp(0.2j * np.pi * np.arange(1000))] * 2,
                               atol=1e-4)


def test_the_carrier_settles_anew_in_each_burst():
    x = np.ones((2, 3000))
    x[:, 1000:1031] = x[:, 2000:2032] = 0  # only the second is a gap between bursts
    y = through(x, settling_offset=0.02, settling_time=300)[1]
    frequency = np.angle(y[1:] * y[:-1].conj()) / (2 * np.pi)
    for first, end, since in (0, 999, 0), (1031, 1999, 0), (2032, 2999, 2032):
        np.testing.assert_allclose(
            frequency[first:end], 0.02 * np.exp((since - np.arange(first, end)) / 300), atol=1e-6)


def test_each_antenna_has_a_carrier_of_its_own():
    h, x = gaussian(np.random.default_rng(1), 3, 2), gaussian(np.random.default_rng(2), 2, 5000)
    sent, heard = np.array([1e-3, -2e-3]), np.array([0, 0.01, -0.3])
    y = spatialmod.apply_radio_channel(h, x, tx_carrier_offset=sent, rx_carrier_offset=heard,
                                       carrier_offset=0.05)
    turns = 2j * np.pi * np.arange(5000)
    np.testing.assert_allclose(
        y, np.exp(np.outer(heard + 0.05, turns)) * (h @ (x * np.exp(np.outer(sent, turns)))),
        atol=1e-5)


def test_gain_and_phase_step_together_and_back():
    y = through(SILENCE + 1, gain_step=[-20, 0], phase_step=[0, 90], step_interval=150)
    stepped = abs(y[0]) < 0.5
    np.testing.assert_allclose(y, np.where(stepped, [[0.1], [1j]], 1), atol=1e-6)
    assert not stepped[0] and durations(stepped).mean() == pytest.approx(150, rel=0.08)


@pytest.mark.parametrize("bits, clip", [(8, 0), (3, 2)])
def test_the_converter_has_the_levels_of_twos_complement(bits, clip):
    x, top = gaussian(np.random.default_rng(1), 2, 20_000), 2 ** (bits - 1)
    level = (clip or 1) / top
    np.testing.assert_array_equal(through(x, adc_bits=bits, clip=clip).view("f4"),
                                  level * np.clip(np.round(x.view("f4") / level), -top, top - 1))


def test_the_amplifier_follows_rapp():
    x = gaussian(np.random.default_rng(1), 2, 1000)
    np.testing.assert_allclose(through(x, saturation=0.8), x / (1 + abs(x / 0.8) ** 4) ** 0.25,
                               atol=1e-6)


@pytest.mark.parametrize("faults, message", [
    ({"noise_colour": 99}, "noise_colour=99"), ({"adc_bits": 7.5}, "whole number"),
    ({"interferer_bandwidth": 0.1}, "give interferer_power"), ({"keying": 9}, "something to key"),
    ({"interferer_power": 1, "interferer_frequency": 0.1}, "needs interferer_bandwidth"),
    ({"tone_power": 1, "keying": 0.01}, "keying=0.01"), ({"phase_step": 5}, "need step_interval"),
    ({"settling_offset": 0.01}, "needs settling_time"), ({"saturation": -1}, "saturation=-1"),
    ({"rx_carrier_offset": [0, 0, 0]}, "give one, or n_rx=2"),
    ({"background": np.ones((3, 9))}, "3 rows"), ({"background": []}, "length of background"),
    ({"background": [np.nan]}, "finite"), ({"background": np.ones((1, 1, 1))}, "shape")])
def test_what_is_refused(faults, message):
    with pytest.raises(ValueError, match=message):
        through(SILENCE[:, :9], **faults)
