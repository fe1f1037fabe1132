# SPDX-License-Identifier: GPL-3.0-or-later
"""WAV files against SciPy's reader, and the files of the stock File Meta Sink."""
import os
import struct
import tracemalloc
from pathlib import Path

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, spatialmod
from gnuradio.spatialmod._files.raw import read_raw
from gnuradio.spatialmod._files.recordings import read_recording
from scipy.io import wavfile

from support import gaussian, in_process

pytestmark = pytest.mark.usefixtures("folder")

Y = (0.1 * gaussian(np.random.default_rng(1), 1000, 2)).astype(np.complex64)
SHORTS = np.round(Y.view("f4") * 32768).astype("<i2")
ROUNDED = (SHORTS / 32768).view(complex)


def read(*names, n_rx=None, datatype=None):
    recording = read_raw(list(map(Path, names)), datatype, n_rx, None)
    return np.vstack(list(recording.pieces())), recording.rate


def chunk(name, body, length=None):
    return name + struct.pack("<I", len(body) if length is None else length) + body + bytes(
        len(body) % 2)


def write_wav(data, tag=1, width=2, channels=4, extensible=False, before=b"", after=b"",
              length=None, form=b"RIFF"):
    fmt = struct.pack("<HHIIHH", 0xFFFE if extensible else tag, channels, 2_000_000,
                      2_000_000 * channels * width, channels * width, 8 * width)
    if extensible:
        fmt += struct.pack("<HHII", 22, 8 * width, 0, tag) + bytes.fromhex(
            "00001000800000aa00389b71")
    Path("a").write_bytes(chunk(form, b"WAVE" + before + chunk(b"fmt ", fmt)
                                + chunk(b"data", data, length) + after))


@pytest.mark.parametrize("extensible", [False, True])
@pytest.mark.parametrize("tag, width", [(1, 1), (1, 2), (1, 3), (1, 4), (3, 4), (3, 8)])
def test_wav_types(tag, width, extensible):
    data = (np.random.default_rng(1).bytes(4000 * width) if tag == 1
            else Y.view("f4").astype(f"<f{width}").tobytes())
    write_wav(data, tag, width, extensible=extensible)
    rate, parts = wavfile.read("a")
    if tag == 1:
        parts = (parts - 128.0 * (width == 1)) / 2 ** (8 * parts.itemsize - 1)
    for recording in read_raw([Path("a")], None, None, 1e6), read_recording([Path("a")]):
        assert recording.rate == rate
        assert np.allclose(np.vstack(list(recording.pieces())), parts.astype(float).view(complex),
                           rtol=0, atol=1e-7)
    assert read_raw([Path("a")], None, None, 1e6, override_rate=True).rate == 1e6


@pytest.mark.parametrize("layout", [
    dict(before=chunk(b"auxi", bytes(165)), after=chunk(b"LIST", b"INFO" + bytes(60))),
    dict(before=chunk(b"auxi", bytes(165))[:-1], after=b"TAG" + bytes(125)),
    dict(form=b"RF64", length=2**32 - 1, after=chunk(b"auxi", bytes(164)),
         before=chunk(b"ds64", struct.pack("<QQQI", 0, SHORTS.nbytes, 1000, 0)))])
def test_other_chunks_are_no_samples(layout):
    write_wav(SHORTS.tobytes(), **layout)
    assert np.array_equal(read("a")[0], ROUNDED)


@pytest.mark.parametrize("length", [0, 800, 10**6, 2**32 - 1])
def test_a_recorder_that_was_killed(length):
    write_wav(SHORTS.tobytes(), length=length)
    with pytest.warns(UserWarning, match=f"a: .* states {length} bytes of samples, but 8000"):
        assert np.array_equal(read("a")[0], ROUNDED)


@pytest.mark.parametrize("layout, message", [
    (dict(channels=1), "with 1 channel: it needs two"), (dict(tag=7, width=1), "format 0x0007"),
    (dict(before=chunk(b"JUNK", b"") * 1001), "limit of 1000 chunks"),
    (dict(before=chunk(b"JUNK", b"", 10**6)), "ends before its 'data'")])
def test_bad_wav(layout, message):
    write_wav(bytes(64), **layout)
    with pytest.raises(ValueError, match=f"^a: is a WAV file .*{message}"):
        read("a")


