# SPDX-License-Identifier: GPL-3.0-or-later
"""A result on given matrices is that of the whole set, in any order."""
import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import spatialmod
from scipy.special import erfc

from support import ROOT, gaussian, in_process

SSK = "ssk:n_tx=2"
# A walk towards the receiver, along which the gain rises by 30 dB.
WALK = gaussian(np.random.default_rng(1), 1000, 2, 2) * np.logspace(-1, 0.5, 1000)[:, None, None]


def exact(h, snr_db):
    distances = np.linalg.norm(h[:, :, 0] - h[:, :, 1], axis=1)
    return np.mean(erfc(distances * 10 ** (snr_db / 20) / 2) / 2)


@pytest.mark.parametrize("options", [{}, {"coherence": "frame"}, {"method": "importance"},
                                     {"coherence": "frame", "frame_bits": 5000}])
def test_error_rates(options):
    forwards, backwards = (spatialmod.simulate(SSK, 2, snr=10, channel=h, seed=3, **options)[0]
                           for h in (WALK, WALK[::-1]))
    assert forwards == backwards
    assert forwards["ber_low"] < exact(WALK, 10) < forwards["ber_high"] < 1.5 * forwards["ber_low"]


def test_short_runs_hold_the_truth():
    records = [spatialmod.simulate(SSK, 2, snr=10, channel=WALK, coherence="frame", min_errors=30,
                                   seed=seed, jobs=1)[0] for seed in range(60)]
    assert sum(each["ber_low"] < exact(WALK, 10) < each["ber_high"] for each in records) >= 54


@pytest.mark.parametrize("count", [1000, 100_000])
def test_theory(count):
    h = np.repeat(WALK, count // 1000, 0)
    parts = [spatialmod.mutual_information(SSK, 2, 0.1, part) for part in np.split(WALK, 10)]
    capacity = np.mean(np.log2(np.linalg.det(np.eye(2) + WALK @ WALK.conj().swapaxes(1,
                                                                                     2) * 5).real))
    for order in h, h[::-1]:
        assert spatialmod.mutual_information(SSK, 2, 0.1, order) == pytest.approx(np.mean(parts),
                                                                                  abs=0.015)
        assert spatialmod.capacity(SSK, 2, 0.1, order) == pytest.approx(capacity, rel=0.005)
        assert spatialmod.union_bound(SSK, 2, 0.1, channel=order)[1] == pytest.approx(
            exact(WALK, 10), rel=1e-3)


def test_measure_and_loopback_meet_the_whole_set(folder):
    h = np.repeat([np.eye(2), np.eye(2) * 1e-3], 500, 0)
    for order in h, h[::-1]:
        [record] = spatialmod.measure(SSK, 2, snr=20, channel=order, packets=60, packet_bytes=20)
        assert 0.3 < record["per"] < 0.7
    np.save("h.npy", h)
    Path("in").write_bytes(bytes(6000))
    result = in_process("loopback", SSK, "--n-rx", 2, "--snr", 20, "--channel", "file:h.npy",
                        "--input", "in", "--output", "out", "--packet-bytes", 100, "--json")
    assert 15 < json.loads(result.stdout)["receiver"]["delivered"] < 45


def test_few_matrices_that_make_the_errors_are_named():
    h = gaussian(np.random.default_rng(2), 10_000, 2, 2)
    with pytest.warns(UserWarning, match=r"about \d+ of the given matrices make nearly all"):
        [record] = spatialmod.simulate(SSK, 2, snr=20, channel=h)
    rates = erfc(np.linalg.norm(h[:, :, 0] - h[:, :, 1], axis=1) * 5)
    assert 0.5 < record["erring_matrices"] / (rates.sum() ** 2 / (rates ** 2).sum()) < 2
    assert spatialmod.simulate(SSK, 2, snr=5, channel=h)[0]["erring_matrices"] is None


def test_a_released_checkpoints_counts_are_kept_out(folder):
    """They are those of the first, weakest matrices."""
    shutil.copy(ROOT / "python/tests/released/bdaf795/given.checkpoint.json", "kept.json")
    before = json.loads(Path("kept.json").read_text())["points"]
    h = np.eye(2) * np.linspace(0.3, 3, 200)[:, None, None]
    with pytest.warns(UserWarning, match="took the given matrices in their order"):
        [record] = spatialmod.simulate(SSK, 2, snr=6, channel=h, seed=1, checkpoint="kept.json")
    assert [record] == spatialmod.simulate(SSK, 2, snr=6, channel=h, seed=1)
    assert before.keys() < json.loads(Path("kept.json").read_text())["points"].keys()
