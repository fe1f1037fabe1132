# SPDX-License-Identifier: GPL-3.0-or-later
"""A file past its limit is refused before it is parsed, which the memory in use shows."""
import io
import tarfile
import tracemalloc
import zipfile
from pathlib import Path

import numpy as np
import pytest
from gnuradio import spatialmod
from spatialmod._files import codebooks
from scipy.io import savemat

from file_support import save_matlab_73
from support import in_process

pytestmark = pytest.mark.usefixtures("folder")

DESIGN, RX = "design file:{}", "rx ssk:n_tx=2 --output out --sigmf {}"
SIMULATE = "simulate ssk:n_tx=2 --n-rx 2 --snr 0 "
CHANNEL = SIMULATE + "--channel file:{}"


def refusal(command, name):
    tracemalloc.start()
    try:
        result = in_process(*command.format(name).split())
        assert tracemalloc.get_traced_memory()[1] < 40e6
    finally:
        tracemalloc.stop()
    assert result.returncode == 2 and result.stderr.startswith(f"Error: {name}: ")
    return result.stderr


@pytest.mark.parametrize("command, name, limit", [
    (DESIGN, "a.csv", "16 MB"), (DESIGN, "a.json", "16 MB"), (CHANNEL, "a.csv", "16 MB"),
    (RX, "a.sigmf-meta", "16 MB"), (RX, "a.sigmf-collection", "16 MB"),
    (SIMULATE + "--resume --checkpoint {}", "a.json", "64 MB")])
def test_text(command, name, limit):
    with open(name, "wb") as file:
        file.truncate(206_000_000)
    assert f"has 206 MB, and the limit is {limit}" in refusal(command, name)


@pytest.mark.parametrize("command, parts, message", [
    (DESIGN, ("tx0,tx1\n", "1,0,0,0,0,0,0,0\n", 65537, ""), "limit of 65536 codewords"),
    (DESIGN, ("", "1\n", 3_000_000, ""), "limit of 65536 codewords"),
    (DESIGN, ("", "1.5,", 1_500_000, ""), "limit of 256 values"),
    (DESIGN, ("", "1.5," * 299 + "1\n", 5000, ""), "limit of 256 values"),
    (DESIGN, ('{"codewords": [', "[1],", 1_500_000, "[1]]}"), "1500001 codewords, and the limit"),
    (DESIGN, ("[[", "1.5,", 1_500_000, "1]]"), "the limit is 256 antennas"),
    (CHANNEL, ("", "1,0\n", 1_500_000, ""), "limit of 131072 lines"),
    (CHANNEL, ("", "1.5 ", 1_500_000, ""), "limit of 16384 values")], ids=range(8))
def test_rows_and_columns(command, parts, message):
    Path("a").write_text(parts[0] + parts[1] * parts[2] + parts[3])
    assert message in refusal(command, "a")


def npy_header(shape):
    file = io.BytesIO()
    np.lib.format.write_array_header_1_0(file, {"descr": "<c16", "fortran_order": False,
                                                "shape": shape})
    return file.getvalue()


def test_arrays_are_judged_by_their_headers():
    shape = 10**7, 2, 2
    Path("a.npy").write_bytes(npy_header(shape))
    with zipfile.ZipFile("a.npz", "w") as archive:
        archive.writestr("H.npy", npy_header(shape))
    save_matlab_73("new.mat", H=shape[::-1])
    savemat("old.mat", {"H": np.zeros(shape[::-1], np.int8)}, do_compression=True)
    for name in "a.npy", "a.npz", "new.mat", "old.mat":
        assert "the limit is 33554432 entries" in refusal(CHANNEL, name)
    assert "10000000 codewords, and the limit is 65536" in refusal(DESIGN, "a.npy")


def test_an_endless_file():
    assert "more than the limit of 16 MB" in refusal(DESIGN, "/dev/zero")


def test_an_archives_files():
    with tarfile.open("a.sigmf", "w") as archive:
        for number in range(2001):
            archive.addfile(tarfile.TarInfo(str(number)))
    assert "limit of 2000 files" in refusal(RX, "a.sigmf")


def test_a_file_with_more_packets_than_can_be_numbered():
    with open("a", "wb") as file:
        file.truncate(2**32 + 1)
    assert "raise --packet-bytes" in refusal(
        "tx ssk:n_tx=2 --packet-bytes 1 --sigmf b --input {}", "a")


@pytest.mark.parametrize("name", ["a.csv", "a.json"])
def test_what_design_saved_may_be_larger(monkeypatch, name):
    monkeypatch.setattr(codebooks, "MAX_TEXT_BYTES", 100)
    in_process("design", "ssk:n_tx=8", "--save", name)
    assert spatialmod.scheme(f"file:{name}").n_tx == 8
    monkeypatch.setattr(codebooks, "MAX_CODEWORDS", 4)
    assert "the limit is 100 bytes" in refusal(DESIGN, name)
