# SPDX-License-Identifier: GPL-3.0-or-later
"""Channel matrices, taps and frequency responses in .npy, .npz, .mat and CSV files."""
import collections
import contextlib
import io
import itertools
import math
import re
from pathlib import Path
from typing import Dict, Iterator, List, NamedTuple, Optional, Tuple, Union

import numpy as np
from numpy.typing import ArrayLike

from . import Note, arrays, axes, cells, opened, peek, read_bytes
from .. import _checks
from .._checks import Array
from .arrays import Cells, Stored
from .axes import Axes, Link, Shape
from .channel_keys import MAX_TAPS, Keys, channel_file as channel_file  # noqa: F401
from .output import replacing
from .tables import Layout, Row, antenna_named, data_columns, read_table
from .text import decode, looks_like_json, parse_finite

MAX_RX, MAX_TX = 64, 256
MAX_ENTRIES = 1 << 25
MAX_DELAY = 1e-3  # seconds
FORMAT_VERSION = 1

_FORMATS = ".npy, .npz, .mat or CSV"
_LAYOUT = Layout("one receive antenna a line, one transmit antenna a column", "lines of numbers",
                 1 << 17, MAX_RX * MAX_TX, "save the matrices as .npy")


class Channels(NamedTuple):
    """Flat matrices, or with delays or a spacing (count, n_taps, n_rx, n_tx)."""

    h: Array
    delays: Optional[Array] = None  # seconds
    subcarrier_spacing: float = 0  # Hz; the carrier is subcarrier n_taps // 2


def write_matrices(path: Path, h: Array) -> None:
    """Write a .npy that file:PATH reads."""
    # np.save would write past Python, and report a full disk without its errno.
    content = io.BytesIO()
    np.save(content, h)
    path.write_bytes(content.getbuffer())


def write_taps(path: Union[str, Path], taps: ArrayLike, delays: ArrayLike) -> None:
    """Write a .npz that file:PATH reads: (count, n_taps, n_rx, n_tx), and a delay for each tap."""
    h = _checks.samples("taps", taps, "(count, n_taps, n_rx, n_tx)", 4)
    seconds = _delays(_checks.numeric("delays", delays))
    if len(seconds) != h.shape[1]:
        raise ValueError(f"taps has shape {h.shape}, and there are {len(seconds)} delays: give one "
                         f"for each of {h.shape[1]} taps")
    with replacing(Path(path)) as scratch, scratch.open("wb") as file:
        np.savez(file, taps=h, delays=seconds, format_version=FORMAT_VERSION)


def _delays(values: Array) -> Array:
    seconds: Array = values.real.astype(float).ravel()
    bad = ~((seconds >= 0) & (seconds <= MAX_DELAY)) | (values.imag != 0).ravel()
    if bad.any():
        raise ValueError(f"delays[{np.argmax(bad)}] is {values.ravel()[np.argmax(bad)]}: it must "
                         f"be in seconds, from 0 to {MAX_DELAY}")
    return seconds


def read_channels(path: Path, keys: Keys, n_rx: Optional[int], n_tx: Optional[int],
                  note: Note) -> Channels:
    link = Link(n_rx, n_tx, "tap" if keys.tap_spacing else "subcarrier" * bool(
        keys.subcarrier_spacing), len(keys.subcarriers or ()) or None)
    with opened(path) as file:
        start = peek(file)
        if not arrays.is_npy(start) and (
                arrays.is_zip(start) or arrays.is_hdf5(start) or start.startswith(b"MATLAB")
                or path.suffix.lower() in (".mat", ".npy", ".npz")):
            with arrays.named_arrays(file) as named:
                return _from_named(named, keys, link, not arrays.is_zip(start), note)
        if keys.array:
            raise ValueError(f"holds one array, with no name: leave array={keys.array} out")
        if arrays.is_npy(start):
            return _timed(_load(arrays.npy_array(file), keys.axes, link, False, note), keys)
        text = decode(read_bytes(file, _LAYOUT.advice), _FORMATS)
    if looks_like_json(text):
        raise ValueError(f"is JSON, which holds no channels: save them as {_FORMATS}")
    if keys.axes:
        raise ValueError("is CSV, whose header names its columns: leave axes out")
    h = _parse_csv(text, n_rx, n_tx, note)
    if link.tap:  # the matrices are one channel's
        _check_sizes(h.shape, ("tap", "rx", "tx"), link)
    return _timed(h[None] if link.tap else h, keys)


