# SPDX-License-Identifier: GPL-3.0-or-later
"""A user's functions as the detector and the channel, in simulate() and in measure()."""
import itertools
import json
from pathlib import Path

import numpy as np
import pytest
import spatialmod

from support import gaussian, in_process, program

SM = "sm:n_tx=4,mod=qpsk"
CODED = "smx:n_tx=1,mod=qpsk,fec=ldpc-1/2"
COUNTS = "symbols", "symbol_errors", "bit_errors", "frame_errors"
FUNCTIONS = """
import numpy as np

def nearest(scheme, y, h, noise_var):
    return np.linalg.norm(y.T[:, :, None] - h @ scheme.codewords[:, :, 0].T, axis=1).argmin(1)

def keyhole(rng, count, n_rx, n_tx):
    def draw(*shape):
        return rng.normal(size=(count, *shape, 2)) @ [1, 1j] / 2 ** 0.5
    return draw(n_rx, 1) * draw(1, n_tx)
"""

pytestmark = pytest.mark.usefixtures("folder")


def metrics(scheme, y, h, noise_var):
    points = np.einsum("nrt,kts->nkrs", h, scheme.codewords)
    received = y.reshape(len(y), len(h), scheme.tau).swapaxes(0, 1)[:, None]
    return (abs(received - points) ** 2).sum((2, 3)) / noise_var - np.log(scheme.priors)


def by_index(scheme, y, h, noise_var):
    return metrics(scheme, y, h, noise_var).argmin(1)


def by_samples(scheme, y, h, noise_var):
    return spatialmod.modulate(scheme, by_index(scheme, y, h, noise_var)) * 1.01


def by_llrs(scheme, y, h, noise_var):
    logs = -metrics(scheme, y, h, noise_var)
    ones = np.arange(scheme.size) >> np.arange(scheme.label_bits)[::-1, None] & 1 == 1
    return np.transpose([np.logaddexp.reduce(logs[:, one], 1) - np.logaddexp.reduce(logs[:, ~one],
                                                                                    1)
                         for one in ones])


def rayleigh(rng, count, n_rx, n_tx):
    return gaussian(rng, count, n_rx, n_tx)


def counts(record):
    return [record[key] for key in COUNTS]


@pytest.mark.parametrize("text, options", [
    (SM, {}), (SM, {"coherence": "frame"}), (SM, {"csi_error": 0.05}), (SM, {"doppler": 0.01}),
    (SM, {"channel": rayleigh}), ("ee-hssk:n_tx=5,rate=3", {}), ("stbc-sm:n_tx=4,mod=qpsk", {}),
    ("ee-hssk:n_tx=5,rate=3", {"arq": "joint"}), ("ssk:n_tx=3", {}),
    ("tabu:n_tx=4,mod=qpsk,size=8", {"frame_bits": 300})])
def test_a_users_ml_meets_the_same_draws_as_ours(text, options):
    ours, *own = spatialmod.simulate(text, 2, snr=8, detector=["ml", by_index, by_samples],
                                     min_errors=100, **options)
    assert [record["detector"] for record in own] == ["by_index", "by_samples"]
    assert counts(own[0]) == counts(own[1]) == counts(ours) and ours["frame_errors"] == 100
    assert own[0]["operations"] is None


@pytest.mark.parametrize("options", [{}, {"coherence": "frame"}])
def test_batches_hold_thousands(options):
    sizes = []

    def counting(scheme, y, h, noise_var):
        sizes.append(len(h))
        return spatialmod.detect(scheme, y, h, noise_var)

    def channel(rng, count, n_rx, n_tx):
        sizes.append(count)
        return rayleigh(rng, count, n_rx, n_tx)

    spatialmod.simulate(SM, 4, snr=30, max_symbols=10**5, detector=counting, channel=channel,
                        **options)
    assert np.median(sizes) >= 1000


def test_llrs_go_to_the_decoder():
    """Our detector gains nothing from its iterations on these labels."""
    ours, soft, hard = spatialmod.simulate(CODED, 2, snr=-1,
                                           detector=["ml", by_llrs, by_index], min_errors=10**6,
                                           max_symbols=60_000)
    assert 0 < ours["fer"] < 0.6 and soft["fer"] == pytest.approx(ours["fer"], abs=0.05)
    assert hard["fer"] > ours["fer"] + 0.3


