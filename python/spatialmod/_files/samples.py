# SPDX-License-Identifier: GPL-3.0-or-later
"""Complex samples in files, and the antennas' files side by side."""
import warnings
from pathlib import Path
from typing import IO, Any, Callable, ContextManager, Dict, Iterator, List, NamedTuple, Optional
from typing import Sequence, Tuple

import numpy as np

from .._checks import Array

MAX_CHANNELS = 256
_PIECE = 1 << 16  # samples

# SigMF's complex types, and the NumPy type of a real or an imaginary part.
DATATYPES = {
    **{f"c{kind}{bits}_{order}": f"{sign}{kind}{bits // 8}"
       for kind, sizes in [("f", (32, 64)), ("i", (16, 32)), ("u", (16, 32))] for bits in sizes
       for order, sign in [("le", "<"), ("be", ">")]},
    "ci8": "i1", "cu8": "u1"}
# And those that only WAV has: unsigned bytes whose zero is 128, and three bytes for a part.
_PARTS = {**DATATYPES, "wav8": "u1", "wav24": "V3"}

Extents = Iterator[Tuple[int, int]]  # the place and the length of each run of bytes


def to_complex(data: bytes, datatype: str) -> Array:
    """Integers get a full scale of 1, and unsigned ones have their zero at mid-range."""
    parts = np.frombuffer(data, _PARTS[datatype])
    if datatype == "wav8":
        parts = (parts ^ np.uint8(128)).view(np.int8)
    elif datatype == "wav24":
        parts = np.pad(parts.view(np.uint8).reshape(-1, 3), [(0, 0), (1, 0)]).view("<i4").ravel()
    half = 2.0 ** (8 * parts.itemsize - 1)
    kind = parts.dtype.kind
    if kind == "u":
        parts = parts - np.array([half - 0.5], np.float64 if parts.itemsize > 2 else np.float32)
    with np.errstate(over="ignore", invalid="ignore"):
        floats = parts.astype(np.float32) * np.float32(1 if kind == "f" else 1 / half)
    return floats.view(np.complex64)


def sample_bytes(datatype: str, channels: int) -> int:
    return 2 * channels * np.dtype(_PARTS[datatype]).itemsize


class Dataset(NamedTuple):
    """One file of samples, with its channels interleaved."""

    name: str  # for messages
    open: Callable[[], ContextManager[IO[bytes]]]
    datatype: str
    channels: int
    spans: List[Tuple[int, int]]  # the byte at which each run of samples starts, and how many
    stray_bytes: int
    rate: Optional[float] = None
    frequency: Optional[float] = None
    settings: Dict[str, Any] = {}  # the keys of our own extension
    # For a file whose headers may be countless, and may split a sample: it finds the bytes
    # between them anew, and `spans` only counts the samples.
    extents: Optional[Callable[[], Extents]] = None

    @property
    def samples(self) -> int:
        return sum(count for _, count in self.spans)

    def pieces(self, length: int) -> Iterator[Array]:
        """Yield `length` samples in (_PIECE, channels) arrays, with zeros after the file's end."""
        size = sample_bytes(self.datatype, self.channels)
        runs, waiting = self._runs(size), bytearray()
        for first in range(0, length, _PIECE):
            wanted = size * min(_PIECE, length - first)
            while len(waiting) < wanted and (run := next(runs, None)) is not None:
                waiting += run
            piece = to_complex(waiting[:min(wanted, len(waiting) // size * size)], self.datatype)
            del waiting[:wanted]
            if lacking := wanted // size * self.channels - len(piece):
                piece = np.pad(piece, (0, lacking))
            yield piece.reshape(-1, self.channels)

    def _runs(self, size: int) -> Iterator[bytes]:
        try:
            with self.open() as file:
                for start, length in self.extents() if self.extents else (
                        (start, count * size) for start, count in self.spans):
                    file.seek(start)
                    for done in range(0, length, size * _PIECE):
                        yield file.read(min(size * _PIECE, length - done))
        except Exception as error:  # of any decompressor; it would hang the block that reads
            warnings.warn(f"{self.name} cannot be read to its end: {error}")


class Recording(NamedTuple):
    """Datasets that began together. Their channels are the antennas, in order."""

    datasets: List[Dataset]
    files: List[Path]  # all that are read
    rate: Optional[float]  # None if none is stated
    settings: Dict[str, Any]

    @property
    def channels(self) -> int:
        return sum(dataset.channels for dataset in self.datasets)

    @property
    def samples(self) -> int:
        return max(dataset.samples for dataset in self.datasets)

    def pieces(self) -> Iterator[Array]:
        """Yield (samples, channels) arrays of complex64."""
        for parts in zip(*(dataset.pieces(self.samples) for dataset in self.datasets)):
            yield parts[0] if len(parts) == 1 else np.hstack(parts)


def side_by_side(datasets: List[Dataset], files: List[Path]) -> Recording:
    """Refuse datasets that cannot be one recording's antennas, and warn of unlikely ones."""
    if (channels := sum(dataset.channels for dataset in datasets)) > MAX_CHANNELS:
        raise ValueError(f"{datasets[-1].name} makes {channels} channels, and the limit is "
                         f"{MAX_CHANNELS}")
    rates = [dataset.rate for dataset in datasets]
    if clash := _clash(datasets, rates, "the sample rate"):
        raise ValueError(f"{clash}: all antennas need the same")
    settings = {key: value for dataset in datasets for key, value in dataset.settings.items()}
    for key in "samples_per_symbol", "pulse":
        if clash := _clash(datasets, [each.settings.get(key) for each in datasets],
                           f"spatialmod:{key}"):
            raise ValueError(f"{clash}: all antennas need the same")
    if clash := _clash(datasets, [dataset.frequency for dataset in datasets], "the frequency"):
        warnings.warn(f"{clash}, but they are read as the antennas of one receiver")
    for dataset in datasets:
        if dataset.stray_bytes:
            warnings.warn(f"{dataset.name} is truncated: it ends {dataset.stray_bytes} bytes into "
                          "a sample")
    if clash := _clash(datasets, [dataset.samples for dataset in datasets], "a length of"):
        warnings.warn(f"{clash}: they are taken to begin together, and the shorter to end in zeros")
    return Recording(datasets, files, next(filter(None, rates), None), settings)


def _clash(datasets: List[Dataset], values: Sequence[Any], what: str) -> str:
    stated = [(each.name, value) for each, value in zip(datasets, values) if value is not None]
    return next((f"{stated[0][0]} has {what} {stated[0][1]}, and {name} {value}"
                 for name, value in stated if value != stated[0][1]), "")


def refuse_repeats(option: str, files: Sequence[Path]) -> None:
    """One file for two antennas would claim a diversity that is not there."""
    seen = set()
    for path in files:
        if path.resolve() in seen:
            raise ValueError(f"{option} leads to {path} twice: give each antenna's recording once")
        seen.add(path.resolve())
