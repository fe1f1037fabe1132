# SPDX-License-Identifier: GPL-3.0-or-later
"""MRC, ZF, MMSE, OB-MMSE, K-best and EP, against plain NumPy and published error rates."""
import numpy as np
import pytest
import spatialmod
from scipy.special import logsumexp

from detector_support import Structure, all_codewords, metrics, reception
from support import gaussian

METHODS = ["mrc", "zf", "mmse", "ob-mmse", "k-best", "ep"]
GSM = "gsm:n_tx=8,active=2,mod=qpsk"
LINKS = [("sm:n_tx=4,mod=16qam", 4), ("sm:n_tx=8,mod=8psk,mapping=hybrid", 3), ("ssk:n_tx=5", 2),
         (GSM, 4), ("gsm:n_tx=6,active=3,mod=qpsk,patterns=best", 5), ("gssk:n_tx=9,bits=6", 4),
         ("smx:n_tx=3,mod=8qam", 9), ("gsm:n_tx=18,active=2,mod=bpsk", 6),
         ("gssk:n_tx=7,bits=4,patterns=best", 3)]
SMALL = [("sm:n_tx=4,mod=16qam", 2), ("sm:n_tx=4,mod=8psk,mapping=hybrid", 3),
         ("gsm:n_tx=4,active=2,mod=qpsk,patterns=best", 2), ("gssk:n_tx=6,bits=4", 7),
         ("smx:n_tx=2,mod=16qam", 1), ("smx:n_tx=3,mod=qpsk", 3)]


def bits_of(scheme, indices):
    return indices[:, None] >> np.arange(scheme.label_bits)[::-1] & 1


def exact_llrs(scheme, y, h, noise_var, priors=0, unite=logsumexp):
    ones = bits_of(scheme, np.arange(scheme.size))
    priors = priors + np.zeros((len(h), scheme.label_bits))
    scores = priors @ ones.T - metrics(all_codewords(scheme), y, h) / noise_var
    return np.array([unite(scores[:, one], axis=1) - unite(scores[:, ~one], axis=1)
                     for one in ones.T == 1]).T - priors


@pytest.mark.parametrize("method", METHODS[:4])
@pytest.mark.parametrize("text, n_rx", LINKS)
def test_the_decisions_are_those_of_the_papers_rules(vector_path, text, n_rx, method):
    scheme = spatialmod.scheme(text)
    _, y, h, noise_var = reception(scheme, n_rx, 8, 45)
    assert np.array_equal(spatialmod.detect(scheme, y, h, noise_var, method=method),
                          Structure(scheme).detect(method, y, h, noise_var))


@pytest.mark.parametrize("text, n_rx", SMALL)
def test_k_best_with_room_for_every_path_is_ml(vector_path, text, n_rx):
    scheme = spatialmod.scheme(text)
    _, y, h, noise_var = reception(scheme, n_rx, 6, 45)
    assert np.array_equal(spatialmod.detect(scheme, y, h, noise_var, method="k-best:k=256"),
                          metrics(all_codewords(scheme), y, h).argmin(1))
    priors = np.random.default_rng(2).normal(0, 2, (45, scheme.label_bits))
    for exact, unite in (True, logsumexp), (False, np.max):
        llrs = spatialmod.llr(scheme, y, h, noise_var, exact, method="k-best:k=256", priors=priors,
                              scramble=False)
        assert np.clip(llrs, -20, 20) == pytest.approx(
            np.clip(exact_llrs(scheme, y, h, noise_var, priors, unite), -20, 20), abs=0.02)


@pytest.mark.parametrize("method", ["zf", "mmse", "ep"])
@pytest.mark.parametrize("text", ["smx:n_tx=3,mod=16qam", "smx:n_tx=2,mod=8psk"])
def test_llrs_are_exact_where_the_columns_are_orthogonal(vector_path, text, method):
    scheme, rng = spatialmod.scheme(text), np.random.default_rng(1)
    h = np.linalg.qr(gaussian(rng, 20, 4, scheme.n_tx))[0] * rng.uniform(0.5, 2, scheme.n_tx)
    y, priors = gaussian(rng, 4, 20), rng.normal(0, 2, (20, scheme.label_bits))
    assert spatialmod.llr(scheme, y, h, 0.3, method=method, priors=priors, scramble=False) == (
        pytest.approx(exact_llrs(scheme, y, h, 0.3, priors), abs=0.01))


