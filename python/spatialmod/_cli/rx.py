# SPDX-License-Identifier: GPL-3.0-or-later
"""spatialmod rx"""
import contextlib
import functools
from pathlib import Path
from typing import Any, Callable, Iterator, Optional, Tuple

import click

from .. import _checks, _schemes
from .._files.output import refuse_same
from .._files.raw import read_raw
from .._files.recordings import read_recording
from .._link import recorded
from .._link.curves import make_curve, measured_snrs, rounds_heard
from .._link.diagnosis import Evidence
from .._link.progress import Progress
from .._link.reception import Reception, receiving
from .._link.sweep import SweepReception
from . import curves, interrupts, progress, transfer, usrp
from .common import FILE, files_in, json_option, require_gnuradio


@click.command()
@click.argument("text", metavar="SCHEME")
@transfer.output_option(required=False)
@click.option("--measure", is_flag=True,
              help="In place of --output: count the errors in the packets of tx --measure.")
@click.option("--sigmf", type=click.Path(path_type=Path), metavar="NAME", multiple=True,
              help="In place of --args: a recording's base name or either of its files, a "
                   "collection or an archive. It may be given once for each antenna.")
@click.option("--raw", type=FILE, multiple=True,
              help="In place of --args: samples alone, as from a File Sink; a WAV file; or a "
                   "File Meta Sink's. Give it once for each antenna, or give --n-rx for a file "
                   "that interleaves them.")
@click.option("--raw-type", metavar="TYPE",
              help="fc32, fc64, sc16, sc8 or a SigMF type.  [default: the file's ending, or fc32]")
@click.option("--raw-rate", type=float, metavar="HZ",
              help="The sample rate of --raw, if it is not the transmitter's --rate.")
@click.option("--n-rx", type=int,
              help="Receive antennas.  [default: a recording's channels, or the scheme's n_tx]")
@click.option("--timeout", type=float, default=30.0, metavar="SECONDS",
              help="Give up when a USRP hears no packet for so long.")
@usrp.radio_options
@transfer.waveform_options
@transfer.threads_option
@curves.output_options
@json_option
def rx(text: str, sink: Optional[Path], measure: bool, sigmf: Tuple[Path, ...],
       raw: Tuple[Path, ...], raw_type: Optional[str], raw_rate: Optional[float],
       n_rx: Optional[int], timeout: float, threads: int, as_json: bool, **options: Any) -> None:
    """Receive a file, or a measurement's packets, from USRPs or from a recording.

    The exit status is 1 unless the whole file arrives. The missing packets are named, and so is
    the cause. A recording whose carrier or sample rate is off is corrected; --rate is then the
    transmitter's.
    """
    scheme = _schemes.scheme(text)
    radio, outputs = usrp.take_radio(options), curves.take_outputs(options)
    if bool(sigmf) + bool(raw) + (radio.args is not None) != 1:
        raise ValueError("say where to listen: give one of --sigmf and --args, or else --raw")
    if not raw and (raw_type, raw_rate) != (None, None):
        raise ValueError("--raw-type and --raw-rate describe the files of --raw: leave them out")
    if (sink is not None) == measure:
        raise ValueError("say what to receive: give one of --output and --measure")
    if outputs and not measure:
        raise ValueError("--csv, --plot and --save-channels are for --measure: leave them out "
                         "with --output")
    _checks.within("--timeout", timeout, 0, float("inf"))
    recording = read_recording(sigmf) if sigmf else None
    if raw:
        rate = radio.rate and radio.wanted_rate
        recording = read_raw(raw, raw_type, n_rx, rate if raw_rate is None else _checks.within(
            "--raw-rate", raw_rate, 1, 1e12), override_rate=raw_rate is not None)
    for path in sink, *outputs.values():
        refuse_same(path, *files_in(text), *(recording.files if recording else ()))
    names = ", ".join(map(str, sigmf or raw))
    waveform = transfer.take_waveform(options, recording.settings if recording else None)
    antennas = (recording.channels if recording else scheme.n_tx) if n_rx is None else n_rx
    if recording and antennas > recording.channels:
        raise ValueError(f"--n-rx {antennas} is too many: there are {recording.channels} channels "
                         f"in {names}")
    if recording and len(recording.datasets) > 1 and 0 < antennas < recording.channels:
        click.echo(f"Warning: --n-rx {antennas} takes only the first of the {recording.channels} "
                   f"channels in {names}.", err=True)

    def receive(reception: Reception) -> Evidence:
        if recording:
            return recorded.decode(scheme, waveform, antennas, recording,
                                   None if radio.rate is None else radio.wanted_rate, reception,
                                   threads, _watching, transfer.tell)
        require_gnuradio("--args")
        from gnuradio.spatialmod._graphs.transfers import listen

        return listen(scheme, waveform, antennas, radio, reception, timeout, threads,
                      functools.partial(_watching, greeting="Listening."))

    if sink:
        with receiving(sink) as reception:
            evidence = receive(reception)
        transfer.conclude(sink, reception, evidence, as_json, scheme=str(scheme))
        return
    with curves.reporting(outputs, as_json) as found:
        sweep = SweepReception()
        evidence = receive(sweep)
        if not sweep.tally:
            transfer.give_up(evidence, "tx --measure")
        levels, rounds = sweep.tally.sweep.levels, rounds_heard(sweep.tally)
        found.append(make_curve(
            scheme, sweep.tally, measured_snrs(sweep.tally, levels, rounds),
            {"n_rx": antennas, "channel": radio.args or names, **evidence.faults}, levels, rounds))
        transfer.warn_of_losses(evidence)


@contextlib.contextmanager
def _watching(status: Callable[[], Progress], greeting: str = "") -> Iterator[Callable[[], bool]]:
    """Ctrl-C keeps what has come."""
    with interrupts.ending_early() as interrupted:
        if greeting:
            transfer.tell(greeting)
        with progress.showing("Receiving", status):
            yield interrupted.is_set
