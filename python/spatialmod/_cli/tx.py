# SPDX-License-Identifier: GPL-3.0-or-later
"""spatialmod tx"""
from pathlib import Path
from typing import Any, Iterator, Optional, Tuple

import click

from .. import _checks, _schemes
from .._files.output import refuse_same
from .._files.recorder import Recorder
from .._link import recorded
from .._link.radio import losses
from .._link.sweep import Packet, checked_sweep
from . import progress, transfer, usrp
from .common import FILE, files_in, flag, json_option, print_json, require_gnuradio


@click.command()
@click.argument("text", metavar="SCHEME")
@transfer.input_option(required=False)
@click.option("--measure", "span", type=float, metavar="DB",
              help="In place of --input: send known packets for rx --measure, at levels from full "
                   "to so many dB below.")
@click.option("--step", type=float, default=2.0, help="Between the levels of --measure, in dB.")
@click.option("--packets", "rounds", type=float, default=1000, metavar="N",
              help="At each level of --measure.")
@click.option("--sigmf", type=FILE, metavar="NAME", multiple=True,
              help="In place of --args: write NAME.sigmf-meta and NAME.sigmf-data. Give it once "
                   "or for each antenna, or name a .sigmf archive or a .sigmf-collection.")
@usrp.radio_options
@transfer.lead_option
@usrp.guard_options
@transfer.waveform_options
@transfer.packet_option
@json_option
def tx(text: str, source: Optional[Path], span: Optional[float], step: float, rounds: float,
       sigmf: Tuple[Path, ...], packet_bytes: int, lead_time: float, as_json: bool,
       **options: Any) -> None:
    """Send a file, or a measurement's packets, through USRPs or into a SigMF recording."""
    scheme = _schemes.scheme(text)
    radio, waveform = usrp.take_radio(options), transfer.take_waveform(options)
    if (not sigmf) == (radio.args is None):
        raise ValueError("say where to send: give one of --sigmf and --args")
    packets: Iterator[Packet]
    if source is not None and span is None:
        packets = transfer.file_packets(source, packet_bytes)
        sizes = transfer.packet_sizes(source, packet_bytes)
    elif source is None and span is not None:
        step = round(_checks.within("--step", step, 0.01, 100), 2)
        sweep = checked_sweep(int(_checks.within("--measure", span, 0, 100) / step + 1 + 1e-9),
                              rounds, packet_bytes, step, flag)
        packets, sizes = sweep.packets(sweep.levels), {packet_bytes: sweep.total}
    else:
        raise ValueError("say what to send: give one of --input and --measure")
    if sigmf:
        recorder = Recorder(sigmf, scheme.n_tx)
        for path in recorder.paths:
            refuse_same(path, source, *files_in(text))
        frequency = radio.freq and _checks.within("--freq", radio.freq, -1e12, 1e12)
        counts = recorded.record(scheme, waveform, packets, sizes, recorder, radio.wanted_rate,
                                 frequency, progress.showing, transfer.tell)
    else:
        require_gnuradio("--args")
        from gnuradio.spatialmod._graphs.transfers import send

        counts = send(scheme, waveform, packets, sum(sizes.values()), radio, lead_time,
                      progress.showing)
    lost = losses(counts)
    if as_json:
        print_json({"format_version": 1, "scheme": str(scheme), "transmitter": counts,
                    "cause": lost and lost.cause})
    else:
        click.echo(f"Sent {source or 'the sweep'} in {counts['bursts']} packets, as "
                   f"{counts['samples']} samples on each of {scheme.n_tx} antennas.")
    if lost:
        click.echo(lost.sentence, err=True)
        raise SystemExit(1)
