# SPDX-License-Identifier: GPL-3.0-or-later
"""A figure as LaTeX, so that it has the fonts of the paper that takes it in."""
import re
from pathlib import Path
from typing import Any, List

from . import _figure
from ._figure import Panel, Series, Style
from ._files.output import replacing

_MARKS = "o", "square", "diamond", "triangle", "pentagon", "x", "oplus", "asterisk", "+"
_DASHES = "solid", "densely dashed", "dashdotted", "dashdotdotted"
# Inches that an axis's labels take, to the left of it and below it.
_LEFT, _BELOW = 0.65, 0.5

_START = r"""% Compile this by itself, or \input it where there is \usepackage{pgfplots}.
\ifdefined\pgfplotsset
  \def\spatialmodBegin{}\def\spatialmodEnd{}%
\else
  \def\spatialmodBegin{\IfFileExists{standalone.cls}{\documentclass{standalone}}%
    {\documentclass{article}\pagestyle{empty}}\usepackage{pgfplots}\begin{document}}%
  \def\spatialmodEnd{\end{document}}%
\fi
\spatialmodBegin
\begin{tikzpicture}[font=\footnotesize]
\pgfplotsset{compat=1.12}"""
_END = "\\end{tikzpicture}%\n\\spatialmodEnd\n"


def _tex(label: str) -> str:
    """Between dollar signs it is LaTeX already."""
    special = {"~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "<": "$<$", ">": "$>$",
               "\\": r"\textbackslash{}", **{each: "\\" + each for each in "_%&#{}"}}
    pieces: List[str] = re.findall(r"\\\$|\$.*?(?<!\\)\$|.", label)
    return "{" + "".join(special.get(piece, piece) for piece in pieces) + "}"


def _colour(style: Style) -> str:
    red, green, blue = bytes.fromhex(style.colour)
    return f"color={{rgb,255:red,{red};green,{green};blue,{blue}}}"


def _look(style: Style) -> str:
    return (f"{_colour(style)}, {_DASHES[style.dashes]}, mark={_MARKS[style.marker]}, "
            "mark options=solid, semithick")


def _plots(series: Series, style: Style) -> List[str]:
    def add(options: str, coordinates: List[str]) -> List[str]:
        return [f"\\addplot[forget plot, {options}] coordinates {{", *coordinates, "};"
                ] if coordinates else []

    return [
        *add(_look(style) + ", error bars/.cd, y dir=both, y explicit, error bar style=solid, "
             "error mark=none",
             [f"  ({x:.6g},{y:.6g}) += (0,{high - y:.3g}) -= (0,{min(y - low, 0.99 * abs(y)):.3g})"
              for x, y, low, high in series.points]),
        *add(f"{_colour(style)}, only marks, mark=triangle*, mark options={{rotate=180}}",
             [f"  ({x:.6g},{y:.6g})" for x, y in series.limits]),
        *add(f"{_colour(style)}, densely dotted, semithick",
             [f"  ({x:.6g},{y:.6g})" for x, y in series.reference])]


def _legend(panels: List[Panel]) -> List[Any]:
    """Each entry's look and label."""
    return [*((_look(style), series.label)
              for series, style in zip(panels[0].series, _figure.styles())),
            *(("densely dotted, semithick", name) for name in _figure.references(panels)),
            *[("only marks, mark=triangle*, mark options={rotate=180}", "Upper limit")]
            * _figure.has_limits(panels)]


def save(panels: List[Panel], columns: int, size: Any, title: str, path: Path) -> None:
    """As _plots.save()."""
    rows = -(-len(panels) // columns)
    width, height = size[0] / columns, size[1] / rows
    entries = _legend(panels)
    widest = 0.5 + 0.06 * max(len(label) for _, label in entries)
    lines = [_START]
    for i, panel in enumerate(panels):
        options = [
            f"at={{({i % columns * width:.3f}in,{-(i // columns) * height:.3f}in)}}",
            f"scale only axis, width={width - _LEFT - 0.1:.3f}in, height={height - _BELOW:.3f}in",
            f"xlabel={_tex(panel.xlabel)}, ylabel={_tex(panel.ylabel)}",
            "grid=major, grid style={black!20}, enlargelimits=0.04",
            *["xmode=log"] * panel.log_x, *["ymode=log"] * panel.log_y]
        if panel.ticks:
            options.append(f"xtick={{{','.join(f'{x:g}' for x in panel.ticks)}}}, "
                           f"xticklabels={{{','.join(map(_tex, panel.ticks.values()))}}}")
        body = [line for series, style in zip(panel.series, _figure.styles())
                for line in _plots(series, style)]
        if i == (rows - 1) * columns:  # the last row's first has the legend, under all of it
            centre = (size[0] / 2 - _LEFT) / (width - _LEFT - 0.1)
            options.append(f"legend columns={max(1, int(size[0] / widest))}, "
                           "legend cell align=left, legend style={draw=none, anchor=north, "
                           f"at={{({centre:.3f},0)}}, yshift=-{_BELOW - 0.05}in}}")
            body += [f"\\addlegendimage{{{look}}}\\addlegendentry{_tex(label)}"
                     for look, label in entries]
        lines += ["\\begin{axis}[", *(f"  {option}," for option in options), "]", *body,
                  "\\end{axis}"]
    if title:
        lines.append(f"\\node[above, text width={size[0] - 0.2:.2f}in, align=center] at "
                     f"(current bounding box.north) {_tex(title)};")
    with replacing(path) as scratch:
        scratch.write_text("\n".join([*lines, _END]), encoding="utf-8")
