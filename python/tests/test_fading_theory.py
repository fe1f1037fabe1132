# SPDX-License-Identifier: GPL-3.0-or-later
"""Bounds, mutual information and capacity outside i.i.d. Rayleigh fading."""
import json

import numpy as np
import pytest
import spatialmod
from scipy.special import exp1

from importance_support import pairwise
from support import gaussian, in_process

SM = "sm:n_tx=4,mod=qpsk"
CORRELATED = "rayleigh:rx_corr=0.7,tx_corr=0.5"


@pytest.mark.parametrize("keys", [{"k": 3}, {"rx_corr": 0.7, "tx_corr": 0.5},
                                  {"k": 1, "rx_corr": 0.3, "tx_corr": 0.8}])
@pytest.mark.parametrize("snr", [5, 30])
def test_the_bound_is_the_sum_of_craigs_integrals(keys, snr):
    scheme = spatialmod.scheme("sm:n_tx=2,mod=qpsk")
    words, noise_var = scheme.codewords[:, :, 0].astype(complex), scheme.noise_var(snr)
    pairs = [(bin(i ^ j).count("1"), pairwise(words[i] - words[j], 3, noise_var, **keys))
             for i in range(8) for j in range(8) if i != j]
    channel = ("rician:" if "k" in keys else "rayleigh:") + ",".join(
        f"{key}={value}" for key, value in keys.items())
    ser, ber = spatialmod.union_bound(scheme, 3, noise_var, channel=channel)
    assert ser / sum(p for _, p in pairs) * 8 == pytest.approx(1, abs=1e-4)
    assert ber / sum(bits * p for bits, p in pairs) * 24 == pytest.approx(1, abs=1e-4)
    assert ser < spatialmod.union_bound(scheme, 3, noise_var, channel=channel, chernoff=True)[0]


@pytest.mark.parametrize("text, options", [
    (SM, {"channel": "rician:k=3"}), (SM, {"channel": CORRELATED}), (SM, {"pilots": 1}),
    ("sm:n_tx=2,mod=16qam", {"pilots": 2, "channel": "rician:k=1,rx_corr=0.3"}),
    ("ee-hssk:n_tx=5,rate=3", {"channel": CORRELATED}), (SM, {"csi_error": 0.003}),
    ("stbc-sm:n_tx=4,mod=bpsk", {"channel": "rician:k=2,tx_corr=0.5"})])
def test_a_bound_lies_above_the_rate_and_meets_it(text, options):
    [low] = spatialmod.simulate(text, 4, snr=4, bound=True, **options)
    [high] = spatialmod.simulate(text, 4, snr=35, bound=True, method="importance", **options)
    assert low["ser_low"] < low["ser_bound"] < low["ser_chernoff"]
    assert 0.95 < high["ser_bound"] / high["ser"] < 1.25


def test_csi_error_in_closed_form():
    """With constant power, it acts as noise does, and takes from the signal."""
    noise_var, error = 0.01, 0.05
    ser, _ = spatialmod.union_bound("ssk:n_tx=2", 2, noise_var, csi_error=error)
    worse = (noise_var + error / (1 + error)) * (1 + error)
    [record] = spatialmod.simulate("ssk:n_tx=2", 2, snr=20, csi_error=error, min_errors=5000)
    assert ser == pytest.approx(record["ser"], rel=0.04)
    assert ser == pytest.approx(pairwise(np.array([1, -1]), 2, worse), rel=0.1)


def test_pilots_set_the_csi_error_and_cost_energy():
    options = {"snr": [10, 20], "frame_bits": 100}
    records = spatialmod.simulate(SM, 2, pilots=5, **options)
    assert [record["csi_error"] for record in records] == pytest.approx([0.02, 0.002])
    [same] = spatialmod.simulate(SM, 2, snr=10, csi_error=records[0]["csi_error"],
                                 coherence="frame")
    assert records[0]["bit_errors"] == same["bit_errors"]
    more = (25 + 4 * 5) / 25
    assert records[0]["ebn0_db"] == pytest.approx(same["ebn0_db"] + 10 * np.log10(more))
    assert records[0]["energy_per_bit"] == pytest.approx(same["energy_per_bit"] * more)
    [by_bit] = spatialmod.simulate(SM, 2, ebn0=records[0]["ebn0_db"], pilots=5)
    assert by_bit["snr_db"] == pytest.approx(10)


def test_capacity_in_closed_form():
    one = "smx:n_tx=1,mod=qpsk"
    assert spatialmod.capacity(one, 1, 0.1) == pytest.approx(np.exp(0.1) * exp1(0.1) / np.log(2),
                                                             abs=0.015)
    assert spatialmod.capacity(one, 1, 0.1, outage=0.1) == pytest.approx(
        np.log2(1 - 10 * np.log(0.9)), abs=0.02)


@pytest.mark.parametrize("channel", [CORRELATED, "rician:k=4", "nakagami:m=2",
                                     lambda rng, *shape: gaussian(rng, *shape).real])
def test_information_agrees_with_numpy(channel):
    scheme, rng = spatialmod.scheme("sm:n_tx=2,mod=bpsk"), np.random.default_rng(1)
    h = channel(rng, 3000, 2, 2) if callable(channel) else spatialmod.apply_channel(
        spatialmod.fading(channel, 2, 2), np.ones((2, 3000)), coherence=1, seed=1)[1]
    points = (h @ scheme.codewords[:, :, 0].T).swapaxes(1, 2)
    y = points[:, None] + gaussian(rng, len(h), 40, 4, 2) * 0.5 ** 0.5
    metrics = (abs(y[:, :, :, None] - points[:, None, None]) ** 2).sum(-1) / 0.5
    own = np.einsum("nsii->nsi", metrics)[..., None]
    each = 2 - np.log2(np.exp(own - metrics).sum(-1)).mean((1, 2))
    gaussian_inputs = np.log2(np.linalg.det(np.eye(2) + h @ h.conj().swapaxes(1, 2)).real)
    link = scheme, 2, 0.5, channel
    assert spatialmod.mutual_information(*link) == pytest.approx(each.mean(), abs=0.03)
    assert spatialmod.capacity(*link) == pytest.approx(gaussian_inputs.mean(), abs=0.05)
    assert spatialmod.mutual_information(*link, outage=0.1) == pytest.approx(
        np.quantile(each, 0.1), abs=0.06)
    assert spatialmod.capacity(*link, outage=0.1) == pytest.approx(
        np.quantile(gaussian_inputs, 0.1), abs=0.08)


def test_the_program_gives_all_of_them_on_a_correlated_channel():
    [record] = json.loads(in_process("simulate", SM, "--n-rx", 4, "--snr", 5, "--bound", "--outage",
                                     0.05, "--channel", CORRELATED, "--json").stdout)
    assert record["ber"] < record["ber_bound"]
    assert record["outage_mutual_information"] < record["mutual_information"] < record["capacity"]
    assert record["outage_mutual_information"] < record["outage_capacity"] < record["capacity"]


def test_a_channel_without_a_bound_keeps_its_information():
    with pytest.warns(UserWarning, match="so the records have none"):
        [record] = spatialmod.simulate(SM, 2, snr=5, channel="nakagami:m=2", bound=True)
    assert record["ber_bound"] is None and 1 < record["mutual_information"] < record["capacity"]