@pytest.mark.parametrize("text", ["sm:n_tx=4,mod=16qam", "sm:n_tx=4,mod=qpsk,mapping=hybrid"])
def test_with_one_antenna_on_the_llrs_of_zf_are_exact(text):
    scheme = spatialmod.scheme(text)
    _, y, h, noise_var = reception(scheme, 2, 6, 40)
    priors = np.random.default_rng(2).normal(0, 2, (40, scheme.label_bits))
    assert spatialmod.llr(scheme, y, h, noise_var, method="zf", priors=priors, scramble=False) == (
        pytest.approx(exact_llrs(scheme, y, h, noise_var, priors), abs=0.01))


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("text, n_rx", [(GSM, 8), ("gsm:n_tx=40,active=2,mod=qpsk", 24),
                                        ("gssk:n_tx=9,bits=6,patterns=best", 12)])
def test_llrs_are_as_sure_as_they_are_right(text, n_rx, method):
    """The mean of log2(1 + e^-llr), for the right sign, is what each bit still lacks."""
    scheme = spatialmod.scheme(text)
    sent, y, h, noise_var = reception(scheme, n_rx, 4, 1500)
    llrs = spatialmod.llr(scheme, y, h, noise_var, method=method, scramble=False)
    towards = llrs * (2 * bits_of(scheme, sent) - 1)
    lacks = [np.mean(np.logaddexp(0, -scale * towards)) / np.log(2) for scale in (1, 0.3, 3)]
    assert lacks[0] < min(0.6, 1.25 * min(lacks) + 0.01)


@pytest.mark.parametrize("method", ["ml", *METHODS])
def test_a_result_does_not_depend_on_its_neighbours_or_its_scale(vector_path, method):
    scheme = spatialmod.scheme("gsm:n_tx=20,active=3,mod=qpsk")
    _, y, h, noise_var = reception(scheme, 8, 9, 37)
    h[5] = 0
    found = spatialmod.detect(scheme, y, h, noise_var, method=method)
    assert found[5] == 0
    for scale in 1, 2.0**-40, 2.0**40:
        assert np.array_equal(found[::-1], spatialmod.detect(
            scheme, scale * y[:, ::-1], scale * h[::-1], noise_var * scale**2, method=method))
    assert np.array_equal(spatialmod.detect(scheme, y, h[0], noise_var, method=method),
                          spatialmod.detect(scheme, y, h[[0] * 37], noise_var, method=method))


@pytest.mark.parametrize("method", METHODS[1:])
@pytest.mark.parametrize("text, n_rx", [("smx:n_tx=4,mod=64qam", 6), (GSM, 8)])
def test_without_noise_all_is_right(vector_path, text, n_rx, method):
    scheme = spatialmod.scheme(text)
    sent, y, h, _ = reception(scheme, n_rx, 200, 100)
    assert np.array_equal(spatialmod.detect(scheme, y, h, 0, method=method), sent)
    llrs = spatialmod.llr(scheme, y, h, 0, method=method, scramble=False)
    assert np.isfinite(llrs).all() and np.array_equal(llrs > 0, bits_of(scheme, sent))


@pytest.mark.parametrize("method", METHODS)
def test_singular_channels_and_wild_samples_give_finite_llrs(vector_path, method):
    scheme = spatialmod.scheme(GSM)
    _, y, h, _ = reception(scheme, 4, 10, 24)
    h[::3] = 1
    h[1, :, 2:] = 0
    y[:, 2], y[:, 4], y[:, 5] = 0, 1e30, 1e5
    for noise_var in 0, 1, 1e30:
        assert np.isfinite(spatialmod.llr(scheme, y, h, noise_var, method=method, scramble=False,
                                          priors=np.full((24, 8), np.inf))).all()
        found = spatialmod.detect(scheme, y, h, noise_var, method=method)
        assert ((0 <= found) & (found < scheme.size)).all()


