# SPDX-License-Identifier: GPL-3.0-or-later
"""I/Q in WAV, RF64 and BW64 files. Each antenna is a pair of channels, I and then Q."""
import re
import struct
from pathlib import Path
from typing import IO, Dict, Tuple

from . import Note
from .samples import Dataset, sample_bytes

MAX_CHUNKS = 1000  # before the samples

_PCM, _FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE
# By format tag, and the bytes of I or of Q. Fewer valid bits fill those bytes from the top.
_DATATYPES = {(_PCM, 1): "wav8", (_PCM, 2): "ci16_le", (_PCM, 3): "wav24", (_PCM, 4): "ci32_le",
              (_FLOAT, 4): "cf32_le", (_FLOAT, 8): "cf64_le"}
_UNKNOWN_LENGTH = 0xFFFFFFFF


def is_wav(start: bytes) -> bool:
    return start[:4] in (b"RIFF", b"RIFX", b"RF64", b"BW64") and start[8:12] == b"WAVE"


def dataset(path: Path, note: Note) -> Dataset:
    with path.open("rb") as file:
        if file.read(4) == b"RIFX":
            raise ValueError("is a big-endian WAV file (RIFX): convert it to the usual RIFF")
        chunks, start, stated = _chunks(file)
        datatype, channels, rate = _format(chunks.get(b"fmt ", b""))
        if stated in (0, _UNKNOWN_LENGTH) and len(chunks.get(b"ds64", b"")) >= 16:
            stated = struct.unpack_from("<Q", chunks[b"ds64"], 8)[0]
        size = _length(file, start, stated, path.stat().st_size)
    if size != stated:
        note(f"its WAV header states {stated} bytes of samples, but {size} follow, as when a "
             "recorder is cut off: all of those are read")
    count, stray = divmod(size, sample_bytes(datatype, channels))
    return Dataset(str(path), lambda: path.open("rb"), datatype, channels, [(start, count)],
                   stray, rate or None)


def _chunks(file: IO[bytes]) -> Tuple[Dict[bytes, bytes], int, int]:
    """Return how each chunk before the samples begins, and their place and stated length."""
    chunks: Dict[bytes, bytes] = {}
    place = 12
    for _ in range(MAX_CHUNKS + 1):
        file.seek(place)
        if len(head := file.read(8)) < 8:
            raise ValueError("is a WAV file that ends before its 'data' chunk, so it has no "
                             "samples")
        name, length = struct.unpack("<4sI", head)
        if name == b"data":
            return chunks, place + 8, length
        chunks[name] = file.read(min(length, 40))
        place += 8 + length
        file.seek(place)
        if length % 2 and not file.read(1).isalpha():  # some writers leave the pad byte out
            place += 1
    raise ValueError(f"is a WAV file with more than the limit of {MAX_CHUNKS} chunks before its "
                     "samples: save it again without them")


def _format(chunk: bytes) -> Tuple[str, int, float]:
    """Return the type, the antennas and the sample rate."""
    if len(chunk) < 16:
        raise ValueError("is a WAV file with no whole 'fmt ' chunk before its samples, so their "
                         "type is unknown")
    tag, channels, rate, _, frame_bytes, bits = struct.unpack_from("<HHIIHH", chunk)
    if tag == _EXTENSIBLE and len(chunk) >= 26:  # the subformat's GUID begins with a tag
        tag = struct.unpack_from("<H", chunk, 24)[0]
    if channels % 2 or not channels:
        raise ValueError(f"is a WAV file with {channels} channel{'s' * (channels != 1)}: it needs "
                         "two for each antenna, I and Q, so record the baseband and not the audio")
    width, rest = divmod(frame_bytes, channels)
    if rest or bits > 8 * width or (tag, width) not in _DATATYPES:
        raise ValueError(f"is a WAV file of format {tag:#06x} with {bits} bits, and {frame_bytes} "
                         f"bytes for {channels} channels: it must be PCM of 8, 16, 24 or 32 bits, "
                         "or floats of 32 or 64")
    return _DATATYPES[tag, width], channels // 2, float(rate)


def _length(file: IO[bytes], start: int, stated: int, size: int) -> int:
    """The stated length holds if the file ends there, or another chunk or an ID3 tag follows."""
    if start + stated > size:
        return size - start
    end = start + stated + stated % 2
    file.seek(end)
    head = file.read(8)
    is_chunk = (re.match(rb"[ -~]{4}", head)
                and int.from_bytes(head[4:], "little") <= size - end - 8)
    ends = len(head) < 8 or is_chunk or head.startswith((b"ID3", b"TAG"))
    return stated if ends else size - start
