# SPDX-License-Identifier: GPL-3.0-or-later
"""Sweeps, targets and the power model."""
import json

import numpy as np
import pytest
import spatialmod
from scipy.optimize import brentq

from importance_support import pairwise
from support import in_process

SM = "sm:n_tx=4,mod=qpsk"


@pytest.mark.parametrize("key, column, value, swept, same", [
    ("n_rx", "n_rx", 3, {}, {"n_rx": 3}),
    ("csi_error", "csi_error", 0.1, {}, {"csi_error": 0.1}),
    ("pilots", "pilots", 2, {}, {"pilots": 2}),
    ("rx_corr", "rx_corr", 0.5, {}, {"channel": "rayleigh:rx_corr=0.5"}),
    ("k", "k", 3, {"channel": "rician:k=1,tx_corr=0.2"}, {"channel": "rician:k=3,tx_corr=0.2"}),
    ("channel", "channel", "rician:k=2", {}, {"channel": "rician:k=2"}),
    ("mod", "mod", "8psk", {}, {"schemes": "sm:n_tx=4,mod=8psk"}),
    ("n_tx", "n_tx", 8, {"schemes": spatialmod.scheme(SM)}, {"schemes": "sm:n_tx=8,mod=qpsk"}),
    ("rate", "scheme_rate", 3, {"schemes": "ee-hssk:n_tx=5,rate=2"},
     {"schemes": "ee-hssk:n_tx=5,rate=3"}),
    ("detector.k", "detector_k", 1, {"detector": "k-best"}, {"detector": "k-best:k=1"}),
    ("chain", "chain", 2, {}, {"power_model": "chain=2"})])
def test_a_swept_value_gives_what_that_setting_gives(key, column, value, swept, same):
    usual = {"schemes": SM, "n_rx": 2, "snr": 8}
    [record] = spatialmod.simulate(**{**usual, **swept}, sweep={key: np.array([value])})
    [expected] = spatialmod.simulate(**{**usual, **same})
    assert record[column] == value and record["sweep"] == column
    assert {key: record[key] for key in expected} == expected
    json.dumps(record)


def test_swept_matrices_are_told_apart():
    near, far = np.eye(4), np.eye(4) / 2
    for channels, names in ([near, far], ["given 1", "given 2"]), ({"a": near, "b": far}, ["a",
                                                                                           "b"]):
        records = spatialmod.simulate(SM, 4, snr=8, sweep={"channel": channels})
        assert [record["channel"] for record in records] == names
        assert records[0]["ber"] < records[1]["ber"] / 2


def test_the_programs_sweeps_multiply():
    records = json.loads(in_process("simulate", SM, "--snr", 5, "--sweep", "n-rx=1,2", "--sweep",
                                    "rx_corr=0..0.6:0.3", "--json").stdout)
    assert [(each["n_rx"], each["rx_corr"]) for each in records] == [
        (n_rx, corr) for n_rx in (1, 2) for corr in (0, 0.3, 0.6)]


@pytest.mark.parametrize("sweep, message", [
    ({"colour": [1]}, "colour"), ({"n_rx": 2}, "list of values"), ({"n_rx": []}, "list of values"),
    ({"snr": [1]}, "not for a sweep"), ({"n_rx": [2, 0]}, "n_rx"), ({"a.b": [1]}, "prefix"),
    ([1, 2], "must be a dict"), ({"seed": range(200), "n_rx": range(200)}, "40000 combinations")])
def test_a_wrong_sweep_is_refused_before_any_work(sweep, message):
    with pytest.raises(ValueError, match=message):
        spatialmod.simulate(SM, 2, snr=0, sweep=sweep, progress=pytest.fail)


def needed(n_rx, ber):
    return brentq(lambda snr: np.log(pairwise(np.array([1, -1]), n_rx, 10 ** (-snr / 10)) / ber),
                  -30, 100)


@pytest.mark.parametrize("method, ber", [("plain", 1e-3), ("plain", 0.2), ("importance", 1e-9)])
def test_a_target_is_found_with_its_gain(method, ber):
    records = spatialmod.simulate("ssk:n_tx=2", sweep={"n_rx": [1, 2, 8]}, target={"ber": ber},
                                  method=method)
    for record in records:
        width = record["snr_db_high"] - record["snr_db_low"]
        assert abs(record["snr_db"] - needed(record["n_rx"], ber)) < width < 1.2
        assert record["snr_gain_db"] == pytest.approx(
            needed(1, ber) - needed(record["n_rx"], ber), abs=2 * record["gain_error_db"] + 1e-9 + (
                record is records[0]))


def test_a_targets_intervals_hold_the_truth():
    records = spatialmod.simulate("ssk:n_tx=2", 2, target="ber=1e-2", sweep={"seed": range(60)},
                                  jobs=1)
    assert sum(each["snr_db_low"] < needed(2, 1e-2) < each["snr_db_high"] for each in records) >= 54


def test_a_target_under_a_steep_code():
    text = "ssk:n_tx=2,fec=ldpc-1/2"
    [record] = spatialmod.simulate(text, 2, target="fer=0.1", min_errors=60)
    before, after = spatialmod.simulate(text, 2, snr=record["snr_db"] + np.array([-0.15, 0.15]),
                                        seed=1, min_errors=60)
    assert before["fer"] > 0.1 > after["fer"]


def test_a_floor_above_the_target_is_named():
    with pytest.warns(UserWarning, match="has a floor"):
        met, floor = spatialmod.simulate(SM, 2, target="ber=1e-3", sweep={"csi_error": [0, 0.3]})
    assert met["snr_db"] > 10 and floor["snr_db"] is None and floor["snr_gain_db"] is None
    result = in_process("simulate", SM, "--n-rx", 2, "--target", "ber=1e-3", "--csi-error", 0.3)
    assert result.returncode == 0 and "has a floor" in result.stderr


@pytest.mark.parametrize("options, message", [
    ({"target": "ber"}, "one rate and its value"), ({"target": "per=0.1"}, "per"),
    ({"target": "ber=0"}, "target"), ({"target": "ber=1e-12"}, "importance"),
    ({"target": "ber=1e-2", "snr": [0, 1]}, "finds its own SNR"),
    ({"snr": 0, "power_model": "watts=1"}, "efficiency, chain"),
    ({"snr": 0, "power_model": {"efficiency": 40}}, "efficiency=40"),
    ({"snr": 0, "power_model": "chain=1W"}, "give a number")])
def test_refusals(options, message):
    with pytest.raises(ValueError, match=message):
        spatialmod.simulate(SM, 2, **options)


def test_bits_per_joule_by_hand():
    model = {"efficiency": 0.25, "chain": 0.5, "switch": 0.01, "receiver": 0.1, "fixed": 1,
             "bandwidth": 1e6, "path_loss": 110, "noise_figure": 4}
    sm, smx = spatialmod.simulate([SM, "smx:n_tx=2,mod=qpsk"], 3, snr=20, power_model=model)
    radiated = 10 ** ((-173.975 + 60 + 4 + 110 + 20 - 30) / 10)
    for record, circuits in (sm, 0.5 + 0.01), (smx, 2 * 0.5):
        watts = 4 * radiated + circuits + 0.3 + 1
        assert record["watts"] == pytest.approx(watts, rel=1e-3)
        assert record["bits_per_joule"] == pytest.approx(4e6 * (1 - record["fer"]) / watts,
                                                         rel=1e-3)
    [piloted] = spatialmod.simulate(SM, 3, snr=40, pilots=5, power_model=True, max_symbols=1000)
    assert piloted["spectral_efficiency"] == pytest.approx(100 / (25 + 20))
