# SPDX-License-Identifier: GPL-3.0-or-later
"""The GRC definitions and the examples."""
import inspect
import itertools
import json
import re
import subprocess
import sys

import numpy as np
import pytest
from gnuradio import gr, spatialmod
from gnuradio.grc.core.platform import Platform

from support import OFFLINE, ROOT
from test_soapy import PLUGINS, needs_soapy

EXAMPLES = ROOT / "examples"


@pytest.fixture(autouse=True)
def private_home(tmp_path, monkeypatch, private_airs):
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.setenv("XDG_RUNTIME_DIR", str(tmp_path))
    monkeypatch.setenv("QT_QPA_PLATFORM", "offscreen")
    monkeypatch.setenv("SOAPY_SDR_PLUGIN_PATH", str(PLUGINS))


def run(*command, prefix=OFFLINE):
    result = subprocess.run([*prefix, *command], capture_output=True, text=True, timeout=200)
    assert result.returncode == 0, result.stdout + result.stderr
    # A busy machine makes bursts late. GNU Radio 3.10.5 lacks the Throttle of later releases.
    assert not re.search("warn(?!.*(device late|'throttle' is deprecated))|error:|traceback",
                         result.stdout + result.stderr, re.I)
    return result.stdout


@pytest.fixture(scope="module")
def scripts(tmp_path_factory):
    """The folder with all examples compiled, at once because grcc is slow to start."""
    folder = tmp_path_factory.mktemp("scripts")
    run("env", f"HOME={folder}", "grcc", "-o", folder, *EXAMPLES.glob("*.grc"))
    return folder


LINKS = sorted({re.sub("_[rt]x$", "", path.stem) for path in EXAMPLES.glob("*.grc")} - {"arq_udp"})


@pytest.mark.parametrize("link, parameters", [
    *(pytest.param(link, {}, marks=[needs_soapy] * (link == "soapy")) for link in LINKS),
    ("usrp_2x2", {"samp_rate": 10e6})])
@pytest.mark.slow
def test_flowgraph_compiles_and_runs(scripts, link, parameters):
    """A transmitter and its receiver run together, on virtual radios that hear each other."""
    output = run(sys.executable, ROOT / "python/tests/run_flowgraph.py", json.dumps(parameters),
                 *sorted(scripts.glob(f"{link}*.py")))
    report = json.loads(output.splitlines()[-1])
    assert min(report["seen"].values()) > 1 and report["pixels_cut_off"] == 0
    assert bool(report["carriers"]) == link.startswith("usrp")
    assert all(abs(carrier - 2.45e9) < 20 for carrier in report["carriers"])


def test_an_example_ends_with_an_error_where_its_device_refuses(scripts):
    result = subprocess.run([*OFFLINE, sys.executable, scripts / "usrp_2x2_tx.py",
                             "--samp-rate", "40e6"], capture_output=True, text=True, timeout=100)
    assert result.returncode == 1 and "the most is 30.72 MHz" in result.stderr


@needs_soapy
@pytest.mark.parametrize("name, driver", [("soapy_tx", ""), ("soapy_rx", "spatialmod_absent")])
def test_a_soapy_example_searches_no_driver_but_the_named_one(scripts, name, driver):
    result = subprocess.run([*OFFLINE, sys.executable, scripts / f"{name}.py", "--driver", driver],
                            capture_output=True, text=True, timeout=100)
    assert result.returncode == 1 and "no match" in result.stderr
    assert "spatialmod_bystander" not in result.stderr


def test_datagrams_cross_a_two_way_link(scripts):
    """It needs the loopback interface, and opens no radio."""
    output = run(sys.executable, ROOT / "python/tests/run_udp_example.py", scripts / "arq_udp.py",
                 prefix=[])
    seen = json.loads(next(line for line in output.splitlines() if line.startswith("{")))
    assert seen["intact"] and seen["sender"]["retransmissions"] > 5
    assert seen["ack_receiver"]["delivered"] > 100 and seen["ack_receiver"]["lost"] > 0


def test_link_script():
    errors, bits = re.search(r"(\d+) of (\d+) bits", run(EXAMPLES / "link.py")).groups()
    assert 0 < int(errors) < 0.02 * int(bits)


