# SPDX-License-Identifier: GPL-3.0-or-later
"""spatialmod loopback"""
from pathlib import Path
from typing import Any, Optional

import click

from .. import _checks, _schemes
from .._files.output import refuse_same
from .._link.reception import receiving
from .._link.setup import Setup
from . import faults, progress, transfer, usrp
from .common import (antenna_cost_option, files_in, flag, json_option, n_rx_option,
                     radio_channel_option, require_gnuradio, seed_option)


@click.command()
@click.argument("text", metavar="SCHEME")
@n_rx_option
@click.option("--snr", type=float, metavar="DB",
              help="The SNR of the simulated channel or the virtual USRP.")
@transfer.input_option()
@transfer.output_option()
@radio_channel_option
@click.option("--coherence", type=click.Choice(["run", "burst"]),
              help="How long a channel matrix holds.  [default: run; burst for a file of several]")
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
             loss: float, antenna_cost: float, threads: int, as_json: bool, snr: Optional[float],
             channel: str, coherence: Optional[str], seed: int, lead_time: float,
             **options: Any) -> None:
    """Send a file through the burst modem and back.

    The channel is simulated, with a carrier offset; or with --args it lies between the
    transmit and receive channels of a USRP. The faults, from --carrier-offset to --clip, are for
    the simulated channel and for type=virtual, whose --rate is 1e7 unless it is given. The exit
    status is 1 unless the file arrives whole.
    """
    require_gnuradio("loopback")
    from gnuradio.spatialmod._graphs.link import MAX_LAG, Link
    from gnuradio.spatialmod._graphs.transfers import loop_back

    scheme = _schemes.scheme(text)
    radio, waveform = usrp.take_radio(options), transfer.take_waveform(options)
    packets = transfer.file_packets(source, packet_bytes)
    refuse_same(sink, source, *files_in(text, channel=channel))
    if _checks.within("--loss", loss, 0, 1) and not retransmit:
        raise ValueError("--loss is for --arq: add that, or leave it out")
    _checks.within("--antenna-cost", antenna_cost, 0, 1e6)
    setup = Setup(scheme, n_rx, waveform, faults.take_faults(options), channel, seed, flag)
    link = Link(setup, snr, coherence, lead_time, MAX_LAG * retransmit)
    total = sum(transfer.packet_sizes(source, packet_bytes).values())
    with receiving(sink) as reception:
        evidence, sent, repeater = loop_back(
            link, radio, packets, total, reception, loss if retransmit else None, threads,
            progress.showing)
    if repeater and repeater.outcome:
        click.echo(repeater.outcome, err=True)
    bits = 8 * reception.assembly.bytes_received
    energy = sent["energy"] + antenna_cost * sent["antenna_uses"]
    transfer.conclude(sink, reception, evidence, as_json, scheme=str(scheme), snr_db=snr,
                      transmitter=sent, arq=repeater and repeater.report(),
                      energy_per_delivered_bit=energy / bits if bits else None)
