# SPDX-License-Identifier: GPL-3.0-or-later
"""The package spatialmod: it needs no GNU Radio, and does what the program does."""
import json
import os
import signal
import subprocess
import time
from pathlib import Path

import numpy as np
import pmt
import pytest
import spatialmod
import yaml
from gnuradio import blocks, gr, spatialmod as with_blocks
from scipy import signal as dsp

from modem_support import packets_of
from support import ROOT, in_process

pytestmark = pytest.mark.usefixtures("folder")

SSK = "ssk:n_tx=4"


def capture(count=30, snr_db=25):
    packets = packets_of(*[60] * count)
    x = spatialmod.transmit(SSK, packets)
    return packets, spatialmod.apply_radio_channel(
        spatialmod.fading("rayleigh", 4, 4), x, spatialmod.burst_noise_var(SSK, snr_db), seed=1)


def without_gnuradio(*command):
    """Packages of GNU Radio's names, which refuse to load, come first on the path."""
    for name in "gnuradio", "pmt":
        Path("hidden", name).mkdir(parents=True, exist_ok=True)
        Path("hidden", name, "__init__.py").write_text(f"raise ImportError('no {name} here')")
    path = f"{Path('hidden').resolve()}:{os.environ['PYTHONPATH']}"
    return subprocess.run(command, capture_output=True, text=True, timeout=200,
                          env={**os.environ, "PYTHONPATH": path})


def test_it_loads_no_library_of_gnuradio():
    result = without_gnuradio("python3", "-c", """if True:
        import spatialmod as sm
        assert [b.data for b in sm.receive("ssk:n_tx=2", sm.transmit("ssk:n_tx=2", [b"a"]))] == [
            b"a"]
        print(open("/proc/self/maps").read())""")
    assert "libspatialmod" in result.stdout and "libgnuradio" not in result.stdout


def test_the_program_runs_without_gnuradio_or_says_what_it_needs():
    Path("in").write_bytes(bytes(range(256)) * 10)
    for command in ("design {}", "simulate {} --n-rx 2 --snr 0", "tx {} --input in --sigmf a",
                    "rx {} --sigmf a --output out", "measure {} --n-rx 2 --snr 9 --packets 5"):
        result = without_gnuradio("spatialmod", *command.format(SSK).split())
        assert result.returncode == 0, result.stderr
    assert Path("out").read_bytes() == Path("in").read_bytes()
    for command in ("loopback {} --n-rx 2 --snr 9 --input in --output out",
                    "tx {} --input in --args type=virtual", "rx {} --measure --args type=virtual",
                    "measure {} --n-rx 2 --snr 9 --args type=virtual"):
        result = without_gnuradio("spatialmod", *command.format(SSK).split())
        assert result.returncode == 2 and "needs GNU Radio" in result.stderr


def test_both_packages_have_the_same_objects():
    assert all(getattr(with_blocks, name) is getattr(spatialmod, name)
               for name in spatialmod.__all__)


def test_a_copy_from_another_build_is_named():
    result = subprocess.run(
        ["python3", "-c", "import spatialmod; spatialmod._native.build = '9.0 wheel'\n"
                          "import gnuradio.spatialmod"], capture_output=True, text=True)
    assert "is 9.0 wheel" in result.stderr and "pip uninstall" in result.stderr


def test_measure_gives_the_programs_records(capsys):
    shares = []
    records, channels = spatialmod.measure(
        [SSK, "ssk:n_tx=2"], 2, snr=[12, 4], packets=40, packet_bytes=30, tone=-3, seed=5,
        progress=shares.append, return_channels=True)
    assert capsys.readouterr() == ("", "") and shares == sorted(shares) and shares[-1] == 1
    assert [each.shape[1:] for each in channels] == [(2, 4), (2, 2)]
    assert records[0]["per"] < records[1]["per"]
    assert records == json.loads(in_process(
        "measure", SSK, "ssk:n_tx=2", *"--n-rx 2 --snr 12,4 --packets 40 --packet-bytes 30 "
        "--tone -3 --seed 5 --json".split()).stdout)


@pytest.mark.parametrize("settings, message", [
    ({"packets": 0}, "^packets=0"), ({"snr": []}, "snr is empty"), ({"snr": [999]}, "^snr=999"),
    ({"dopler": 1}, "dopler is no fault"), ({"doppler": 1e6}, "^doppler=1000000"),
    ({"tone_frequency": 1}, "is for tone"), ({"jobs": 0}, "^jobs=0")])
def test_measure_names_its_own_arguments(settings, message):
    with pytest.raises(ValueError, match=message):
        spatialmod.measure(SSK, 2, **{"snr": 10, "packets": 2, **settings})


