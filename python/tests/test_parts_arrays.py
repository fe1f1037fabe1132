# SPDX-License-Identifier: GPL-3.0-or-later
"""frame() and synchronise(): the observations against their stated model, and the whole modem."""
import json
import subprocess

import numpy as np
import pytest
from gnuradio import spatialmod

from modem_support import packets_of
from parts_support import cross
from support import ROOT, gaussian

SSK, QAM, EE = "ssk:n_tx=4", "sm:n_tx=4,mod=16qam", "ee-hssk:n_tx=7,rate=4,max_active=3"
EVA = "multipath:profile=eva"


def payloads(scheme, *lengths):
    scheme, rng = spatialmod.scheme(scheme), np.random.default_rng(len(lengths))
    indices = [rng.choice(len(scheme.priors), n, p=scheme.priors) for n in lengths]
    return indices, [spatialmod.modulate(scheme, each) for each in indices]


def bursts_of(make, *arguments):
    x, starts = make(*arguments, return_starts=True)
    return np.split(x, starts[1:], axis=1)


def detected(scheme, b):
    return spatialmod.detect(scheme, b.y, b.h, b.noise_var, coherence=b.coherence)


@pytest.mark.parametrize("model", ["rayleigh", EVA])
@pytest.mark.parametrize("scheme", [
    SSK, QAM, EE, "ssk:n_tx=40", "smx:n_tx=1,mod=qpsk", "tabu:n_tx=4,mod=qpsk,tau=3,size=24",
    "dsm:n_tx=3,mod=qpsk", "sm:n_tx=4,mod=qpsk,tau=3,detector=sequential"])
def test_the_detector_finds_what_was_framed(vector_path, scheme, model):
    indices, x = payloads(scheme, 300, 1, 1100)
    y = cross(scheme, bursts_of(spatialmod.frame, scheme, x), 4, 32, model)
    found = spatialmod.synchronise(scheme, y)
    assert [(b.sequence, b.position, b.gap, b.data) for b in found] == [
        (0, 0, 0, None), (1, 300, 0, None), (2, 301, 0, None)]
    assert [list(detected(scheme, b)) for b in found] == list(map(list, indices))


def test_the_longest_burst():
    (indices,), x = payloads(SSK, 65_535)
    b, = spatialmod.synchronise(SSK, cross(SSK, [spatialmod.frame(SSK, x)], 4, 25, EVA))
    assert np.array_equal(detected(SSK, b), indices)


def assert_white(noise, most):
    """Unit variance, and no correlation from row to row or from one sample to the next."""
    stacked = np.vstack([noise[:, 1:], noise[:, :-1]])
    covariance = stacked @ stacked.conj().T / stacked.shape[1]
    assert 0.85 < np.diag(covariance).real.mean() < most
    assert abs(covariance - np.diag(np.diag(covariance))).max() < 0.25


@pytest.mark.parametrize("model, faults", [
    ("rayleigh", {}), ("rayleigh", {"interferer_power": 10, "rx_gain": [0, 20, 0, -10]}),
    ("rayleigh", {"tone_power": 1, "tone_frequency": 0.04}), (EVA, {})], ids=str)
def test_both_kinds_of_samples_follow_their_model(model, faults):
    _, x = payloads(QAM, *[1500] * 4)
    y = cross(QAM, bursts_of(spatialmod.frame, QAM, x), 4, 26, model, **faults)
    for b, sent in zip(spatialmod.synchronise(QAM, y), x, strict=True):
        h = np.repeat(b.h, b.coherence, axis=0)[:1500]
        noise = b.y - np.einsum("irt,ti->ri", h, sent)
        assert np.mean(abs(noise) ** 2) == pytest.approx(b.noise_var, abs=0.1)
        model = sum(np.pad(tap @ (sent * b.scrambler), [(0, 0), (k, len(b.taps) - 1 - k)])
                    for k, tap in enumerate(b.taps))
        # Each of the gains in a row takes 1 / 496 of the noise from the training symbols.
        assert_white(b.samples - model, 1.15 + 4 * len(b.taps) / 496)
        assert np.mean(abs(b.samples - model)[:, :8] ** 2) < 2  # the header's echoes are gone


def test_llrs_are_calibrated():
    indices, x = payloads(SSK, *[1000] * 40)
    found = spatialmod.synchronise(SSK, cross(SSK, bursts_of(spatialmod.frame, SSK, x), 4, 3))
    llrs = np.vstack([spatialmod.llr(SSK, b.y, b.h, b.noise_var, coherence=b.coherence,
                                     scramble=False) for b in found])
    bits = np.hstack([indices[b.sequence] for b in found])[:, None] >> [1, 0] & 1
    expected = np.mean(1 / (1 + np.exp(abs(llrs).clip(0, 50))))
    assert np.mean((llrs > 0) != bits) == pytest.approx(expected, rel=0.2)


