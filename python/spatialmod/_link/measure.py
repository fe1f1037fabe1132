# SPDX-License-Identifier: GPL-3.0-or-later
"""Error rates through the whole modem, in a simulated channel or on a USRP."""
from __future__ import annotations

import contextlib
import dataclasses
import importlib
import warnings
from concurrent.futures import ThreadPoolExecutor
from typing import Any, Callable, Dict, Iterable, Iterator, List, Optional, Sequence, Tuple, Union

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks, _native, _pieces, _schemes
from .._experiment.points import cores
from .._fading import FadingLike, starting_at
from .._modem import new_transmitter, receive, synchronise, transmit
from .._native import Scheme
from .._pieces import ChannelFunction, Detector, DetectorLike
from .._radio_channel import apply_radio_channel
from .._schemes import SchemeLike
from .curves import Curve, make_curve, with_observed
from .diagnosis import Evidence
from .observers import is_own, observers
from .progress import Progress, Show
from .radio import Radio, losses
from .setup import Setup
from .sweep import Detection, Sweep, Tally, checked_sweep, detection_in

LEAD_TIME = 0.5
BATCH_SAMPLES = 1 << 21  # on all antennas of one side
SNR_RANGE = -100, 150


def measure(schemes: Union[SchemeLike, Iterable[SchemeLike]], n_rx: int, *, snr: ArrayLike,
            packets: int = 1000, packet_bytes: int = 256,
            channel: Union[FadingLike, ChannelFunction] = "rayleigh", seed: int = 0,
            sample_rate: Optional[float] = None, samples_per_symbol: int = 4, pulse: str = "rrc",
            jobs: Optional[int] = None, progress: Optional[Callable[[float], object]] = None,
            return_channels: Union[bool, str] = False,
            detector: Union[DetectorLike, Sequence[DetectorLike]] = "ml",
            args: Optional[str] = None, **faults: Any) -> Any:
    """Return a record of packet and bit error rates for each scheme, detector and SNR.

    The packets cross transmit(), a radio channel and receive(), and each meets a new draw of the
    channel. Any detector but "ml" gets the same bursts' observations, from synchronise().
    per_ideal and ber_ideal are those of an ML receiver that knows the same channels.

    With `args` the packets cross that USRP, which needs GNU Radio. It takes the further keywords
    freq, gain, antenna, subdev, clock_source, time_source, lo_offset, lead_in, tail and lead_time.

    With `return_channels`, return (records, channels): for each scheme, (count, n_rx, n_tx). If it
    is "taps", each is a dict of taps (count, span, n_rx, n_tx) and their delays, for numpy.savez.
    """
    listed = [_schemes.scheme(each) for each in (
        [schemes] if isinstance(schemes, (str, Scheme)) or not np.iterable(schemes) else schemes)]
    snrs = [_checks.within("snr", each, *SNR_RANGE) for each in _checks.numeric("snr", snr).flat]
    if not listed or not snrs:
        raise ValueError(f"{'snr' if listed else 'schemes'} is empty: give at least one")
    sweep = checked_sweep(len(snrs), packets, packet_bytes)
    rate = None if sample_rate is None else _checks.within("sample_rate", sample_rate, 1, 1e12)
    options: Dict[str, Any] = {field.name: faults.pop(field.name, None) if args else None
                               for field in dataclasses.fields(Radio)}
    options.update(args=args, rate=rate)
    radio = Radio(**options)
    radio.gain = radio.gain or 0.0
    plan = Plan(sweep, snrs, radio, _pieces.detectors(detector), return_channels == "taps",
                checked_jobs("jobs", jobs), 1,
                faults.pop("lead_time", LEAD_TIME) if args else LEAD_TIME)
    waveform = {"samples_per_symbol": samples_per_symbol, "pulse": pulse}
    setups = [Setup(scheme, _checks.whole("n_rx", n_rx), waveform, faults,
                    _pieces.channel_name(channel), _checks.whole("seed", seed), source=channel)
              for scheme in listed]
    plan.check(setups)
    curves: List[Curve] = []

    def report(done: int) -> None:
        if progress:
            progress((len(curves) + done / sweep.total) / len(setups))

    for setup in setups:
        curve = plan.on_usrp(setup, _silently) if args else plan.simulated(setup, report)
        if isinstance(curve, Evidence):
            reason = curve.reason()
            raise ValueError(f"nothing of {setup.scheme} arrived through {args}"
                             + (f": {reason.sentence}" if reason else ""))
        if lost := losses(curve.records[0]):
            warnings.warn(f"{lost.sentence} They count as errors here.", stacklevel=2)
        curves.append(curve)
        if args:
            report(0)
    records = [record for curve in curves for record in curve.records]
    kept = [curve.taps if plan.keeps_taps else curve.channels for curve in curves]
    return (records, kept) if return_channels else records


