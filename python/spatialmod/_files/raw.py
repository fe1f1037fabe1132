# SPDX-License-Identifier: GPL-3.0-or-later
"""Samples without metadata, as GNU Radio's File Sink and UHD's tools write them."""
from pathlib import Path
from typing import Optional, Sequence

import numpy as np

from . import about
from .headers import with_header
from .samples import DATATYPES, Dataset, Recording, refuse_repeats, sample_bytes, side_by_side

# UHD's names, those of its --type, and the usual endings of files.
_ALIASES = {
    **dict.fromkeys(["fc32", "cf32", "float", "cfile"], "cf32_le"),
    **dict.fromkeys(["fc64", "cf64", "double"], "cf64_le"),
    **dict.fromkeys(["sc16", "cs16", "ci16", "short"], "ci16_le"),
    **dict.fromkeys(["sc32", "cs32", "ci32"], "ci32_le"),
    **dict.fromkeys(["sc8", "cs8"], "ci8"), "cu16": "cu16_le"}
_PROBES, _PROBE_BYTES = 64, 4096


def _datatype(name: str) -> Optional[str]:
    return name.lower() if name.lower() in DATATYPES else _ALIASES.get(name.lower())


def read_raw(paths: Sequence[Path], datatype: Optional[str], n_rx: Optional[int],
             rate: Optional[float], override_rate: bool = False) -> Recording:
    """A file is one antenna, unless `n_rx` asks for more: then each interleaves its share.

    A WAV file, or a File Meta Sink's, is read as its header says. `rate` is then used only if
    that states none, or with `override_rate`.
    """
    if datatype is not None and not _datatype(datatype):
        raise ValueError(f"--raw-type {datatype} is unknown: use fc32, fc64, sc16 or sc8, or one "
                         f"of SigMF's {', '.join(DATATYPES)}")
    channels, rest = divmod(max(n_rx or 0, len(paths)), len(paths))
    headed = [with_header(path, _datatype(datatype or ""), channels if n_rx and not rest else None)
              for path in paths]
    if rest and not all(headed):
        raise ValueError(f"--n-rx {n_rx} does not divide among {len(paths)} files: give --raw once "
                         "for each antenna")
    datasets, files = [], []
    for path, found in zip(paths, headed):
        dataset, read = found or (_dataset(path, datatype, channels, rate), [path])
        datasets.append(dataset._replace(rate=rate) if rate and (override_rate or not dataset.rate)
                        else dataset)
        files += read
    refuse_repeats("--raw", files)
    return side_by_side(datasets, files)


def _dataset(path: Path, stated: Optional[str], channels: int, rate: Optional[float]) -> Dataset:
    with about(path):
        size = path.stat().st_size
        if not path.is_file():
            raise ValueError("is a pipe or a device, but a recording may be read twice: save it "
                             "to a file")
        if path.suffix in (".sigmf", ".sigmf-meta", ".sigmf-collection"):
            raise ValueError("is SigMF, and not samples alone: give it with --sigmf")
        path.open("rb").close()
        datatype = _datatype(stated or path.suffix[1:])
        if not datatype and not _holds_floats(path, size):
            raise ValueError("does not hold 32-bit floats: give --raw-type, which for UHD's "
                             "rx_samples_to_file is sc16 unless it was told otherwise")
    datatype = datatype or "cf32_le"
    count, stray = divmod(size, sample_bytes(datatype, channels))
    return Dataset(str(path), lambda: path.open("rb"), datatype, channels, [(0, count)],
                   stray, rate)


def _holds_floats(path: Path, size: int) -> bool:
    """Read as floats, other types have exponents from all over the range, and NaNs."""
    probes = []
    with path.open("rb") as file:
        for start in range(0, size, max(_PROBE_BYTES, size // _PROBES // 8 * 8)):
            file.seek(start)
            probes.append(file.read(min(_PROBE_BYTES, (size - start) // 4 * 4)))
    values = np.frombuffer(b"".join(probes), "<f4")
    with np.errstate(invalid="ignore"):
        return np.count_nonzero(~(abs(values) < 1e15)) <= 0.05 * np.count_nonzero(values)
