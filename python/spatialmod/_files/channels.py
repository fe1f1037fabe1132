# SPDX-License-Identifier: GPL-3.0-or-later
"""Channel matrices in .npy, .mat and CSV files."""
import io
import re
from pathlib import Path
from typing import List, Optional

import numpy as np

from . import is_npy, parse_npy, read_bytes
from .._checks import Array
from .text import Row, antenna_named, decode, parse_finite, read_table


def read_channels(path: Path, n_rx: Optional[int], n_tx: Optional[int]) -> Array:
    """Return (count, n_rx, n_tx), or one matrix.

    NumPy users put the count first, and MATLAB users last. The file's kind decides, unless
    only the other order fits the link.
    """
    data = read_bytes(path)
    binary = is_npy(data) or data.startswith(b"MATLAB") or path.suffix.lower() in (".mat", ".npy")
    if not binary:
        return _parse_csv(decode(data, ".npy, .mat or CSV"), n_rx, n_tx)
    h = parse_npy(data) if is_npy(data) else _parse_mat(data)
    if h.ndim != 3:
        return h
    orders = [h, np.moveaxis(h, 2, 0)]
    if not is_npy(data):
        orders.reverse()
    fitting = (order for order in orders
               if n_rx in (None, order.shape[1]) and n_tx in (None, order.shape[2]))
    return next(fitting, orders[0])


def _parse_csv(text: str, n_rx: Optional[int], n_tx: Optional[int]) -> Array:
    """A line is a row of a matrix, with the matrices one below another; or a whole matrix."""
    titles, rows = read_table(text, "one receive antenna a line, one transmit antenna a column")
    width = len(rows[0].cells)
    for row in rows:
        if len(row.cells) != width:
            raise ValueError(f"line {row.line} has {len(row.cells)} values, but line "
                             f"{rows[0].line} has {width}")
    h = np.array([[parse_finite(cell, row.line) for cell in row.cells] for row in rows])
    header = next((row for row in reversed(titles) if _is_header(row, width)), None)
    if header:
        h = h[:, _column_order(header)]
    by_antenna = header and antenna_named(header.cells[0]) is not None
    if n_rx and n_tx and width == n_rx * n_tx and not by_antenna:
        return h.reshape(-1, n_rx, n_tx)
    if n_rx and len(h) % n_rx:
        raise ValueError(f"has {len(h)} lines of numbers, which is no whole number of matrices "
                         f"with n_rx={n_rx}")
    return h.reshape(-1, n_rx or len(h), width)


def _is_header(row: Row, width: int) -> bool:
    """A title has other than one cell for each column, and a comment does not number them."""
    return len(row.cells) == width > 1 and (
        not row.cells[0].startswith("#") or all(re.search(r"\d", cell) for cell in row.cells))


def _column_order(header: Row) -> List[int]:
    """Count up through the antennas, or through a matrix row by row."""
    keys: List[List[int]] = []
    for name in header.cells:
        key = [int(number) for number in re.findall(r"\d+", name)]
        entry = re.fullmatch(r"[# ]*(h|var|col|column)([ _(,]*\d+){1,2}\)?", name, re.IGNORECASE)
        if key in keys or not entry and antenna_named(name) is None:
            raise ValueError(f"line {header.line}: the column {name!r} is unknown or repeated: "
                             "name them tx0, tx1, ... or h11, h12, ..., each with whole complex "
                             "numbers such as 1+2j, and begin a title with #")
        keys.append(key)
    return sorted(range(len(keys)), key=keys.__getitem__)


def _parse_mat(data: bytes) -> Array:
    from scipy.io import loadmat  # slow to import

    try:
        contents = loadmat(io.BytesIO(data))
    except NotImplementedError:
        raise ValueError("is a MATLAB 7.3 file: save it with -v7") from None
    except Exception:  # SciPy has no one error for a foreign or damaged file
        raise ValueError("is no whole .npy or .mat file") from None
    arrays = {name: value for name, value in contents.items()
              if isinstance(value, np.ndarray) and value.dtype.kind in "iufc"}
    names = [name for name in arrays if name.upper() == "H"] or list(arrays)
    if len(names) != 1:
        raise ValueError(f"holds the arrays {', '.join(arrays) or '(none)'}: name the one "
                         "with the channel matrices H")
    return arrays[names[0]]