def test_counts_depend_on_the_seed_and_not_on_the_threads():
    def run(**options):
        return counts(spatialmod.simulate(SM, 2, snr=20, detector=by_index, channel=rayleigh,
                                          **options)[0])

    assert run(jobs=1) == run(jobs=3) != run(seed=1)


def test_a_channel_function_meets_the_closed_form():
    [record] = spatialmod.simulate("ssk:n_tx=2", 1, snr=10, channel=rayleigh, min_errors=10**6,
                                   max_symbols=200_000)
    assert record["ber"] == pytest.approx((1 - (5 / 6) ** 0.5) / 2, rel=0.03)
    assert record["channel"] == "rayleigh"


def best_two(score):
    def select(rng, count, n_rx, n_tx):
        h = gaussian(rng, count, n_rx, 4)
        pairs = np.stack([h[:, :, pair] for pair in itertools.combinations(range(4), 2)], 1)
        return pairs[np.arange(count), score(pairs).argmax(1)]

    return select


def least_distance(pairs):
    words = spatialmod.scheme("sm:n_tx=2,mod=qpsk").codewords[:, :, 0]
    differences = np.transpose([a - b for a, b in itertools.combinations(words, 2)])
    return (abs(pairs @ differences) ** 2).sum(2).min(2)


@pytest.mark.parametrize("channel, ser, tolerance", [
    (rayleigh, 1.40e-2, 0.1), (best_two(lambda pairs: (abs(pairs) ** 2).sum((2, 3))), 5.1e-3, 0.12),
    pytest.param(best_two(least_distance), 4.4e-4, 0.2, marks=pytest.mark.slow)])
def test_antenna_selection_has_the_rates_of_a_separate_model(channel, ser, tolerance):
    [record] = spatialmod.simulate("sm:n_tx=2,mod=qpsk", 2, snr=12, channel=channel,
                                   min_errors=1000 if ser > 1e-3 else 300)
    assert record["ser"] == pytest.approx(ser, rel=tolerance)


def test_ris_ssk_has_the_rates_of_a_separate_model():
    def surface(rng, count, n_rx, n_tx):
        g = gaussian(rng, count, n_rx, 64)
        return g @ (g.conj() / abs(g)).swapaxes(1, 2)

    ml, strongest = spatialmod.simulate("ssk:n_tx=4", 4, snr=-26, channel=surface, min_errors=600,
                                        detector=["ml", lambda scheme, y, *_: abs(y).argmax(0)])
    assert (ml["ser"], strongest["ser"]) == pytest.approx((7.2e-3, 3.5e-2), rel=0.12)


def failing(*_):
    raise KeyError("weights")


@pytest.mark.parametrize("result, message", [
    (lambda n: np.zeros(n + 1, int), r"shape \(\d+,\)"), (lambda n: np.full(n, 16), "16"),
    (lambda n: np.full(n, -1), "-1"), (lambda n: np.full(n, np.nan), "nan"),
    (lambda n: np.full(n, 0.5), "0.5"), (lambda n: np.full((n, 4), np.nan), "nan"),
    (lambda n: np.full((4, n), np.inf + 0j), "inf"), (lambda n: None, "returned None"),
    (failing, "raised KeyError: 'weights'")])
@pytest.mark.parametrize("run", [spatialmod.simulate, spatialmod.measure])
def test_a_detectors_faults_are_reported_with_its_name(run, result, message):
    def mine(scheme, y, h, noise_var):
        return result(len(h))

    with pytest.raises(ValueError, match=f"the detector mine.*{message}"):
        run(SM, 2, snr=20, detector=mine, jobs=2, **({"packets": 2} if run is spatialmod.measure
                                                     else {}))


@pytest.mark.parametrize("result, message", [
    (lambda count: np.ones((count, 4, 2)), r"shape \(\d+, 4, 2\)"),
    (lambda count: np.full((count, 2, 4), np.nan), "nan"), (failing, "raised KeyError")])
