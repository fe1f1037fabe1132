# SPDX-License-Identifier: GPL-3.0-or-later
"""Writing SigMF: one recording, one for each antenna, a collection or an archive."""
import contextlib
from pathlib import Path
from typing import IO, Any, Dict, Iterator, List, Optional, Sequence, Tuple

import numpy as np

from .._checks import Array
from . import archives, metadata
from .output import naming_when_full, replacing
from .recordings import ARCHIVE, COLLECTION, DATA, META, pair
from .samples import refuse_repeats


class Recorder:
    """Lays out the files that `names` ask for. They replace older ones only when all are whole."""

    def __init__(self, names: Sequence[Path], channels: int, option: str = "--sigmf") -> None:
        self._channels = channels
        self._container: Optional[Path] = None
        for name in names:
            if name.name.endswith(archives.ENDINGS) and name.suffix != ARCHIVE:
                raise ValueError(f"{option} {name}: an archive is written uncompressed, so end "
                                 f"its name in {ARCHIVE}")
            if name.suffix in (ARCHIVE, COLLECTION):
                self._container = name
        if len(names) > 1 and (self._container or len(names) != channels):
            raise ValueError(f"{option} is given {len(names)} times, for {channels} antennas: "
                             "give it once, or a base name for each antenna")
        if names[0].suffix == COLLECTION:
            names = [names[0].with_name(f"{names[0].stem}-{port}") for port in range(channels)]
        self._pairs = [] if names[0].suffix == ARCHIVE else [pair(name) for name in names]
        self.data_paths = [data for _, data in self._pairs] or [names[0]]
        self.paths = [path for both in self._pairs for path in both] + list(
            filter(None, [self._container]))
        refuse_repeats(option, self.paths)

    @contextlib.contextmanager
    def writing(self, rate: float, frequency: Optional[float],
                settings: Dict[str, Any]) -> Iterator[List[Tuple[Path, IO[bytes]]]]:
        """Yield the files of samples and their names. Each has an equal share of channels."""
        collection = self._container if self._pairs else None
        text = metadata.recording_json(self._channels // len(self.data_paths), rate, frequency,
                                       settings, collection.stem if collection else None)
        with contextlib.ExitStack() as stack:
            scratch = {path: stack.enter_context(replacing(path)) for path in self.paths}
            texts = {meta: text for meta, _ in self._pairs}
            if collection:
                texts[collection] = metadata.collection_json([meta.stem for meta in texts], text)
            for path, content in texts.items():
                with naming_when_full(path):
                    scratch[path].write_bytes(content)
            files: List[Tuple[Path, IO[bytes]]] = []
            for path in self.data_paths:
                stack.enter_context(naming_when_full(path))
                files.append((path, stack.enter_context(scratch[path].open("wb"))))
            if not self._pairs:
                stack.enter_context(_archiving(files[0][1], files[0][0].stem, text))
            yield files


def write_samples(files: List[Tuple[Path, IO[bytes]]], x: Array) -> None:
    """Interleave an equal share of the rows into each file."""
    for (name, file), rows in zip(files, np.split(x, len(files))):
        with naming_when_full(name):
            file.write(rows.T.astype("<c8", copy=False).tobytes())


@contextlib.contextmanager
def _archiving(archive: IO[bytes], base: str, text: bytes) -> Iterator[None]:
    with archives.writing_member(archive, f"{base}/{base}{META}"):
        archive.write(text)
    with archives.writing_member(archive, f"{base}/{base}{DATA}"):
        yield
    archives.end_archive(archive)
