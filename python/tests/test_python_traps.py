# SPDX-License-Identifier: GPL-3.0-or-later
"""Defaults that disagree, and the habits that a Python user brings along."""
import copy
import inspect
import pickle
import subprocess
import sys
import warnings

import numpy as np
import pytest
import yaml
from gnuradio import spatialmod as sp
from spatialmod._schemes import _table

from support import ROOT

SSK, RAYLEIGH = sp.ssk(4), sp.fading("rayleigh", 3, 4)
BITS = np.random.default_rng(1).integers(0, 2, 400)
X = sp.modulate(SSK, sp.map_bits(SSK, BITS))
Y, H = sp.apply_channel(RAYLEIGH, X, seed=1)
STACK = sp.apply_channel(RAYLEIGH, X, coherence=1, seed=2)[1]


@pytest.fixture(autouse=True)
def no_other_warning():
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        yield


def test_llr_warns_that_it_does_not_descramble():
    with pytest.warns(UserWarning, match="scramble=True") as caught:
        released = sp.llr(SSK, Y, H, 1e-3)
    assert caught[0].filename == __file__
    assert np.array_equal(released, sp.llr(SSK, Y, H, 1e-3, scramble=False))
    for name in "scramble", "whiten":
        assert np.array_equal(sp.llr(SSK, Y, H, 1e-3, **{name: True}).ravel() > 0, BITS)
    sp.llr(sp.tc_ssk("1/2", 4), Y, H, 1e-3)  # a trellis is never scrambled


def test_a_warning_shows_outside_the_main_script(tmp_path):
    (tmp_path / "mine.py").write_text("from gnuradio import spatialmod\nspatialmod.tabu(4)")
    result = subprocess.run([sys.executable, "-c", "import mine"], cwd=tmp_path, text=True,
                            capture_output=True, timeout=100)
    assert result.returncode == 0 and "mine.py:2" in result.stderr and "tau=3" in result.stderr


def test_scramble_is_whiten():
    plain = sp.map_bits(SSK, BITS, scramble=False)
    assert np.array_equal(plain, BITS[::2] * 2 + BITS[1::2])
    assert np.array_equal(sp.demap(SSK, plain, scramble=False)[0], BITS)
    takers = [getattr(sp, name) for name in sp.__all__ if callable(getattr(sp, name))
              and "whiten" in inspect.signature(getattr(sp, name)).parameters]
    assert len(takers) == 6 and all("scramble" in inspect.signature(f).parameters for f in takers)
    for call in (lambda **given: sp.map_bits(SSK, BITS, **given),
                 lambda **given: sp.bit_mapper(SSK, **given)):
        for whiten in True, False:
            with pytest.raises(ValueError, match="one setting"):
                call(whiten=whiten, scramble=not whiten)


def test_a_block_obeys_scramble():
    from gnuradio import blocks, gr
    graph, sink = gr.top_block(), blocks.vector_sink_i()
    graph.connect(blocks.vector_source_b(BITS.tolist()), sp.bit_mapper(SSK, scramble=False), sink)
    graph.run()
    assert np.array_equal(sink.data(), BITS[::2] * 2 + BITS[1::2])


def test_a_stack_of_matrices_is_not_dropped_in_silence():
    for channel in STACK, sp.fading(STACK):
        with pytest.warns(UserWarning, match="first of 200 matrices.*coherence"):
            assert np.array_equal(sp.apply_channel(channel, X)[1], STACK[0])
    with pytest.warns(UserWarning, match="first of 200 matrices.*fade_at"):
        sp.apply_radio_channel(STACK, X)
    with pytest.warns(UserWarning, match="first of 200 matrices.*fade_tag"):
        sp.radio_channel(STACK)
    sp.apply_channel(STACK, X, coherence=0)
    y, h = sp.apply_channel(STACK, X, coherence=1)
    assert np.array_equal(h, STACK)
    assert np.array_equal(sp.demap(SSK, sp.detect(SSK, y, h, 0))[0], BITS)


