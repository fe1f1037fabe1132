# SPDX-License-Identifier: GPL-3.0-or-later
"""Figures by Matplotlib, with curves that stay apart in grey and no Type 3 fonts."""
from pathlib import Path
from typing import Any, Dict, Iterator, List

import matplotlib
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from . import _figure
from ._figure import TITLES, Panel, Series
from ._files.output import replacing
from ._statistics import Record

UPPER_LIMIT = "\N{BLACK DOWN-POINTING TRIANGLE} upper limit"

_PAPER = {"font.family": ["STIXGeneral", "DejaVu Sans"], "mathtext.fontset": "stix", "font.size": 9,
          "xtick.labelsize": 8, "ytick.labelsize": 8, "axes.linewidth": 0.6,
          "xtick.direction": "in", "ytick.direction": "in"}


def styles() -> Iterator[Dict[str, Any]]:
    for style in _figure.styles():
        yield {"marker": "osD^px<*+"[style.marker], "color": f"#{style.colour}",
               "linestyle": ["-", "--", "-.", (0, (6, 1.5, 1, 1.5, 1, 1.5))][style.dashes],
               "markerfacecolor": "none", "markersize": 4.5, "markeredgewidth": 0.8,
               "linewidth": 1.0}


def _draw(axes: Any, series: Series, style: Dict[str, Any]) -> None:
    def columns(points: Any, n: int) -> List[List[float]]:
        return [[point[i] for point in points] for i in range(n)]

    x, y, low, high = columns(series.points, 4)
    axes.plot(x, y, label=series.label, **style)
    axes.vlines(x, low, high, color=style["color"], linewidth=0.7)
    axes.plot(*columns(series.limits, 2), "v", color=style["color"], markersize=4.5)
    axes.plot(*columns(series.reference, 2), ":", color=style["color"], linewidth=1.0)


def draw_rates(axes: Any, records: List[Record], axis: str, rate: str, label: str,
               style: Dict[str, Any], bound: str = "bound") -> None:
    """Draw one curve with its confidence intervals, its upper limits and any bound."""
    _draw(axes, _figure.series(records, axis, rate, label, f"{rate}_{bound}"), style)
    axes.set(yscale="log", xlabel=TITLES[axis], ylabel=TITLES[rate])


def notes_on(records: List[Record]) -> List[str]:
    notes = []
    if any("ber_bound" in record for record in records):
        notes.append("dotted: bounds")
    if not all(record["frame_errors"] for record in records):
        notes.append(UPPER_LIMIT)
    return notes


def finish(figure: Figure, title: str, notes: List[str], path: Path) -> None:
    """Add grids, a title, and below the panels one legend for all."""
    handles = {line.get_label(): line for axes in figure.axes for line in axes.lines
               if not line.get_label().startswith("_")}
    _save(figure, _figure.literal("; ".join([title, *notes])), handles, 9, 120, path)


def _save(figure: Figure, title: str, handles: Dict[str, Any], font_size: float, dpi: int,
          path: Path) -> None:
    for axes in figure.axes:
        axes.grid(which="major", color="0.8", linewidth=0.5)
        axes.grid(which="minor", color="0.93", linewidth=0.4)
        axes.set_axisbelow(True)
    if title:
        figure.suptitle(title, fontsize="medium", wrap=True)
    width, height = figure.get_size_inches()
    for columns in range(min(len(handles), 6), 0, -1):  # as many as fit
        legend = figure.legend(list(handles.values()), list(handles), loc="lower center",
                               ncol=columns, frameon=False, fontsize=font_size, handlelength=3,
                               columnspacing=1, borderaxespad=0.1, labelspacing=0.3)
        box = legend.get_window_extent(FigureCanvasAgg(figure).get_renderer())
        if box.width <= width * figure.dpi or columns == 1:
            break
        legend.remove()
    extra = box.height / figure.dpi
    figure.set_size_inches(width, height + extra)
    figure.get_layout_engine().set(rect=(0, extra / (height + extra), 1, height / (height + extra)))
    with replacing(path) as scratch, matplotlib.rc_context({"pdf.fonttype": 42, "ps.fonttype": 42}):
        figure.savefig(scratch, dpi=dpi, format=path.suffix[1:].lower())


def save(panels: List[Panel], columns: int, size: Any, title: str, path: Path) -> None:
    """`size` is in inches, without the legend."""
    with matplotlib.rc_context(_PAPER):
        figure = Figure(figsize=size, layout="constrained")
        grid = figure.subplots(-(-len(panels) // columns), columns, squeeze=False).flat
        handles: Dict[str, Any] = {}
        for panel, axes in zip(panels, grid):
            for series, style in zip(panel.series, styles()):
                _draw(axes, series, style)
                handles[series.label] = Line2D([], [], **style)
            axes.set(xlabel=panel.xlabel, ylabel=panel.ylabel,
                     yscale="log" if panel.log_y else "linear",
                     xscale="log" if panel.log_x else "linear")
            if not panel.log_x:
                axes.xaxis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10]))
            if panel.ticks:
                axes.set_xticks(list(panel.ticks), list(panel.ticks.values()))
                axes.set_xticks([], minor=True)
        for unused in grid:
            unused.remove()
        for name in _figure.references(panels):
            handles[name] = Line2D([], [], linestyle=":", color="black", linewidth=1.0)
        if _figure.has_limits(panels):
            handles["Upper limit"] = Line2D([], [], linestyle="none", marker="v", color="black",
                                            markersize=4.5)
        _save(figure, title, handles, 8, 300 if size[0] < 5 else 200, path)
