# SPDX-License-Identifier: GPL-3.0-or-later
"""spatialmod measure"""
from typing import Any, Optional, Tuple

import click

from .. import _checks, _pieces, _schemes
from .._files.output import refuse_same
from .._link.curves import Curve
from .._link.measure import SNR_RANGE, Plan, checked_jobs
from .._link.progress import Progress
from .._link.radio import losses
from .._link.setup import Setup
from .._link.sweep import checked_sweep
from . import curves, faults, progress, transfer, usrp
from .common import (detector_option, files_in, flag, json_option, n_rx_option, parse_points,
                     radio_channel_option, require_gnuradio, seed_option, take_detectors)


@click.command()
@click.argument("texts", metavar="SCHEME...", nargs=-1, required=True)
@n_rx_option
@click.option("--snr", "points", metavar="DB", required=True,
              help="SNR points: a list 0,6,12 or a range 0..20.")
@click.option("--step", type=float, default=2.0, help="The step of a range, in dB.")
@click.option("--packets", type=float, default=1000, metavar="N", help="At each point.")
@click.option("--packet-bytes", type=int, default=256, metavar="N")
@radio_channel_option
@detector_option
@seed_option
@click.option("--jobs", type=int,
              help="Threads for a simulated channel; the counts do not depend on it.  "
                   "[default: all cores]")
@faults.fault_options
@usrp.radio_options
@transfer.lead_option
@usrp.guard_options
@transfer.waveform_options
@transfer.threads_option
@curves.output_options
@json_option
def measure(texts: Tuple[str, ...], n_rx: int, points: str, step: float, packets: float,
            packet_bytes: int, jobs: Optional[int], threads: int, as_json: bool, channel: str,
            seed: int, lead_time: float, detector: Optional[str], **options: Any) -> None:
    """Measure packet and bit error rates through the whole modem.

    Each burst meets a new draw of the simulated channel, with a carrier offset and any of the
    faults from --carrier-offset to --clip. With --args the bursts cross a USRP, at transmit
    levels that give about the SNRs asked for, and each point has the SNR that was measured.
    For two hosts or a recording, see --measure of tx and rx.
    """
    schemes = [_schemes.scheme(text) for text in texts]
    snrs = [_checks.within("--snr", snr, *SNR_RANGE) for snr in parse_points("--snr", points, step)]
    sweep = checked_sweep(len(snrs), packets, packet_bytes, name=flag)
    workers = checked_jobs("--jobs", jobs)
    radio, waveform = usrp.take_radio(options), transfer.take_waveform(options)
    outputs, impairments = curves.take_outputs(options), faults.take_faults(options)
    for path in outputs.values():
        refuse_same(path, *files_in(*texts, channel=channel))
    if "save_channels" in outputs and len({scheme.n_tx for scheme in schemes}) > 1:
        raise ValueError("--save-channels writes one array, so the schemes need the same n_tx: "
                         "measure them one by one")
    source = _pieces.load(channel)
    setups = [Setup(scheme, n_rx, waveform, impairments, _pieces.channel_name(source), seed, flag,
                    source) for scheme in schemes]
    plan = Plan(sweep, snrs, radio, _pieces.detectors(take_detectors(detector)),
                curves.wants_taps(outputs), workers, threads, lead_time)
    plan.check(setups)
    with curves.reporting(outputs, as_json) as found:
        for setup in setups:
            found.append(_simulate(plan, setup) if radio.args is None else _on_usrp(plan, setup))
    if any(losses(curve.records[0]) for curve in found):
        raise SystemExit(1)


def _simulate(plan: Plan, setup: Setup) -> Curve:
    done = [0]
    with progress.showing(str(setup.scheme), lambda: Progress(done[-1], plan.sweep.total)):
        return plan.simulated(setup, done.append)


def _on_usrp(plan: Plan, setup: Setup) -> Curve:
    require_gnuradio("--args")
    result = plan.on_usrp(setup, progress.showing)
    if not isinstance(result, Curve):
        transfer.give_up(result, "the measurement")
    if lost := losses(result.records[0]):
        click.echo(f"{lost.sentence} They count as errors here.", err=True)
    return result