def _timed(h: Array, keys: Keys) -> Channels:
    """Give taps their delays, and put subcarriers in their places."""
    if keys.tap_spacing:
        return Channels(h, keys.tap_spacing * np.arange(h.shape[1]))
    if keys.subcarriers:
        half = max(-min(keys.subcarriers), max(keys.subcarriers) + 1)
        shape = len(h), 2 * half, *h.shape[2:]
        _check_entries(shape, "with the subcarriers that lie between, ")
        listed, h = h, np.zeros(shape, np.result_type(h, np.complex64))
        h[:, half + np.array(keys.subcarriers)] = listed
    return Channels(h, None, keys.subcarrier_spacing or 0)


def _from_named(named: arrays.Named, keys: Keys, link: Link, matlab: bool, note: Note) -> Channels:
    delays, version = named.get("delays"), named.get("format_version")
    name = keys.array or _choose(named, note)
    if name not in named:
        raise ValueError(f"has no array {name!r}: it holds {', '.join(named) or 'none':.200}")
    # A lone tap is a flat channel, unless write_taps() wrote it.
    if name != "taps" or not isinstance(delays, Stored) or not (
            math.prod(delays.shape) > 1 or version):
        return _timed(_load(named[name], keys.axes, link, matlab, note), keys)
    if link.tap:
        raise ValueError(f"has delays of its own: leave {link.tap}_spacing out")
    if isinstance(version, Stored) and not version.shape and version.load().real > FORMAT_VERSION:
        raise ValueError(f"has format_version {version.load()}, and this release reads "
                         f"{FORMAT_VERSION}: upgrade gr-spatialmod")
    if not 0 < (n_taps := math.prod(delays.shape)) <= MAX_TAPS:
        raise ValueError(f"has {n_taps} delays, and the limit is 1 to {MAX_TAPS}")
    ours = not matlab and len(named[name].shape) == 4 and named[name].shape[1] == n_taps
    order = keys.axes or (("count", "tap", "rx", "tx") if ours else None)
    seconds = _delays(delays.load())
    return Channels(_load(named[name], order, link._replace(tap="tap", n_taps=n_taps), matlab,
                          note), seconds)


def _choose(named: arrays.Named, note: Note) -> str:
    """H, or taps with delays, or the one array that is more than a number, or csi."""
    shapes = {name: each.shape for name, each in named.items() if isinstance(each, Stored)}
    in_cells = [name for name in named if name not in shapes]
    large = [name for name, shape in shapes.items() if math.prod(shape) > 1]
    if set(in_cells) & set(cells.FIELDS):  # a vector beside them lists times or frequencies
        large = [name for name in large if math.prod(shapes[name]) > max(shapes[name])]
    names = ([name for name in ("H", "h") if name in shapes][:1]
             or ["taps"] * ("taps" in named and "delays" in named)
             or large * (len(large) == 1) or large + in_cells or list(shapes))
    if len(names) > 1 and (usual := [name for name in cells.FIELDS if name in names]):
        note(f"holds the arrays {', '.join(named):.200}, and {usual[0]} is read: array=NAME picks "
             "another")
        return usual[0]
    if len(names) != 1:
        raise ValueError(f"holds the arrays {', '.join(named) or '(none)':.200}: name the one "
                         "with the channel matrices H, or pick it with array=NAME")
    return names[0]


def _check_entries(shape: Shape, when: str = "") -> None:
    if math.prod(shape) > MAX_ENTRIES:
        raise ValueError(f"{when}has shape {shape}, and the limit is {MAX_ENTRIES} entries: keep "
                         "fewer matrices")


def _check_sizes(shape: Shape, order: Axes, link: Link) -> None:
    _, n_taps, n_rx, n_tx = axes.lengths(shape, order)
    if n_rx > MAX_RX or n_tx > MAX_TX:
        raise ValueError(f"has shape {shape}, so n_rx={n_rx} and n_tx={n_tx}, and the limits are "
                         f"{MAX_RX} and {MAX_TX}: check the order of its axes")
    if link.tap and n_taps > MAX_TAPS:
        raise ValueError(f"has {n_taps} {link.tap}s, and the limit is {MAX_TAPS}: keep fewer")
    if link.n_taps not in (None, n_taps):
        raise ValueError(f"has shape {shape}, with {n_taps} {link.tap}s, but {link.n_taps} are "
                         "listed: they must be equal")


