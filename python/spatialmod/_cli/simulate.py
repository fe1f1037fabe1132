# SPDX-License-Identifier: GPL-3.0-or-later
"""spatialmod simulate"""
import re
from pathlib import Path
from typing import Any, Dict, List, Optional, Tuple

import click

from .. import _figure, _pieces, _simulate
from .._experiment.curves import ARQS, COHERENCES, METHODS, MIN_ERRORS
from .._experiment.points import mpi_world, without_unused
from .._files.checkpoint import cached_path
from .._files.output import check_writable, refuse_same, saving, write_csv
from .._files.records import write_mat
from .._plot import check_plot_path, plot
from .._statistics import Record
from . import interrupts
from .common import (FILE, antenna_cost_option, channel_option, detector_option, files_in,
                     json_option, parse_points, print_json, print_table, progress_bar, rate_cell,
                     seed_option, take_detectors)
from .plot import figure_options, take_figure

# These came after the first checkpoints, whose names stay as they were without them.
_LATER: Dict[str, Any] = {"detector": None, "method": "plain", "pilots": 0, "outage": None,
                          "sweep": {}, "target": None, "power_model": None}


@click.command()
@click.argument("schemes", metavar="SCHEME...", nargs=-1, required=True)
@click.option("--n-rx", type=int, help="Receive antennas.  [required, unless they are swept]")
@click.option("--snr", metavar="DB", help="SNR points: a list -4,0,4 or a range -4..4.")
@click.option("--ebn0", metavar="DB", help="Eb/N0 points, in place of --snr.")
@click.option("--step", type=float, default=1.0, help="The step of a range, in dB.")
@click.option("--target", metavar="RATE=VALUE",
              help="In place of points: find the SNR that each curve needs for this, such as "
                   "ber=1e-4, and its gain over the first.")
@click.option("--sweep", metavar="KEY=VALUES", multiple=True,
              help="A setting, or a key of the scheme, the channel or the power model: "
                   "n_rx=1,2,4, mod=qpsk,16qam, or the range rx_corr=0..0.9:0.1. Several multiply.")
@detector_option
@click.option("--method", type=click.Choice(METHODS), default="plain",
              help="Importance sampling reaches any error rate of uncoded ML detection in seconds.")
@channel_option
@click.option("--coherence", type=click.Choice(COHERENCES),
              help="How long a channel matrix holds.  [default: symbol; frame for a trellis, an "
                   "adaptive scheme, --doppler or --pilots]")
@click.option("--frame-bits", type=int,
              help="Bits in a frame.  [default: 100; 20 steps of a trellis; a block of shaping; "
                   "one LDPC codeword under fec; 10000 for an adaptive scheme]")
@click.option("--csi-error", type=float, default=0.0, metavar="VARIANCE",
              help="Of the error in each entry of the receiver's H.")
@click.option("--pilots", type=int, default=0, metavar="N",
              help="From each antenna for each channel estimate. Their CSI error falls with the "
                   "SNR, and Eb/N0 counts their energy.")
@click.option("--doppler", type=float, default=0.0, metavar="SHIFT",
              help="The greatest Doppler shift over the symbol rate. H then moves through each "
                   "frame, and the receiver knows it at the frame's start only.")
@antenna_cost_option
@click.option("--power-model", metavar="KEY=VALUE,...", is_flag=False, flag_value="default",
              help="Add bits per joule. The keys are efficiency; chain, switch, receiver and fixed "
                   "in W; bandwidth in Hz; and path_loss and noise_figure in dB.")
@click.option("--arq", type=click.Choice(ARQS), default="none",
              help="Send a frame that fails the length check, or the checks of fec, once more. "
                   "It is then right (ideal), or both copies are detected together (joint).")
@click.option("--bound", is_flag=True,
              help="Add union bounds, the mutual information and the capacity.")
@click.option("--outage", type=float, metavar="SHARE",
              help="Add the mutual information and the capacity that this share of the channels "
                   "falls short of.")
