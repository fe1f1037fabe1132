# SPDX-License-Identifier: GPL-3.0-or-later
"""Whole recordings, to and from NumPy arrays."""
from __future__ import annotations

import os
import re
import reprlib
from pathlib import Path
from typing import Any, Dict, List, NamedTuple, Optional, Sequence, Union

import numpy as np
from numpy.typing import ArrayLike

from . import _checks, _schemes
from ._checks import Array
from ._files import archives, recordings
from ._files.output import size_text
from ._files.raw import read_raw
from ._files.recorder import Recorder, write_samples
from ._files.samples import MAX_CHANNELS
from ._modem import checked_waveform
from ._schemes import SchemeLike

MAX_BYTES = 8 * 10**9  # of the samples in memory
PIECE = 1 << 16  # samples

# The readers' errors name the program's options.
_ARGUMENTS = {"raw-type": "datatype", "raw": "path", "sigmf": "path", "n-rx": "n_rx"}

_Name = Union[str, "os.PathLike[str]"]
Paths = Union[_Name, Sequence[_Name]]


class Recording(NamedTuple):
    """What read_recording() found. A value that the files do not state is None.

    samples      (n_rx, n) complex64; integers get a full scale of 1
    sample_rate  in Hz
    frequency    the carrier, in Hz
    settings     those of scheme, samples_per_symbol and pulse that the transmitter wrote down
    """

    samples: Array
    sample_rate: Optional[float]
    frequency: Optional[float]
    settings: Dict[str, Any]


def read_recording(path: Paths, *, datatype: Optional[str] = None, n_rx: Optional[int] = None,
                   start: int = 0, count: Optional[int] = None) -> Recording:
    """Return the samples of a recording, ready for receive(), and what it says of them.

    It may be SigMF (a pair, a collection or an archive), WAV, a File Meta Sink's, or samples
    alone. The channels of several files are the antennas, in their order.
    """
    paths = _paths(path)
    wanted = None if n_rx is None else _checks.whole("n_rx", n_rx, 1)
    try:
        found = (recordings.read_recording(paths) if datatype is None and any(map(_is_sigmf, paths))
                 else read_raw(paths, datatype, wanted, None))
    except ValueError as error:
        raise ValueError(re.sub(r"(?<!\S)--(raw-type|raw|sigmf|n-rx)\b",
                                lambda option: _ARGUMENTS[option[1]], str(error))) from None
    rows = wanted or found.channels
    if rows > found.channels:
        raise ValueError(f"n_rx={n_rx} is too many: there are {found.channels} channels in "
                         f"{', '.join(map(str, paths))}")
    first = int(_checks.within("start", _checks.whole("start", start), 0, found.samples))
    length = min(found.samples - first,
                 found.samples if count is None else _checks.whole("count", count, 0))
    if (size := 8 * rows * length) > MAX_BYTES:
        raise ValueError(f"{paths[0]} would take {size_text(size)} of memory, and the limit is "
                         f"{size_text(MAX_BYTES)}: read a part, with start and count")
    samples = np.zeros((rows, length), np.complex64)
    place = -first  # of the piece in `samples`
    for piece in found.pieces():
        part = piece[max(0, -place):length - place, :rows]
        samples[:, max(0, place):max(0, place) + len(part)] = part.T
        place += len(piece)
        if place >= length:
            break
    frequency = next((each.frequency for each in found.datasets if each.frequency is not None),
                     None)
    return Recording(samples, found.rate, frequency, dict(found.settings))


def write_recording(path: Paths, x: ArrayLike, sample_rate: float, *,
                    frequency: Optional[float] = None, scheme: Optional[SchemeLike] = None,
                    samples_per_symbol: int = 4, pulse: str = "rrc") -> None:
    """Write samples (antennas, n) as SigMF, which `spatialmod rx` and read_recording() open.

    A base name gives a pair of files, and one for each antenna a pair for each. A name may also
    end in .sigmf for an archive, or .sigmf-collection. The waveform is noted with `scheme`.
    """
    array = _checks.samples("x", x, "(antennas, n)", 2)
    if not 1 <= len(array) <= MAX_CHANNELS:
        raise ValueError(f"x has shape {array.shape}: it must be (antennas, n), with 1 to "
                         f"{MAX_CHANNELS} rows")
    step, shape = checked_waveform(samples_per_symbol, pulse)
    settings = {} if scheme is None else {
        "scheme": str(_schemes.scheme(scheme)), "pulse": shape,
        "samples_per_symbol": int(_checks.within("samples_per_symbol", step, 2, 32))}
    carrier = None if frequency is None else _checks.within("frequency", frequency, -1e12, 1e12)
    with Recorder(_paths(path), len(array), "path").writing(
            _checks.within("sample_rate", sample_rate, 1, 1e12), carrier, settings) as files:
        for first in range(0, array.shape[1], PIECE):
            write_samples(files, array[:, first:first + PIECE])


def _paths(given: Any) -> List[Path]:
    names = list(given) if np.iterable(given) and not isinstance(given, str) else [given]
    if not names or not all(isinstance(name, (str, os.PathLike)) for name in names):
        raise ValueError(f"path is {reprlib.repr(given)}: it must be a file's name, or a list with "
                         "one for each antenna")
    return [Path(name) for name in names]


def _is_sigmf(path: Path) -> bool:
    """A base name, or a folder, is no file."""
    return (not path.is_file() or recordings.pair(path)[0].is_file()
            or path.name.endswith((recordings.COLLECTION, *archives.ENDINGS)))
