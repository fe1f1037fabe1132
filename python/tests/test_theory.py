# SPDX-License-Identifier: GPL-3.0-or-later
"""Bounds and information against integrals and simulation, and the simulator's statistics."""
import numpy as np
import pytest
from gnuradio import spatialmod
from scipy import integrate, special, stats

EE = spatialmod.scheme("ee-hssk:n_tx=5,rate=3,max_active=3")


@pytest.mark.parametrize("n_rx, snr", [(1, -10), (1, 30), (4, 0), (4, 20), (64, -8)])
@pytest.mark.parametrize("sent, other", [(0, 1), (0, 14), (14, 0), (2, 1)])
def test_pairwise_errors_equal_an_integral_over_the_fading(n_rx, snr, sent, other):
    noise_var = EE.noise_var(snr)
    scale = (abs(EE.codewords[sent] - EE.codewords[other]) ** 2).sum() / noise_var
    odds = np.log(EE.priors[sent] / EE.priors[other])
    d = np.geomspace(1e-12, 2000, 400_001)
    expected = integrate.trapezoid(
        stats.norm.sf((d + odds) / np.sqrt(2 * d)) * stats.gamma.pdf(d, n_rx, scale=scale), d)
    assert spatialmod.pairwise_error(EE, sent, other, n_rx, noise_var) == pytest.approx(
        expected, rel=1e-4, abs=0)


@pytest.mark.parametrize("scheme, high", [("ssk:n_tx=4", 12), (EE, 15), ("sm:n_tx=2,mod=16qam", 22),
                                          ("sm:n_tx=2,mod=bpsk,tau=2", 10),
                                          ("gsm:n_tx=4,active=2,mod=bpsk", 15)], ids=str)
@pytest.mark.slow
def test_union_bounds_lie_above_and_close_in(scheme, high):
    low, top = spatialmod.simulate(scheme, 4, snr=[0, high], bound=True, min_errors=1500,
                                   max_symbols=10**9)
    for rate in "ser", "ber":
        if top[f"{rate}_bound"] is not None:
            assert low[rate] < low[f"{rate}_bound"] < low[f"{rate}_chernoff"]
            assert top[f"{rate}_low"] < top[f"{rate}_bound"] < 1.5 * top[rate]


@pytest.mark.parametrize("code", [("1/2", 2), ("1/2", 4), ("1/3", 8), ("2/3", 4), ("2/3", 8)])
def test_the_trellis_bound_lies_above(code):
    for record in spatialmod.simulate(spatialmod.tc_ssk(*code), 2, snr=[3, 7], bound=True,
                                      max_symbols=10**8):
        assert record["ber_low"] < record["ber_bound"] and record["ser_bound"] is None


def test_mutual_information():
    nodes, weights = special.roots_hermitenorm(60)
    bpsk = 1 - weights @ np.log2(1 + np.exp(-4 - np.sqrt(8) * nodes)) / weights.sum()
    assert spatialmod.mutual_information("smx:n_tx=1,mod=bpsk", 1, 1, [[1]]) == pytest.approx(
        bpsk, abs=0.005)
    assert [spatialmod.mutual_information(EE, 2, noise)
            for noise in (1e4, 1e-4)] == pytest.approx([0, EE.rate], abs=0.01)


def test_least_power():
    assert spatialmod.least_power(EE, 3) == pytest.approx(1.25502, abs=1e-5)
    assert spatialmod.least_power("smx:n_tx=1,mod=16qam", 2) == pytest.approx(0.2)
    with pytest.raises(ValueError, match="rate=4"):
        spatialmod.least_power(EE, 4)


@pytest.mark.slow
def test_ssk_meets_its_closed_form_at_a_ber_of_one_in_a_million():
    n_rx, snr = 4, 15.7
    p = (1 - np.sqrt(1 / (1 + 2 / 10 ** (snr / 10)))) / 2
    exact = p ** n_rx * sum(special.comb(n_rx - 1 + k, k) * (1 - p) ** k for k in range(n_rx))
    record, = spatialmod.simulate("ssk:n_tx=2", n_rx, snr=snr, min_errors=400, max_symbols=10**10,
                                  seed=1)
    assert 0.8e-6 < exact < 2e-6 and record["ber"] == pytest.approx(exact, rel=0.12)


def test_intervals_cover_when_errors_cluster():
    """In slow fading a binomial interval would cover one run in five."""
    exact = (1 - np.sqrt(50 / 51)) / 2
    records = [
        spatialmod.simulate("ssk:n_tx=2", 1, snr=20, coherence="frame", frame_bits=1000,
                            min_errors=100, seed=seed, jobs=1)[0] for seed in range(200)]
    assert 0.9 < np.mean([record["ber_low"] < exact < record["ber_high"]
                          for record in records]) < 0.995


def test_no_errors_give_an_upper_limit():
    record, = spatialmod.simulate("ssk:n_tx=2", 8, snr=30, max_symbols=100_000)
    assert (record["ber"], record["ber_low"]) == (0, 0)
    assert record["ber_high"] == record["fer_high"] == pytest.approx(1 - 0.025 ** (1 / 1000))


@pytest.mark.parametrize("coherence", ["symbol", "frame"])
def test_an_error_in_the_channel_estimate(coherence):
    """For BPSK with one antenna, the error rate is (1 - correlation of y and the estimate) / 2."""
    record, = spatialmod.simulate("smx:n_tx=1,mod=bpsk", 1, snr=20, csi_error=0.1,
                                  coherence=coherence, min_errors=10**5, max_symbols=10**9)
    assert record["ber"] == pytest.approx((1 - 1 / np.sqrt(1.01 * 1.1)) / 2, rel=0.04)