@click.option("--min-errors", type=float, metavar="N",
              help=f"A point ends at this many frame errors  [default: {MIN_ERRORS['plain']}; "
                   f"{MIN_ERRORS['importance']} sampled ones],")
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
@click.option("--mat", "mat_path", type=FILE, help="And to this one, for MATLAB.")
@click.option("--plot", "plot_path", type=FILE,
              help="Draw the curves: .pdf, .eps, .svg, .png or pgfplots .tex.")
@figure_options
def simulate(schemes: Tuple[str, ...], snr: Optional[str], ebn0: Optional[str], step: float,
             as_json: bool, csv_path: Optional[Path], mat_path: Optional[Path],
             plot_path: Optional[Path], resume: bool, checkpoint: Optional[Path],
             **settings: Any) -> None:
    """Measure symbol, bit and frame error rates.

    The receiver knows the frame boundaries, and the channel up to --csi-error, --pilots and
    --doppler.
    """
    figure = take_figure(settings)
    settings["sweep"] = _parse_sweep(settings["sweep"])
    if settings["n_rx"] is None and "n_rx" not in settings["sweep"]:
        raise click.UsageError("Missing option '--n-rx'.")
    if snr is not None and ebn0 is not None or not (snr or ebn0 or settings["target"]):
        raise ValueError("give the points as one of --snr and --ebn0, such as --snr 0..10")
    if snr or ebn0:
        axis = "snr" if ebn0 is None else "ebn0"
        settings[axis] = parse_points(f"--{axis}", snr or ebn0 or "", step)
    for path in csv_path, mat_path, plot_path:
        refuse_same(path, checkpoint, *files_in(*schemes, channel=settings["channel"]))
    if plot_path:
        check_plot_path("--plot", plot_path)
    elif figure:
        raise ValueError(f"--{min(figure).replace('labels', 'label')} is for --plot: add that, or "
                         "leave it out")
    if ebn0 and (len(settings["ebn0"]) > 1 or not settings["sweep"]):
        figure.setdefault("axis", "ebn0")
    command = {key: value for key, value in without_unused(settings).items()
               if key not in _LATER or value != _LATER[key]}
    command.update(jobs=None, mpi=None,
                   min_errors=settings["min_errors"] or float(MIN_ERRORS["plain"]))
    settings.update(detector=take_detectors(settings["detector"]),
                    channel=_pieces.load(settings["channel"]))

    if settings["mpi"] and mpi_world().rank:  # rank 0 does all reading and writing
        _simulate.simulate(schemes, **settings)
        return

    kept = _checkpoint_path(checkpoint, resume, [schemes, command])
    if resume and not (kept and kept.exists()):
        click.echo(f"There is no {checkpoint or 'checkpoint of this command'} to resume, so the "
                   "run starts from zero.", err=True)
    check_writable(csv_path, mat_path, plot_path)
    interrupts.on_interrupt(
        lambda: f"The finished work is in {kept}: add --resume to go on from it."
        if kept and kept.exists() else "")
    try:
        with progress_bar() as bar:
            records = _simulate.simulate(schemes, checkpoint=kept, **settings,
                                         progress=lambda done: bar.update(min(done, 0.999) - bar.n))
    except ValueError as error:
        if getattr(error, "records", None) and kept and kept.exists():
            click.echo(f"The finished work is in {kept}: add --resume to go on from it.", err=True)
        raise

    with saving() as save:
        try:
            (print_json if as_json else _print_records)(records)
        finally:
            save(csv_path, lambda path: write_csv(records, path))
            save(mat_path, lambda path: write_mat(records, path))
            save(plot_path, lambda path: plot(records, path, **figure))
    if kept and not checkpoint:
        kept.unlink(missing_ok=True)