@pytest.mark.parametrize("draw", [
    lambda **seed: sp.apply_channel(H, X, 1, **seed)[0],
    lambda **seed: sp.apply_radio_channel(H, X, 1, **seed)])
def test_the_default_seed_warns_when_it_repeats(draw):
    with pytest.warns(UserWarning, match="seed=None"):
        assert np.array_equal(draw(), draw())
    assert np.array_equal(draw(seed=0), draw(seed=0))
    assert not np.array_equal(draw(seed=None), draw(seed=None))
    for make in np.random.default_rng, np.random.RandomState:
        rng = make(5)
        first = draw(seed=rng)
        assert not np.array_equal(first, draw(seed=rng))
        assert np.array_equal(first, draw(seed=make(5)))


def test_all_that_takes_a_seed_takes_none_and_a_generator():
    for seed in None, np.random.default_rng(1):
        sp.mimo_channel(RAYLEIGH, seed=seed), sp.mimo_channel(RAYLEIGH, 0, 10, seed)
        sp.radio_channel(RAYLEIGH, seed=seed)
        record = sp.simulate(SSK, 2, snr=5, max_symbols=2000, seed=seed, jobs=1)
        drawn = record[0]["seed"]
        assert record == sp.simulate(SSK, 2, snr=5, max_symbols=2000, seed=drawn, jobs=1)


def test_tabu_warns_that_its_text_has_another_tau():
    with pytest.warns(UserWarning, match="tau=3.*tau=1"):
        assert sp.tabu(4, size=8).tau == 3
    assert sp.tabu(4, tau=1, size=8) == sp.scheme("tabu:n_tx=4,size=8,mod=qpsk")


def defaults(function):
    return {name: each.default for name, each in inspect.signature(function).parameters.items()
            if each.default is not each.empty}


def test_no_other_defaults_disagree():
    """Each of these differences is released, and is warned of or stated in the help."""
    found = set()
    for first, second in [
            ("bit_mapper", "map_bits"), ("bit_demapper", "demap"), ("map_bits", "demap"),
            ("detector", "detect"), ("soft_detector", "llr"), ("bit_mapper", "soft_detector"),
            ("mimo_channel", "apply_channel"), ("trellis_encoder", "viterbi_decoder"),
            ("burst_transmitter", "transmit"), ("burst_receiver", "receive"),
            ("transmit", "receive"), ("transmit", "burst_noise_var"), ("detect", "llr"),
            ("radio_channel", "apply_radio_channel"), ("ldpc_encoder", "ldpc_decoder"),
            ("ldpc_encode", "ldpc_decode"), ("ldpc_encoder", "ldpc_encode")]:
        ours, theirs = defaults(getattr(sp, first)), defaults(getattr(sp, second))
        found |= {(second, key) for key in ours.keys() & theirs.keys() if ours[key] != theirs[key]}
    assert found == {("llr", "whiten"), ("apply_channel", "coherence")}

    found = set()
    for path in (ROOT / "grc").glob("*spatialmod_*.yml"):
        name = path.name.split("spatialmod_")[1].split(".")[0]
        theirs = defaults(getattr(sp, name))
        for each in yaml.load(path.read_text(), yaml.BaseLoader)["parameters"]:
            ours, default = each.get("default", ""), theirs.get(each["id"], ...)
            if default not in (..., None) and default != (
                    ours if isinstance(default, str) else eval(ours)):
                found.add((name, each["id"]))
    # In GRC these are hidden until a choice needs them, and Python's default is "not used".
    assert found == {("trellis_encoder", "frame_bits"), ("trellis_encoder", "length_tag"),
                     ("viterbi_decoder", "frame_bits"), ("viterbi_decoder", "length_tag"),
                     ("burst_transmitter", "sample_rate"), ("radio_channel", "sample_rate"),
                     ("radio_channel", "tone_frequency"), ("burst_framer", "sample_rate"),
                     ("radio_channel", "settling_time")}


