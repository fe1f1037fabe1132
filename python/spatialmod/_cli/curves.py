# SPDX-License-Identifier: GPL-3.0-or-later
"""The ways to give a measured curve out."""
import contextlib
import warnings
from pathlib import Path
from typing import Any, Callable, Dict, Iterator, List

import click

from .._files.channels import write_matrices, write_taps
from .._files.output import check_writable, saving, write_csv
from .._link.curves import Curve
from .._plot import check_plot_path, plot
from .._statistics import Record
from .common import FILE, print_json, print_table, rate_cell


def output_options(command: Callable[..., Any]) -> Callable[..., Any]:
    for flag, text in reversed([
            ("--save-channels", "Write the measured channels to a .npy file, for --channel file:. "
                                "With measure, a .npz file gets their taps."),
            ("--csv", "Write the records to this file too."),
            ("--plot", "Draw the measured and the ideal curves: .png, .svg, .pdf, .eps or .tex.")]):
        command = click.option(flag, type=FILE, help=text)(command)
    return command


def take_outputs(options: Dict[str, Any]) -> Dict[str, Path]:
    """Remove the files to write from a command's options, and return those that were named."""
    paths = {name: options.pop(name) for name in ("save_channels", "csv", "plot")}
    if paths["plot"]:
        check_plot_path("--plot", paths["plot"])
    return {name: path for name, path in paths.items() if path}


def wants_taps(paths: Dict[str, Path]) -> bool:
    return "save_channels" in paths and paths["save_channels"].suffix.lower() == ".npz"


@contextlib.contextmanager
def reporting(paths: Dict[str, Path], as_json: bool) -> Iterator[List[Curve]]:
    """Yield a list for the curves. They are printed before any file can fail."""
    curves: List[Curve] = []
    check_writable(*paths.values())
    yield curves
    records = [record for curve in curves for record in curve.records]
    heard = len(curves[0].channels) > 0

    def write_channels(path: Path) -> None:
        if curves[0].taps:
            return write_taps(path, **curves[0].taps)
        if wants_taps(paths):
            warnings.warn(f"{paths['save_channels']} gets flat channels: only the command measure "
                          "keeps taps")
        write_matrices(path, curves[0].channels)

    with saving() as save:
        try:
            (print_json if as_json else _print_records)(records)
        finally:
            save(paths.get("csv"), lambda path: write_csv(records, path))
            save(paths.get("plot"), lambda path: plot(records, path))
            save(paths.get("save_channels") if heard else None, write_channels)
    if "save_channels" in paths and not heard:
        raise ValueError("no burst was heard, so there are no channels for "
                         f"{paths['save_channels']}")


def _print_records(records: List[Record]) -> None:
    columns = {"scheme": ("scheme", "s"), "detector": ("detector", "s"),
               "tx_level_db": ("level", ".1f"), "snr_db": ("SNR", ".2f"),
               "packets": ("packets", "d"), "packet_errors": ("lost", "d"),
               "missed": ("unheard", "d"), "per": ("PER", ".2e"), "per_ideal": ("ideal", ".2e"),
               "ber": ("BER", ".2e"), "ber_ideal": ("ideal", ".2e")}
    if records[0]["tx_level_db"] is None:
        del columns["tx_level_db"]
    if all(record["detector"] == "ml" for record in records):
        del columns["detector"]
    print_table([[title for title, _ in columns.values()]] + [
        [rate_cell(record, key, form) for key, (_, form) in columns.items()] for record in records],
        "<" + ">" * len(columns))
    click.echo("\nA percentage is the wider side of a 95% confidence interval. With no errors, < "
               "marks its top.\nThe ideal receiver knows the same channels, without their echoes. "
               "An unheard packet\ncounts with half its bits wrong.")
