# SPDX-License-Identifier: GPL-3.0-or-later
"""Error rates through the whole modem, in a simulated channel."""
from __future__ import annotations

import contextlib
from concurrent.futures import ThreadPoolExecutor
from typing import Any, Callable, Iterable, List, Optional, Sequence, Tuple, Union

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks, _schemes, _simulate
from .._fading import fading, starting_at
from .._modem import new_transmitter, receive, transmit
from .._native import Scheme
from .._radio_channel import apply_radio_channel
from .._schemes import SchemeLike
from .curves import Curve, make_curve
from .setup import Setup
from .sweep import Detection, Sweep, Tally, checked_sweep, detection_in

BATCH_SAMPLES = 1 << 21  # on all antennas of one side
SNR_RANGE = -100, 150


def measure(schemes: Union[SchemeLike, Iterable[SchemeLike]], n_rx: int, *, snr: ArrayLike,
            packets: int = 1000, packet_bytes: int = 256, channel: str = "rayleigh", seed: int = 0,
            sample_rate: float = 1e6, samples_per_symbol: int = 4, pulse: str = "rrc",
            jobs: Optional[int] = None, progress: Optional[Callable[[float], object]] = None,
            return_channels: bool = False, **faults: Any) -> Any:
    """Return a record of packet and bit error rates for each scheme and SNR.

    The packets cross transmit(), a radio channel and receive(), and each meets a new draw of the
    channel. per_ideal and ber_ideal are those of a receiver that knows the same channels. With
    `return_channels`, return (records, channels): for each scheme, (count, n_rx, n_tx).
    """
    listed = [_schemes.scheme(each) for each in (
        [schemes] if isinstance(schemes, (str, Scheme)) or not np.iterable(schemes) else schemes)]
    snrs = [_checks.within("snr", each, *SNR_RANGE) for each in _checks.numeric("snr", snr).flat]
    if not listed or not snrs:
        raise ValueError(f"{'snr' if listed else 'schemes'} is empty: give at least one")
    if not isinstance(channel, str):
        raise ValueError("channel must be a text, such as 'rayleigh', or 'file:PATH' for matrices")
    sweep = checked_sweep(len(snrs), packets, packet_bytes)
    rate = _checks.within("sample_rate", sample_rate, 1, 1e12)
    workers = checked_jobs("jobs", jobs)
    waveform = {"samples_per_symbol": samples_per_symbol, "pulse": pulse}
    setups = [Setup(scheme, _checks.whole("n_rx", n_rx), waveform, faults, channel,
                    _checks.whole("seed", seed)) for scheme in listed]
    for scheme in listed:
        fading(channel, n_rx, scheme.n_tx)
    curves: List[Curve] = []

    def report(done: int) -> None:
        if progress:
            progress((len(curves) + done / sweep.total) / len(setups))

    for setup in setups:
        curves.append(simulated_curve(setup, sweep, snrs, rate, workers, 1, report))
    records = [record for curve in curves for record in curve.records]
    return (records, [curve.channels for curve in curves]) if return_channels else records


def checked_jobs(name: str, jobs: Optional[int]) -> int:
    if jobs is None:
        return _simulate.cores()
    return int(_checks.within(name, _checks.whole(name, jobs), 1, 1024))


def simulated_curve(setup: Setup, sweep: Sweep, snrs: Sequence[float], rate: float, jobs: int,
                    threads: int, report: Callable[[int], object]) -> Curve:
    """Every point has the same channels and, but for its scale, the same noise.

    `report` is given the packets that are done.
    """
    scheme, tally = setup.scheme, Tally(sweep, int(np.argmax(snrs)))
    model = fading(setup.channel, setup.n_rx, scheme.n_tx)
    settings = [setup.channel_settings(snr, rate) for snr in snrs]
    samples = new_transmitter(scheme, **setup.waveform).load(sweep.packet(0), 0, 0)["samples"]
    size = max(1, BATCH_SAMPLES // (samples * max(4, setup.n_rx, scheme.n_tx)))

    def run_batch(level: int, first: int) -> List[Tuple[int, Detection]]:
        rounds = range(first, min(first + size, sweep.rounds))
        numbers = [i * sweep.n_levels + level for i in rounds]
        x, starts = transmit(scheme, map(sweep.packet, numbers), **setup.waveform,
                             return_starts=True)
        seed = np.random.SeedSequence([setup.seed % 2**64, first]).generate_state(1, np.uint64)[0]
        y = apply_radio_channel(starting_at(model, first), x, fade_at=starts,
                                **{**settings[level], "seed": int(seed) >> 1})
        bursts = receive(scheme, y, **setup.waveform, inspect=False, threads=threads)
        return [(numbers[found.sequence], found) for burst in bursts
                if (found := detection_in(vars(burst))) and found.sequence < len(numbers)]

    batches = [(level, first) for first in range(0, sweep.rounds, size)
               for level in range(sweep.n_levels)]
    done = 0
    with contextlib.ExitStack() as stack:
        pool = ThreadPoolExecutor(jobs)
        stack.callback(pool.shutdown, cancel_futures=True)
        for (_, first), detections in zip(batches, pool.map(run_batch, *zip(*batches))):
            for number, detection in detections:
                tally.add(number, detection)
            done += min(size, sweep.rounds - first)
            report(done)
    return make_curve(scheme, tally, snrs,
                      {"n_rx": setup.n_rx, "channel": setup.channel, "seed": setup.seed})