@pytest.mark.parametrize("name, keys", [
    ("ssk", {}), ("gssk", {"bits": 2}), ("hssk", {"bits": 2}), ("ee_hssk", {"rate": 2.5}),
    ("gsm", {"active": 2, "mod": "qpsk"}), ("tabu", {"mod": "qpsk", "tau": 2, "size": 8}),
    *((name, {"mod": "qpsk"}) for name in ("sm", "qsm", "stbc_sm", "dsm", "smx"))])
def test_a_constructor_equals_its_text(name, keys):
    text = f"{name.replace('_', '-')}:" + "".join(f"{k}={v}," for k, v in keys.items()) + "n_tx=4"
    made = getattr(sp, name)(4, **keys)
    assert made == sp.scheme(text) and hash(made) == hash(sp.scheme(text))


def test_schemes_and_fadings_are_values():
    sequential = sp.tabu_codebook(H, tau=2, size=8, search="even", detector="sequential")
    joint = sp.tabu_codebook(H, tau=2, size=8, search="even")
    values = [
        SSK, sp.ssk(5), sp.ssk(4, fec="ldpc-1/2"), sp.ssk(4, fec="ldpc-3/4"), sp.tc_ssk("1/2", 4),
        sp.tc_ssk("1/2", 8), sp.sm(4, "qpsk"), sp.sm(4, "qpsk", "hybrid"),
        sp.sm(4, "qpsk", "channel"), sp.sm(4, "qpsk", detector="sequential"),
        sp.tabu(4, tau=2, size=8),
        sp.tabu(4, tau=2, size=8, feedback_bits=4), sequential, joint,
        sp.with_fec(sequential, "ldpc-1/2"), sp.from_table(2 * np.eye(4), name="big"),
        sp.with_code(sp.from_table(3 * np.eye(4)), "[5, 7]"),
        sp.from_table(np.eye(3), priors=[0.6, 0.3, 0.1]),
        RAYLEIGH, sp.fading("rayleigh", 4, 3), sp.fading("rician:k=3", 3, 4), sp.fading(H),
        sp.fading(STACK), sp.fading("rayleigh", 3, 4, rx_corr=np.eye(3) * 0.5 + 0.5),
        sp.fading("multipath:profile=eva", 3, 4), sp.fading("multipath:profile=etu", 3, 4)]
    for i, value in enumerate(values):
        for twin in pickle.loads(pickle.dumps(value)), copy.deepcopy(value):
            assert [j for j, other in enumerate(values) if twin == other] == [i], value
            assert (hash(twin), repr(twin)) == (hash(value), repr(value)) and not twin != value
    assert sp.hssk(7, 4) == sp.hssk(7, 4, d_min=2) and SSK != "ssk:n_tx=4"

    y = sp.apply_channel(H, sp.modulate(sequential, BITS * 7), 3, seed=1)[0]
    found = [sp.detect(each, y, H, 3) for each in
             (sequential, pickle.loads(pickle.dumps(sequential)), joint)]
    assert np.array_equal(found[0], found[1]) and not np.array_equal(found[0], found[2])


def test_a_pickle_has_the_values_that_were_given():
    table, h = np.eye(4, dtype=np.complex64), H.copy()
    made = sp.from_table(table), sp.fading(h)
    table[0, 0] = h[0, 0] = 9
    assert pickle.loads(pickle.dumps(made)) == made


def test_tables_have_names_of_their_own():
    tables = sp.from_table(np.eye(4)), sp.from_table(2 * np.eye(4)), sp.from_table(X.T[:1].repeat(
        2, 0) * [[1], [-1]], name="mine")
    names = [record["scheme"] for record in sp.simulate(tables, 1, snr=0, max_symbols=100, jobs=1)]
    assert len(set(names)) == 3 and names[2] == "table:mine"
    assert names[0] == str(sp.from_table(np.eye(4)))
    with pytest.warns(UserWarning, match="table:a"):
        sp.simulate([sp.from_table(k * np.eye(2), name="a") for k in (1, 2)], 1, snr=0,
                    max_symbols=100, jobs=1)


