# SPDX-License-Identifier: GPL-3.0-or-later
"""spatialmod rx"""
import dataclasses
import time
from pathlib import Path
from typing import Any, Dict, Optional, Tuple, Union

import click
import numpy as np
from gnuradio import gr

from .. import _checks, _native, _schemes
from .._files.output import refuse_same
from .._files.raw import read_raw
from .._files.recordings import read_recording
from .._files.samples import Recording
from .._native import Scheme
from . import curves, graphs, interrupts, progress, transfer, usrp
from .common import FILE, files_in, json_option
from .retune import Correction
from .sweep import SweepReception, Tally
from .witness import Witness

Reception = Union[transfer.Reception, SweepReception]

MAX_LAG = 1  # seconds of samples that may be unread at the timeout


@click.command()
@click.argument("text", metavar="SCHEME")
@transfer.output_option(required=False)
@click.option("--measure", is_flag=True,
              help="In place of --output: count the errors in the packets of tx --measure.")
@click.option("--sigmf", type=click.Path(path_type=Path), metavar="NAME", multiple=True,
              help="In place of --args: a recording's base name or either of its files, a "
                   "collection or an archive. It may be given once for each antenna.")
@click.option("--raw", type=FILE, multiple=True,
              help="In place of --args: samples alone, as from a File Sink. Give it once for each "
                   "antenna, or give --n-rx for a file that interleaves them.")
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
            "--raw-rate", raw_rate, 1, 1e12))
    for path in sink, *outputs.values():
        refuse_same(path, *files_in(text), *(recording.files if recording else ()))
    names = ", ".join(map(str, sigmf or raw))
    waveform = transfer.take_waveform(options, recording.settings if recording else None)
    if n_rx is None:
        n_rx = recording.channels if recording else scheme.n_tx
    if recording and n_rx > recording.channels:
        raise ValueError(f"--n-rx {n_rx} is too many: there are {recording.channels} channels in "
                         f"{names}")
    if recording and len(recording.datasets) > 1 and 0 < n_rx < recording.channels:
        click.echo(f"Warning: --n-rx {n_rx} takes only the first of the {recording.channels} "
                   f"channels in {names}.", err=True)
    ear = _Ear(scheme, waveform, n_rx, radio, recording, timeout, threads)
    if sink:
        with transfer.receiving(sink) as reception:
            witness = ear.receive(reception)
        transfer.conclude(sink, reception, witness, as_json, scheme=str(scheme))
        return
    with curves.reporting(outputs, as_json) as found:
        sweep = SweepReception()
        witness = ear.receive(sweep)
        if not sweep.tally:
            click.echo(transfer.nothing_arrived(witness.counts, witness.reason(), "tx --measure"),
                       err=True)
            raise SystemExit(1)
        levels, rounds = sweep.tally.sweep.levels, _rounds_heard(sweep.tally)
        found.append(curves.make_curve(
            scheme, sweep.tally, curves.measured_snrs(sweep.tally, levels, rounds),
            {"n_rx": n_rx, "channel": radio.args or names, **witness.faults}, levels, rounds))
        transfer.warn_of_losses(witness)


def _warn_of_lag(waited: float, read: float) -> None:
    """Both are seconds. Samples can wait in a deep buffer with no overflow to tell of it."""
    if read < waited - MAX_LAG:
        click.echo(f"Warning: in the last {waited:.0f} s the host read only {read / waited:.0%} of "
                   f"the samples. To keep up, {usrp.FASTER_RECEPTION}.", err=True)


def _rounds_heard(tally: Tally) -> slice:
    """The receiver may have begun after the transmitter, or ended before it, in mid-round."""
    total = tally.sweep.rounds
    first, last = np.flatnonzero(tally.heard.any(axis=1))[[0, -1]]
    if last - first > 1:
        first, last = first + (first > 0), last - (last < total - 1)
    if last - first + 1 < total:
        click.echo(f"Warning: only rounds {first} to {last} of {total} count, since nothing was "
                   "heard before or after them.", err=True)
    return slice(first, last + 1)


@dataclasses.dataclass
class _Ear:
    scheme: Scheme
    waveform: Dict[str, Any]
    n_rx: int
    radio: usrp.Radio
    recording: Optional[Recording]
    timeout: float
    threads: int = 1

    def receive(self, reception: Reception) -> Witness:
        if not self.recording:
            return self._listen(reception)
        rate = self.recording.rate
        witness = Witness(self.scheme, self.waveform, self.n_rx, rate, stated_ratio=(
            rate / self.radio.wanted_rate if rate and self.radio.rate is not None else 1))
        read = self._read(self.recording, reception, witness, Correction())
        whole = isinstance(reception, transfer.Reception) and reception.complete
        if not read or whole or not witness.correction:
            return witness
        click.echo(f"{witness.describe(witness.correction).sentence} Reading the recording again, "
                   "corrected.", err=True)
        again = Witness(self.scheme, self.waveform, self.n_rx, rate)
        self._read(self.recording, reception, again, witness.correction)
        return again

    def _graph(self, source: Any, reception: Reception, witness: Witness,
               correction: Correction = Correction()) -> gr.top_block:
        graph = gr.top_block()
        self._receiver = _native.burst_receiver(self.scheme, self.n_rx, **self.waveform,
                                                threads=self.threads)
        witness.connect(graph, source, self._receiver, correction)
        reception.attach(graph, self._receiver)
        return graph

    def _read(self, recording: Recording, reception: Reception, witness: Witness,
              correction: Correction) -> bool:
        """Returns False after Ctrl-C, which keeps what has come."""
        source = graphs.ArraySource(recording.pieces(), self.n_rx)
        graph = self._graph(source, reception, witness, correction)
        samples = max(1, recording.samples)

        def read() -> progress.Progress:
            packets = reception.progress(self._receiver)
            notes = [f"{source.nitems_written(0) / samples:.0%} read", packets.note]
            return packets._replace(note=", ".join(filter(None, notes)))

        with interrupts.ending_early() as interrupted, graphs.running(graph):
            with progress.showing("Receiving", read):
                graph.wait()
        reception.listener.drain()
        witness.may_search = not interrupted.is_set()
        return not interrupted.is_set()

    def _listen(self, reception: Reception) -> Witness:
        device = usrp.Usrp(self.radio, n_rx=self.n_rx)
        witness = Witness(self.scheme, self.waveform, self.n_rx, device.rate, device)
        graph = self._graph(device.source, reception, witness)
        with device.running(graph), interrupts.ending_early() as interrupted:
            graphs.wait_until(lambda: device.source.nitems_written(0), device.watch)
            click.echo("Listening.", err=True)
            with progress.showing("Receiving", lambda: reception.progress(self._receiver)):
                self._await_packets(device, reception)
        reception.listener.drain()
        witness.may_search = not interrupted.is_set()
        return witness

    def _await_packets(self, device: usrp.Usrp, reception: Reception) -> None:
        count, since, first = 0, time.monotonic(), device.source.nitems_written(0)
        while not (reception.complete or reception.listener.failure):
            time.sleep(graphs.POLL_SECONDS)
            now, read = time.monotonic(), device.source.nitems_written(0)
            if reception.received > count:
                count, since, first = reception.received, now, read
            if now - since >= self.timeout:
                if not device.faults(self._receiver)["overflows"]:
                    _warn_of_lag(now - since, (read - first) / device.rate)
                return
            try:
                device.watch()
            except ValueError as stall:
                if not count:
                    raise
                click.echo(f"Warning: {stall}.", err=True)  # what has come is kept
                return
