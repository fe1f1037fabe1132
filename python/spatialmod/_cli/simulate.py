# SPDX-License-Identifier: GPL-3.0-or-later
"""spatialmod simulate"""
import os
from pathlib import Path
from typing import Any, List, Optional, Tuple

import click

from .. import _simulate
from .._files.checkpoint import key_of
from .._files.output import check_writable, refuse_same, saving, write_csv
from .._plot import check_plot_path, plot
from .._statistics import Record
from . import interrupts
from .common import (FILE, antenna_cost_option, channel_option, files_in, json_option, n_rx_option,
                     parse_points, print_json, print_table, progress_bar, rate_cell, seed_option)


@click.command()
@click.argument("schemes", metavar="SCHEME...", nargs=-1, required=True)
@n_rx_option
@click.option("--snr", metavar="DB", help="SNR points: a list -4,0,4 or a range -4..4.")
@click.option("--ebn0", metavar="DB", help="Eb/N0 points, in place of --snr.")
@click.option("--step", type=float, default=1.0, help="The step of a range, in dB.")
@channel_option
@click.option("--coherence", type=click.Choice(_simulate.COHERENCES),
              help="How long a channel matrix holds.  [default: symbol; frame for a trellis, an "
                   "adaptive scheme or --doppler]")
@click.option("--frame-bits", type=int,
              help="Bits in a frame.  [default: 100; 20 steps of a trellis; a block of shaping; "
                   "one LDPC codeword under fec; 10000 for an adaptive scheme]")
@click.option("--csi-error", type=float, default=0.0, metavar="VARIANCE",
              help="Of the error in each entry of the receiver's H.")
@click.option("--doppler", type=float, default=0.0, metavar="SHIFT",
              help="The greatest Doppler shift over the symbol rate. H then moves through each "
                   "frame, and the receiver knows it at the frame's start only.")
@antenna_cost_option
@click.option("--arq", type=click.Choice(_simulate.ARQS), default="none",
              help="Send a frame that fails the length check, or the checks of fec, once more. "
                   "It is then right (ideal), or both copies are detected together (joint).")
@click.option("--bound", is_flag=True, help="Add union bounds and mutual information.")
@click.option("--min-errors", type=float, metavar="N", default=_simulate.MIN_ERRORS,
              help="A point ends at this many frame errors,")
@click.option("--max-symbols", type=float, metavar="N", default=_simulate.MAX_SYMBOLS,
              help="or at this many symbols.")
@seed_option
@click.option("--jobs", type=int,
              help="Threads; the counts do not depend on it.  [default: all cores; 1 with --mpi]")
@click.option("--mpi", is_flag=True, help="Share the work among the ranks of mpirun.")
@click.option("--resume", is_flag=True, help="Go on from where the same command was stopped.")
@click.option("--checkpoint", type=FILE,
              help="Where finished work is kept.  [default: a file in ~/.cache/spatialmod, until "
                   "the run ends]")
@json_option
@click.option("--csv", "csv_path", type=FILE, help="Write the records to this file too.")
@click.option("--plot", "plot_path", type=FILE, help="Draw the curves: .png, .svg or .pdf.")
def simulate(schemes: Tuple[str, ...], snr: Optional[str], ebn0: Optional[str], step: float,
             as_json: bool, csv_path: Optional[Path], plot_path: Optional[Path], resume: bool,
             checkpoint: Optional[Path], **settings: Any) -> None:
    """Measure symbol, bit and frame error rates.

    The receiver knows the frame boundaries, and the channel up to --csi-error and --doppler.
    """
    if (snr is None) == (ebn0 is None):
        raise ValueError("give the points as one of --snr and --ebn0, such as --snr 0..10")
    axis = "snr" if ebn0 is None else "ebn0"
    settings[axis] = parse_points(f"--{axis}", snr or ebn0 or "", step)
    for path in csv_path, plot_path:
        refuse_same(path, checkpoint, *files_in(*schemes, channel=settings["channel"]))
    if plot_path:
        check_plot_path("--plot", plot_path)

    if settings["mpi"] and _simulate.mpi_world().rank:  # rank 0 does all reading and writing
        _simulate.simulate(schemes, **settings)
        return

    command = _simulate.without_unused({**settings, "jobs": None, "mpi": None})
    kept = _checkpoint_path(checkpoint, resume, [schemes, command])
    if resume and not (kept and kept.exists()):
        click.echo(f"There is no {checkpoint or 'checkpoint of this command'} to resume, so the "
                   "run starts from zero.", err=True)
    check_writable(csv_path, plot_path)
    interrupts.on_interrupt(
        lambda: f"The finished work is in {kept}: add --resume to go on from it."
        if kept and kept.exists() else "")
    with progress_bar() as bar:
        records = _simulate.simulate(schemes, checkpoint=kept, **settings,
                                     progress=lambda done: bar.update(min(done, 0.999) - bar.n))

    with saving() as save:
        try:
            (print_json if as_json else _print_records)(records)
        finally:
            save(csv_path, lambda path: write_csv(records, path))
            save(plot_path, lambda path: plot(records, path, axis=axis))
    if kept and not checkpoint:
        kept.unlink(missing_ok=True)


def _checkpoint_path(named: Optional[Path], resume: bool, command: Any) -> Optional[Path]:
    if named and named.exists() and not resume:
        raise ValueError(f"--checkpoint {named} exists: add --resume to go on from it, or "
                         "remove it")
    if named:
        return named
    try:
        folder = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "spatialmod")
        folder.mkdir(parents=True, exist_ok=True)
        path = folder / f"{key_of([os.getcwd(), command])}.json"
        if not resume:
            path.unlink(missing_ok=True)
        return path if os.access(folder, os.W_OK) else None
    except (OSError, RuntimeError):  # no home, as in some batch jobs
        return None


def _print_records(records: List[Record]) -> None:
    columns = {"scheme": ("scheme", "s"), "snr_db": ("SNR", ".2f"), "ebn0_db": ("Eb/N0", ".2f"),
               "rate": ("rate", ".3f"), "power": ("power", ".3f"), "ser": ("SER", ".2e"),
               "ber": ("BER", ".2e"), "fer": ("FER", ".2e"),
               "frame_errors": ("bad frames", "d"), "symbols": ("symbols", "d")}
    if records[0]["arq"] != "none":
        columns.update(retransmissions=("resent", "d"))
    if records[0]["arq"] != "none" or records[0]["antenna_cost"]:
        columns.update(energy_per_bit=("energy/bit", ".4f"))
    if "ber_bound" in records[0]:
        columns.update(ser_bound=("SER bound", ".2e"), ber_bound=("BER bound", ".2e"),
                       mutual_information=("I(x;y)", ".2f"))
    print_table([[title for title, _ in columns.values()]] + [
        [rate_cell(record, key, form) for key, (_, form) in columns.items()] for record in records],
        "<" + ">" * len(columns))
    click.echo("\nSNR and Eb/N0 are in dB, and the frame boundaries are known. A percentage is the"
               "\nwider side of a 95% confidence interval. With no errors, < marks its top.")
