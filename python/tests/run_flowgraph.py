# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs scripts that grcc wrote until their displays have had data, and prints what they saw.

Usage: run_flowgraph.py SCRIPT...
"""
import json
import runpy
import sys
import time
from pathlib import Path

from PyQt5 import Qt

application = Qt.QApplication([])
graphs = [runpy.run_path(script)[Path(script).stem]() for script in sys.argv[1:]]
parts = {name: block for graph in graphs for name, block in vars(graph).items()}
displays = {name: block for name, block in parts.items() if hasattr(block, "qwidget")}
for graph in graphs:
    graph.start()
    graph.show()
deadline = time.monotonic() + 60
while time.monotonic() < deadline and not all(
        block.nitems_read(0) > 1 for block in displays.values()):
    application.processEvents()
    time.sleep(0.02)
seen = {name: block.nitems_read(0) for name, block in displays.items()}
if "receiver" in parts:
    seen["packets"] = parts["receiver"].statistics()["delivered"]
for graph in graphs:
    for name in {"snr_db", "gain"} & set(vars(graph)):
        getattr(graph, f"set_{name}")(getattr(graph, name) + 1)
    graph.stop()
    graph.wait()
print(json.dumps(seen))
