# SPDX-License-Identifier: GPL-3.0-or-later
"""spatialmod measure, and tx and rx as its two ends."""
import csv
import json

import numpy as np
import pytest
from gnuradio import spatialmod

from support import crossing, gaussian, program

SSK = "ssk:n_tx=2"
SIZE = 32  # bytes

pytestmark = pytest.mark.usefixtures("folder")


def records(*arguments):
    result = program(*arguments, "--json")
    assert result.returncode == 0, result.stderr
    return json.loads(result.stdout)


def measure(*options, scheme=SSK):
    return records("measure", scheme, "--n-rx", 2, "--packet-bytes", SIZE, *options)


def level_at(points, rate, target):
    return crossing(*zip(*((point["snr_db"], point[rate]) for point in points)), target)


@pytest.fixture(scope="module")
def ideal():
    return spatialmod.simulate(SSK, 2, snr=range(4, 18, 2), coherence="frame",
                               frame_bits=8 * (SIZE + 4), min_errors=10_000, max_symbols=3e7)


def test_the_flat_channel_agrees_with_simulate(ideal):
    points = measure("--snr", "8..14", "--step", 3, "--packets", 5000)
    for rate, same, target in ("per", "fer", 0.15), ("ber", "ber", 5e-3):
        needed = level_at(points, rate, target)
        assert needed == pytest.approx(level_at(ideal, same, target), abs=0.5)
        assert needed == pytest.approx(level_at(points, f"{rate}_ideal", target), abs=0.3)
    for point in points:
        assert (point["packets"], point["bits"]) == (5000, 5000 * 8 * SIZE)
        assert point["per_low"] < point["packet_errors"] / 5000 == point["per"] < point["per_high"]
        assert point["ber_low"] < point["bit_errors"] / point["bits"] < point["ber_high"]
        assert point["measured_snr_db"] == pytest.approx(point["snr_db"], abs=0.3)


def test_the_counts_do_not_depend_on_the_threads():
    options = "--snr", "0,6", "--packets", 700, "--channel", "multipath:profile=eva", "--rate", 4e6
    assert measure(*options, "--jobs", 1) == measure(*options, "--jobs", 3)


def test_unheard_packets_count_as_guesses():
    point, = measure("--snr", -40, "--packets", 20)
    assert (point["missed"], point["per"], point["ber"], point["per_ideal"]) == (20, 1, 0.5, None)


def test_saved_channels_are_those_that_were_given_and_feed_simulate(tmp_path):
    given = gaussian(np.random.default_rng(1), 400, 2, 2)
    np.save("given.npy", given)
    points = measure("--snr", "8,25", "--packets", 400, "--channel", "file:given.npy",
                     "--save-channels", "saved.npy", "--csv", "rates.csv", "--plot", "rates.png")
    saved = np.load("saved.npy")
    turns = np.exp(1j * np.angle(np.sum(saved * given.conj(), axis=(1, 2), keepdims=True)))
    assert np.sqrt(np.mean(abs(saved - given * turns) ** 2)) < 0.05
    again, = records("simulate", SSK, "--n-rx", 2, "--snr", 8, "--channel", "file:saved.npy",
                     "--min-errors", 20_000)
    assert again["ber"] == pytest.approx(points[0]["ber"], rel=0.15)
    with open("rates.csv") as file:
        assert [float(row["per"]) for row in csv.DictReader(file)] == [p["per"] for p in points]
    assert (tmp_path / "rates.png").read_bytes().startswith(b"\x89PNG")


def test_the_virtual_usrp_agrees_with_the_simulated_channel(ideal):
    points = measure("--snr", "6..12", "--step", 3, "--packets", 1500, "--args", "type=virtual")
    assert np.diff([point["tx_level_db"] for point in points]) == pytest.approx([3, 3], abs=0.02)
    assert [point["snr_db"] for point in points] == pytest.approx([6, 9, 12], abs=1)
    assert level_at(points, "per", 0.3) == pytest.approx(level_at(ideal, "fer", 0.3), abs=0.5)