def sink(name, values, vector=1, segment=300, detached=False, tags=(), rate=2e6):
    source, kind = {"c": (blocks.vector_source_c, blocks.GR_FILE_FLOAT),
                    "f": (blocks.vector_source_f, blocks.GR_FILE_FLOAT),
                    "i": (blocks.vector_source_s, blocks.GR_FILE_SHORT)}[values.dtype.kind]
    extra = pmt.dict_add(pmt.make_dict(), pmt.intern("gains"), pmt.init_f32vector(2, [1, 2]))
    block = blocks.file_meta_sink(values.itemsize * vector, name, rate, 1, kind,
                                  values.dtype.kind == "c", segment, extra, detached)
    graph = gr.top_block()
    graph.connect(source(values.ravel().tolist(), False, vector, [
        gr.python_to_tag([offset, pmt.intern(key), pmt.to_pmt(value), pmt.PMT_F])
        for offset, key, value in tags]), block)
    graph.run()
    block.close()


@pytest.mark.parametrize("detached", [False, True])
@pytest.mark.parametrize("segment", [7, 500, 10**6])
def test_meta_sink(detached, segment):
    tags = [(0, "rx_rate", 3e6), (0, "rx_freq", 2.4e9), (333, "burst", "one")]
    sink("c", Y[:, 0], 1, segment, detached, tags)
    sink("s", SHORTS[:, 2:], 1, segment, detached, tags)  # an odd segment splits I from Q
    y, rate = read("c", "s")
    assert rate == 3e6 and np.array_equal(y, np.c_[Y[:, 0], ROUNDED[:, 1]])
    recording = read_recording([Path("c.hdr" if detached else "c")])
    assert np.array_equal(np.vstack(list(recording.pieces())), Y[:, :1])
    assert recording.files == [Path("c"), Path("c.hdr")][:1 + detached]


def test_meta_sink_vectors():
    sink("two", Y, 2)
    sink("shorts", SHORTS, 4)
    sink("long", Y[:, 0], 100, 3)
    assert np.array_equal(read("two", n_rx=2)[0], Y)
    with pytest.warns(UserWarning, match="vectors of 2 are read as 2 antennas"):
        assert np.array_equal(read("shorts")[0], ROUNDED)
    with pytest.warns(UserWarning, match="vectors of 100 are read as successive samples"):
        assert np.array_equal(read("long")[0], Y[:, :1])


@pytest.mark.parametrize("detached", [False, True])
def test_a_flowgraph_that_was_killed(detached):
    sink("a", Y[:, 0], detached=detached)
    headers = Path("a.hdr" if detached else "a")
    before, key, after = headers.read_bytes().rpartition(b"bytes\x0b")
    headers.write_bytes(before + key + bytes(8) + after[8:])
    with pytest.warns(UserWarning, match="states 0 bytes of samples, but 800 follow"):
        assert np.array_equal(read("a")[0], Y[:, :1])
    os.truncate("a", Path("a").stat().st_size - 80)
    with pytest.warns(UserWarning, match="but 720 follow"):
        assert np.array_equal(read("a")[0], Y[:-10, :1])


def test_bad_meta_sink():
    sink("real", Y[:, :1].copy().view("f4"))
    sink("lost", Y, detached=True)
    Path("lost").unlink()
    Path("cut").write_bytes(Path("real").read_bytes()[:100])
    for name, message in [("real", "needs both I and Q"), ("lost.hdr", "lost, are missing"),
                          ("cut", "first header is damaged")]:
        with pytest.raises(ValueError, match=f"^{name}: .*{message}"):
            read(name)
    assert np.array_equal(read("real", datatype="fc32")[0], Y[:, :1])


def test_long_recordings_stream():
    write_wav(b"", width=3, channels=2, length=120_000_000)
    os.truncate("a", 44 + 120_000_000)
    sink("b", Y[:10, 0], segment=1)
    whole = Path("b").read_bytes()
    Path("b").write_bytes(whole[:whole.index(whole[:12], 1)] * 5000)
    tracemalloc.start()
    try:
        for name, count in ("b", 5000), ("a", 20_000_000):
            assert sum(map(len, read_recording([Path(name)]).pieces())) == count
            assert tracemalloc.get_traced_memory()[1] < (5e6 if name == "a" else 5e5)
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("files", ["--raw 0.wav --raw 1.wav", "--sigmf 0.wav --sigmf 1.dat"])
def test_rx_decodes_a_file_for_each_antenna(files):
    sent = np.random.default_rng(1).bytes(600)
    Path("sent").write_bytes(sent)
    in_process(*"tx ssk:n_tx=2 --input sent --sigmf tx".split())
    x = np.fromfile("tx.sigmf-data", np.complex64).reshape(-1, 2).T
    y = spatialmod.apply_radio_channel([[0.3, 0.1j], [-0.1, 0.3]], x, 1e-6, seed=1)
    for i in 0, 1:
        wavfile.write(f"{i}.wav", 10**6, (np.c_[y[i].real, y[i].imag] * 30000).astype("<i2"))
    sink("1.dat", y[1], rate=1e6)
    result = in_process(*f"rx ssk:n_tx=2 --output got {files}".split())
    assert result.returncode == 0 and Path("got").read_bytes() == sent
