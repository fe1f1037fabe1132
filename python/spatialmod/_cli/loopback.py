# SPDX-License-Identifier: GPL-3.0-or-later
"""spatialmod loopback"""
from pathlib import Path
from typing import Any

import click
from gnuradio import gr

from .. import _checks, _native, _schemes
from .._files.output import refuse_same
from . import arq, faults, graphs, progress, transfer, usrp
from .common import (antenna_cost_option, files_in, json_option, n_rx_option, radio_channel_option,
                     seed_option)
from .link import MOST_LAG, Link
from .witness import Witness


@click.command()
@click.argument("text", metavar="SCHEME")
@n_rx_option
@click.option("--snr", type=float, metavar="DB",
              help="The SNR of the simulated channel or the virtual USRP.")
@transfer.input_option()
@transfer.output_option()
@radio_channel_option
@click.option("--coherence", type=click.Choice(["run", "burst"]), default="run",
              help="How long a channel matrix holds.")
@click.option("--arq", "retransmit", is_flag=True,
              help="Send lost packets again, and combine their copies.")
@click.option("--loss", type=float, default=0.0, metavar="SHARE",
              help="With --arq, drop this share of the bursts and of the acknowledgements.")
@antenna_cost_option
@seed_option
@faults.fault_options
@usrp.radio_options
@transfer.lead_option
@usrp.guard_options
@transfer.waveform_options
@transfer.packet_option
@transfer.threads_option
@json_option
def loopback(text: str, n_rx: int, source: Path, sink: Path, packet_bytes: int, retransmit: bool,
             loss: float, antenna_cost: float, threads: int, as_json: bool, **options: Any) -> None:
    """Send a file through the burst modem and back.

    The channel is simulated, with a carrier offset; or with --args it lies between the
    transmit and receive channels of a USRP. The faults, from --carrier-offset to --clip, are for
    the simulated channel and for type=virtual, whose --rate is 1e7 unless it is given. The exit
    status is 1 unless the file arrives whole.
    """
    scheme = _schemes.scheme(text)
    radio, waveform = usrp.take_radio(options), transfer.take_waveform(options)
    packets = transfer.file_packets(source, packet_bytes)
    refuse_same(sink, source, *files_in(text, options["channel"]))
    if _checks.within("--loss", loss, 0, 1) and not retransmit:
        raise ValueError("--loss is for --arq: add that, or leave it out")
    _checks.within("--antenna-cost", antenna_cost, 0, 1e6)
    receiver = _native.burst_receiver(scheme, n_rx, **waveform, combine=arq.WINDOW * retransmit,
                                      threads=threads)
    link = Link(scheme, n_rx, waveform, faults.take_faults(options), **options,
                most_lag=MOST_LAG * retransmit)
    graph = gr.top_block()
    with transfer.receiving(sink) as reception:
        transmitter, end = (link.simulate if radio.args is None else link.open)(graph, radio)
        witness = Witness(scheme, waveform, n_rx, link.device.rate if link.device else radio.rate,
                          link.device)
        witness.connect(graph, end, receiver)
        graph.msg_connect(receiver, "feedback", transmitter, "feedback")
        timeout = 0.25 + (2 * link.lead_time if link.device else 0)
        repeater = None
        if retransmit:
            repeater = arq.Arq(graph, transmitter, receiver, timeout, loss, link.seed)
        graph.msg_connect(repeater.receiver if repeater else receiver, "packets",
                          reception.listener, "in")
        total = sum(transfer.packet_sizes(source, packet_bytes).values())
        with (link.device.running if link.device else graphs.running)(graph), progress.showing(
                "Receiving", lambda: reception.progress(receiver, total)):
            if repeater:
                repeater.send(packets, link.watch)
            else:
                graphs.feed(transmitter, packets, lambda: transmitter.statistics()["bursts"],
                            link.watch)
                link.flush(graph, transmitter, receiver)
        reception.listener.drain()
    sent, bits = transmitter.statistics(), 8 * reception.assembly.bytes_received
    energy = sent["energy"] + antenna_cost * sent["antenna_uses"]
    transfer.conclude(sink, reception, witness, as_json, scheme=str(scheme), snr_db=link.snr,
                      transmitter=sent, arq=repeater and repeater.report(),
                      energy_per_delivered_bit=energy / bits if bits else None)