@pytest.fixture(scope="module")
def platform():
    later = "install_prefix" in inspect.signature(Platform.Config).parameters
    editor = Platform(name="test", prefs=gr.prefs(), version=gr.version(),
                      **({"install_prefix": gr.prefix()} if later else {}))
    editor.build_library([str(ROOT / "grc"), gr.prefix() + "/share/gnuradio/grc/blocks"])
    return editor


def place(platform, key, scheme_settings, **settings):
    """Returns a scheme variable and a block, as the editor has evaluated them."""
    graph = platform.make_flow_graph()
    placed = []
    for block_key, values in [("variable_spatialmod_scheme", {"id": "scheme", **scheme_settings}),
                              (key, {"id": "block", **settings})]:
        placed.append(graph.new_block(block_key))
        for name, value in values.items():
            placed[-1].params[name].set_value(str(value))
    graph.rewrite()
    graph.validate()
    return placed


def build(variable, block):
    """Runs the code that GRC generates for the two."""
    names = {"spatialmod": spatialmod, "self": type("graph", (), {})}
    exec(variable.templates.render("var_make"), names)
    return names["scheme"], eval(block.templates.render("make"), names)


def problems(block):
    return [message for _, message in block.iter_error_messages() if "connected" not in message]


def stream_ports(ports):
    return sum(port.domain == "stream" for port in ports)


@pytest.mark.parametrize("settings, text", [
    ({}, "ssk:n_tx=4"),
    ({"kind": "gssk", "n_tx": 5, "bits": 3}, "gssk:n_tx=5,bits=3"),
    ({"kind": "hssk", "n_tx": 7, "d_min": 3}, "hssk:n_tx=7,bits=2,d_min=3"),
    ({"kind": "ee_hssk"}, "ee-hssk:n_tx=4,rate=2.5,max_active=3,d_min=2"),
    ({"kind": "ee_hssk", "goal": "power"}, "ee-hssk:n_tx=4,power=1.5,max_active=3,d_min=2"),
    ({"kind": "ee_hssk", "shaping": "enumerative"},
     "ee-hssk:n_tx=4,rate=2.5,max_active=3,d_min=2,shaping=enumerative,block=256"),
    ({"kind": "sm", "mapping": "auto"}, "sm:n_tx=4,mod=qpsk,mapping=auto,tau=1,n_rx=1"),
    ({"kind": "gsm"}, "gsm:n_tx=4,active=2,mod=qpsk"), ({"kind": "smx"}, "smx:n_tx=4,mod=qpsk"),
    ({"kind": "gssk", "n_tx": 5, "bits": 3, "patterns": "best"},
     "gssk:n_tx=5,bits=3,patterns=best"),
    ({"kind": "gsm", "patterns": "best"}, "gsm:n_tx=4,active=2,mod=qpsk,patterns=best"),
    ({"kind": "hssk", "n_tx": 15, "d_min": 5}, "hssk:n_tx=15,bits=2,d_min=5"),
    ({"kind": "qsm"}, "qsm:n_tx=4,mod=qpsk"), ({"kind": "stbc_sm"}, "stbc-sm:n_tx=4,mod=qpsk"),
    ({"kind": "dsm", "n_tx": 2, "code": "[5, 7]"}, "dsm:n_tx=2,mod=qpsk"),
    ({"kind": "tabu"}, "tabu:n_tx=4,mod=qpsk,tau=1,size=8,feedback_bits=8"),
    ({"kind": "text", "text": "ssk:n_tx=3"}, "ssk:n_tx=3"),
    ({"kind": "file", "path": "words.npy"}, "file:words.npy")])
def test_ports_follow_the_scheme(platform, tmp_path, monkeypatch, settings, text):
    monkeypatch.chdir(tmp_path)
    np.save("words.npy", np.eye(6))
    for name in "bit_mapper", "modulator", "mimo_channel", "detector", "bit_demapper":
        variable, block = place(platform, f"spatialmod_{name}", settings)
        assert problems(variable) + problems(block) == []
        scheme, made = build(variable, block)
        assert str(scheme) == str(variable.parent.evaluate("scheme")) == text
        assert stream_ports(block.sinks) == made.input_signature().min_streams()
        assert stream_ports(block.sources) == made.output_signature().min_streams()


