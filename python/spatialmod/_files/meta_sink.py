# SPDX-License-Identifier: GPL-3.0-or-later
"""The files of GNU Radio's File Meta Sink.

Each segment has a header: a serialised PMT dictionary of 149 bytes, and then one of stream tags,
which is stepped over. The headers stand before their samples, or all together in NAME.hdr.
"""
import re
import struct
from pathlib import Path
from typing import Any, Dict, Iterator, NamedTuple, Optional, Tuple

from . import Note
from .samples import Dataset, Extents, sample_bytes

HEADER_BYTES = 149
MAX_ANTENNA_VECTOR = 16  # a longer vector holds successive samples, unless n_rx says otherwise

# PMT's tags. GNU Radio once marked a dictionary's links as pairs.
_TRUE, _FALSE, _SYMBOL, _NULL, _PAIR, _DICT, _TUPLE = 0, 1, 2, 6, 7, 9, 12
_NUMBERS = {3: struct.Struct(">i"), 4: struct.Struct(">d"), 11: struct.Struct(">Q"),
            13: struct.Struct(">q")}
_START = re.compile(rb"[\x07\x09]\x07\x02\0.(bytes|strt|cplx|type|size|rx_time|rx_rate|version)",
                    re.DOTALL)
# By gr_file_types: byte, short, int, float and double.
_DATATYPES = {0: "ci8", 1: "ci16_le", 2: "ci32_le", 5: "cf32_le", 6: "cf64_le"}


class _Segment(NamedTuple):
    start: int
    length: int  # of the bytes that are there
    header: Dict[str, Any]


def is_header(start: bytes) -> bool:
    return bool(_START.match(start))


def _value(data: bytes, at: int) -> Tuple[Any, int]:
    """Return a PMT of the kinds that a header has, and the place after it."""
    tag, at = data[at], at + 1
    if tag in (_TRUE, _FALSE):
        return tag == _TRUE, at
    if tag == _SYMBOL:
        end = at + 2 + int.from_bytes(data[at:at + 2], "big")
        return data[at + 2:end].decode("latin-1"), end
    if tag == _TUPLE:
        count, at, items = int.from_bytes(data[at:at + 4], "big"), at + 4, []
        for _ in range(count):
            item, at = _value(data, at)
            items.append(item)
        return tuple(items), at
    return _NUMBERS[tag].unpack_from(data, at)[0], at + _NUMBERS[tag].size


def _header(data: bytes) -> Optional[Dict[str, Any]]:
    """None if it is damaged."""
    header, at = {}, 0
    try:
        while data[at] in (_PAIR, _DICT) and data[at + 1] == _PAIR:
            key, at = _value(data, at + 2)
            header[key], at = _value(data, at)
        valid = (data[at] == _NULL and {"cplx", "rx_rate", "version"} <= set(header)
                 and all(isinstance(header[key], int) for key in ("strt", "bytes", "size", "type"))
                 and header["strt"] >= HEADER_BYTES and header["bytes"] >= 0 < header["size"])
    except (LookupError, struct.error):
        return None
    return header if valid else None


def _segments(data: Path, headers: Path, note: Note) -> Iterator[_Segment]:
    """A segment's length is written when it ends, so the last is 0 if the flowgraph was killed."""
    inline = data == headers
    size, last = data.stat().st_size, headers.stat().st_size
    with headers.open("rb") as file:
        def read(place: int) -> Optional[Dict[str, Any]]:
            file.seek(min(place, last))
            return _header(file.read(HEADER_BYTES))

        if not (header := read(0)):
            raise ValueError("begins as a File Meta Sink's, but its first header is damaged or "
                             "cut short")
        place = end = 0
        while header:
            place += header["strt"]
            start, stated = min(place if inline else end, size), header["bytes"]
            place += stated * inline
            following = read(place)
            end = min(start + stated, size)
            if not following and not (inline and stated):
                end = size
            if not following and end - start != stated:
                note(f"its last header states {stated} bytes of samples, but {end - start} follow, "
                     "as when a flowgraph is killed: all of those are read")
            elif not following and end < size:
                note(f"has no whole header at byte {end}: the {size - end} bytes from there on "
                     "are passed over")
            yield _Segment(start, end - start, header)
            header = following


def _kind(header: Dict[str, Any]) -> Tuple[Any, ...]:
    return header["type"], header["cplx"], header["size"]


def _layout(header: Dict[str, Any], datatype: Optional[str], channels: Optional[int],
            note: Note) -> Tuple[str, int]:
    """Return the type and the antennas. Real items are I and Q in turn."""
    if header["version"] != 0:
        raise ValueError(f"has a File Meta Sink header of version {header['version']}, and this "
                         "release reads version 0")
    found = _DATATYPES.get(header["type"])
    if not found:
        raise ValueError(f"has a File Meta Sink header of type {header['type']}: it must be byte, "
                         "short, int, float or double")
    vector, rest = divmod(header["size"], sample_bytes(found, 1))
    if rest and found.startswith("cf") and datatype != found:
        raise ValueError(f"is a File Meta Sink's of real floats, in items of {header['size']} "
                         "bytes, and the receiver needs both I and Q: if they take turns, give "
                         f"--raw with --raw-type {found}")
    if channels is None:
        channels = vector if not rest and vector <= MAX_ANTENNA_VECTOR else 1
        if vector > 1:
            taken = f"{vector} antennas" if channels > 1 else "successive samples of one antenna"
            note(f"its vectors of {vector} are read as {taken}: --raw with --n-rx says otherwise")
    elif vector > channels and not rest:
        if vector % channels:
            return found, vector
        note(f"its vectors of {vector} are read as successive samples, since --n-rx asks for "
             f"{channels} of its antennas")
    return found, channels


def dataset(data: Path, headers: Path, datatype: Optional[str], channels: Optional[int],
            note: Note) -> Dataset:
    """`headers` is `data` itself, unless they are detached."""
    if not data.is_file():
        raise ValueError(f"is a File Meta Sink's detached header, and its samples, {data.name}, "
                         "are missing")
    first: Dict[str, Any] = {}
    size, other_rate = 0, None
    for _, length, header in _segments(data, headers, note):
        if not size:
            first = header
        elif length and _kind(header) != _kind(first):
            raise ValueError(f"changes its items' type or size after {size} bytes of samples: a "
                             "recording must have one")
        elif length and header["rx_rate"] != first["rx_rate"]:
            other_rate = header["rx_rate"]
        size += length
    if datatype and data != headers:  # samples alone are whatever the user says
        channels = channels or 1
    else:
        datatype, channels = _layout(first, datatype, channels, note)
    rate = first["rx_rate"]
    if other_rate is not None:
        note(f"its sample rate changes from {rate} to {other_rate}, but all is read at the first")
    count, stray = divmod(size, sample_bytes(datatype, channels))

    def extents() -> Extents:
        return (segment[:2] for segment in _segments(data, headers, lambda remark: None))

    return Dataset(str(data), lambda: data.open("rb"), datatype, channels, [(0, count)], stray,
                   rate if isinstance(rate, (int, float)) and 0 < rate <= 1e12 else None,
                   extents=extents)