@pytest.mark.parametrize("run", [spatialmod.simulate, spatialmod.measure])
def test_a_channels_faults_are_reported_with_its_name(run, result, message):
    def mine(rng, count, n_rx, n_tx):
        return result(count)

    with pytest.raises(ValueError, match=f"the channel mine.*{message}"):
        run(SM, 2, snr=20, channel=mine)


@pytest.mark.parametrize("text", ["tc-ssk:rate=1/2,states=4", "dsm:n_tx=2,mod=qpsk"])
def test_schemes_that_take_no_function(text):
    with pytest.raises(ValueError, match="detector"):
        spatialmod.simulate(text, 2, snr=0, detector=by_index)


def test_an_interrupt_in_a_function_stays_one():
    def interrupted(*_):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        spatialmod.simulate(SM, 2, snr=0, detector=interrupted, jobs=2)


def test_finished_work_is_kept_and_resumed():
    loudest = 0

    def fragile(scheme, y, h, noise_var):
        nonlocal loudest
        loudest = max(loudest, noise_var)
        works = noise_var > 0.5 or Path("mended").exists()
        return by_index(scheme, y, h, 1) if works else failing()

    options = {"snr": [0, 10], "detector": fragile, "checkpoint": "kept.json"}
    with pytest.raises(ValueError, match="fragile") as failure:
        spatialmod.simulate(SM, 2, **options)
    Path("mended").touch()
    loudest, done = 0, []
    records = spatialmod.simulate(SM, 2, progress=done.append, **options)
    assert failure.value.records == records[:1] and loudest < 0.5
    assert list(map(counts, records)) == list(map(counts, spatialmod.simulate(SM, 2, snr=[0, 10])))
    assert done == sorted(done) and done[-1] == 1


def test_a_checkpoint_tells_functions_of_one_name_apart():
    def scaled(gain):
        return lambda rng, *shape: gain * rayleigh(rng, *shape)

    def ber(**options):
        return spatialmod.simulate(SM, 2, snr=10, checkpoint="kept.json", **options)[0]["ber"]

    assert ber(channel=scaled(1)) > 3 * ber(channel=scaled(2))
    assert ber(detector=lambda *all: by_index(*all)) < 0.1 < ber(
        detector=lambda *all: by_index(*all)[::-1])


@pytest.mark.parametrize("script", [
    "G = {}\ndef room(rng, *shape): return rng.normal(size=shape) * G",
    "G = dict(a=[np.array({})])\ndef room(rng, *s): return rng.normal(size=s) * G['a'][0]",
    "def gain(): return {}\ndef room(rng, *shape): return rng.normal(size=shape) * gain()",
    "class Room:\n G = {}\n def draw(self, rng, *s): return rng.normal(size=s) * self.G\n"
    "room = Room().draw",
    "G = types.SimpleNamespace(a={})\nroom = lambda rng, *s: rng.normal(size=s) * G.a"])
def test_a_checkpoint_sees_what_a_function_reads(script):
    def run(gain):
        names = {"__name__": "script"}
        exec("import types, numpy as np\n" + script.format(gain), names)
        [record] = spatialmod.simulate(SM, 2, snr=20, channel=names["room"], checkpoint="kept.json")
        return record["ber"], len(json.loads(Path("kept.json").read_text())["points"])

    first, again, weak = run(1), run(1), run(0.1)
    assert first == again and weak[0] > 5 * first[0]


def test_bits_are_decisions_and_not_llrs():
    def by_bits(*link):
        return by_index(*link)[:, None] >> np.arange(4)[::-1] & 1

    for text in SM, SM + ",fec=ldpc-1/2":
        indices, bits = spatialmod.simulate(text, 4, snr=1.5, detector=[by_index, by_bits],
                                            max_symbols=10**4)
        assert counts(indices) == counts(bits) and 0 < bits["ber"] < 0.2


@pytest.mark.parametrize("call, message", [
    (lambda: spatialmod.simulate(SM, 2, snr=0, detector=lambda y: 0), r"take \(scheme, y, h"),
    (lambda: spatialmod.simulate(SM, 2, snr=0, channel=[rayleigh, "rician:k=1"]), "sweep"),
    (lambda: spatialmod.apply_channel(rayleigh, np.ones((2, 4))), "call it")])
