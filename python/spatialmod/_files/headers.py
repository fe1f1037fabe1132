# SPDX-License-Identifier: GPL-3.0-or-later
"""Recordings that describe themselves, told by their first bytes."""
from pathlib import Path
from typing import List, Optional, Tuple

from . import about, meta_sink, wav
from .samples import Dataset


def _start(path: Path) -> bytes:
    if not path.is_file():  # a pipe would lose what is read
        return b""
    with path.open("rb") as file:
        return file.read(16)


def with_header(path: Path, datatype: Optional[str] = None,
                channels: Optional[int] = None) -> Optional[Tuple[Dataset, List[Path]]]:
    """Return the samples and the files that they need, or None if there is no header.

    `datatype` and `channels` are the user's, if any. They settle what a header leaves open.
    """
    with about(path) as note:
        start, detached = _start(path), Path(f"{path}.hdr")
        if wav.is_wav(start):
            dataset, files = wav.dataset(path, note), [path]
        else:
            if meta_sink.is_header(start):
                files = [path.with_suffix(""), path] if path.suffix == ".hdr" else [path]
            elif path.is_file() and meta_sink.is_header(_start(detached)):
                files = [path, detached]
            else:
                return None
            dataset = meta_sink.dataset(files[0], files[-1], datatype, channels, note)
        if datatype not in (None, dataset.datatype):
            note(f"is read as its header says, which is not as {datatype}: leave --raw-type out")
    return dataset, files