@pytest.mark.parametrize("text, n_rx, snr, detector, ser", [
    ("sm:n_tx=4,mod=16qam", 4, 15, "ml", 2.97e-3), ("sm:n_tx=4,mod=16qam", 4, 15, "mrc", 7.0e-3),
    (GSM, 4, 12, "ml", 1.22e-2), (GSM, 4, 12, "mmse", 1.57e-2), (GSM, 4, 12, "ob-mmse", 3.45e-2)])
def test_error_rates_of_a_separate_model(text, n_rx, snr, detector, ser):
    [record] = spatialmod.simulate(text, n_rx, snr=snr, detector=detector, min_errors=5000)
    assert record["detector"] == detector and record["ser"] == pytest.approx(ser, rel=0.08)


def test_ep_on_a_large_array_does_as_well_as_a_separate_model():
    [record] = spatialmod.simulate("gsm:n_tx=64,active=4,mod=qpsk", 32, snr=4, detector="ep",
                                   min_errors=150)
    assert 5e-3 < record["ser"] < 3.2e-2 * 1.2


def test_operations():
    scheme = spatialmod.scheme(GSM)
    cost = {record["detector"]: record["operations"] for record in spatialmod.simulate(
        scheme, 4, snr=12, detector=["ml", "mrc", "mmse", "ob-mmse"], min_errors=2000)}
    assert cost["ml"] == 256 * 4 * (4 * 2 + 2) and cost["mrc"] == 8 * (6 * 4 + 3) + 2 * 2
    _, y, h, noise_var = reception(scheme, 4, 12, 3000)
    structure = Structure(scheme)
    tried = np.mean([structure.ordered(y[:, i], h[i], noise_var)[1] for i in range(len(h))])
    assert cost["ob-mmse"] - 8 * (6 * 4 + 3) == pytest.approx(cost["mmse"] / 16 * tried, rel=0.07)


def test_a_table_of_patterns_and_symbols_is_recognised():
    """Its constellation is no rectangle, its slots are out of order, and its scale is far off."""
    points = 1e3 * np.array([0.5, 1.5j, -1 - 0.3j, 0.7 - 1j])
    words = np.zeros((3, 4, 4, 5), complex)
    for label, (first, second) in enumerate([(3, 0), (1, 2), (2, 4)]):
        words[label, :, :, first], words[label, :, :, second] = points[:, None], points
    scheme = spatialmod.from_table(words.reshape(-1, 5))
    _, y, h, noise_var = reception(scheme, 3, 8, 60)
    for method in METHODS[:4]:
        assert np.array_equal(spatialmod.detect(scheme, y, h, noise_var, method=method),
                              Structure(scheme).detect(method, y, h, noise_var))
    words[2, 3, 3, 4] *= 1.01
    with pytest.raises(ValueError, match="does not suit.*use ml$"):
        spatialmod.detect(spatialmod.from_table(words.reshape(-1, 5)), y, h, 1, method="mrc")


@pytest.mark.parametrize("text, n_rx, method, message", [
    ("ee-hssk:n_tx=7,rate=4", 4, "mmse", "pattern of antennas.*use ml$"),
    ("dsm:n_tx=2,mod=bpsk", 2, "mrc", "use ml$"),
    ("tc-ssk:rate=1/2,states=4", 2, "mrc", "Viterbi.*use ml$"),
    ("sm:n_tx=2,mod=qpsk,tau=2", 2, "ep", "tau=1: use ml, mrc$"),
    (GSM, 1, "zf", "receive antenna for each.*use ml, mrc, mmse, ob-mmse, k-best, ep$"),
    (GSM, 4, "sphere", "unknown detector 'sphere'.*ob-mmse"),
    (GSM, 4, "k-best:k=0", "k=0"), (GSM, 4, "mmse:k=4", "k"), (GSM, 4, 3, "must be a")])
def test_refusals(text, n_rx, method, message):
    scheme = spatialmod.scheme(text)
    with pytest.raises(ValueError, match=message):
        spatialmod.simulate(scheme, n_rx, snr=0, detector=["ml", method])
    with pytest.raises(ValueError, match=message):
        spatialmod.detect(scheme, np.ones((n_rx, 4)), np.ones((n_rx, scheme.n_tx)), 1,
                          method=method)