def _parse_sweep(texts: Tuple[str, ...]) -> Dict[str, List[Any]]:
    sweep: Dict[str, List[Any]] = {}
    for text in texts:
        key, _, values = text.partition("=")
        key = key.strip().replace("-", "_")
        if not values or key in sweep:
            raise ValueError(f"--sweep {text} must be a new key and its values, such as n_rx=1,2,4")
        sweep[key] = [value for item in re.findall(r"(?:\[[^]]*]|[^,])+", values)
                      for value in _parse_values(item.strip())]
    return sweep


def _parse_values(item: str) -> List[Any]:
    """A name, a number, or a range with its step after a colon."""
    span, _, step = item.partition(":")
    try:
        numbers = [float(part) for part in (*span.split("..", 1), step or 1)]
    except ValueError:
        return [item]
    return [int(value) if value % 1 == 0 else value for value in (
        parse_points("--sweep", span, numbers[-1]) if ".." in span else numbers[:1])]


def _checkpoint_path(named: Optional[Path], resume: bool, command: Any) -> Optional[Path]:
    if named and named.exists() and not resume:
        raise ValueError(f"--checkpoint {named} exists: add --resume to go on from it, or "
                         "remove it")
    return named or cached_path(command, resume)


def _columns(records: List[Record]) -> Dict[str, Tuple[str, str]]:
    """Each one's title and format, by its key."""
    first = records[0]
    columns = {"scheme": ("scheme", "s"), **{key: (key, "") for key in _figure.swept(records)}}
    if any(record["detector"] != "ml" for record in records):
        columns.update(detector=("detector", "s"), operations=("operations", ".4g"))
    if "target" in first:
        columns.update(snr_db=("SNR", ".2f"), snr_db_low=("from", ".2f"), snr_db_high=("to", ".2f"),
                       ebn0_db=("Eb/N0", ".2f"), rate=("rate", ".3f"),
                       snr_gain_db=("SNR gain", ".2f"), ebn0_gain_db=("Eb/N0 gain", ".2f"),
                       gain_error_db=("+-", ".2f"))
    else:
        columns.update(snr_db=("SNR", ".2f"), ebn0_db=("Eb/N0", ".2f"), rate=("rate", ".3f"),
                       power=("power", ".3f"), ser=("SER", ".2e"), ber=("BER", ".2e"),
                       fer=("FER", ".2e"), frame_errors=("bad frames", "d"),
                       symbols=("symbols", "d"))
    if any(record["arq"] != "none" for record in records):
        columns.update(retransmissions=("resent", "d"))
    if "retransmissions" in columns or any(record["antenna_cost"] for record in records):
        columns.update(energy_per_bit=("energy/bit", ".4f"))
    more = {"ser_bound": ("SER bound", ".2e"), "ber_bound": ("BER bound", ".2e"),
            "mutual_information": ("I(x;y)", ".2f"), "capacity": ("capacity", ".2f"),
            "outage_mutual_information": ("I in outage", ".2f"),
            "outage_capacity": ("C in outage", ".2f"), "spectral_efficiency": ("bit/s/Hz", ".3f"),
            "watts": ("W", ".3g"), "bits_per_joule": ("bit/J", ".3e")}
    return {**columns, **{key: column for key, column in more.items() if key in first}}


def _print_records(records: List[Record]) -> None:
    columns = _columns(records)

    def cell(record: Record, key: str, form: str) -> str:
        if key in _figure.RATES:
            return rate_cell(record, key, form)
        return "-" if record[key] is None else format(record[key], form)

    print_table([[title for title, _ in columns.values()]] + [
        [cell(record, key, form) for key, (_, form) in columns.items()] for record in records],
        "<" + ">" * len(columns))
    if "target" in records[0]:
        click.echo(f"\nAll in dB, for {records[0]['target']}, with 95% confidence intervals. A "
                   "gain is over the first row,\nor under a sweep of several curves the first with "
                   "the same values.")
    else:
        click.echo("\nSNR and Eb/N0 are in dB, and the frame boundaries are known. A percentage is "
                   "the\nwider side of a 95% confidence interval. With no errors, < marks its top.")
    if "operations" in columns:
        click.echo("Operations are real multiplications for a codeword (docs/detectors.md).")
