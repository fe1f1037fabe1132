# SPDX-License-Identifier: GPL-3.0-or-later
"""A measurement's known packets, and the count of their errors. See docs/measure.md."""
import collections
import hashlib
import struct
from typing import Any, Callable, Deque, Dict, Iterator, List, NamedTuple, Optional, Sequence
from typing import Tuple, Union

import numpy as np

from .. import _checks, _statistics
from .._checks import Array
from .._statistics import Record
from .causes import Fields
from .progress import Progress

VERSION = 1
MAX_PACKETS = 10_000_000  # of one scheme, at all levels together
MAX_ENTRIES = 1 << 24  # of the channel matrices that are kept

_MARK = b"M"
_HEADER = struct.Struct(">cBHHII")  # mark, version, levels, step in 0.01 dB, rounds, number
HEADER_BYTES = _HEADER.size

Packet = Union[bytes, Tuple[Dict[str, Any], bytes]]  # perhaps with metadata


class Sweep(NamedTuple):
    """Rounds of one packet at each level, from the weakest up, so that all meet the same room."""

    n_levels: int
    rounds: int
    packet_bytes: int
    step_db: float = 0.0  # 0 if the receiver knows the levels in another way

    @property
    def total(self) -> int:
        return self.n_levels * self.rounds

    @property
    def levels(self) -> List[float]:
        return [round(i * self.step_db, 2) for i in range(1 - self.n_levels, 1)]

    def packet(self, number: int) -> bytes:
        header = _HEADER.pack(_MARK, VERSION, self.n_levels, round(100 * self.step_db),
                              self.rounds, number)
        return (header + hashlib.shake_128(header).digest(self.packet_bytes))[:self.packet_bytes]

    def packets(self, levels: Sequence[float]) -> Iterator[Packet]:
        for number in range(self.total):
            yield ({"tx_level_db": levels[number % self.n_levels], "sequence": number % 2**16},
                   self.packet(number))


def checked_sweep(n_levels: int, rounds: Any, packet_bytes: int, step_db: float = 0,
                  name: Callable[[str], str] = str) -> Sweep:
    """`name` gives what an error calls an argument."""
    sweep = Sweep(n_levels, _checks.whole(name("packets"), rounds, 1),
                  _checks.whole(name("packet_bytes"), packet_bytes), step_db)
    _checks.within(name("packet_bytes"), packet_bytes, HEADER_BYTES if step_db else 1, 8192)
    if sweep.total > MAX_PACKETS:
        raise ValueError(f"{name('packets')} {sweep.rounds} at {n_levels} points makes "
                         f"{sweep.total} packets: the limit is {MAX_PACKETS}")
    return sweep


def sweep_in(packet: bytes) -> Optional[Tuple[Sweep, int]]:
    """The sweep that a packet describes, and its number there."""
    if len(packet) < HEADER_BYTES:
        return None
    _, _, n_levels, step, rounds, number = _HEADER.unpack_from(packet)
    sweep = Sweep(n_levels, rounds, len(packet), step / 100)
    sound = number < sweep.total <= MAX_PACKETS and sweep.packet(number) == packet
    return (sweep, number) if sound else None


class Detection(NamedTuple):
    """A burst whose header was read."""

    sequence: int
    delivered: bool
    data: bytes
    antenna_snr_db: Array
    h: Array  # (n_rx, n_tx), or taps (n_rx, span, n_tx)


def detection_in(burst: Fields) -> Optional[Detection]:
    data = burst["data"]
    payload = burst["failed_data"] if data is None else data
    return None if payload is None else Detection(
        burst["sequence"], data is not None, bytes(payload), burst["antenna_snr_db"],
        burst["channel_matrix"])


