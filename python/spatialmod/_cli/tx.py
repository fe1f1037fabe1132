# SPDX-License-Identifier: GPL-3.0-or-later
"""spatialmod tx"""
from pathlib import Path
from typing import Any, Dict, Iterator, Optional

import click
from gnuradio import gr

from .. import _native, _schemes
from .._files import recordings
from .._files.output import refuse_same, replacing
from .._native import Scheme
from . import graphs, transfer, usrp
from .common import FILE, files_in, json_option, print_json


@click.command()
@click.argument("text", metavar="SCHEME")
@transfer.input_option
@click.option("--sigmf", type=FILE, metavar="BASE",
              help="Write BASE.sigmf-meta and BASE.sigmf-data, in place of --args.")
@usrp.radio_options
@transfer.lead_option
@transfer.waveform_options
@transfer.packet_option
@json_option
def tx(text: str, source: Path, sigmf: Optional[Path], packet_bytes: int, lead_time: float,
       as_json: bool, **options: Any) -> None:
    """Send a file through USRPs, or into a SigMF recording."""
    scheme = _schemes.scheme(text)
    radio, waveform = usrp.take_radio(options), transfer.take_waveform(options)
    if (sigmf is None) == (radio.args is None):
        raise ValueError("say where to send: give one of --sigmf and --args")
    packets = transfer.file_packets(source, packet_bytes)
    if sigmf:
        for path in recordings.paths(sigmf):
            refuse_same(path, source, *files_in(text))
        counts = _record(scheme, waveform, packets, sigmf, radio)
    else:
        counts = _transmit(scheme, waveform, packets, radio, lead_time)
    if as_json:
        print_json({"format_version": 1, "scheme": str(scheme), "transmitter": counts})
    else:
        click.echo(f"Sent {source} in {counts['bursts']} packets, as {counts['samples']} samples "
                   f"on each of {scheme.n_tx} antennas.")
    if counts["late"] or counts["underflows"]:
        click.echo(f"The device reported {counts['late']} late bursts and {counts['underflows']} "
                   "underflows, so packets were lost: lower --rate, or raise --lead-time.",
                   err=True)
        raise SystemExit(1)


def _record(scheme: Scheme, waveform: Dict[str, Any], packets: Iterator[bytes], base: Path,
            radio: usrp.Radio) -> Dict[str, float]:
    transmitter = _native.burst_transmitter(scheme, **waveform)
    meta_path, data_path = recordings.paths(base)
    with replacing(meta_path) as meta, replacing(data_path) as data, data.open("wb") as file:
        recordings.write_metadata(meta, scheme.n_tx, radio.wanted_rate, radio.freq,
                                  {"scheme": str(scheme), **waveform})
        graph = gr.top_block()
        writer = graphs.FileWriter(file, scheme.n_tx)
        graphs.connect_all(graph, transmitter, writer, scheme.n_tx)
        with graphs.running(graph):
            graphs.feed(transmitter, packets, lambda: transmitter.statistics()["bursts"])
            graphs.end(transmitter)
            graph.wait()
        if writer.failure:
            raise writer.failure
    return transmitter.statistics()


def _transmit(scheme: Scheme, waveform: Dict[str, Any], packets: Iterator[bytes],
              radio: usrp.Radio, lead_time: float) -> Dict[str, float]:
    graph = gr.top_block()
    sink = usrp.open_usrp(radio, "tx", scheme.n_tx)
    transmitter = transfer.timed_transmitter(graph, scheme, waveform, sink, lead_time)
    with graphs.running(graph):
        graphs.feed(transmitter, packets, lambda: transmitter.statistics()["bursts"])
        transfer.await_air(transmitter, sink)
    return transmitter.statistics()
