# SPDX-License-Identifier: GPL-3.0-or-later
"""Recordings in all their forms. Other code than ours writes them, or reads what we write."""
import hashlib
import json
import re
import shutil
import tarfile
from pathlib import Path

import numpy as np
import pytest
from gnuradio import blocks, gr
from spatialmod._files.raw import read_raw
from spatialmod._files.recordings import read_recording
from scipy.signal import resample_poly

from support import ROOT, finish, gaussian, in_process

SSK = "ssk:n_tx=2"
DATA = np.random.default_rng(1).bytes(1500)
Y = gaussian(np.random.default_rng(2), 70_000, 3) / 8  # more than one piece

pytestmark = pytest.mark.usefixtures("folder")


def describe(base, datatype="cf32_le", captures=(), **fields):
    Path(f"{base}.sigmf-meta").write_text(json.dumps({"captures": list(captures), "global": {
        "core:datatype": datatype, **{f"core:{key}": value for key, value in fields.items()}}}))


def record(base, y, **fields):
    Path(base).parent.mkdir(exist_ok=True)
    y.astype("<c8").tofile(f"{base}.sigmf-data")
    describe(base, num_channels=y.size // len(y), **fields)


def collect(path, *bases, form=lambda name, digest: {"name": name, "hash": digest}):
    Path(path).write_text(json.dumps({"collection": {"core:streams": [
        form(Path(base).name, hashlib.sha512(Path(f"{base}.sigmf-meta").read_bytes()).hexdigest())
        for base in bases]}}))


def pack(name, folder, kind="tar"):
    Path(shutil.make_archive("packed", kind, folder)).rename(name)
    shutil.rmtree(folder)


def samples(*names):
    return np.vstack(list(read_recording([Path(name) for name in names]).pieces()))


@pytest.mark.parametrize("datatype", ["ci8", "cu8"] + [
    f"c{kind}_{order}" for kind in "f32 f64 i16 i32 u16 u32".split() for order in ("le", "be")])
def test_every_complex_type(datatype):
    kind, bits = datatype[1], int(re.search(r"\d+", datatype)[0])
    parts = Y.view(np.float32).astype(float)
    if kind != "f":
        parts = np.round(parts * 2.0 ** (bits - 1) + (kind == "u") * (2.0 ** bits - 1) / 2)
    parts.astype(f"{'>' if 'be' in datatype else '<'}{kind}{bits // 8}").tofile("a.sigmf-data")
    describe("a", datatype, num_channels=3)
    assert abs((samples("a") - Y).view(np.float32)).max() <= max(2.0 ** -bits * 1.001, 1e-7)


def test_one_recording_for_each_antenna_from_gnu_radios_sink():
    graph = gr.top_block()
    for r in range(3):
        graph.connect(blocks.vector_source_c(Y[:, r].tolist()),
                      blocks.sigmf_sink_minimal(8, f"ant{r}", 1e6, 2e9, "", "", "", True))
    finish(graph)
    assert np.array_equal(samples("ant2", "ant0.sigmf-meta", "ant1.sigmf-data"), Y[:, [2, 0, 1]])
    collect("all.sigmf-collection", "ant1", "ant2", "ant0")
    collect("old.sigmf-collection", "ant1", "ant2", form=lambda *both: both)
    for names in ["all.sigmf-collection"], ["all"], ["old", "ant0"]:
        assert np.array_equal(samples(*names), Y[:, [1, 2, 0]])


@pytest.mark.parametrize("name, kind", [("a.sigmf", "tar"), ("a.sigmf.gz", "gztar"),
                                        ("a.sigmf.zip", "zip")])
def test_an_archive_follows_its_collection(name, kind):
    Path("in").mkdir()
    record("in/x/x", Y[:, 2])
    record("in/y/y", Y[:, :2])
    collect("in/all.sigmf-collection", "in/y/y", "in/x/x")
    assert np.array_equal(samples("in/all"), Y)
    pack(name, "in", kind)
    assert np.array_equal(samples(name), Y)


def test_an_archive_without_a_collection_says_its_order():
    for r, number in enumerate([2, 9, 10]):
        record(f"in/ant{number}", Y[:, r])
    Path("in/._ant2.sigmf-meta").write_bytes(b"\0\5")
    pack("a.sigmf", "in")
    with pytest.warns(UserWarning, match="in this order: ant2, ant9, ant10"):
        assert np.array_equal(samples("a"), Y)


def test_a_truncated_archive_yields_what_it_has():
    record("a", Y)
    with tarfile.open("cut.sigmf", "w") as archive:
        archive.add("a.sigmf-meta")
        archive.add("a.sigmf-data")
    Path("cut.sigmf").write_bytes(Path("cut.sigmf").read_bytes()[:1_000_001])
    with pytest.warns(UserWarning, match="truncated"):
        y = samples("cut.sigmf")
    assert len(y) > 41_000 and np.array_equal(y, Y[:len(y)])


def test_antennas_in_step_whatever_their_headers_and_lengths():
    record("long", Y[:, 0])
    Path("short.bin").write_bytes(
        b"abc" + Y[:100, 1].tobytes() + b"de" + Y[100:66_000, 1].tobytes())
    describe("short", dataset="short.bin", captures=[
        {"core:sample_start": 0, "core:header_bytes": 3},
        {"core:sample_start": 100, "core:header_bytes": 2}])
    with pytest.warns(UserWarning, match="length of 70000, and short.bin 66000"):
        y = samples("long", "short")
    assert np.array_equal(y.T, [Y[:, 0], np.pad(Y[:66_000, 1], (0, 4000))])


def test_a_changed_recording_of_a_collection_is_named():
    record("a", Y)
    collect("c.sigmf-collection", "a")
    describe("a", num_channels=3, author="another")
    with pytest.warns(UserWarning, match="c.sigmf-collection: the recording a: .* changed"):
        samples("c")


@pytest.mark.parametrize("names, message", [
    ("none.sigmf", "none.sigmf: cannot be read: No such file"),
    ("none.sigmf-collection", "none.sigmf-collection: cannot be read"),
    ("none.sigmf-data", "none.sigmf-data: cannot be read"),
    ("junk.sigmf", "junk.sigmf: is no SigMF archive"),
    ("junk.sigmf-collection", "junk.sigmf-collection: is not valid JSON"),
    ("junk.dat", "junk.dat: has no .sigmf-meta file beside it: for samples alone, give --raw"),
    ("gap.sigmf-collection", "gap.sigmf-collection: lists the recording 'gone', which is missing"),
    ("a a.sigmf-data", "--sigmf leads to a.sigmf-meta twice"),
    ("a fast", "a.sigmf-data has the sample rate 1000000.0, and fast.sigmf-data 2000000.0")])
def test_errors_name_what_was_given(names, message):
    for base, rate in ("a", 1e6), ("fast", 2e6), ("gone", 1e6):
        record(base, Y[:9], sample_rate=rate)
    collect("gap.sigmf-collection", "a", "gone")
    Path("gone.sigmf-meta").unlink()
    for ending in "sigmf", "sigmf-collection", "dat":
        Path(f"junk.{ending}").write_text("junk")
    with pytest.raises(ValueError, match="^" + re.escape(message)):
        samples(*names.split())


def raw(names, datatype=None, n_rx=None):
    return np.vstack(list(read_raw(list(map(Path, names.split())), datatype, n_rx, None).pieces()))


def test_raw_files():
    graph = gr.top_block()
    sinks = [blocks.file_sink(8, f"ant{r}.dat") for r in range(3)]
    for r, sink in enumerate(sinks):
        sink.set_unbuffered(True)
        graph.connect(blocks.vector_source_c(Y[:, r].tolist()), sink)
    finish(graph)
    assert np.array_equal(raw("ant0.dat ant1.dat ant2.dat"), Y)
    for name in "all.sc16", "usrp_samples.dat":
        np.round(Y.view(np.float32) * 2**15).astype("<i2").tofile(name)
    for y in raw("all.sc16", n_rx=3), raw("usrp_samples.dat", "short", 3):
        assert np.allclose(y, Y, atol=3e-5)


@pytest.mark.parametrize("kind, scale", [("<i2", 2**15), ("<i2", 100), ("i1", 128), ("<f8", 1)])
def test_another_type_is_not_taken_for_floats(kind, scale):
    (Y.view(np.float32) * scale).astype(kind).tofile("usrp_samples.dat")
    with pytest.raises(ValueError, match="usrp_samples.dat: does not hold 32-bit floats"):
        raw("usrp_samples.dat")


def send(*options):
    Path("sent").write_bytes(DATA)
    return in_process("tx", SSK, "--input", "sent", *options)


def arrives(*options):
    result = in_process("rx", SSK, "--output", "got", *options)
    return result.returncode == 0 and Path("got").read_bytes() == DATA


@pytest.mark.parametrize("options", [
    "--sigmf a --sigmf b", "--sigmf all.sigmf-collection", "--sigmf all.sigmf",
    "--raw a.sigmf-data --raw b.sigmf-data --raw-rate 2.5e6"])
def test_another_rate_decodes_in_every_form(options):
    """Antenna 0 hears noise only, and antenna 1 neither transmitter's alone."""
    send("--sigmf", "x", "--rate", 2e6)
    x = np.pad(np.fromfile("x.sigmf-data", "<c8").reshape(-1, 2) @ [1, 1j], 500)
    y = resample_poly(x, 5, 4)[:, None] * [0, 1]
    y += 0.003 * gaussian(np.random.default_rng(3), *y.shape)
    for folder in ".", "in":
        record(f"{folder}/a", y[:, 0], sample_rate=2.5e6)
        record(f"{folder}/b", y[:, 1], sample_rate=2.5e6)
        collect(f"{folder}/all.sigmf-collection", "a", "b")
    pack("all.sigmf", "in")
    assert arrives(*options.split(), "--rate", 2e6)


def test_tx_writes_every_form():
    for names in ["x"], ["a", "b"], ["c.sigmf-collection"], ["d.sigmf"]:
        options = [word for name in names for word in ("--sigmf", name)] + ["--pulse", "half-sine"]
        assert send(*options).returncode == 0 and arrives(*options[:-2])
    x = np.fromfile("x.sigmf-data", "<c8").reshape(-1, 2)
    streams = json.loads(Path("c.sigmf-collection").read_text())["collection"]["core:streams"]
    assert streams == [[name, hashlib.sha512(Path(f"{name}.sigmf-meta").read_bytes()).hexdigest()]
                       for name in ("c-0", "c-1")]  # SigMF 1.0.0's Recording Tuples
    for port, base in enumerate("ab"):
        for name in base, f"c-{port}":
            assert np.array_equal(np.fromfile(f"{name}.sigmf-data", "<c8"), x[:, port])
    with tarfile.open("d.sigmf") as archive:
        assert [archive.extractfile(f"d/d.sigmf-{part}").read() for part in ("meta", "data")] == [
            Path(f"x.sigmf-{part}").read_bytes() for part in ("meta", "data")]


@pytest.mark.parametrize("options, message", [
    ("--sigmf a --freq nan", "--freq=nan"), ("--sigmf a --freq inf", "--freq=inf"),
    ("--sigmf a --rate nan", "--rate=nan"), ("--sigmf a --sigmf a.sigmf-data", "twice"),
    ("--sigmf a --sigmf b --sigmf c", "given 3 times, for 2 antennas")])
def test_tx_writes_nothing_wrong(options, message):
    result = send(*options.split())
    assert result.returncode == 2 and message in result.stderr
    assert [path.name for path in Path().iterdir()] == ["sent"]


def test_the_extension_is_described():
    send("--sigmf", "a")
    fields = json.loads(Path("a.sigmf-meta").read_text())["global"]
    extension, = fields["core:extensions"]
    page = (ROOT / "docs" / f"{extension['name']}.sigmf-ext.md").read_text()
    assert f"v{extension['version']}" in page
    assert {f"spatialmod:{name}" for name in re.findall(r"^\| `(\w+)` \|", page, re.M)} == {
        key for key in fields if not key.startswith("core:")}


def test_no_recording_is_overwritten_and_no_repeat_is_silent():
    send("--sigmf", "c.sigmf-collection")
    result = in_process("rx", SSK, "--sigmf", "c", "--output", "c-1.sigmf-data")
    assert result.returncode == 2 and "c-1.sigmf-data is the input" in result.stderr
    result = in_process("rx", SSK, "--sigmf", "c", "--output", "a", "--output=b")
    assert result.returncode == 2 and "--output is given as a and as b" in result.stderr
