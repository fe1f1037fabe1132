# SPDX-License-Identifier: GPL-3.0-or-later
"""Simulated error rates against closed forms, and the figures of a separate NumPy model."""
import numpy as np
import pytest
from gnuradio import spatialmod
from scipy import stats

from support import gaussian


def point(scheme, n_rx, **settings):
    return spatialmod.simulate(scheme, n_rx, **{"min_errors": 3000, "max_symbols": 1e8,
                                                **settings})[0]


@pytest.mark.parametrize("n_rx, snr, ber", [(1, 20, 4.9262e-3), (2, 10, 5.5282e-3),
                                            (4, 10, 1.1336e-4)])
def test_exact_ber_of_two_antenna_ssk(n_rx, snr, ber):
    assert point("ssk:n_tx=2", n_rx, snr=snr)["ber"] == pytest.approx(ber, rel=0.06)


@pytest.mark.parametrize("coherence", ["symbol", "frame"])
def test_given_channels_meet_the_q_function(coherence):
    h = gaussian(np.random.default_rng(1), 5, 2, 2)
    expected = stats.norm.sf(np.linalg.norm(h[:, :, 0] - h[:, :, 1], axis=1) / 2 ** 0.5).mean()
    record = point("ssk:n_tx=2", 2, snr=0, channel=h, coherence=coherence)
    assert record["ber"] == pytest.approx(expected, rel=0.03)


@pytest.mark.parametrize("coherence", ["symbol", "frame"])
def test_codewords_of_two_channel_uses(coherence):
    """Antipodal on one antenna at a time: BPSK with two-fold diversity."""
    scheme = spatialmod.from_table([[[1j, 0], [0, 1]], [[-1j, 0], [0, -1]]])
    p = (1 - (2 / 3) ** 0.5) / 2
    record = point(scheme, 1, snr=10 * np.log10(2), coherence=coherence, frame_bits=4)
    assert record["ber"] == pytest.approx(p * p * (3 - 2 * p), rel=0.06)
    assert (record["rate"], record["power"]) == (0.5, 1)


@pytest.mark.parametrize("scheme, n_rx, ser_at_0_db, ebn0_at_1e_3", [
    ("gssk:n_tx=7,bits=4", 7, 8.6e-3, 2.28),
    ("hssk:n_tx=7,bits=4", 7, 1.17e-2, 2.68),
    ("ee-hssk:n_tx=7,rate=4,max_active=3", 7, 2.5e-3, 0.86),
    ("gssk:n_tx=10,bits=6", 10, 1.8e-3, 0.48),
    ("hssk:n_tx=10,bits=6", 10, 1.2e-3, 0.14),
    ("ee-hssk:n_tx=10,rate=6,max_active=3", 10, None, -1.11)])
def test_chang_curves(scheme, n_rx, ser_at_0_db, ebn0_at_1e_3):
    if ser_at_0_db:
        assert point(scheme, n_rx, ebn0=0)["ser"] == pytest.approx(ser_at_0_db, rel=0.1)
    below, above = (point(scheme, n_rx, ebn0=ebn0_at_1e_3 + step, min_errors=1500)["ser"]
                    for step in (-0.2, 0.2))
    assert below > 1e-3 > above


@pytest.mark.parametrize("text", ["ssk:n_tx=3", "hssk:n_tx=10,bits=6", "ee-hssk:n_tx=7,rate=4"])
def test_rate_and_power_are_counted(text):
    scheme = spatialmod.scheme(text)
    record = point(scheme, 4, snr=60, max_symbols=200_000)
    assert record["symbol_errors"] == record["bit_errors"] == record["frame_errors"] == 0
    assert (record["rate"], record["power"]) == pytest.approx((scheme.rate, scheme.power), rel=0.01)
    assert record["snr_db"] - record["ebn0_db"] == pytest.approx(10 * np.log10(scheme.rate))
    assert 200_000 <= record["symbols"] < 200_100


@pytest.mark.parametrize("coherence", ["symbol", "frame"])
def test_counts_depend_on_the_seed_but_not_on_the_threads(coherence):
    def run(**settings):
        return point("ee-hssk:n_tx=5,rate=3", 3, snr=9, coherence=coherence, **settings)

    assert run(jobs=1) == run(jobs=2) == run(jobs=7)
    assert run()["frame_errors"] == 3000
    assert run()["symbols"] != run(seed=1)["symbols"]


def test_progress_can_end_a_run():
    def stop(done):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        point("ssk:n_tx=2", 4, snr=100, max_symbols=1e15, progress=stop)