def test_a_table_resumes_a_checkpoint_of_its_released_name(tmp_path):
    run = {"n_rx": 1, "snr": 0, "max_symbols": 100, "jobs": 1, "checkpoint": tmp_path / "c.json"}
    sp.simulate(_table("table", np.eye(4), None, None), **run)
    before = run["checkpoint"].read_text()
    sp.simulate(sp.from_table(np.eye(4)), **run)
    assert run["checkpoint"].read_text() == before


def test_a_name_changes_no_result(tmp_path):
    expected = sp.union_bound(SSK, 2, 0.1)
    for name in "sequential", "a,detector=sequential,b":
        np.save(tmp_path / f"{name}.npy", np.eye(4))
        for scheme in f"file:{tmp_path}/{name}.npy", sp.from_table(np.eye(4), name=name):
            assert sp.union_bound(scheme, 2, 0.1) == pytest.approx(expected)
    with pytest.raises(ValueError, match="joint"):
        sp.union_bound(sp.sm(4, "qpsk", detector="sequential"), 2, 0.1)


@pytest.mark.parametrize("function", [
    SSK.noise_var, lambda db: SSK.noise_var(ebn0_db=db), lambda db: sp.burst_noise_var(SSK, db),
    sp.burst_transmitter(SSK).noise_var, lambda rate: sp.least_power(sp.hssk(5, 3), rate),
    lambda var: sp.union_bound(SSK, 2, var)[0],
    lambda var: sp.union_bound(SSK, 3, var, channel=H)[1],
    lambda var: sp.pairwise_error(SSK, 0, 1, 2, var),
    lambda var: sp.mutual_information(SSK, 1, var)])
def test_a_curve_takes_an_array(function):
    points = np.array([[0.5], [3]])
    curve = function(points)
    assert curve.shape == (2, 1) and curve.ravel().tolist() == [function(0.5), function(3)]
    assert type(function(3)) is float and function([]).shape == (0,)


def test_a_bound_that_does_not_exist_is_none_for_an_array_too():
    assert sp.union_bound(sp.tc_ssk("1/2", 4), 1, [0.1, 0.2])[0] is None


@pytest.mark.parametrize("call, advice", [
    (lambda: sp.detect(SSK, Y.T, H, 0), "y.T"), (lambda: sp.llr(SSK, Y.T, STACK, 1), "y.T"),
    (lambda: sp.detect(sp.sm(4, "qpsk", tau=2), Y.T, H, 0), "y.T"),
    (lambda: sp.detect(sp.dsm(2, "bpsk"), Y.T), "y.T"), (lambda: sp.receive(SSK, Y.T), "y.T"),
    (lambda: sp.viterbi(sp.tc_ssk("1/2", 4), Y.T, H), "y.T"),
    (lambda: sp.viterbi(sp.tc_ssk("1/2", 4), Y, H.T), "h.T"),
    (lambda: sp.viterbi(sp.tc_ssk("1/2", 4), Y.T[None], H), "y.swapaxes"),
    (lambda: sp.detect(SSK, Y, H.T, 0), "h.T"), (lambda: sp.adapt(sp.tabu(4, tau=3), H.T), "h.T"),
    (lambda: sp.apply_channel(RAYLEIGH, X.T), "x.T"),
    (lambda: sp.apply_radio_channel(H, X.T), "x.T")])
def test_a_transposed_array_is_called_so(call, advice):
    with pytest.raises(ValueError, match=f"pass {advice}"):
        call()


def test_a_shape_that_is_wrong_otherwise_is_not():
    with pytest.raises(ValueError, match="must be") as caught:
        sp.detect(SSK, Y[:2], H, 0)
    assert ".T" not in str(caught.value)