class Tally:
    """What became of each packet of a sweep.

    It keeps the channels of one level, by default the last. The strongest has the best estimates.
    """

    def __init__(self, sweep: Sweep, strongest: int = -1) -> None:
        self.sweep, self.strongest = sweep, strongest % sweep.n_levels
        self._delivered = np.zeros(sweep.total, bool)
        self._bit_errors = np.full(sweep.total, -1, np.int32)  # -1 until it is heard
        self._snr = np.zeros(sweep.total, np.float32)
        self._channels: Dict[int, Tuple[Array, Array]] = {}  # and each antenna's SNR

    def add(self, number: int, detection: Detection) -> None:
        """Of a packet that is heard twice, the better counts."""
        if (not 0 <= number < self.sweep.total or self._delivered[number]
                or len(detection.data) != self.sweep.packet_bytes):
            return
        sent = self.sweep.packet(number)
        wrong = int.from_bytes(sent, "big") ^ int.from_bytes(detection.data, "big")
        snr = 10 ** (detection.antenna_snr_db / 10)
        self._delivered[number] = detection.delivered and not wrong
        self._bit_errors[number] = bin(wrong).count("1")
        self._snr[number] = snr.mean()
        round_number, level = divmod(number, self.sweep.n_levels)
        if level == self.strongest and round_number * detection.h.size < MAX_ENTRIES:
            self._channels[number] = detection.h.reshape(len(snr), -1), snr

    @property
    def heard(self) -> Array:
        """(rounds, levels)"""
        return self._bit_errors.reshape(-1, self.sweep.n_levels) >= 0

    def snr_db(self, level: int) -> Optional[float]:
        """The mean over the bursts that were heard."""
        snr = self._snr[level::self.sweep.n_levels][self.heard[:, level]]
        return float(10 * np.log10(snr.mean(dtype=float))) if len(snr) else None

    def channels(self) -> Tuple[Array, Array]:
        """(count, n_rx, n_tx) or (count, n_rx, span * n_tx), and the SNRs (count, n_rx)."""
        pairs = [pair for _, pair in sorted(self._channels.items())]
        width = max((h.shape[1] for h, _ in pairs), default=0)
        return (np.array([np.pad(h, ((0, 0), (0, width - h.shape[1]))) for h, _ in pairs]),
                np.array([snr for _, snr in pairs]))

    def rates(self, level: int, rounds: slice = slice(None)) -> Record:
        """A packet that was not heard counts with half its bits wrong, as a guess would have."""
        bits = 8 * self.sweep.packet_bytes
        heard = self.heard[rounds, level]
        errors = np.where(heard, self._bit_errors[level::self.sweep.n_levels][rounds], bits // 2)
        lost = int(np.sum(~self._delivered[level::self.sweep.n_levels][rounds]))
        n = len(heard)
        record: Record = {"packets": n, "packet_errors": lost, "missed": int(n - heard.sum()),
                          "bits": n * bits, "bit_errors": int(errors.sum())}
        for unit, squares in ("packet", lost), ("bit", np.sum(errors.astype(float) ** 2)):
            wrong, sent, rate = record[f"{unit}_errors"], record[f"{unit}s"], f"{unit[0]}er"
            low, high = _statistics.interval(wrong, float(squares), sent, n)
            record.update({rate: wrong / sent, f"{rate}_low": low, f"{rate}_high": high})
        return record


class SweepReception:
    """Counts what a burst receiver hears of a sweep. Without one given, a packet describes it."""

    needs_status = True

    def __init__(self) -> None:
        self.received = 0  # bursts of any kind
        self.expect(None)

    def expect(self, sweep: Optional[Sweep], strongest: int = -1) -> None:
        self.tally = Tally(sweep, strongest) if sweep else None
        self.complete = False
        self._number: Optional[int] = 0 if sweep else None  # of the latest burst
        self._unplaced: Deque[Detection] = collections.deque(maxlen=2**14)

    def progress(self, counts: Dict[str, int]) -> Progress:
        return Progress(self._number or 0, self.tally.sweep.total if self.tally else None)

    def take(self, burst: Fields) -> None:
        if detection := detection_in(burst):
            self.place(detection)
        self.received += burst["outcome"] is not None

    def place(self, detection: Detection) -> None:
        """A failed burst has only the low 16 bits of its number."""
        described = sweep_in(detection.data) if detection.delivered else None
        if described and not self.tally:
            self.tally = Tally(described[0])
        if described and self.tally and described[0] == self.tally.sweep:
            self._number = described[1]
        self._unplaced.append(detection)
        if self._number is None or not self.tally:
            return
        latest = self._number
        while self._unplaced:
            each = self._unplaced.popleft()
            self._number = latest + (each.sequence - latest + 2**15) % 2**16 - 2**15
            self.tally.add(self._number, each)
        self.complete |= self._number == self.tally.sweep.total - 1
