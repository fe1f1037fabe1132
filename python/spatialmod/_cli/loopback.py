# SPDX-License-Identifier: GPL-3.0-or-later
"""spatialmod loopback"""
from pathlib import Path
from typing import Any, Dict

import click
import numpy as np
from gnuradio import blocks, gr

from .. import _checks, _native, _schemes
from .._fading import fading
from .._files.output import replacing
from .._native import Fading, Scheme
from .common import FILE, channel_option, json_option, n_rx_option, print_json, seed_option

FRAME_BITS = 1024
COHERENCE = 1000  # samples


@click.command()
@click.argument("text", metavar="SCHEME")
@n_rx_option
@click.option("--snr", type=float, required=True, metavar="DB", help="SNR in dB.")
@click.option("--input", "source", type=FILE, required=True, help="The file to send.")
@click.option("--output", "sink", type=FILE, required=True, help="Where to put what arrives.")
@channel_option
@seed_option
@json_option
def loopback(text: str, n_rx: int, snr: float, source: Path, sink: Path, channel: str,
             seed: int, as_json: bool) -> None:
    """Send a file through a flowgraph with a fading channel.

    What arrives is written out, and compared with what was sent. The exit status is 1 if
    the two differ.
    """
    scheme = _schemes.scheme(text)
    model = fading(channel, n_rx, scheme.n_tx)
    if not source.is_file():
        raise ValueError(f"--input {source} must be a file that exists")
    if sink.exists() and sink.samefile(source):
        raise ValueError(f"--output {sink} is the input: name another file")
    source.open("rb").close()
    with replacing(sink) as received:
        frames = _send(scheme, model, scheme.noise_var(snr), _checks.whole("seed", seed), source,
                       received)
        report = {"scheme": str(scheme), "snr_db": snr, **frames, **_compare(source, received)}
    if as_json:
        print_json(report)
    elif report["whole"]:
        click.echo(f"{sink} arrived whole: {report['bytes_sent']} bytes in {report['frames']} "
                   "frames, equal to the input.")
    else:
        click.echo("{sink} is DAMAGED: {bytes_received} of {bytes_sent} bytes came out, with "
                   "{bit_errors} wrong or missing bits. The length check caught {bad_frames} of "
                   "{frames} frames.".format(sink=sink, **report))
    if not report["whole"]:
        raise SystemExit(1)


def _send(scheme: Scheme, model: Fading, noise_var: float, seed: int, source: Path,
          sink: Path) -> Dict[str, int]:
    # A scheme that sends silence as data has no idle symbol to part frames with.
    frame_bits = FRAME_BITS if scheme.codewords.any(axis=(1, 2)).all() else 0
    modulator = _native.modulator(scheme)
    channel = _native.mimo_channel(model, noise_var, COHERENCE * scheme.tau, seed)
    if scheme.trellis:
        mapper = _native.trellis_encoder(scheme, FRAME_BITS)
        receiver = [_native.viterbi_decoder(scheme, model.n_rx, FRAME_BITS)]
    else:
        mapper = _native.bit_mapper(scheme, frame_bits)
        receiver = [_native.detector(scheme, model.n_rx, frame_bits),
                    _native.bit_demapper(scheme, frame_bits)]
    sink.touch()
    if source.stat().st_size:  # file_source refuses an empty file
        writer = blocks.file_sink(gr.sizeof_char, str(sink))
        graph = gr.top_block()
        graph.connect(blocks.file_source(gr.sizeof_char, str(source)), blocks.unpack_k_bits_bb(8),
                      mapper, modulator)
        for antenna in range(model.n_tx):
            graph.connect((modulator, antenna), (channel, antenna))
        for antenna in range(model.n_rx):
            graph.connect((channel, antenna), (receiver[0], antenna))
        graph.connect(*receiver, blocks.pack_k_bits_bb(8), writer)
        graph.start()
        try:
            graph.wait()
        finally:
            graph.stop()
            graph.wait()
            writer.close()
    return {"frames": -(-8 * source.stat().st_size // FRAME_BITS),
            "bad_frames": 0 if scheme.trellis else receiver[1].bad_frames()}


def _compare(sent: Path, received: Path) -> Dict[str, Any]:
    """Missing and surplus bytes count as eight wrong bits each."""
    sizes = sent.stat().st_size, received.stat().st_size
    errors = 8 * abs(sizes[0] - sizes[1])
    with sent.open("rb") as first, received.open("rb") as second:
        for _ in range(0, min(sizes), 2**20):
            a, b = (np.frombuffer(file.read(2**20), np.uint8) for file in (first, second))
            errors += int(np.unpackbits(a[:len(b)] ^ b[:len(a)]).sum())
    return {"bytes_sent": sizes[0], "bytes_received": sizes[1], "bit_errors": errors,
            "whole": errors == 0}
