# SPDX-License-Identifier: GPL-3.0-or-later
"""spatialmod measure"""
import dataclasses
from concurrent.futures import ThreadPoolExecutor
from typing import Any, Dict, List, Optional, Sequence, Tuple

import click
import numpy as np
from gnuradio import gr

from .. import _checks, _native, _schemes, _simulate
from .._fading import fading, given_matrices
from .._files.output import refuse_same
from .._modem import receive, transmit
from .._radio_channel import apply_radio_channel
from . import curves, faults, graphs, progress, transfer, usrp
from .common import (files_in, json_option, n_rx_option, parse_points, radio_channel_option,
                     seed_option)
from .link import MOST_LAG, Link
from .sweep import Hearing, Sweep, SweepReception, Tally, checked_sweep
from .witness import Witness

BATCH_SAMPLES = 1 << 21  # on all antennas of one side
PROBES = 48  # packets that find the SNR at a level
HEADROOM_DB = 6  # of a virtual USRP's SNR at full level, above the highest point


@click.command()
@click.argument("texts", metavar="SCHEME...", nargs=-1, required=True)
@n_rx_option
@click.option("--snr", "points", metavar="DB", required=True,
              help="SNR points: a list 0,6,12 or a range 0..20.")
@click.option("--step", type=float, default=2.0, help="The step of a range, in dB.")
@click.option("--packets", type=float, default=1000, metavar="N", help="At each point.")
@click.option("--packet-bytes", type=int, default=256, metavar="N")
@radio_channel_option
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
            packet_bytes: int, jobs: Optional[int], threads: int, as_json: bool,
            **options: Any) -> None:
    """Measure packet and bit error rates through the whole modem.

    Each burst meets a new draw of the simulated channel, with a carrier offset and any of the
    faults from --carrier-offset to --clip. With --args the bursts cross a USRP, at transmit
    levels that give about the SNRs asked for, and each point has the SNR that was measured.
    For two hosts or a recording, see --measure of tx and rx.
    """
    schemes = [_schemes.scheme(text) for text in texts]
    snrs = [_checks.within("--snr", snr, -100, 150) for snr in parse_points("--snr", points, step)]
    sweep = checked_sweep(len(snrs), packets, packet_bytes)
    jobs = _simulate.cores() if jobs is None else int(_checks.within("--jobs", jobs, 1, 1024))
    radio, waveform = usrp.take_radio(options), transfer.take_waveform(options)
    outputs, impairments = curves.take_outputs(options), faults.take_faults(options)
    for path in outputs.values():
        refuse_same(path, *files_in(*texts, options["channel"]))
    if "save_channels" in outputs and len({scheme.n_tx for scheme in schemes}) > 1:
        raise ValueError("--save-channels writes one array, so the schemes need the same n_tx: "
                         "measure them one by one")
    for scheme in schemes:
        fading(options["channel"], n_rx, scheme.n_tx)
    lost = False
    with curves.reporting(outputs, as_json) as found:
        for scheme in schemes:
            link = Link(scheme, n_rx, waveform, impairments, None, coherence="burst",
                        most_lag=MOST_LAG, **options)
            settings = {"n_rx": n_rx, "channel": radio.args or link.channel, "seed": link.seed}
            if radio.args is None:
                tally = _simulate_sweep(link, radio, sweep, snrs, jobs, threads)
                found.append(curves.make_curve(scheme, tally, snrs, settings))
                continue
            tally, levels, counts = _Session(link, radio, max(snrs), threads).run(sweep, snrs)
            found.append(curves.make_curve(scheme, tally, curves.measured_snrs(tally, levels),
                                           {**settings, **counts}, levels))
            if losses := usrp.losses(counts):
                lost = True
                click.echo(f"{losses.sentence} They count as errors here.", err=True)
    if lost:
        raise SystemExit(1)


