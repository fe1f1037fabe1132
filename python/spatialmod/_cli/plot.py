# SPDX-License-Identifier: GPL-3.0-or-later
"""spatialmod plot, and the options of a figure."""
from pathlib import Path
from typing import Any, Callable, Dict, Tuple

import click

from .. import _plot
from .._files.output import refuse_same, saving
from .._files.records import read_records
from .common import FILE

_OPTIONS = [
    click.option("--axis", metavar="KEY",
                 help="The figure's horizontal axis: snr, ebn0, or a key of the records, such as a "
                      "swept one."),
    click.option("--panels", metavar="KEY,...",
                 help="What it shows, such as ber or ser,ber.  [default: every error rate]"),
    click.option("--label", "labels", metavar="TEXT", multiple=True,
                 help="Once for each curve, in their order. $...$ is mathematics."),
    click.option("--width", metavar="WIDTH",
                 help="column (3.5 in), page (7.16 in) or inches.  [default: a column for one "
                      "panel]"),
    click.option("--title", metavar="TEXT",
                 help="[default: the settings, or none with --panels]"),
    click.option("--xlabel", metavar="TEXT"),
    click.option("--ylabel", metavar="TEXT"),
]


def figure_options(command: Callable[..., Any]) -> Callable[..., Any]:
    for option in reversed(_OPTIONS):
        command = option(command)
    return command


def take_figure(options: Dict[str, Any]) -> Dict[str, Any]:
    """Remove those options from a command's, and return the given ones as plot()'s arguments."""
    names = "axis", "panels", "labels", "width", "title", "xlabel", "ylabel"
    given = {name: value for name in names if (value := options.pop(name)) not in (None, ())}
    if "panels" in given:
        given["panels"] = given["panels"].split(",")
    if given.get("width", "").replace(".", "", 1).isdigit():
        given["width"] = float(given["width"])
    return given


@click.command()
@click.argument("sources", metavar="RECORDS...", nargs=-1, required=True, type=FILE)
@click.option("-o", "--output", "--plot", "outputs", type=FILE, multiple=True, required=True,
              help="The figure: .pdf, .eps, .svg, .png or pgfplots .tex. Give it once for each.")
@figure_options
def plot(sources: Tuple[Path, ...], outputs: Tuple[Path, ...], **options: Any) -> None:
    """Draw saved records of simulate or measure: .json, .csv or .mat files."""
    for path in outputs:
        _plot.check_plot_path("--output", path)
        refuse_same(path, *sources)
    figure = take_figure(options)
    records = [record for path in sources for record in read_records(path)]
    with saving() as save:
        for output in outputs:
            save(output, lambda path: _plot.plot(records, path, **figure))
