# SPDX-License-Identifier: GPL-3.0-or-later
"""Codebooks and channels from users' files."""
import re

import numpy as np
import pytest
from gnuradio import spatialmod
from scipy.io import savemat

from support import gaussian

CLEAN = "label,tx0,tx1\n00,1,0\n01,0,0.5\n10,1+2j,0\n11,-1,-1j\n"
WORDS = [[1, 0], [0, 0.5], [1 + 2j, 0], [-1, -1j]]


def load(tmp_path, data):
    path = tmp_path / "My Table.txt"
    path.write_bytes(data.encode() if isinstance(data, str) else data)
    return spatialmod.scheme(f"file:{path}")


@pytest.mark.parametrize("data", [
    CLEAN, CLEAN.encode("utf-8-sig"), CLEAN.encode("utf-16"), CLEAN.replace("\n", "\r\n"),
    CLEAN.replace(",", ";").replace(".", ","), CLEAN.replace(",", "\t"), CLEAN.replace(",", " "),
    "Codebook 3, draft\n\n" + CLEAN.replace("\n", ",,\n") + ",,\n",
    CLEAN.replace("j", "i"), CLEAN.replace("1+2j", "(1+2j)"), CLEAN.replace("\n0", "\n"),
    "1,0\n0,0.5\n1+2i,0\n-1,-1i\n",
    "TX2,TX1,Label\n-1j,-1e0,11\n0,1,00\n5E-1,0,01\n0,1+2j,10\n",
    '{"codewords": [[1, 0], [0, 0.5], ["1+2j", 0], [-1, "-1j"]]}'], ids=range(14))
def test_codebook_forms(tmp_path, data):
    scheme = load(tmp_path, data)
    assert np.array_equal(scheme.codewords[:, :, 0], WORDS)
    assert scheme.labels == ["00", "01", "10", "11"]


@pytest.mark.parametrize("save", [np.save, np.savetxt])
def test_codebook_from_numpy(tmp_path, save):
    save(tmp_path / "words.npy", np.array(WORDS))
    assert np.array_equal(spatialmod.scheme(f"file:{tmp_path}/words.npy").codewords[:, :, 0], WORDS)


@pytest.mark.parametrize("data, message", [
    ("", "no row of numbers"),
    (b"PK\3\4\0\0", "save it as CSV, JSON or .npy"),
    ("0,1,2\n1,0,0\n0,1,0\n", "line 1 may be data or the columns' numbers"),
    (",0,1\n0,1,0\n1,0,1\n", "line 1 may be data or the columns' numbers"),
    (b"\x93NUMPY\1", "no whole .npy"),
    (CLEAN + "1,2\n", "line 6 has 2 values, but line 1 has 3"),
    (CLEAN.replace("0.5", "nan"), "line 3: 'nan' must be a finite number"),
    (CLEAN.replace("label", "weight"), "line 1: the column 'weight' is unknown"),
    (CLEAN.replace("tx0,tx1", "tx1,tx01"), "'tx01' is unknown or repeated"),
    (CLEAN.replace("11,", "12,"), "line 5: the label '12'"),
    ('{"codewords": [[1], [2]], "lables": ["1", "0"]}', "lables"),
    ('{"format_version": 2}', "upgrade"),
    ("[[1, 0], [0, 1]", "not valid JSON")])
def test_bad_codebook(tmp_path, data, message):
    with pytest.raises(ValueError, match="My Table.txt: .*" + re.escape(message)):
        load(tmp_path, data)


@pytest.mark.parametrize("count", [3, 5])
def test_channel_files_in_both_axis_orders(tmp_path, count):
    h = gaussian(np.random.default_rng(1), count, 3, 3)
    np.save(tmp_path / "h.npy", h)
    savemat(tmp_path / "h.mat", {"H": np.moveaxis(h, 0, 2), "snr": 3})
    np.save(tmp_path / "last.npy", np.moveaxis(h, 0, 2))
    for name in ["h.npy", "h.mat"] + ["last.npy"] * (count != 3):
        source = spatialmod.fading(f"file:{tmp_path / name}", 3, 3)
        assert np.array_equal(
            spatialmod.apply_channel(source, np.ones((3, count)), coherence=1)[1], h)


@pytest.mark.parametrize("text", [
    "1,2j\n3,4.5\n\n5,6\n7,-8\n", "Lab, room 2\ntx0;tx1\n1;0+2i\n3;4,5\n5;6\n7;-8\n",
    "Tx2,Tx1\n2j,1\n4.5,3\n6,5\n-8,7\n", "h11,h21,h12,h22\n1,3,2j,4.5\n5,7,6,-8\n",
    "# tx1 tx0\n2j 1\n4.5 3\n6 5\n-8 7\n", "# Lab, upstairs\n1,2j\n3,4.5\n5,6\n7,-8\n",
    "Var1,Var2\n1,2j\n3,4.5\n5,6\n7,-8\n",
    "(1+0j) 2j 3 4.5\n5 6 7 -8\n"])
def test_channels_from_csv(tmp_path, text):
    (tmp_path / "h.csv").write_text(text, "utf-16")
    h = spatialmod.apply_channel(spatialmod.fading(f"file:{tmp_path}/h.csv", 2, 2), np.ones((2, 2)),
                                 coherence=1)[1]
    assert h.tolist() == [[[1, 2j], [3, 4.5]], [[5, 6], [7, -8]]]


def test_bad_channel_files(tmp_path):
    savemat(tmp_path / "two.mat", {"a": np.eye(2), "b": np.eye(2)})
    (tmp_path / "junk.mat").write_bytes(bytes(range(200)))
    for name, message in [("two.mat", "holds the arrays a, b"), ("junk.mat", "is no whole"),
                          ("none.npy", "cannot be read")]:
        with pytest.raises(ValueError, match=f"{name}: {message}"):
            spatialmod.fading(f"file:{tmp_path / name}")


@pytest.mark.parametrize("header, message", [
    ("tx0_re,tx0_im,tx1_re,tx1_im", "line 1: the column 'tx0_re' is unknown"),
    ("# mag0,mag1,deg0,deg1", "line 1: the column '# mag0' is unknown"),
    ("h11,h12,h21,h21", "'h21' is unknown or repeated"),
    ("0,1,2,3", "line 1 may be data"),
    ("tx0,tx1,tx2,tx3", "n_tx=4, but the link has n_tx=2")])
def test_a_channels_header_is_never_passed_over(tmp_path, header, message):
    (tmp_path / "h.csv").write_text(f"{header}\n1,2,3,4\n5,6,7,8\n")
    with pytest.raises(ValueError, match=message):
        spatialmod.fading(f"file:{tmp_path}/h.csv", 2, 2)


def test_a_header_makes_a_counting_row_data(tmp_path):
    assert load(tmp_path, "tx0,tx1,tx2\n0,1,2\n1,0,0\n").codewords[0, :, 0].tolist() == [0, 1, 2]