def test_plot_takes_both_kinds_of_records():
    simulated = spatialmod.simulate(SSK, 2, ebn0=[0, 5])
    measured = spatialmod.measure(SSK, 2, snr=[5, 10], packets=10)
    spatialmod.plot(simulated, "a.svg", axis="ebn0")
    spatialmod.plot(measured, Path("b.svg"))
    assert "Symbol error rate" in Path("a.svg").read_text()
    assert "Packet error rate" in Path("b.svg").read_text()
    for records, path in ([], "c.png"), (simulated + measured, "c.png"), (measured, "c.txt"), (
            "c.png", measured):
        with pytest.raises(ValueError, match="must"):
            spatialmod.plot(records, path)


@pytest.mark.parametrize("text", ["tc-ssk:rate=1/2,states=4", "sm:n_tx=4,mod=qpsk"])
def test_a_description_is_the_programs_and_a_schemes_file(text):
    described = json.dumps(spatialmod.describe(text, 2))
    printed = in_process("design", text, "--n-rx", 2, "--json").stdout
    assert json.loads(described) == json.loads(printed)
    Path("s.json").write_text(described)
    assert spatialmod.scheme("file:s.json") == spatialmod.scheme(text)


@pytest.mark.parametrize("path", ["a", "a.sigmf", "a.sigmf-collection", ["a", "b", "c", "d"]])
def test_a_recording_comes_back(path):
    _, y = capture(60)
    spatialmod.write_recording(path, y, 2e6, frequency=2.4e9, scheme=SSK)
    found = spatialmod.read_recording(path)
    assert np.array_equal(found.samples, y) and found[1:3] == (2e6, 2.4e9)
    assert found.settings["scheme"] == SSK and y.shape[1] > 70_000
    for start, count in (0, 5), (65_000, 2000), (66_000, 10**9), (y.shape[1], 5):
        part = spatialmod.read_recording(path, n_rx=3, start=start, count=count)
        assert np.array_equal(part.samples, y[:3, start:start + count])


def test_samples_alone_are_read():
    np.array([[16384, -8192, 0, 4096]] * 3, "<i2").tofile("a.bin")
    found = spatialmod.read_recording("a.bin", datatype="sc16", n_rx=2)
    assert found.samples.tolist() == [[0.5 - 0.25j] * 3, [0.125j] * 3]
    assert found.sample_rate is None
    with pytest.raises(ValueError, match="missing"):
        spatialmod.read_recording("missing")
    with pytest.raises(ValueError, match="^datatype x is unknown"):
        spatialmod.read_recording("a.bin", datatype="x")
    with pytest.raises(ValueError, match="^start=7 "):
        spatialmod.read_recording("a.bin", datatype="sc16", start=7)


def test_a_recording_by_the_program_has_the_blocks_samples_and_counts():
    Path("in").write_bytes(bytes(3000))
    counts = json.loads(in_process("tx", SSK, "--input", "in", "--sigmf", "a", "--json").stdout)
    x = spatialmod.read_recording("a").samples
    packets = [burst.data for burst in spatialmod.receive(SSK, x)]
    assert len(packets) > 2 and np.array_equal(x, spatialmod.transmit(SSK, packets))
    assert counts["transmitter"].keys() == with_blocks.burst_transmitter(SSK).statistics().keys()
    assert counts["transmitter"]["samples"] == x.shape[1]


@pytest.mark.parametrize("ratio", [1, 1 / 32, 0.37, 1.0001, 2.5, 256])
def test_retune_matches_a_closed_form(ratio):
    """A tone at the band's edge passes, and one that would fold onto it does not."""
    lower, carrier = min(1, 1 / ratio), 0.11
    n = np.arange(int(70_000 * min(1, 4 * ratio)))
    y = np.exp(2j * np.pi * np.outer(carrier + lower * np.array([0.37, -0.05, 0.63]), n))
    out = spatialmod.retune(y, carrier, ratio)
    assert out.shape == (3, np.ceil(len(n) / ratio))
    edge = int(12 / lower / ratio)
    times = ratio * np.arange(out.shape[1])[edge:-edge]
    wanted = np.exp(2j * np.pi * np.outer(lower * np.array([0.37, -0.05]), times))
    assert abs(out[:2, edge:-edge] - wanted).max() < 10 ** (-66 / 20)
    assert ratio < 2 or abs(out[2, edge:-edge]).max() < 10 ** (-70 / 20)


def test_retune_agrees_with_gnuradios_rotator():
    _, y = capture(2)
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    graph.connect(blocks.vector_source_c(y[0]), blocks.rotator_cc(-2 * np.pi * 0.2), sink)
    graph.run()
    assert np.allclose(spatialmod.retune(y, 0.2)[0], sink.data(), atol=2e-3)


