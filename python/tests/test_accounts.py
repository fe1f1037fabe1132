# SPDX-License-Identifier: GPL-3.0-or-later
"""The union bound for given channels, and the fixed cost of an active antenna."""
import json

import numpy as np
import pytest
from gnuradio import spatialmod
from scipy.stats import norm

from support import gaussian, program


def equation_6(scheme, h, noise_var):
    """Cavarec and Bengtsson's, with the threshold of a MAP detector."""
    images = (h.astype(complex) @ scheme.codewords).reshape(len(scheme.priors), -1)
    sent, other = np.nonzero(~np.eye(len(images), dtype=bool))
    distance = np.linalg.norm(images[sent] - images[other], axis=1)
    margin = distance / 2 + noise_var * np.log(
        scheme.priors[sent] / scheme.priors[other]) / (2 * distance)
    errors = scheme.priors[sent] * norm.sf(margin, scale=np.sqrt(noise_var / 2))
    return errors.sum(), errors @ [bin(bits).count("1") for bits in sent ^ other]


@pytest.mark.parametrize("text", ["sm:n_tx=4,mod=qpsk", "stbc-sm:n_tx=4,mod=bpsk",
                                  "ee-hssk:n_tx=4,rate=2.5",
                                  "tabu:n_tx=4,mod=qpsk,tau=2,size=24,iterations=20"])
def test_the_bound_for_given_channels(text):
    scheme, channels = spatialmod.scheme(text), gaussian(np.random.default_rng(1), 3, 2, 4)
    ser, bits = np.mean([equation_6(spatialmod.adapt(scheme, h) if scheme.adaptive else scheme, h,
                                    0.1) for h in channels], axis=0)
    found = spatialmod.union_bound(scheme, 2, 0.1, channel=channels)
    assert found == (pytest.approx(ser), pytest.approx(bits / 4) if "sm:" in text else None)
    assert spatialmod.union_bound(scheme, 2, 0.1, channel=channels, chernoff=True)[0] > ser


def test_the_bound_is_tight_over_a_file(tmp_path):
    np.save(tmp_path / "h.npy", gaussian(np.random.default_rng(2), 20, 3, 3))
    record, = json.loads(program("simulate", "hssk:n_tx=3,bits=2", "--n-rx", 3, "--snr", 12,
                                 "--channel", f"file:{tmp_path}/h.npy", "--min-errors", 3000,
                                 "--bound", "--json").stdout)
    assert record["ser_low"] < record["ser_bound"] < 1.15 * record["ser"]
    assert record["ber_low"] < record["ber_bound"] < 1.15 * record["ber"]


def test_simulated_energy_counts_the_antennas():
    def cost(text, **settings):
        record, = spatialmod.simulate(text, 4, snr=60, antenna_cost=0.5, frame_bits=120,
                                      max_symbols=50_000, **settings)
        return record["energy_per_bit"]

    assert cost("gssk:n_tx=5,bits=3") == pytest.approx((2 + 2 * 0.5) / 3)
    assert cost("stbc-sm:n_tx=4,mod=qpsk") == pytest.approx((1 + 2 * 0.5) / 3)
    assert cost("qsm:n_tx=4,mod=qpsk") == pytest.approx((1 + 1.75 * 0.5) / 6, rel=0.005)
    # 40 blocks and their reference, and 120 steps and their tail.
    assert cost("dsm:n_tx=2,mod=bpsk", coherence="frame") == pytest.approx(41 * 2 * 1.5 / 120)
    assert cost("tc-ssk:rate=1/2,states=4") == pytest.approx(122 * 1.5 / 120)


def test_design_counts_the_antennas():
    """Where codewords hold 0 and 1, a cost of 1 doubles the energy of the payload."""
    plain, costly = (json.loads(program("design", "ssk:n_tx=4", "--json", *more).stdout)
                     for more in ([], ["--antenna-cost", 1]))
    for key in "energy_per_bit", "burst_energy_per_bit":
        assert costly[key] == pytest.approx(2 * plain[key])


def test_the_tabu_limit_counts_the_antennas():
    h = gaussian(np.random.default_rng(3), 4, 4)
    words = spatialmod.tabu_codebook(h, "16qam", 2, 32, 20, energy=2, antenna_cost=0.35).codewords
    assert (abs(words)**2).sum(axis=(1, 2)).max() == pytest.approx(1.2)


@pytest.mark.parametrize("call, message", [
    (lambda: spatialmod.tabu(4, antenna_cost=1), "antenna_cost=1 counts against energy"),
    (lambda: spatialmod.tabu(4, energy=3, antenna_cost=1), "antenna_cost are within energy"),
    (lambda: spatialmod.simulate("ssk:n_tx=2", 1, snr=0, antenna_cost=-1), "antenna_cost=-1"),
    (lambda: spatialmod.union_bound("ssk:n_tx=2", 2, 1, channel="nakagami:m=2"), "rayleigh or"),
    (lambda: spatialmod.union_bound("dsm:n_tx=2,mod=bpsk", 2, 1, channel=np.eye(2)), "no union"),
    (lambda: spatialmod.union_bound("smx:n_tx=2,mod=256qam", 2, 1, channel=np.eye(2)), "limit")])
def test_refusals(call, message):
    with pytest.raises(ValueError, match=message):
        call()
