# SPDX-License-Identifier: GPL-3.0-or-later
"""The files that users hand us, and those that we write."""
import io
from pathlib import Path
from typing import Optional

import numpy as np

from .._checks import Array


def file_named(text: str) -> Optional[Path]:
    """Return the path in a text of the form file:PATH, or None for any other text."""
    kind, _, path = text.partition(":")
    if kind.strip().lower() != "file":
        if text.lower().endswith((".csv", ".json", ".mat", ".npy", ".txt")):
            raise ValueError(f"{text!r} looks like a file: write file:{text}")
        return None
    if not path.strip():
        raise ValueError(f"{text!r} names no file: write file:PATH")
    return Path(path.strip()).expanduser()


def read_bytes(path: Path) -> bytes:
    """Like every reader here, leaves it to its caller to add the path to an error."""
    try:
        return path.read_bytes()
    except OSError as error:
        raise ValueError(f"cannot be read: {error.strerror}") from None


def is_npy(data: bytes) -> bool:
    return data.startswith(b"\x93NUMPY")


def parse_npy(data: bytes) -> Array:
    try:
        array: Array = np.load(io.BytesIO(data), allow_pickle=False)
    except Exception as error:  # a damaged header fails in many ways
        raise ValueError(f"is no whole .npy file of numbers ({error})") from None
    return array