@contextlib.contextmanager
def _silently(title: str, read: Callable[[], Progress]) -> Iterator[None]:
    yield


def checked_jobs(name: str, jobs: Optional[int]) -> Optional[int]:
    return None if jobs is None else int(_checks.within(name, _checks.whole(name, jobs), 1, 1024))


@dataclasses.dataclass
class Plan:
    """What the measurements of all schemes have in common."""

    sweep: Sweep
    snrs: Sequence[float]
    radio: Radio
    detectors: List[Detector]
    keeps_taps: bool
    jobs: Optional[int]
    threads: int
    lead_time: float

    def check(self, setups: List[Setup]) -> None:
        """Refuse what would fail only after other schemes have been measured."""
        for setup in setups:
            new_transmitter(setup.scheme, **setup.waveform)
            if not callable(setup.source):
                setup.fading()
            for detector in self.detectors:
                detector.name(setup.scheme, setup.n_rx)
                if not is_own(detector):
                    _native.check_own_detector(setup.scheme)

    def on_usrp(self, setup: Setup, show: Show) -> Union[Curve, Evidence]:
        try:
            graphs = importlib.import_module("gnuradio.spatialmod._graphs.measurement")
        except ImportError as error:
            raise ValueError(f"{setup.name('args')} needs GNU Radio and gr-spatialmod's blocks "
                             f"({error}): see docs/install.md") from None
        result: Union[Curve, Evidence] = graphs.UsrpMeasurement(setup, self).run(show)
        return result

    def simulated(self, setup: Setup, report: Callable[[int], object]) -> Curve:
        """Every point has the same channels and, but for its scale, the same noise.

        `report` is given the packets that are done.
        """
        scheme, sweep, rate = setup.scheme, self.sweep, self.radio.wanted_rate
        others = observers(scheme, self.detectors, self.keeps_taps)
        tallies = [Tally(sweep, int(np.argmax(self.snrs))) for _ in range(1 + len(others))]
        model = setup.fading(sweep.rounds)
        settings = [setup.channel_settings(snr, rate) for snr in self.snrs]
        samples = new_transmitter(scheme, **setup.waveform).load(sweep.packet(0), 0, 0)["samples"]
        size = max(1, BATCH_SAMPLES // (samples * max(4, setup.n_rx, scheme.n_tx)))

        def run_batch(level: int, first: int) -> List[Tuple[Tally, int, Detection]]:
            rounds = range(first, min(first + size, sweep.rounds))
            numbers = [i * sweep.n_levels + level for i in rounds]
            x, starts = transmit(scheme, map(sweep.packet, numbers), **setup.waveform,
                                 return_starts=True)
            seed = np.random.SeedSequence([setup.seed % 2**64, first]).generate_state(1, np.uint64)
            y = apply_radio_channel(starting_at(model, first), x, fade_at=starts,
                                    **{**settings[level], "seed": int(seed[0]) >> 1})
            options: Dict[str, Any] = {**setup.waveform, "inspect": False, "threads": self.threads}
            heard = [[found for burst in receive(scheme, y, **options)
                      if (found := detection_in(vars(burst)))]]
            if others:
                observations = synchronise(scheme, y, **options)
                heard += [observer(observations) for observer in others]
            return [(tally, numbers[found.sequence], found) for tally, each in zip(tallies, heard)
                    for found in each if found.sequence < len(numbers)]

        batches = [(level, first) for first in range(0, sweep.rounds, size)
                   for level in range(sweep.n_levels)]
        # A user's function need not be safe to call from two threads.
        usual_jobs = 1 if any(each.piece for each in self.detectors) else cores()
        done = 0
        with contextlib.ExitStack() as stack:
            pool = ThreadPoolExecutor(self.jobs or usual_jobs)
            stack.callback(pool.shutdown, cancel_futures=True)
            for (_, first), detections in zip(batches, pool.map(run_batch, *zip(*batches))):
                for tally, number, detection in detections:
                    tally.add(number, detection)
                done += min(size, sweep.rounds - first)
                report(done)
        curve = make_curve(scheme, tallies[0], self.snrs,
                           {"n_rx": setup.n_rx, "channel": setup.channel, "seed": setup.seed})
        return with_observed(curve, scheme, self.detectors, tallies[1:],
                             rate / setup.waveform["samples_per_symbol"])