def test_diagnose_finds_a_carrier_and_a_rate():
    packets, y = capture()
    assert spatialmod.diagnose(SSK, y) == (None, None, spatialmod.diagnose(SSK, y).counts, 0, 1)
    y = dsp.resample_poly(y, 5, 4, axis=1)
    y = y * np.exp(2j * np.pi * 0.13 * np.arange(y.shape[1]))
    found = spatialmod.diagnose(SSK, y, sample_rate=1e6)
    assert found.cause == "carrier_offset" and found.counts["delivered"] == 0
    assert found[3:] == pytest.approx((0.13, 1.25), abs=1e-3) and " Hz" in found.message
    tuned = spatialmod.retune(y, found.carrier_offset, found.rate_ratio)
    assert [burst.data for burst in spatialmod.receive(SSK, tuned)] == packets


@pytest.mark.parametrize("carrier", [0.1, 0.2, -0.1])
def test_diagnose_blames_no_rate_that_is_right(carrier):
    x = spatialmod.transmit("ssk:n_tx=2", [bytes(100)] * 10)
    y = x * np.exp(2j * np.pi * carrier * np.arange(x.shape[1]))
    found = spatialmod.diagnose("ssk:n_tx=2", y)
    assert found.rate_ratio == 1 and "rate" not in found.message


def test_diagnose_names_other_causes():
    _, y = capture()
    noise = np.random.default_rng(0).normal(size=(2, 50_000, 2)) @ [1, 1j]
    assert spatialmod.diagnose("ssk:n_tx=2", y).cause == "other_scheme"
    assert spatialmod.diagnose(SSK, capture(snr_db=0)[1]).cause == "low_snr"
    for nothing in noise, noise[:, :0]:
        assert spatialmod.diagnose(SSK, nothing).cause == "no_signal"


@pytest.mark.parametrize("after", [0, 0.1])
def test_the_status_port_says_why_no_burst_is_found(after):
    """A tenth of a second of noise, as much of a tone, and then bursts for longer."""
    noise = np.random.default_rng(0).normal(size=(4, 240_000, 2)) @ [0.01, 0.01j]
    noise[:, 120_000:] += 0.3 * np.exp(2j * np.pi * 0.2 * np.arange(120_000))
    packets, y = capture(150)
    graph, status = gr.top_block(), blocks.message_debug()
    receiver = with_blocks.burst_receiver(SSK, 4, sample_rate=1e6, diagnose_after=after)
    for port, row in enumerate(np.hstack([noise, y])):
        graph.connect(blocks.vector_source_c(row), (receiver, port))
    graph.msg_connect(receiver, "status", status, "store")
    graph.run()
    said = [pmt.to_python(status.get_message(i)) for i in range(status.num_messages())]
    idle = [each for each in said if each["outcome"] == "no_burst"]
    assert [each["cause"] for each in idle] == ["no_signal", "interference"] * (after > 0)
    assert all("+200" in each["message"] or "+199" in each["message"] for each in idle[1:])
    assert said[-1]["delivered"] == len(packets) and y.shape[1] > 150_000


@pytest.mark.parametrize("options", ["--n-rx 2 --n-rx 4", "--n-rx=2 --json --n-rx 4",
                                     "--n-rx 2 --snr -3"])
def test_an_option_with_two_values_is_refused(options):
    result = in_process("simulate", SSK, "--snr", 0, *options.split())
    assert result.returncode == 2 and "give it once" in result.stderr and not result.stdout
    assert in_process("simulate", SSK, *"--snr 0 --n-rx 2 --n-rx 2".split()).returncode == 0


def test_sigterm_leaves_nothing_behind():
    with subprocess.Popen("spatialmod tx ssk:n_tx=2 --measure 20 --packets 300 --sigmf a".split(),
                          stderr=subprocess.PIPE, text=True) as process:
        while not list(Path().glob(".*/a.sigmf-data")) and process.poll() is None:
            time.sleep(0.001)
        process.send_signal(signal.SIGTERM)
        assert "Interrupted." in process.communicate(timeout=60)[1]
    assert process.returncode == 128 + signal.SIGTERM
    assert not list(Path().iterdir())


@pytest.mark.parametrize("name", ["CITATION.cff", "MANIFEST.yml", ".conda/recipe/recipe.yaml"])
def test_the_packaging_has_this_version(name):
    document = yaml.safe_load((ROOT / name).read_text())
    assert document.get("package", document)["version"] == spatialmod.__version__


def test_a_description_follows_a_schemes_settings_and_not_a_tables_name():
    channel = "nakagami:m=1.5,rx_corr=0.5"
    found = spatialmod.describe(f"SM: n_tx=2, mod=qpsk, mapping=auto, channel=[{channel}], n_rx=3")
    assert (found["n_rx"], found["channel"]) == (3, channel)
    table = spatialmod.scheme("sm:n_tx=2,mod=qpsk").codewords
    named = spatialmod.describe(spatialmod.from_table(table, name="a,n_rx=3,channel=none"))
    assert named.get("n_rx", 1) == 1 and not named["from_text"]
