# SPDX-License-Identifier: GPL-3.0-or-later
"""The spatialmod program, run as users run it."""
import csv
import json

import numpy as np
import pytest
from gnuradio import spatialmod

from support import gaussian, program

EE = "ee-hssk:n_tx=7,rate=4,max_active=3"


def test_design_shows_the_table_and_the_optimum():
    lines = [line.split() for line in program("design", EE).stdout.splitlines()]
    assert lines[1] == ["0", "000", "0000001", "0.125"]
    assert ["power", "1.25"] in lines and ["d_min", "2"] in lines
    assert "optimum rate 4 at power 1.40293, with beta 0.22463".split() in lines


@pytest.mark.parametrize("text, name", [(EE, "a.csv"), ("ssk:n_tx=3", "a.csv"),
                                        ("sm:n_tx=2,mod=8psk", "a.csv"),
                                        (f"{EE},shaping=enumerative", "a.json"),
                                        ("tc-ssk:rate=2/3,states=4", "a.json")])
def test_design_saves_what_file_reads(tmp_path, text, name):
    assert program("design", text, "--save", tmp_path / name).returncode == 0
    original, loaded = spatialmod.scheme(text), spatialmod.scheme(f"file:{tmp_path / name}")
    assert np.array_equal(loaded.codewords, original.codewords)
    assert (loaded.labels, loaded.rate, loaded.power) == (original.labels, original.rate,
                                                          original.power)


@pytest.mark.parametrize("text", [EE, "ssk:n_tx=3", "file:words.npy"])
def test_design_json_is_a_scheme_file(tmp_path, monkeypatch, text):
    monkeypatch.chdir(tmp_path)
    np.save("words.npy", gaussian(np.random.default_rng(1), 4, 2, 2))
    (tmp_path / "saved.json").write_text(program("design", text, "--json").stdout)
    original, loaded = spatialmod.scheme(text), spatialmod.scheme("file:saved.json")
    assert np.array_equal(loaded.codewords, original.codewords)
    assert (loaded.labels, loaded.rate) == (original.labels, original.rate)


def test_simulate_writes_json_csv_and_a_plot(tmp_path):
    result = program("simulate", EE, "ssk:n_tx=4", "--n-rx", 2, "--snr", "-4..0,90", "--step", 2,
                     "--max-symbols", "1e4", "--seed", 3, "--json", "--csv", "r.csv",
                     "--plot", "r.svg", cwd=tmp_path)
    records = json.loads(result.stdout)
    assert records == spatialmod.simulate([EE, "ssk:n_tx=4"], 2, snr=[-4, -2, 0, 90],
                                          max_symbols=10_000, seed=3)
    assert set(records[0]) >= set("scheme snr_db ebn0_db rate power symbols symbol_errors ser bits "
                                  "bit_errors ber frames frame_errors fer".split())
    assert list(csv.DictReader((tmp_path / "r.csv").read_text().splitlines())) == [{
        key: "" if value is None else str(value)
        for key, value in record.items()} for record in records]
    assert EE in (tmp_path / "r.svg").read_text()
    assert sorted(path.name for path in tmp_path.iterdir()) == ["r.csv", "r.svg"]


def test_resuming_from_nothing_says_so(tmp_path):
    result = program("simulate", EE, "--n-rx", 1, "--snr", 0, "--checkpoint", "typo.json",
                     "--resume", cwd=tmp_path)
    assert result.returncode == 0 and "no typo.json to resume" in result.stderr


SIMULATE = "simulate ssk:n_tx=2 --n-rx 1 "
LOOPBACK = "loopback ssk:n_tx=2 --n-rx 1 --snr 9 "


@pytest.mark.parametrize("command, message", [
    ("design ee-hssk:n_tx=5,rate=9", "the highest rate is 4"),
    ("design file:none.csv", "none.csv: cannot be read"),
    ("design words.csv", "write file:words.csv"),
    ("design file:old,code=[5,7] --save old", "is the input"),
    (SIMULATE + "--snr 0 --channel file:old --csv old", "is the input"),
    ("simulate file:old --n-rx 1 --snr 0 --csv old", "is the input"),
    (SIMULATE, "one of --snr and --ebn0"),
    (SIMULATE + "--snr 4..0", "rising range"),
    (SIMULATE + "--snr nan", "'nan' must be a number"),
    (SIMULATE + "--snr 0..1 --step 0", "--step 0"),
    ("simulate ssk:n_tx=2 --snr 0 --n-rx 65", "n_rx=65"),
    (SIMULATE + "--snr 0 --jobs 0", "jobs=0"),
    (SIMULATE + "--snr 0 --plot a.doc", ".png"),
    (SIMULATE + "--snr 0 --csv none/a.csv", "cannot be written"),
    (LOOPBACK + "--input none --output out", "--input none"),
    (LOOPBACK + "--input old --output old", "is the input"),
    ("loopback ssk:n_tx=2 --n-rx 1 --input old --output out --snr nan", "snr_db=nan")])
def test_bad_input(tmp_path, command, message):
    (tmp_path / "old").write_text("kept")
    result = program(*command.split(), cwd=tmp_path)
    assert (result.returncode, result.stdout) == (2, "")
    assert message in result.stderr and "Traceback" not in result.stderr
    assert [path.read_text() for path in tmp_path.iterdir()] == ["kept"]
