# SPDX-License-Identifier: GPL-3.0-or-later
"""Figures for papers, and the saved records that they are drawn from."""
import json
import re
import shutil
import subprocess
from pathlib import Path

import pytest
import spatialmod
from scipy.io import loadmat

from support import ROOT, in_process

SCHEMES = ["ssk:n_tx=4", "sm:n_tx=2,mod=bpsk"]

pytestmark = pytest.mark.usefixtures("folder")


@pytest.fixture(scope="module")
def records():
    return spatialmod.simulate(SCHEMES, 2, snr=[0, 10, 60], bound=True, max_symbols=10**4)


def drawn(records, **options):
    """The curves' points in each panel, and the legend, as the .tex has them."""
    spatialmod.plot(records, "a.tex", **options)
    text = Path("a.tex").read_text()
    return ([[[tuple(map(float, point)) for point in re.findall(r"^  \((.*?),(.*?)\)", curve, re.M)]
              for curve in re.findall(r"error bars.*?};", panel, re.S)]
             for panel in text.split(r"\begin{axis}")[1:]], re.findall(r"legendentry{(.*)}", text))


@pytest.mark.parametrize("options, inches", [({"panels": "ber"}, 3.5), ({}, 7.16),
                                             ({"width": "column"}, 3.5), ({"width": 5}, 5)])
def test_a_figure_has_its_printed_width_and_no_type_3_fonts(records, options, inches):
    for name in "a.pdf", "a.eps":
        spatialmod.plot(records, name, labels=["SSK", r"SM, $\pi$ rotated"], **options)
    pdf, eps = Path("a.pdf").read_bytes(), Path("a.eps").read_bytes()
    assert b"/Type3" not in pdf and b"/FontFile2" in pdf
    # Matplotlib adds a fallback for printers without Type 42, after each font's own type.
    assert set(re.findall(rb"/FontName /.*?/FontType (\d+) def", eps, re.S)) == {b"42"}
    assert float(re.search(rb"MediaBox \[ 0 0 (\S+)", pdf)[1]) == pytest.approx(72 * inches)


def test_the_points_and_labels_are_those_asked_for(records):
    [curves], legend = drawn(records, panels="ber", axis="ebn0", labels=["50% a_b", "$x_1$"])
    assert curves[1] == [pytest.approx((each["ebn0_db"], each["ber"]), rel=1e-5)
                         for each in records[3:5]]
    assert legend == [r"50\% a\_b", "$x_1$", "Union bound", "Upper limit"]


def test_curves_stay_apart_in_grey():
    drawn(spatialmod.simulate(SCHEMES, snr=[0, 1], sweep={"n_rx": range(1, 7)}, min_errors=10))
    looks = re.findall(r"legendimage{color={.*?}, (.*)}\\add", Path("a.tex").read_text())
    assert len(set(looks)) == len(looks) == 12


def test_a_swept_value_is_the_axis():
    records = spatialmod.simulate(SCHEMES, 2, snr=5, sweep={"rx_corr": [0, 0.5, 0.9]})
    [curves], legend = drawn(records, panels="ser")
    assert [[x for x, _ in curve] for curve in curves] == [[0, 0.5, 0.9]] * 2 and len(legend) == 2


def test_bits_per_joule_against_spectral_efficiency():
    records = spatialmod.simulate(["sm:n_tx=4,mod=qpsk", "smx:n_tx=2,mod=qpsk"], 4,
                                  power_model=True,
                                  sweep={"mod": ["bpsk", "qpsk"]}, target="ber=1e-3")
    [curves], _ = drawn(records, axis="spectral_efficiency")
    assert curves[1] == [pytest.approx((each["spectral_efficiency"], each["bits_per_joule"] / 1e6),
                                       rel=1e-5) for each in records[2:]]


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs LaTeX, with pgfplots")
def test_the_tex_compiles_alone_and_in_a_paper(records):
    spatialmod.plot(records, "a.tex")
    Path("paper.tex").write_text(r"\documentclass{article}\usepackage{pgfplots}\begin{document}"
                                 r"\input{a}\end{document}")
    for name in "a", "paper":
        subprocess.run(["pdflatex", "-halt-on-error", name], check=True, stdin=subprocess.DEVNULL,
                       timeout=100)
        assert Path(f"{name}.pdf").stat().st_size > 5000


@pytest.mark.parametrize("name", ["r.json", "r.csv", "r.mat"])
def test_saved_records_come_back_and_are_redrawn(records, name):
    spatialmod.write_records(records, name)
    assert spatialmod.read_records(name) == records
    assert in_process("plot", name, "-o", "b.tex", "--panels", "ber,fer").returncode == 0
    drawn(records, panels=["ber", "fer"])
    assert Path("b.tex").read_text() == Path("a.tex").read_text()


def test_matlab_gets_a_column_for_each_key():
    result = in_process("simulate", *SCHEMES, "--n-rx", 2, "--snr", "0,5", "--mat", "r.mat",
                        "--json")
    columns, records = loadmat("r.mat", squeeze_me=True), json.loads(result.stdout)
    for key in "ber", "scheme", "bit_errors":
        assert list(columns[key]) == [record[key] for record in records]


@pytest.mark.parametrize("name, rate", [("result.json", "ber"), ("bdaf795/measurement.json",
                                                                 "per")])
def test_released_results_are_drawn(name, rate):
    path = ROOT / "python/tests/released" / name
    drawn(spatialmod.read_records(path), panels=rate)
    first = json.loads(path.read_text())[0]
    assert f"{first[rate] or first[rate + '_high']:.6g})" in Path("a.tex").read_text()
    assert in_process("plot", path, "-o", "a.png").returncode == 0


def test_a_spreadsheets_numbers():
    Path("r.csv").write_text("Scheme;SNR_dB;BER;bits\r\nssk;-2,5;1,250;30.000\r\n")
    assert spatialmod.read_records("r.csv") == [
        {"scheme": "ssk", "snr_db": -2.5, "ber": 1.25, "bits": 30000}]


@pytest.mark.parametrize("content, message", [
    (b"scheme,snr_db,ber\nssk,0,0.1\nTotal,0,0.1\n", "row of totals"),
    (b"", "r.csv"), (b"a,b\n1,2\n", "column scheme"), (b"MATLAB 5.0 junk", ".mat"), (b"[]",
                                                                                     "no rec"),
    (b"scheme,snr_db,ber\nssk,0,high\n", "ber='high'"), (b"scheme,snr_db,ber\nssk,0,1,2\n",
                                                         "line 2"),
    (b'[{"scheme": "ssk", "snr_db": 0, "format_version": 9}]', "upgrade")])
def test_bad_files(content, message):
    Path("r.csv").write_bytes(content)
    result = in_process("plot", "r.csv", "-o", "a.pdf")
    assert result.returncode == 2 and message in result.stderr


@pytest.mark.parametrize("options, message", [
    ({"labels": ["one"]}, "each of the 2 curves"), ({"labels": ["a", "a"]}, "its own"),
    ({"panels": "bler"}, "bler"), ({"axis": "k"}, "axis='k'"), ({"width": "wide"}, "column"),
    ({"labels": [r"$\nothing$", "b"]}, "nothing")])
def test_bad_figures(records, options, message):
    with pytest.raises(ValueError, match=message):
        spatialmod.plot(records, "a.pdf", **options)
    assert not Path("a.pdf").exists()
