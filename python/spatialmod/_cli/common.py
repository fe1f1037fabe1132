# SPDX-License-Identifier: GPL-3.0-or-later
"""Options and output that the commands share."""
import importlib
import json
import math
from pathlib import Path
from typing import Any, List, Optional, Sequence

import click
from tqdm import tqdm

from .. import _pieces
from .._files.channels import channel_file
from .._schemes import file_and_codes
from .._statistics import Record

MAX_POINTS = 10_000

FILE = click.Path(dir_okay=False, path_type=Path)

json_option = click.option("--json", "as_json", is_flag=True,
                           help="Print one JSON document instead of text.")
n_rx_option = click.option("--n-rx", type=int, required=True, help="Receive antennas.")
seed_option = click.option("--seed", type=int, default=0, help="Seed of the random numbers.")
channel_option = click.option(
    "--channel", default="rayleigh", metavar="MODEL",
    help="rayleigh, rician:k=3 or nakagami:m=1.5, each with optional rx_corr= and tx_corr=; "
         "diagonal, for subcarriers; or file:PATH[,normalise] (.npy, .npz, .mat or CSV). simulate "
         "and measure also take a function, as FILE.py:NAME.")
detector_option = click.option(
    "--detector", metavar="NAME,...",
    help="ml, mrc, zf, mmse, ob-mmse, k-best[:k=32], ep[:rounds=10], or a function of your own as "
         "FILE.py:NAME. All meet the same bits, channels and noise.  [default: ml]")
antenna_cost_option = click.option(
    "--antenna-cost", type=float, default=0.0, metavar="ENERGY",
    help="Added to the energy account for each antenna that is on in a channel use. A symbol of "
         "unit power costs 1.")
radio_channel_option = click.option(
    "--channel", default="rayleigh", metavar="MODEL",
    help="rayleigh, rician:k=3, nakagami:m=1.5 or file:PATH[,normalise]. Or echoes, which --rate "
         "turns into samples: multipath:profile=epa, eva or etu, or in seconds and dB, "
         "multipath:delays=[0,30e-9],gains=[0,-3].")


def files_in(*schemes: str, channel: str = "") -> List[Optional[Path]]:
    """The files that these schemes and this channel read."""
    return [*(file_and_codes(text)[0] for text in schemes), channel_file(channel)[0]]


def take_detectors(text: Optional[str]) -> Any:
    """The library's argument for --detector."""
    return text if text is None else [_pieces.load(each) for each in text.split(",")]


def progress_bar() -> Any:
    """A bar from 0 to 1, shown on a terminal only."""
    return tqdm(total=1.0, leave=False, delay=0.5, disable=None,
                bar_format="{percentage:3.0f}%|{bar}| {elapsed}")


def print_json(document: Any) -> None:
    click.echo(json.dumps(document, indent=1, allow_nan=False))


def print_table(rows: Sequence[Sequence[str]], align: str) -> None:
    """`align` has < or > for each column."""
    widths = [max(map(len, column)) for column in zip(*rows)]
    click.echo("\n".join(
        "  ".join(f"{cell:{side}{width}}" for cell, side, width in zip(row, align, widths)).rstrip()
        for row in rows))


def rate_cell(record: Record, key: str, form: str) -> str:
    value, high = record[key], record.get(f"{key}_high")
    if value is None or high is None:
        return "-" if value is None else format(value, form)
    if not value:
        return f"<{high:.1e}"
    return f"{value:{form}} {max(high - value, value - record[f'{key}_low']) / value:>4.0%}"


def parse_points(option: str, text: str, step: float) -> List[float]:
    if not 0 < step < math.inf:
        raise ValueError(f"--step {step} must be above 0")
    points: List[float] = []
    for item in text.split(","):
        try:
            ends = [float(end) for end in item.split("..", 1)]
        except ValueError:
            ends = [math.nan]
        if not all(map(math.isfinite, ends)) or ends[-1] < ends[0]:
            raise ValueError(f"{option} {text!r}: {item!r} must be a number, or a rising range "
                             "such as -4..4")
        steps = (ends[-1] - ends[0]) / step + 1e-9
        if len(points) + steps > MAX_POINTS:
            raise ValueError(f"{option} {text} has more than {MAX_POINTS} points: raise --step")
        points += [round(ends[0] + i * step, 9) for i in range(int(steps) + 1)]
    return points


def flag(name: str) -> str:
    """The option for an argument of the library."""
    return "--" + name.replace("_", "-")


def require_gnuradio(what: str) -> None:
    """For a command that is about to run a flowgraph."""
    try:
        importlib.import_module("gnuradio.spatialmod")
    except ImportError as error:
        raise ValueError(f"{what} needs GNU Radio and gr-spatialmod's blocks ({error}): see "
                         "docs/install.md. Without them, use measure, or tx and rx with a "
                         "recording") from None