@pytest.mark.slow
def test_guards_hide_an_amplifier_that_settles_and_a_cut_tail():
    def at_full_level(device, *guards):
        """The SNR and the packet error rate, on one draw of the channel."""
        point, = measure("--snr", 22, "--packets", 100, "--samples-per-symbol", 2, "--rate", 2e6,
                         "--gain", 30, "--seed", 1, *guards, "--args",
                         f"type=virtual,personality=b210,grace=60,fade_every=0,{device}")
        return point["measured_snr_db"] - point["tx_level_db"], point["per"]

    ideal, _ = at_full_level("settling=0,cut_tail=0")
    assert at_full_level("settling=100e-6,cut_tail=50") == (pytest.approx(ideal, abs=0.5), 0)
    snr, per = at_full_level("settling=100e-6,cut_tail=50", "--lead-in", 0, "--tail", 0)
    assert snr < ideal - 0.5 and per > 0.5


def test_points_out_of_a_radios_reach_are_named():
    noise = spatialmod.burst_noise_var(SSK, 15)
    result = program("measure", SSK, "--n-rx", 2, "--snr", "5,30,40", "--packets", 50, "--json",
                     "--args", f"type=virtual,noise_var={noise}", "--lead-time", 0.1)
    assert "Raise --gain" in result.stderr
    assert [point["snr_db"] for point in json.loads(result.stdout)] == pytest.approx([5, 15], abs=2)


def test_a_radio_that_hears_nothing_says_so():
    result = program("measure", SSK, "--n-rx", 2, "--snr", 10, "--lead-time", 0.1,
                     "--args", "type=virtual,noise_var=1e4")
    assert result.returncode == 1 and "no signal" in result.stderr


@pytest.mark.parametrize("kept, rounds", [(slice(None), 60), (slice(100_000, 300_000), 24)])
def test_two_ends_through_a_recording(kept, rounds):
    assert program("tx", SSK, "--measure", 12, "--step", 6, "--packets", 60, "--packet-bytes", SIZE,
                   "--sigmf", "take").returncode == 0
    x = np.fromfile("take.sigmf-data", np.complex64).reshape(-1, 2)[kept]
    y = spatialmod.apply_radio_channel(np.eye(2) * 2 ** 0.5, x.T,
                                       spatialmod.burst_noise_var(SSK, 12))
    y.T.tofile("take.sigmf-data")
    points = records("rx", SSK, "--measure", "--sigmf", "take")
    assert [point["tx_level_db"] for point in points] == [-12, -6, 0]
    assert [point["snr_db"] for point in points] == pytest.approx([0, 6, 12], abs=0.3)
    assert points[0]["packets"] == rounds and points[2]["per"] == 0
    assert points[0]["ber"] == pytest.approx(0.0786, rel=0.15)  # Q(sqrt 2)


@pytest.mark.parametrize("command, message", [
    ("measure ssk:n_tx=2 --n-rx 2 --snr 0..9 --packets 1e9", "the limit is 10000000"),
    ("measure ssk:n_tx=2 --n-rx 2 --snr 5 --packet-bytes 9000", "--packet-bytes=9000"),
    ("measure ssk:n_tx=2 ssk:n_tx=4 --n-rx 2 --snr 5 --save-channels h.npy", "the same n_tx"),
    ("measure ssk:n_tx=2 --n-rx 2 --snr 5 --lead-in 1e-3", "--lead-in is for a USRP"),
    ("measure ssk:n_tx=2 --n-rx 2 --snr 5 --args type=virtual --tail -1", "--tail=-1 is out of"),
    ("tx ssk:n_tx=2 --measure 10 --packet-bytes 4 --sigmf a", "use 14 to 8192"),
    ("rx ssk:n_tx=2 --sigmf a --output b --plot c.png", "are for --measure")])
def test_refusals(command, message):
    result = program(*command.split())
    assert result.returncode == 2 and message in result.stderr
