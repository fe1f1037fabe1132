# SPDX-License-Identifier: GPL-3.0-or-later
"""From a sweep's tally to a measured curve beside the ideal one."""
import warnings
from typing import Any, Dict, List, NamedTuple, Optional, Sequence

import numpy as np

from .. import _simulate
from .._checks import Array
from .._files.records import FORMAT_VERSION
from .._native import Scheme
from .._pieces import Detector
from .._statistics import Record
from .observers import is_own
from .sweep import Tally

CRC_BYTES = 4
IDEAL_FRAMES = 4000  # at each point, or once for each channel
WELL_HEARD = 0.97  # of the bursts; below that, those that are heard are the strong ones


class Curve(NamedTuple):
    records: List[Record]
    channels: Array  # (count, n_rx, n_tx), at the scale that gives each point its SNR
    taps: Optional[Dict[str, Array]] = None  # with their delays, as a channel's file holds them


def measured_snrs(tally: Tally, levels: Sequence[float],
                  rounds: slice = slice(None)) -> List[float]:
    """A level whose bursts were not all heard takes its SNR from the weakest that was."""
    shares = tally.heard[rounds].mean(axis=0)
    sure = [i for i, share in enumerate(shares) if share >= min(WELL_HEARD, shares.max())]
    weakest = min(sure, key=levels.__getitem__)
    anchors = [i if i in sure else weakest for i in range(len(levels))]
    return [(tally.snr_db(anchor) or 0) + level - levels[anchor]
            for level, anchor in zip(levels, anchors)]


def _scaled_channels(scheme: Scheme, tally: Tally, snr_db: float) -> Array:
    """Scale each antenna so that at `snr_db`, with equal noise, it has the mean SNR that it had."""
    h, snr = tally.channels()
    if not len(h):
        return h
    words = scheme.codewords
    covariance = np.einsum("k,kts,kus->tu", scheme.priors, words, words.conj()) / scheme.tau
    taps = h.reshape(*h.shape[:2], -1, scheme.n_tx)
    gains = np.einsum("nrkt,tu,nrku->r", taps, covariance, taps.conj()).real / len(h) / scheme.power
    scales = np.sqrt(snr.mean(axis=0) / 10 ** (snr_db / 10) / np.maximum(gains, 1e-300))
    scaled: Array = (h * scales[:, None]).astype(np.complex64)
    return scaled


def _ideal(scheme: Scheme, channels: Array, snrs: Sequence[float],
           packet_bytes: int) -> List[Record]:
    if not len(channels):
        return [{"per_ideal": None, "ber_ideal": None}] * len(snrs)
    bits = 8 * (packet_bytes + CRC_BYTES)
    frames = len(channels) * min(20, max(1, IDEAL_FRAMES // len(channels)))
    with warnings.catch_warnings():  # these very channels are the point, however few
        warnings.simplefilter("ignore", _simulate.FewMatricesWarning)
        records = _simulate.simulate(
            scheme, channels.shape[1], snr=snrs, channel=channels, coherence="frame",
            frame_bits=bits, min_errors=2**62,
            max_symbols=round(frames * bits / (scheme.rate * scheme.tau)))
    return [{"per_ideal": record["fer"], "ber_ideal": record["ber"]} for record in records]


def make_curve(scheme: Scheme, tally: Tally, snrs: Sequence[float], settings: Dict[str, Any],
               levels: Optional[Sequence[float]] = None, rounds: slice = slice(None)) -> Curve:
    channels = _scaled_channels(scheme, tally, snrs[tally.strongest])
    ideal = _ideal(scheme, channels, snrs, tally.sweep.packet_bytes)
    return Curve([{"scheme": str(scheme), "snr_db": snr, **tally.rates(i, rounds), **ideal[i],
                   "measured_snr_db": tally.snr_db(i), "tx_level_db": levels[i] if levels else None,
                   "packet_bytes": tally.sweep.packet_bytes, "n_tx": scheme.n_tx, **settings,
                   "format_version": FORMAT_VERSION, "detector": "ml"}
                  for i, snr in enumerate(snrs)], channels)


def with_observed(curve: Curve, scheme: Scheme, detectors: List[Detector], tallies: List[Tally],
                  symbol_rate: float) -> Curve:
    """The receiver's own curve for each detector in turn. `tallies` are those of observers()."""
    records, rest = [], iter(tallies)
    for detector in detectors:
        tally = None if is_own(detector) else next(rest)
        name = detector.name(scheme, curve.records[0]["n_rx"])
        records += [{**record, **(tally.rates(i) if tally else {}), "detector": name}
                    for i, record in enumerate(curve.records)]
    taps = None
    for tally in rest:
        h = _scaled_channels(scheme, tally, curve.records[tally.strongest]["snr_db"])
        if len(h):
            h = h.reshape(*h.shape[:2], -1, scheme.n_tx).swapaxes(1, 2)
            taps = {"taps": h, "delays": np.arange(h.shape[1]) / symbol_rate}
    return Curve(records, curve.channels, taps)


def rounds_heard(tally: Tally) -> slice:
    """The receiver may have begun after the transmitter, or ended before it, in mid-round."""
    total = tally.sweep.rounds
    first, last = np.flatnonzero(tally.heard.any(axis=1))[[0, -1]]
    if last - first > 1:
        first, last = first + (first > 0), last - (last < total - 1)
    if last - first + 1 < total:
        warnings.warn(f"only rounds {first} to {last} of {total} count, since nothing was heard "
                      "before or after them")
    return slice(first, last + 1)