def test_likely_mistakes_are_explained(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_the_program_takes_functions_from_a_file():
    Path("mine.py").write_text(FUNCTIONS)
    result = in_process("simulate", SM, "--n-rx", 2, "--snr", 20, "--detector",
                        "ml,mine.py:nearest", "--channel", "mine.py:keyhole", "--json")
    ours, own = json.loads(result.stdout)
    assert (own["detector"], own["channel"]) == ("nearest", "keyhole")
    assert own["ber"] == pytest.approx(ours["ber"], rel=0.01)
    assert ours["ber"] > 10 * spatialmod.simulate(SM, 2, snr=20)[0]["ber"]
    missing = in_process("simulate", SM, "--n-rx", 2, "--snr", 0, "--detector", "mine.py:other")
    assert missing.returncode == 2 and "mine.py has no function other" in missing.stderr


@pytest.mark.parametrize("text, own", [(SM, by_index), ("ee-hssk:n_tx=5,rate=3", by_index),
                                       ("stbc-sm:n_tx=4,mod=qpsk", by_samples),
                                       (CODED, by_llrs)])
def test_measure_gives_a_users_ml_the_receivers_rates(text, own):
    def guessing(scheme, y, h, noise_var):
        return np.zeros(len(h), int)

    ours, theirs, guessed = spatialmod.measure(
        text, 4, snr=-3 if "fec" in text else 6, packets=150, packet_bytes=40,
        detector=["ml", own, guessing])
    assert 0.05 < ours["per"] < 0.9 and theirs["per"] == pytest.approx(ours["per"], abs=0.12)
    assert theirs["detector"] == own.__name__ and guessed["per"] == 1


def test_measure_takes_our_cheap_detectors_and_a_channel_function():
    def weak(rng, *shape):
        return rayleigh(rng, *shape) / 10

    options = {"packets": 100, "packet_bytes": 40, "detector": ["ml", "mrc"]}
    ml, mrc = spatialmod.measure("sm:n_tx=4,mod=16qam", 4, snr=36, channel=weak, **options)
    assert ml["measured_snr_db"] == pytest.approx(16, abs=1) and ml["ber"] < mrc["ber"] < 0.02


@pytest.mark.slow
def test_a_users_detector_is_measured_on_a_usrp(private_airs):
    Path("mine.py").write_text(FUNCTIONS)
    result = program("measure", "sm:n_tx=2,mod=qpsk", "--n-rx", 2, "--snr", "8,14", "--packets",
                     150,
                     "--packet-bytes", 40, "--args", "type=virtual", "--detector",
                     "ml,mine.py:nearest", "--json", "--save-channels", "taps.npz")
    records = json.loads(result.stdout)
    assert [record["detector"] for record in records] == ["ml", "ml", "nearest", "nearest"]
    rates = [record["per"] for record in records]
    assert rates[2:] == pytest.approx(rates[:2], abs=0.12) and rates[0] > rates[1] + 0.2
    assert np.load("taps.npz")["taps"].shape[2:] == (2, 2)


@pytest.mark.parametrize("echo", [0.7, 0])
def test_saved_taps_have_the_echo_and_can_be_used_again(echo):
    taps = np.array([np.eye(2), echo * np.eye(2)[::-1]])[None]
    np.savez("room.npz", taps=taps, delays=[0, 12e-6])  # three symbols
    options = ["measure", "ssk:n_tx=2", "--n-rx", 2, "--snr", 25, "--packets", 10, "--json"]
    [first] = json.loads(in_process(*options, "--channel", "file:room.npz", "--save-channels",
                                    "heard.npz").stdout)
    heard = np.load("heard.npz")
    power = np.mean(abs(heard["taps"]) ** 2, 0)
    direct, crossed = power[:, 0, 0], power[:, 0, 1]
    assert crossed.sum() / direct.sum() == pytest.approx(echo ** 2, abs=0.05)
    assert not echo or (heard["delays"][crossed.argmax()] - heard["delays"][direct.argmax()]
                        == pytest.approx(12e-6))
    [again] = json.loads(in_process(*options, "--channel", "file:heard.npz").stdout)
    assert again["per"] == 0
    assert again["measured_snr_db"] == pytest.approx(first["measured_snr_db"], abs=0.5)
