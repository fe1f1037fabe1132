# SPDX-License-Identifier: GPL-3.0-or-later
"""The examples of channels and detectors that a user writes, against separate NumPy models."""
import runpy
import sys

import numpy as np
import pytest

from support import ROOT


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Runs an example, and returns its variables."""
    def example(name, errors):
        monkeypatch.setattr(sys, "argv", [name, str(errors), str(tmp_path / "plot.png")])
        variables = runpy.run_path(str(ROOT / "examples" / name))
        assert (tmp_path / "plot.png").read_bytes().startswith(b"\x89PNG")
        return variables

    return example


def sers(example, snr_db):
    return [each["ser"] for each in example["records"] if abs(each["snr_db"] - snr_db) < 0.1]


def test_antenna_selection(run):
    assert sers(run("antenna_selection.py", 100), 12) == pytest.approx([1.4e-2, 5.1e-3, 4.4e-4],
                                                                       rel=0.3)


def test_ris_ssk(run):
    assert sers(run("ris_ssk.py", 100), -26) == pytest.approx([7.2e-3, 3.5e-2], rel=0.25)


def test_the_optical_link_is_one_with_real_noise(run):
    example = run("optical_link.py", 100)
    rng, n, snr_db = np.random.default_rng(1), 50_000, 18
    expected = []
    for places in np.zeros((n, 2)), rng.uniform(-1.5, 1.5, (n, 2)):
        h, sent = example["gains"](places), rng.integers(0, 4, n)
        y = h[range(n), :, sent] + rng.normal(0, 10 ** (-snr_db / 20), (n, 4))
        expected.append(np.mean(((y[..., None] - h) ** 2).sum(axis=1).argmin(axis=1) != sent))
    assert sers(example, snr_db - 3) == pytest.approx(expected, rel=0.1)
    # Right below the first LED, it is 45 degrees off each photodiode's axis.
    assert example["gains"]([[0.75, 0.75]])[0, :, 0] == pytest.approx([np.cos(np.pi / 4)] * 4)


def test_the_trained_detector_comes_close_to_ml(run):
    ml, trained, _, mrc = sers(run("trained_detector.py", 100), 6)
    assert 0.95 * ml < trained < 1.2 * ml < mrc / 4
