# SPDX-License-Identifier: GPL-3.0-or-later
"""The modem on streams that need not fit in memory, such as recordings."""
from __future__ import annotations

import random
import statistics
from typing import Any, Callable, Dict, Iterable, Iterator, Optional

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks, _native, _schemes
from .._checks import Array
from .._modem import checked_waveform, new_receiver, new_transmitter, received
from .._native import Scheme
from .._schemes import SchemeLike
from .causes import Causes, Fields
from .diagnosis import Diagnosis, Evidence, Tuning
from .sweep import Packet

PIECE = 1 << 16  # samples on each antenna
PACKETS_MEASURED = 16  # to tell a stream's length
RATIOS = 1 / 32, 256  # that the core resamples by


class Sender:
    """Gives the samples and the statistics of a burst_transmitter."""

    def __init__(self, scheme: Scheme, waveform: Dict[str, Any]) -> None:
        self._core = new_transmitter(scheme, **waveform)
        self.counts: Dict[str, float] = dict.fromkeys([
            "adaptations", "antenna_uses", "bursts", "bytes", "dropped", "end_time", "energy",
            "energy_per_bit", "late", "max_active", "payload_energy", "retransmissions", "samples",
            "sequence_errors", "underflows", "unreported"], 0)

    def length(self, sizes: Dict[int, int]) -> float:
        """About how many samples it takes. `sizes` says how many packets there are of each length.

        Under shaping a burst's length depends on its data, which are scrambled, so any will do.
        """
        chance = random.Random(0)
        return float(sum(
            count * statistics.mean(self._core.load(chance.randbytes(length), 0, 0)["samples"]
                                    for _ in range(min(count, PACKETS_MEASURED)))
            for length, count in sizes.items()))

    def send(self, packets: Iterable[Packet]) -> Iterator[Array]:
        """Yield (n_tx, n) arrays."""
        counts = self.counts
        for number, packet in enumerate(packets):
            meta, data = packet if isinstance(packet, tuple) else ({}, packet)
            cost = self._core.load(data, meta.get("sequence", number % 2**16),
                                   meta.get("tx_level_db", 0))
            counts["max_active"] = max(counts["max_active"], cost.pop("max_active"))
            for key, amount in {**cost, "bursts": 1, "bytes": len(data)}.items():
                counts[key] += amount
            counts["energy_per_bit"] = counts["bytes"] and counts["energy"] / (8 * counts["bytes"])
            while (piece := self._core.read(PIECE)).size:
                yield piece


class Decoder:
    """A receiver with a survey of its input, and perhaps a retuner before it."""

    def __init__(self, scheme: Scheme, waveform: Dict[str, Any], n_rx: int, rate: Optional[float],
                 threads: int = 1, tuning: Optional[Tuning] = None) -> None:
        self._receiver = new_receiver(scheme, n_rx, **waveform, threads=threads)
        self._retuner = tuning and _native.Retuner(n_rx, *tuning)
        self._n_rx = n_rx
        self.evidence = Evidence(scheme, waveform, rate, _native.Survey(n_rx), Causes(),
                                 self._counts(), 0, may_search=not tuning)

    def run(self, pieces: Iterable[Array], take: Callable[[Fields], None]) -> None:
        """Each piece is (n_rx or more, n). `evidence` holds what has come, however this ends."""
        for piece in pieces:
            y = np.ascontiguousarray(piece[:self._n_rx])
            self.evidence.survey.push(y)
            self.evidence.samples += y.shape[1]
            self._report(self._receiver.push(self._retuner.push(y) if self._retuner else y), take)
        self._report(self._receiver.finish(), take)

    def _counts(self) -> Dict[str, int]:
        return {key: n for key, n in self._receiver.statistics().items() if key != "end_time"}

    def _report(self, bursts: Iterable[Fields], take: Callable[[Fields], None]) -> None:
        for burst in bursts:
            self.evidence.causes.take(burst)
            take(burst)
        self.evidence.counts = self._counts()


def diagnose(scheme: SchemeLike, y: ArrayLike, *, samples_per_symbol: int = 4, pulse: str = "rrc",
             sample_rate: Optional[float] = None) -> Diagnosis:
    """Say why receive() delivers less from y, (n_rx, n), than it should.

    It goes by the bursts that fail, or else by a survey of the spectrum, and searches blindly for
    a carrier and a sample rate under which more decodes. That can take seconds.
    """
    array = received(y)
    step, shape = checked_waveform(samples_per_symbol, pulse)
    decoder = Decoder(
        _schemes.scheme(scheme), {"samples_per_symbol": step, "pulse": shape}, len(array),
        None if sample_rate is None else _checks.within("sample_rate", sample_rate, 1e-9, 1e12))
    messages: Dict[Optional[str], str] = {}
    decoder.run((array[:, first:first + PIECE] for first in range(0, array.shape[1], PIECE)),
                lambda burst: messages.update({burst["outcome"]: burst["message"]}))
    evidence = decoder.evidence
    counts = evidence.counts
    foreign = max("other_scheme", "other_version", key=counts.__getitem__)
    cause, message = evidence.reason() or (None, None)
    if counts[foreign] > counts["bad_header"] + counts["bad_payload"] and not evidence.tuning:
        cause, message = foreign, messages[foreign]
    return Diagnosis(cause, message, counts, *(evidence.tuning or Tuning()))


def retune(y: ArrayLike, carrier_offset: float = 0, rate_ratio: float = 1) -> Array:
    """Return y, (n_rx, n), moved to the centre and resampled to about n / rate_ratio samples.

    diagnose() finds both numbers. The band is kept up to 3/8 of the lower rate.
    """
    array = received(y)
    ratio = _checks.within("rate_ratio", rate_ratio, *RATIOS)
    carrier = _checks.within("carrier_offset in cycles per sample", carrier_offset, -1, 1)
    core = _native.Retuner(len(array), carrier, ratio)
    length = int(np.ceil(array.shape[1] / ratio))
    pieces = [core.push(array[:, first:first + PIECE]) for first in range(0, array.shape[1], PIECE)]
    while not pieces or sum(piece.shape[1] for piece in pieces) < length:  # the filter's delay
        pieces.append(core.push(np.zeros((len(array), 4096), np.complex64)))
    return np.hstack(pieces)[:, :length]
