# SPDX-License-Identifier: GPL-3.0-or-later
"""MATLAB's cell arrays and structs, in which CSI tools keep an array for each packet."""
import functools
import math
import struct
import zlib
from typing import IO, Any, Callable, Collection, Iterator, List, NamedTuple, Optional, Tuple

import numpy as np

from . import check_size
from .._checks import Array

MAX_CELLS = 1 << 16
MAX_BYTES = 256_000_000  # of one in a .mat file before 7.3, which can only be read whole
FIELDS = "H", "h", "csi", "CSI"  # where a struct has its channel

_SAMPLED = 256  # cells
_COMPRESSED = 15  # miCOMPRESSED


class Cell(NamedTuple):
    shape: Tuple[int, ...]
    load: Callable[[], Array]
    tx_first: bool  # a record of the Intel 5300 CSI Tool, whose csi is (Ntx, Nrx, 30)


def check_count(count: int) -> None:
    if count > MAX_CELLS:
        raise ValueError(f"has {count} cells, and the limit is {MAX_CELLS}: keep fewer, or stack "
                         "them in one array")


def check_inflated_size(file: IO[bytes], number: int) -> None:
    """Judge a variable of a version 5 file by its tag, which counts its bytes."""
    file.seek(126)
    tag = struct.Struct("<II" if file.read(2) == b"IM" else ">II")
    for _ in range(number):
        file.seek(tag.unpack(file.read(8))[1], 1)
    kind, size = tag.unpack(file.read(8))
    if kind == _COMPRESSED:
        size = tag.unpack(zlib.decompressobj().decompress(file.read(4096), 8))[1]
    check_size(size, "keep fewer cells, or save with -v7.3", MAX_BYTES)


def _field(names: Collection[str]) -> str:
    found = next((name for name in FIELDS if name in names), None)
    if found is None:
        raise ValueError(f"holds structs with the fields {', '.join(names):.200}: name the one "
                         "with the channel H or csi")
    return found


def loaded(value: Any, tx_first: bool = False, depth: int = 0) -> Iterator[Optional[Cell]]:
    """Yield the arrays in what SciPy read, in MATLAB's order. None is a cell without numbers."""
    if not isinstance(value, np.ndarray) or not value.size or depth > 3:
        yield None
    elif value.dtype.kind in "biufc":
        yield Cell(value.shape, functools.partial(np.asarray, value), tx_first)
    elif value.dtype.names or value.dtype.kind == "O":
        names = value.dtype.names or ()
        for item in (value[_field(names)] if names else value).ravel("F"):
            yield from loaded(item, tx_first or "Ntx" in names, depth + 1)
    else:
        yield None


def in_hdf5(item: Any, numbers: Callable[[Any], Optional[Any]], tx_first: bool = False,
            depth: int = 0) -> Iterator[Optional[Cell]]:
    """The same in version 7.3, where a struct is a group and a cell is a reference.

    `numbers` gives the shape and the loader of a dataset that holds numbers.
    """
    if depth > 3:
        yield None
    elif hasattr(item, "keys"):
        yield from in_hdf5(item[_field(item)], numbers, "Ntx" in item, depth + 1)
    elif item.dtype.kind == "O":
        check_count(item.size)
        root = item.file
        for reference in item[()].ravel():
            yield from (in_hdf5(root[reference], numbers, tx_first, depth + 1) if reference
                        else [None])
    else:
        stored = numbers(item)
        yield stored and Cell(stored.shape, stored.load, tx_first)


def within_limits(cells: Iterator[Optional[Cell]], count: int,
                  max_entries: int) -> List[Optional[Cell]]:
    """A cell of version 7.3 is slow to open, so the first of `count` are taken as typical."""
    found, entries = [], 0
    for cell in cells:
        found.append(cell)
        check_count(len(found))
        entries += math.prod(cell.shape) if cell else 0
        if entries > max_entries or (len(found) == _SAMPLED
                                     and entries * count > max_entries * _SAMPLED):
            raise ValueError(f"has {entries} entries in the first {len(found)} of its "
                             f"{max(count, len(found))} cells, and the limit is {max_entries} "
                             "entries in all: keep fewer matrices")
    return found
