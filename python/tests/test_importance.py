# SPDX-License-Identifier: GPL-3.0-or-later
"""Importance sampling, against exact rates and plain sampling."""
import json
from pathlib import Path

import numpy as np
import pytest
import spatialmod

from importance_support import coverage, exact_links
from support import gaussian

LINKS = exact_links()
SM = "sm:n_tx=4,mod=qpsk"
CORRELATED = "rayleigh:rx_corr=0.7,tx_corr=0.5"
RNG = np.random.default_rng(1)
TABLE = spatialmod.from_table(gaussian(RNG, 6, 3, 2), priors=[.25, .25, .125, .125, .125, .125],
                              labels=["00", "01", "100", "101", "110", "111"])


def sampled(*link, **options):
    return spatialmod.simulate(*link, method="importance", **options)[0]


@pytest.mark.parametrize("channel, snr, ber", [
    ("rayleigh", 27, 3.4176e-11), ("rayleigh", 40, 2.1859e-16), (CORRELATED, 10, 2.7826e-3),
    (CORRELATED, 30, 2.5480e-10)])
def test_exact_rates_of_two_antenna_ssk(channel, snr, ber):
    record = sampled("ssk:n_tx=2", 4, snr=snr, channel=channel)
    assert record["ber"] / ber == pytest.approx(1, abs=0.025)
    assert record["ber_high"] < 1.06 * record["ber_low"] and record["method"] == "importance"


@pytest.mark.parametrize("snr, ber", [(10, 8.4e-4), (27, 2.55e-10), (35, 1.64e-13)])
def test_rates_of_a_separate_model(snr, ber):
    assert sampled(SM, 4, snr=snr)["ber"] / ber == pytest.approx(1, abs=0.05)


@pytest.mark.parametrize("name", LINKS)
def test_the_intervals_hold_the_truth(name):
    settings, truth = LINKS[name]
    assert coverage(settings, truth, 100, min_errors=400) >= 0.9
    assert sampled(**settings)["ber"] / truth == pytest.approx(1, abs=0.05)


@pytest.mark.parametrize("scheme, n_rx, snr, options", [
    (SM, 4, 10, {}), (SM, 2, 0, {}), (SM, 4, 10, {"coherence": "frame"}),
    ("ee-hssk:n_tx=5,rate=3", 4, 12, {}), ("ee-hssk:n_tx=7,rate=4,max_active=3", 7, 7, {}),
    ("ee-hssk:n_tx=5,rate=3,shaping=enumerative,block=16", 4, 12, {}), ("ssk:n_tx=3", 2, 15, {}),
    (TABLE, 2, 10, {}), (TABLE, 2, 10, {"channel": "rician:k=2,tx_corr=0.4"}),
    ("stbc-sm:n_tx=4,mod=qpsk", 2, 10, {"channel": CORRELATED}),
    (SM, 4, 17, {"channel": "rician:k=3"}), ("sm:n_tx=2,mod=16qam", 3, 20, {"channel": CORRELATED}),
    (SM, 4, 20, {"csi_error": 0.08}), (SM, 4, 12, {"pilots": 2}),
    ("sm:n_tx=2,mod=16qam", 4, 22, {"csi_error": 0.02, "channel": "rician:k=2,rx_corr=0.5"}),
    (SM, 4, 7, {"channel": gaussian(RNG, 20, 4, 4)}),
    (SM, 4, 7, {"channel": gaussian(RNG, 20, 4, 4), "coherence": "frame"})])
def test_it_agrees_with_plain_sampling(scheme, n_rx, snr, options):
    [plain] = spatialmod.simulate(scheme, n_rx, snr=snr, min_errors=4000, **options)
    ours = sampled(scheme, n_rx, snr=snr, min_errors=8000, **options)
    for rate in "ser", "ber", "fer":
        widths = [record[f"{rate}_high"] - record[f"{rate}_low"] for record in (plain, ours)]
        assert abs(ours[rate] - plain[rate]) < np.hypot(*widths) < 0.25 * plain[rate]


def test_counts_do_not_depend_on_threads_or_a_stop(folder):
    whole = sampled(SM, 4, snr=30, jobs=1)
    assert whole == sampled(SM, 4, snr=30, jobs=3) != sampled(SM, 4, snr=30, seed=1)

    def stop(done):
        if done > 0:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        sampled(SM, 4, snr=30, checkpoint="kept.json", progress=stop)
    assert json.loads(Path("kept.json").read_text())["points"]
    assert sampled(SM, 4, snr=30, checkpoint="kept.json") == whole
    assert spatialmod.simulate(SM, 4, snr=30, checkpoint="kept.json", min_errors=20_000,
                               max_symbols=10**5)[0]["frame_errors"] == 0


def test_few_weights_are_warned_of():
    with pytest.warns(UserWarning, match="worth only \\d+ equal ones"):
        sampled(SM, 4, snr=30, min_errors=10)


@pytest.mark.parametrize("text, options, message", [
    (SM, {"detector": "mrc"}, "ML detection"), (SM, {"detector": lambda *_: 0}, "ML detection"),
    (SM, {"channel": lambda *_: 0}, "function"), (SM, {"doppler": 0.01}, "Doppler"),
    (SM, {"channel": "nakagami:m=2"}, "rayleigh or rician"), (SM, {"arq": "joint"}, "ARQ"),
    (SM + ",fec=ldpc-1/2", {}, "code"), ("tc-ssk:rate=1/2,states=4", {}, "code"),
    ("dsm:n_tx=2,mod=qpsk", {}, "channel known"),
    ("tabu:n_tx=4,mod=qpsk,size=8", {}, "one codebook"),
    ("stbc-sm:n_tx=4,mod=qpsk", {"csi_error": 0.1}, "CSI error")])
def test_what_would_be_biased_is_refused(text, options, message):
    with pytest.raises(ValueError, match=message):
        sampled(text, 4, snr=10, **options)