def _simulate_sweep(link: Link, radio: usrp.Radio, sweep: Sweep, snrs: Sequence[float],
                    jobs: int, threads: int) -> Tally:
    """Every point has the same channels and, but for its scale, the same noise."""
    scheme, tally = link.scheme, Tally(sweep)
    model = fading(link.channel, link.n_rx, scheme.n_tx)
    matrices = given_matrices(link.channel, link.n_rx, scheme.n_tx)
    settings = [dataclasses.replace(link, snr=snr).channel_settings(radio) for snr in snrs]
    samples = _native.burst_samples(scheme, sweep.packet(0), **link.waveform)
    size = max(1, BATCH_SAMPLES // (samples * max(4, link.n_rx, scheme.n_tx)))

    def run_batch(level: int, first: int) -> List[Tuple[int, Hearing]]:
        rounds = range(first, min(first + size, sweep.rounds))
        numbers = [i * sweep.n_levels + level for i in rounds]
        x, starts = transmit(scheme, map(sweep.packet, numbers), **link.waveform,
                             return_starts=True)
        seed = np.random.SeedSequence([link.seed % 2**64, first]).generate_state(1, np.uint64)[0]
        y = apply_radio_channel(
            model if matrices is None else matrices.take(rounds, axis=0, mode="wrap"), x,
            fade_at=starts, **{**settings[level], "seed": int(seed) >> 1})
        return [(numbers[burst.sequence], Hearing(
            burst.sequence, burst.data is not None, burst.data or burst.failed_data.tobytes(),
            burst.antenna_snr_db, burst.channel_matrix))
            for burst in receive(scheme, y, **link.waveform, inspect=False, threads=threads)
            if burst.sequence is not None and burst.sequence < len(numbers)]

    batches = [(level, first) for first in range(0, sweep.rounds, size)
               for level in range(sweep.n_levels)]
    done = 0
    with ThreadPoolExecutor(jobs) as pool, progress.showing(
            str(scheme), lambda: progress.Progress(done, sweep.total)):
        results = pool.map(run_batch, *zip(*batches))
        try:
            for (_, first), hearings in zip(batches, results):
                for number, hearing in hearings:
                    tally.add(number, hearing)
                done += min(size, sweep.rounds - first)
        finally:
            pool.shutdown(cancel_futures=True)
    return tally


class _Session:
    """A USRP that sends to itself."""

    def __init__(self, link: Link, radio: usrp.Radio, highest_snr: float, threads: int) -> None:
        if radio.virtual and "noise_var" not in radio.keys:
            link.snr = highest_snr + HEADROOM_DB
        self._link, self._graph = link, gr.top_block()
        self._receiver = _native.burst_receiver(link.scheme, link.n_rx, **link.waveform,
                                                threads=threads)
        self._transmitter, source = link.open(self._graph, radio)
        assert link.device
        self._device = link.device
        if radio.lossless:
            source.set_log_level("critical")
        self._witness = Witness(link.scheme, link.waveform, link.n_rx, link.device.rate,
                                link.device)
        self._witness.connect(self._graph, source, self._receiver)
        self._reception = SweepReception()
        self._reception.attach(self._graph, self._receiver)

    def run(self, sweep: Sweep, snrs: Sequence[float]
            ) -> Tuple[Tally, List[float], Dict[str, float]]:
        """Returns the tally and levels of the points in reach, and what the device lost."""
        with self._device.running(self._graph):
            full = self._calibrate(sweep.packet_bytes, max(snrs))
            if full is not None:
                levels = _levels(snrs, full)
                before = self._witness.faults
                with progress.showing(str(self._link.scheme),
                                      lambda: self._reception.progress(self._receiver)):
                    tally = self._send(sweep._replace(n_levels=len(levels)), levels)
        if full is None or not tally.heard.any():
            click.echo(transfer.nothing_arrived(self._witness.counts, self._witness.reason(),
                                                "the measurement"), err=True)
            raise SystemExit(1)
        return tally, levels, {key: n - before[key] for key, n in self._witness.faults.items()}

    def _calibrate(self, packet_bytes: int, highest_snr: float) -> Optional[float]:
        """Return the SNR that full level would give, if nothing distorted it.

        Distortion caps the measured SNR, so the probes step down to the highest point's level.
        """
        level, full = 0.0, None
        for _ in range(5):
            snr = self._send(Sweep(1, PROBES, packet_bytes), [level]).snr_db(0)
            if snr is None and (full is not None or level < 0):
                break
            if snr is not None:
                full = snr - level
                if snr < max(highest_snr, 10) + 2 * HEADROOM_DB:
                    break
            level -= 20 if snr is None else snr - max(highest_snr, 10)  # it may have clipped
        return full

    def _send(self, sweep: Sweep, levels: Sequence[float]) -> Tally:
        transmitter, receiver, reception = self._transmitter, self._receiver, self._reception
        reception.expect(sweep)
        before = transmitter.statistics()["bursts"]
        graphs.feed(transmitter, sweep.packets(levels),
                    lambda: transmitter.statistics()["bursts"] - before, self._link.watch)
        self._link.flush(self._graph, transmitter, receiver)
        counts: Dict[str, int] = self._witness.counts
        graphs.wait_until(lambda: reception.received >= sum(counts[outcome] for outcome in (
            "delivered", "bad_header", "bad_payload", "other_scheme", "other_version")))
        assert reception.tally
        return reception.tally


def _levels(snrs: Sequence[float], full: float) -> List[float]:
    """Full level stands in for the points that it cannot reach."""
    levels = [round(max(snr - full, -200), 2) for snr in snrs if snr <= full]
    if len(levels) < len(snrs):
        click.echo(f"Warning: full level gives an SNR of {full:.1f} dB, so the points above that "
                   "are left out. Raise --gain to reach them.", err=True)
        levels.append(0.0)
    return levels
