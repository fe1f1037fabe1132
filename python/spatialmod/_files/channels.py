# SPDX-License-Identifier: GPL-3.0-or-later
"""Channel matrices in .npy and .mat files."""
import io
from pathlib import Path
from typing import Optional

import numpy as np

from . import is_npy, parse_npy, read_bytes
from .._checks import Array


def read_channels(path: Path, n_rx: Optional[int], n_tx: Optional[int]) -> Array:
    """Return (count, n_rx, n_tx), or one matrix.

    NumPy users put the count first, and MATLAB users last. The file's kind decides, unless
    only the other order fits the link.
    """
    data = read_bytes(path)
    h = parse_npy(data) if is_npy(data) else _parse_mat(data)
    if h.ndim != 3:
        return h
    orders = [h, np.moveaxis(h, 2, 0)]
    if not is_npy(data):
        orders.reverse()
    fitting = (order for order in orders
               if n_rx in (None, order.shape[1]) and n_tx in (None, order.shape[2]))
    return next(fitting, orders[0])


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
