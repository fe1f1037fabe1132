# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs a script that grcc wrote until its displays have had data, and prints what they saw.

Usage: run_flowgraph.py SCRIPT
"""
import json
import runpy
import sys
import time
from pathlib import Path

from PyQt5 import Qt

script = Path(sys.argv[1])
application = Qt.QApplication([])
graph = runpy.run_path(str(script))[script.stem]()
displays = {name: block for name, block in vars(graph).items() if hasattr(block, "qwidget")}
graph.start()
graph.show()
deadline = time.monotonic() + 60
while time.monotonic() < deadline and not all(
        block.nitems_read(0) > 1 for block in displays.values()):
    application.processEvents()
    time.sleep(0.02)
if hasattr(graph, "set_snr_db"):
    graph.set_snr_db(graph.get_snr_db() + 1)
print(json.dumps({name: block.nitems_read(0) for name, block in displays.items()}))
graph.stop()
graph.wait()
