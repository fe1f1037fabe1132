# SPDX-License-Identifier: GPL-3.0-or-later
"""The readout, and the examples' use of it."""
import os
import re
import subprocess
import sys

import pytest
import yaml
from gnuradio import spatialmod

from support import ROOT

WINDOW = """
from gnuradio import blocks, gr, spatialmod
from PyQt5 import QtTest, QtWidgets

application, graph = QtWidgets.QApplication([]), gr.top_block()
shown = spatialmod.readout(["Packets", "SNR", "Level"], [".0f", ".1f", ".1f"])
texts = lambda: [label.text() for label in shown.qwidget().findChildren(QtWidgets.QLabel)]
print(*sorted(texts()))
for port, last in enumerate([1234567, 21.16, float("-inf")]):
    graph.connect(blocks.vector_source_f([0, last]), (shown, port))
graph.run()
while "-" in texts():
    QtTest.QTest.qWait(20)
print(*sorted(texts()))
"""


def test_it_shows_the_latest_values_in_their_formats():
    result = subprocess.run([sys.executable, "-c", WINDOW], capture_output=True, text=True,
                            env={**os.environ, "QT_QPA_PLATFORM": "offscreen"}, timeout=100)
    assert result.stdout.splitlines() == [
        "- - - Level Packets SNR", "-inf 1234567 21.2 Level Packets SNR"], result.stderr


@pytest.mark.parametrize("labels, formats, message", [
    ("SNR", ".1f", "labels='SNR' must be a list"), ([], ".1f", "must be a list"),
    (["a", "b"], [".1f"], "one for each of the 2 labels"), (["a"], "d", "'d' is no format"),
    (["a"], 1, "1 is no format")])
def test_bad_arguments(labels, formats, message):
    with pytest.raises(ValueError, match=message):
        spatialmod.readout(labels, formats)


def test_a_widget_without_an_application_is_an_error():
    with pytest.raises(ValueError, match="needs a QApplication"):
        spatialmod.readout(["SNR"], ".1f").qwidget()


def test_the_examples_show_whole_counts_and_decibels_to_one_decimal():
    shown = []
    for path in (ROOT / "examples").glob("*.grc"):
        for block in yaml.safe_load(path.read_text())["blocks"]:
            values = block["parameters"]
            if block["id"] == "spatialmod_readout":
                labels, formats = eval(values["labels"]), eval(values["formats"])
                shown += zip(labels, formats if isinstance(formats, list) else [formats] * 64)
            elif block["id"] == "qtgui_number_sink":
                shown += [(text, "f") for key, text in values.items() if key.startswith("label")]
    assert {form for label, form in shown if "dB" in label} == {".1f"}
    assert {form for label, form in shown if re.search("delivered|failed", label)} == {".0f"}
