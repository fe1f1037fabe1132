# SPDX-License-Identifier: GPL-3.0-or-later
"""spatialmod simulate"""
import contextlib
import math
from pathlib import Path
from typing import Any, List, Optional, Tuple

import click
from tqdm import tqdm

from .. import _simulate
from .._files.output import replacing, write_csv
from .._simulate import Record
from .common import (FILE, channel_option, json_option, n_rx_option, print_json, print_table,
                     seed_option)

MAX_POINTS = 10_000


@click.command()
@click.argument("schemes", metavar="SCHEME...", nargs=-1, required=True)
@n_rx_option
@click.option("--snr", metavar="DB", help="SNR points: a list -4,0,4 or a range -4..4.")
@click.option("--ebn0", metavar="DB", help="Eb/N0 points, in place of --snr.")
@click.option("--step", type=float, default=1.0, help="The step of a range, in dB.")
@channel_option
@click.option("--coherence", type=click.Choice(["symbol", "frame"]),
              help="How long a channel matrix holds.  [default: symbol; frame under a trellis]")
@click.option("--frame-bits", type=int,
              help=f"Bits in a frame.  [default: {_simulate.FRAME_BITS}; "
                   f"{_simulate.TRELLIS_STEPS} steps under a trellis]")
@click.option("--min-errors", type=float, metavar="N", default=_simulate.MIN_ERRORS,
              help="A point ends at this many frame errors,")
@click.option("--max-symbols", type=float, metavar="N", default=_simulate.MAX_SYMBOLS,
              help="or at this many symbols.")
@seed_option
@click.option("--jobs", type=int, help="Threads; the counts do not depend on it.  "
              "[default: all cores]")
@json_option
@click.option("--csv", "csv_path", type=FILE, help="Write the records to this file too.")
@click.option("--plot", "plot_path", type=FILE, help="Draw the curves: .png, .svg or .pdf.")
def simulate(schemes: Tuple[str, ...], snr: Optional[str], ebn0: Optional[str], step: float,
             as_json: bool, csv_path: Optional[Path], plot_path: Optional[Path],
             **settings: Any) -> None:
    """Measure symbol, bit and frame error rates.

    The receiver knows the channel and the frame boundaries.
    """
    if (snr is None) == (ebn0 is None):
        raise ValueError("give the points as one of --snr and --ebn0, such as --snr 0..10")
    axis = "snr" if ebn0 is None else "ebn0"
    settings[axis] = _points(f"--{axis}", snr or ebn0 or "", step)
    if plot_path:
        from .. import _plots  # slow to import
        if plot_path.suffix.lower() not in _plots.FORMATS:
            raise ValueError(f"--plot {plot_path} must end in one of {', '.join(_plots.FORMATS)}")

    with contextlib.ExitStack() as stack:
        csv_file = csv_path and stack.enter_context(replacing(csv_path))
        plot_file = plot_path and stack.enter_context(replacing(plot_path))
        with tqdm(total=1.0, leave=False, delay=0.5, disable=None,
                  bar_format="{percentage:3.0f}%|{bar}| {elapsed}") as bar:
            records = _simulate.simulate(
                schemes, progress=lambda done: bar.update(min(done, 0.999) - bar.n), **settings)
        if csv_file:
            write_csv(records, csv_file)
        if plot_file:
            _plots.plot_rates(records, f"{axis}_db", plot_file)
    if as_json:
        print_json(records)
    else:
        _print_records(records)


def _points(option: str, text: str, step: float) -> List[float]:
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


def _print_records(records: List[Record]) -> None:
    columns = {"scheme": ("scheme", "s"), "snr_db": ("SNR", ".2f"), "ebn0_db": ("Eb/N0", ".2f"),
               "rate": ("rate", ".3f"), "power": ("power", ".3f"), "ser": ("SER", ".2e"),
               "ber": ("BER", ".2e"), "fer": ("FER", ".2e"),
               "frame_errors": ("bad frames", "d"), "symbols": ("symbols", "d")}
    print_table([[title for title, _ in columns.values()]] + [
        ["-" if record[key] is None else format(record[key], form)
         for key, (_, form) in columns.items()]
        for record in records], "<" + ">" * len(columns))
    click.echo("\nSNR and Eb/N0 are in dB. The channel and the frame boundaries are known.")
