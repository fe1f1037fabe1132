# SPDX-License-Identifier: GPL-3.0-or-later
"""spatialmod rx"""
import contextlib
import time
from pathlib import Path
from typing import Any, Optional

import click
from gnuradio import gr

from .. import _checks, _native, _schemes
from .._files import recordings
from .._files.output import refuse_same
from . import graphs, transfer, usrp
from .common import FILE, files_in, json_option


@click.command()
@click.argument("text", metavar="SCHEME")
@transfer.output_option
@click.option("--sigmf", type=FILE, metavar="BASE",
              help="Read BASE.sigmf-meta and BASE.sigmf-data, in place of --args.")
@click.option("--n-rx", type=int,
              help="Receive antennas.  [default: a recording's channels, or the scheme's n_tx]")
@click.option("--timeout", type=float, default=30.0, metavar="SECONDS",
              help="Give up when a USRP hears no packet for so long.")
@usrp.radio_options
@transfer.waveform_options
@json_option
def rx(text: str, sink: Path, sigmf: Optional[Path], n_rx: Optional[int], timeout: float,
       as_json: bool, **options: Any) -> None:
    """Receive a file from USRPs, or from a SigMF recording.

    The exit status is 1 unless the whole file arrives, and the missing packets are named.
    """
    scheme = _schemes.scheme(text)
    radio = usrp.take_radio(options)
    if (sigmf is None) == (radio.args is None):
        raise ValueError("say where to listen: give one of --sigmf and --args")
    _checks.within("--timeout", timeout, 0, float("inf"))
    recording = recordings.read_recording(sigmf) if sigmf else None
    refuse_same(sink, *files_in(text))
    if sigmf and recording:
        refuse_same(sink, recording.data, recordings.paths(sigmf)[0])
    waveform = transfer.take_waveform(options, recording.settings if recording else None)
    if n_rx is None:
        n_rx = recording.channels if recording else scheme.n_tx
    receiver = _native.burst_receiver(scheme, n_rx, **waveform)
    with transfer.receiving(sink) as reception:
        source = _play(recording, n_rx) if recording else usrp.open_usrp(radio, "rx", n_rx)
        graph = gr.top_block()
        graphs.connect_all(graph, source, receiver, n_rx)
        graph.msg_connect(receiver, "packets", reception.listener, "in")
        # Ctrl-C keeps what has come.
        with graphs.running(graph), contextlib.suppress(KeyboardInterrupt):
            if recording:
                graph.wait()
            else:
                _listen(reception, timeout)
        reception.listener.drain()
    transfer.conclude(sink, reception, receiver, as_json, scheme=str(scheme))


def _play(recording: recordings.Recording, n_rx: int) -> graphs.ArraySource:
    if n_rx > recording.channels:
        raise ValueError(f"--n-rx {n_rx} is too many: {recording.data} has {recording.channels} "
                         "channels")
    recording.data.open("rb").close()
    if recording.stray_bytes:
        click.echo(f"Warning: {recording.data} is truncated: it ends {recording.stray_bytes} "
                   "bytes into a sample.", err=True)
    return graphs.ArraySource(recording.pieces(), n_rx)


def _listen(reception: transfer.Reception, timeout: float) -> None:
    click.echo("Listening.", err=True)
    count, since = 0, time.monotonic()
    while not reception.assembly.complete and time.monotonic() - since < timeout:
        time.sleep(graphs.POLL_SECONDS)
        if reception.assembly.received > count:
            count, since = reception.assembly.received, time.monotonic()
