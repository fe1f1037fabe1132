# SPDX-License-Identifier: GPL-3.0-or-later
"""A Qt display of numbers. GNU Radio's Number Sink shows every one with six decimals."""
from __future__ import annotations

import reprlib
from typing import Any, List, Optional, Sequence, Union

import numpy as np
from gnuradio import gr

REFRESH_MS = 100


def formats_for(labels: Sequence[str], formats: Union[str, Sequence[str]]) -> List[str]:
    """One for each label. GRC's editor calls this too."""
    if (not isinstance(labels, (list, tuple)) or not labels
            or not all(isinstance(label, str) for label in labels)):
        raise ValueError(f"labels={reprlib.repr(labels)} must be a list with a text for each input")
    listed = list(formats) if isinstance(formats, (list, tuple)) else [formats] * len(labels)
    if len(listed) != len(labels):
        raise ValueError(f"formats={reprlib.repr(formats)} must be one format, or one for each "
                         f"of the {len(labels)} labels")
    for each in listed:
        try:
            format(0.0, each)
        except (TypeError, ValueError):
            raise ValueError(f"{reprlib.repr(each)} is no format for a float: use one such as "
                             "'.0f', '.1f' or '.1e'") from None
    return listed


class readout(gr.sync_block):  # type: ignore[misc]
    """Shows the latest value of each of its float streams."""

    def __init__(self, labels: Sequence[str], formats: Union[str, Sequence[str]],
                 title: str = "") -> None:
        self._formats = formats_for(labels, formats)
        super().__init__("readout", [np.float32] * len(labels), None)
        self._labels, self._title = list(labels), str(title)
        self._latest: Optional[List[float]] = None
        self._widget: Any = None

    def work(self, input_items: Any, output_items: Any) -> int:
        self._latest = [float(items[-1]) for items in input_items]
        return len(input_items[0])

    def qwidget(self) -> Any:
        """Return its QWidget. Call this in the thread of the QApplication."""
        if self._widget is None:
            self._widget = self._make_widget()
        return self._widget

    def _make_widget(self) -> Any:
        from PyQt5 import QtCore, QtWidgets  # only a flowgraph with a window needs it

        if QtWidgets.QApplication.instance() is None:  # Qt would abort the process
            raise ValueError("a readout's widget needs a QApplication: make that first")
        widget = QtWidgets.QWidget()
        grid = QtWidgets.QGridLayout(widget)
        grid.setContentsMargins(0, 0, 0, 0)
        if self._title:
            grid.addWidget(QtWidgets.QLabel(f"<b>{self._title}</b>"), 0, 0, 1, -1)
        values = [QtWidgets.QLabel("-") for _ in self._labels]
        for column, (label, value) in enumerate(zip(self._labels, values)):
            grid.addWidget(QtWidgets.QLabel(label), 1, column)
            grid.addWidget(value, 2, column)
            grid.setColumnStretch(column, 1)

        def refresh() -> None:
            for value, number, spec in zip(values, self._latest or (), self._formats):
                value.setText(format(number, spec))

        timer = QtCore.QTimer(widget)
        timer.timeout.connect(refresh)
        timer.start(REFRESH_MS)
        return widget