def _load(stored: Union[Stored, Cells], order: Optional[Axes], link: Link, matlab: bool,
          note: Note) -> Array:
    """Return matrices, with an axis of taps or subcarriers if the link asks for one."""
    if isinstance(stored, Cells):
        return _load_cells(stored, order, link, note)
    _check_entries(stored.shape)
    long = sum(length != 1 for length in stored.shape)
    if not order and not link.tap and long <= 3:
        shape, count_last = stack_shape(stored.shape, link.n_rx, link.n_tx, matlab)
        sizes = shape[:2] if count_last else shape[-2:]
        if len(shape) < 2 or None in link[:2] or sizes == link[:2]:
            h = stored.load().reshape(shape)
            return np.moveaxis(h, 2, 0) if count_last else h
        if len(stored.shape) <= 3:
            raise ValueError(f"has shape {stored.shape}, so n_rx={sizes[0]} and n_tx={sizes[1]}, "
                             "but the link has " + " and ".join(
                                 f"{name}={n}" for name, n, size in zip(link._fields, link, sizes)
                                 if n != size) + ": they must be equal. If its axes have another "
                             "order, name them, as in axes=[tx,rx,subcarrier]")
    found = (axes.stated(stored.shape, order, link) if order
             else axes.inferred(stored.shape, link, matlab))
    _check_sizes(stored.shape, found, link)
    if not order:
        note(f"has shape {stored.shape}, {_reading(found, link)}")
    return _for_link(axes.arranged(stored.load(), found), link, note)


def _reading(order: Axes, link: Link) -> str:
    return (f"read as axes={axes.text(order, link)}"
            + ("" if link.tap else ", so that each matrix is one flat channel"))


def _for_link(h: Array, link: Link, note: Note) -> Array:
    if link.tap:
        return h
    if h.shape[1] > 1 and 0 < np.count_nonzero(used := h.any(axis=(0, 2, 3))) < len(used):
        note(f"{np.count_nonzero(~used)} of its {len(used)} subcarriers are zero throughout, and "
             "are passed over")
        h = h[:, used]
    return h.reshape(h.shape[0] * h.shape[1], *h.shape[2:])


def _load_cells(stored: Cells, order: Optional[Axes], link: Link, note: Note) -> Array:
    """Join the cells that fit the link: the antennas in use can change from packet to packet."""
    every = cells.within_limits(stored.walk(), math.prod(stored.shape), MAX_ENTRIES)
    full = [cell for cell in every if cell]
    if not full:
        raise ValueError("has no cell that holds numbers")
    kinds = collections.Counter((cell.shape, cell.tx_first) for cell in full)
    shape = full[0].shape
    if (not order and len(kinds) == 1 and len(full) == math.prod(stored.shape)
            and stored.shape == (link.n_rx or stored.shape[0], link.n_tx or stored.shape[-1])
            and math.prod(shape) == max(shape) and (min(stored.shape) > 1 or link.n_rx)):
        note(f"its {stored.shape[0]}x{stored.shape[1]} cells are read as H{{rx,tx}}")
        h = np.stack([cell.load().ravel() for cell in full], 1).reshape(-1, *stored.shape[::-1])
        _check_sizes(h.shape, ("tap", "tx", "rx"), link)
        return _for_link(h.swapaxes(1, 2)[None], link, note)
    readings = {}
    for shape, tx_first in kinds:
        with contextlib.suppress(axes.Misfit):
            readings[shape, tx_first] = _cell_axes(shape, order, tx_first, link)
    sizes = {tuple(axes.lengths(shape, found)[1 if link.tap else 2:])
             for (shape, _), found in readings.items()}
    if len(sizes) != 1:
        listed = ", ".join(f"{count} of shape {shape}" for (shape, _), count in kinds.items())
        raise ValueError(f"has cells {listed:.200}, and " + (
            "they must agree in their antennas, and for multipath in their taps or subcarriers"
            if sizes else f"none fits n_rx={link.n_rx} and n_tx={link.n_tx}: change the link, or "
            "name a cell's axes, as in axes=[tx,rx,subcarrier]"))
    for (shape, _), found in readings.items():
        _check_sizes(shape, found, link)
    kept = [cell for cell in full if (cell.shape, cell.tx_first) in readings]
    if not order or len(kept) < len(every):
        (shape, _), found = next(iter(readings.items()))
        note(f"{len(kept)} of its {len(every)} cells fit the link, with shape {shape}, "
             + _reading(found, link))
    parts = [axes.arranged(cell.load(), readings[cell.shape, cell.tx_first]) for cell in kept]
    if len({part.shape[1] for part in parts}) > 1:
        parts = [part.reshape(-1, 1, *part.shape[2:]) for part in parts]
    return _for_link(np.concatenate(parts), link, note)


def _cell_axes(shape: Shape, order: Optional[Axes], tx_first: bool, link: Link) -> Axes:
    """A cell's antennas come first, as MATLAB has them, or else where the link's lengths are."""
    if order or tx_first:
        return axes.stated(shape, order or ("tx", "rx", "tap"), link)
    if len(shape) <= 3:
        with contextlib.suppress(axes.Misfit):
            return axes.stated(shape, ("rx", "tx", "tap"), link)
    return axes.inferred(shape, link, True)


def _without_ones(shape: Shape, ndim: int, from_end: bool) -> Iterator[Shape]:
    """Each way to have `ndim` axes by dropping some of length 1, those at one end first."""
    needed = [axis for axis, length in enumerate(shape) if length != 1]
    ones = [axis for axis, length in enumerate(shape) if length == 1]
    if len(needed) <= ndim:
        for more in itertools.combinations(ones if from_end else ones[::-1], ndim - len(needed)):
            yield tuple(shape[axis] for axis in sorted([*needed, *more]))