def losses(scheme, n_rx, snr_db, model, count=200):
    """Of 260 bytes in a burst: through the Burst Receiver, and through the parts."""
    scheme, rng = spatialmod.scheme(scheme), np.random.default_rng(3)
    y = cross(scheme, bursts_of(spatialmod.transmit, scheme, packets_of(*[256] * count)), n_rx,
              snr_db[0], model)
    whole = count - sum(b.data is not None for b in spatialmod.receive(scheme, y, inspect=False))
    bits = rng.integers(0, 2, (count, 2080))
    encode = spatialmod.trellis_encode if scheme.trellis else spatialmod.map_bits
    indices = [encode(scheme, each) for each in bits]
    y = cross(scheme, bursts_of(spatialmod.frame, scheme, [
        spatialmod.modulate(scheme, each) for each in indices]), n_rx, snr_db[1], model)
    return whole, count - sum(
        np.array_equal(spatialmod.viterbi(scheme, b.y, b.h, b.noise_var, coherence=b.coherence),
                       bits[b.sequence]) if scheme.trellis else
        np.array_equal(detected(scheme, b), indices[b.sequence])
        for b in spatialmod.synchronise(scheme, y, inspect=False))


@pytest.mark.parametrize("scheme, n_rx, model, snr_db, cost_db", [
    (SSK, 4, "rayleigh", 8, 0.3), (EE, 7, "rayleigh", 7, 0.3),
    ("tc-ssk:rate=1/2,states=4", 4, "rayleigh", 1, 0.3), ("ssk:n_tx=2", 2, EVA, 8.5, 1),
    (QAM, 4, EVA, 13.5, 1), (EE, 4, EVA, 8.5, 1), ("tc-ssk:rate=1/2,states=4", 4, EVA, 2, 1)])
@pytest.mark.slow
def test_the_parts_are_nearly_as_good_as_the_whole(scheme, n_rx, model, snr_db, cost_db):
    whole, parts = losses(scheme, n_rx, (snr_db, snr_db + cost_db), model)
    assert parts <= whole and whole > 30


def test_a_packets_burst_has_its_data_too():
    scheme, packets = "sm:n_tx=4,mod=qpsk,fec=ldpc-1/2", packets_of(100, 20)
    found = spatialmod.synchronise(scheme, cross(
        scheme, bursts_of(spatialmod.transmit, scheme, packets), 4, 8, EVA))
    assert [b.data for b in found] == packets and found[0].y.shape[1] > 400


def test_a_lost_burst_shows_in_the_next_record():
    bursts = bursts_of(spatialmod.frame, SSK, payloads(SSK, 100, 200, 300, 400)[1])
    found = spatialmod.synchronise(SSK, cross(SSK, [bursts[1], bursts[3]], 2))
    assert [(b.sequence, b.position, b.gap) for b in found] == [(1, 100, 100), (3, 600, 300)]


def test_an_antenna_that_is_late_repeats_no_burst():
    y = cross(SSK, bursts_of(spatialmod.frame, SSK, payloads(SSK, *[200] * 12)[1]), 4)
    y = np.pad(y, [(0, 0), (0, 9000)])
    y[0] = np.roll(y[0], 9000)
    assert [b.sequence for b in spatialmod.synchronise(SSK, y)] == list(range(12))


def test_overflowing_samples_give_finite_observations():
    y = cross(SSK, bursts_of(spatialmod.frame, SSK, payloads(SSK, 900)[1]), 2, 200) * 1e-9
    y[:, 3000:] = 1e11 * gaussian(np.random.default_rng(1), 2, y.shape[1] - 3000)
    b, = spatialmod.synchronise(SSK, y)
    assert len(detected(SSK, b)) == 900


def test_another_scheme_brings_a_warning():
    y = spatialmod.frame(SSK, payloads(SSK, 100)[1])
    with pytest.warns(UserWarning, match="different scheme"):
        assert spatialmod.synchronise("sm:n_tx=4,mod=bpsk", y) == []


@pytest.mark.parametrize("scheme, given, words", [
    (SSK, np.zeros((4, 9)), r"such as \[x\]"), (SSK, [np.zeros((9, 4))], r"payloads\[0\].*\.T"),
    (SSK, [np.zeros((3, 9))], "n_tx=4"), (SSK, [np.zeros((4, 0))], "1 to 65535"),
    (SSK, [np.zeros((4, 65_536))], "1 to 65535"),
    (SSK, [np.eye(4), 2 * np.eye(4)], r"payloads\[1\].*magnitude 2.*at most 1"),
    (SSK, [np.full((4, 2), np.nan)], "finite"),
    ("stbc-sm:n_tx=4,mod=qpsk", [np.zeros((4, 3))], "multiple of tau=2"),
    ("dsm:n_tx=2,mod=qpsk", [np.eye(2)], "reference")])
def test_bad_payloads_are_refused(scheme, given, words):
    with pytest.raises(ValueError, match=words):
        spatialmod.frame(scheme, given)


def run_example(name, change=lambda source: source):
    source = change((ROOT / "examples" / name).read_text())
    return subprocess.run(["python3", "-c", source, "60"], capture_output=True, text=True,
                          check=True).stdout.splitlines()


def test_the_example_of_a_detector():
    found, own, built_in = run_example("own_detector.py")
    assert found.startswith("50 of 50")
    assert float(built_in.split()[-1]) < float(own.split()[-1]) < 0.002


def test_the_example_of_the_costs():
    lines = run_example("parts_and_whole.py",
                        lambda text: text.replace("in LINKS:", "in LINKS[:1]:"))
    assert [abs(each["whole"] - each["parts"]) < 1.5
            for each in map(json.loads, lines)] == [True] * 2