def test_trellis_and_soft_blocks(platform):
    presets = place(platform, "spatialmod_modulator", {})[0].params["preset"].options
    schemes = [{"kind": "tc_ssk", "preset": preset} for preset in presets] + [{"code": "[5, 7]"}]
    for settings, framing in zip(schemes, itertools.cycle(["fixed", "tagged", "stream"])):
        for name in "trellis_encoder", "viterbi_decoder", "soft_detector":
            variable, block = place(platform, f"spatialmod_{name}", settings,
                                    **({} if name == "soft_detector" else {"framing": framing}))
            assert problems(variable) + problems(block) == []
            scheme, made = build(variable, block)
            assert scheme.trellis["code"] == variable.parent.evaluate("scheme").trellis["code"]
            assert stream_ports(block.sinks) == made.input_signature().min_streams()
    assert problems(place(platform, "spatialmod_trellis_encoder", {})[1])


@pytest.mark.parametrize("model, unit", itertools.product(
    ["rayleigh", "rician", "nakagami", "diagonal", "matrices", "file"],
    ["snr_db", "ebn0_db", "noise_var"]))
def test_channel_choices(platform, tmp_path, model, unit):
    np.save(tmp_path / "h.npy", np.eye(4))
    variable, block = place(platform, "spatialmod_mimo_channel", {}, model=model, unit=unit,
                            path=tmp_path / "h.npy")
    assert problems(block) == []
    expected = {"snr_db": 0.1, "ebn0_db": 0.05, "noise_var": 10}[unit]
    assert build(variable, block)[1].noise_var() == pytest.approx(expected)


def test_the_editor_shows_what_is_wrong(platform):
    variable, block = place(platform, "spatialmod_detector", {"kind": "ee_hssk", "rate": 9})
    assert "the highest rate is 3" in problems(variable)[0]
    assert "scheme.tau" in problems(
        place(platform, "spatialmod_mimo_channel", {"kind": "sm", "tau": 3})[1])[0]
    assert "n_rx <= 64" in problems(place(platform, "spatialmod_detector", {}, n_rx=65)[1])[0]
    assert "use bpsk" in problems(place(platform, "spatialmod_detector",
                                        {"kind": "dsm", "mod": "16qam"})[0])[0]
    for name in "bit_mapper", "detector", "bit_demapper":
        assert "differential" in problems(
            place(platform, f"spatialmod_{name}", {"kind": "dsm"}, frame_bits=100)[1])[0]


@pytest.mark.parametrize("kind", ["sm", "ee_hssk", "tabu", "qsm", "stbc_sm", "dsm"])
def test_fec_is_for_the_burst_blocks(platform, kind):
    settings = {"kind": kind, "fec": "ldpc-3/4"}
    variable, block = place(platform, "spatialmod_burst_receiver", settings)
    assert problems(variable) + problems(block) == []
    scheme = build(variable, block)[0]
    assert scheme.fec["code"] == "ldpc-3/4" and scheme.fec == variable.parent.evaluate("scheme").fec
    for name in "bit_mapper", "bit_demapper", "soft_detector", "viterbi_decoder":
        assert "needs the Burst" in problems(place(platform, f"spatialmod_{name}", settings)[1])[0]


@pytest.mark.parametrize("side", ["encoder", "decoder"])
def test_ldpc_definitions(platform, side):
    key = f"variable_spatialmod_ldpc_{side}"
    for threads in 1, 2:
        variable = place(platform, key, {}, rate="5/6", frame_bits=540, threads=threads)[1]
        assert problems(variable) == []
        names = {"spatialmod": spatialmod, "self": type("graph", (), {})}
        exec(variable.templates.render("var_make"), names)
        sizes = [(made.get_input_size(), made.get_output_size())
                 for made in np.ravel(names["block"])]
        assert sizes == [(540, 648) if side == "encoder" else (648, 540)] * threads
    assert "multiple of 4" in problems(place(platform, key, {}, frame_bits=541)[1])[0]


def test_usrp_setup_names_its_blocks(platform):
    def made(**settings):
        block = place(platform, "spatialmod_usrp_setup", {}, freq=1e9, rate=1e6, **settings)[1]
        return problems(block), "".join(block.templates.render("make").split())

    faults, code = made(source="radio", transmitter="hidden")
    assert not faults and "(None,self.radio," in code and "transmitter=None" in code
    assert "sink or source" in made()[0][0] and "transmitter" in made(sink="radio")[0][0]