def stack_shape(shape: Shape, n_rx: Optional[int], n_tx: Optional[int],
                matlab: bool = False) -> Tuple[Shape, bool]:
    """Return the shape without its extra axes of length 1, and whether the count is last.

    NumPy users put the count first, and MATLAB users last. The file's kind decides, unless
    only the other order fits the link.
    """
    stacks = list(_without_ones(shape, 3, matlab))
    if len(shape) < 3:
        readings = [(shape, False)]
    elif stacks:
        readings = [(stack, last) for last in (matlab, not matlab) for stack in stacks]
        readings += [(matrix, False) for matrix in _without_ones(shape, 2, matlab)]
    else:
        raise ValueError(f"has shape {shape}: but for axes of length 1, it must be (n_rx, n_tx) or "
                         "(count, n_rx, n_tx); put subcarriers and times on one axis")
    if len(shape) < 2:
        return readings[0]

    def sizes(reading: Tuple[Shape, bool]) -> Shape:
        return reading[0][:2] if reading[1] else reading[0][-2:]

    fitting = [reading for reading in readings
               if n_rx in (None, sizes(reading)[0]) and n_tx in (None, sizes(reading)[1])]
    outer = shape[:3] if matlab else shape[-3:]
    if None in (n_rx, n_tx) and outer not in stacks and len(
            {sizes(reading) for reading in fitting if reading[1] == matlab}) > 1:
        raise ValueError(f"has shape {shape}, whose axes of length 1 leave the matrices' size "
                         "open: give n_rx and n_tx")
    if None in (n_rx, n_tx):
        fitting.sort(key=lambda reading: reading[0] != outer)
    chosen = (fitting or readings)[0]
    if (fitting or len(shape) <= 3 or None in (n_rx, n_tx)) and (
            sizes(chosen)[0] > MAX_RX or sizes(chosen)[1] > MAX_TX):
        raise ValueError(f"has shape {shape}, so n_rx={sizes(chosen)[0]} and "
                         f"n_tx={sizes(chosen)[1]}, and the limits are {MAX_RX} and {MAX_TX}: it "
                         "must be " + ("(n_rx, n_tx, count)" if matlab else "(count, n_rx, n_tx)"))
    return chosen


def _parse_csv(text: str, n_rx: Optional[int], n_tx: Optional[int], note: Note) -> Array:
    """A line is a row of a matrix, with the matrices one below another; or a whole matrix."""
    titles, rows = read_table(text, _LAYOUT)
    header = next((row for row in reversed(titles) if _is_header(row, rows[0])), None)
    header, rows = data_columns(header, rows, _is_entry, note)
    width = len(rows[0].cells)
    order = _column_order(header) if header else range(width)
    h = np.fromiter((parse_finite(row.cells[place], row.line) for row in rows for place in order),
                    complex).reshape(-1, width)
    by_antenna = header and antenna_named(header.cells[0]) is not None
    if n_rx and n_tx and width == n_rx * n_tx and not by_antenna:
        return h.reshape(-1, n_rx, n_tx)
    if n_rx and len(h) % n_rx:
        raise ValueError(f"has {len(h)} lines of numbers, which is no whole number of matrices "
                         f"with n_rx={n_rx}")
    return h.reshape(-1, n_rx or len(h), width)


def _is_entry(name: str) -> bool:
    return antenna_named(name) is not None or bool(
        re.fullmatch(r"[# ]*(h|var|col|column)([ _(,]*\d{1,9}){1,2}\)?", name, re.IGNORECASE))


def _is_header(row: Row, first: Row) -> bool:
    """A title has other than one cell for each column, and a comment does not number them."""
    if sum(map(_is_entry, row.cells)) > 1 or (_is_entry(row.cells[0]) and len(first.cells) == 1):
        return True
    return len(row.cells) == len(first.cells) > 1 and (
        not row.cells[0].startswith("#") or all(re.search(r"\d", cell) for cell in row.cells))


def _column_order(header: Row) -> List[int]:
    """Count up through the antennas, or through a matrix row by row."""
    places: Dict[Shape, int] = {}
    for place, name in enumerate(header.cells):
        key = tuple(int(number) for number in re.findall(r"\d{1,9}", name))
        if key in places or not _is_entry(name):
            raise ValueError(f"line {header.line}: the column {name!r} is unknown or repeated: "
                             "name them tx0, tx1, ... or h11, h12, ..., each with whole complex "
                             "numbers such as 1+2j, and begin a title with #")
        places[key] = place
    return [places[key] for key in sorted(places)]
