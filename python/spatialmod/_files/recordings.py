# SPDX-License-Identifier: GPL-3.0-or-later
"""Finding the SigMF recordings that a name stands for: a pair, a collection or an archive."""
import re
from pathlib import Path, PurePath, PurePosixPath
from typing import Any, Dict, List, Optional, Sequence, Tuple

from . import Note, about, archives, check_size, metadata
from .archives import Member
from .headers import with_header
from .samples import Dataset, Recording, refuse_repeats, side_by_side
from .text import decode, parse_json

META, DATA, COLLECTION, ARCHIVE = ".sigmf-meta", ".sigmf-data", ".sigmf-collection", ".sigmf"

_USE_RAW = "for samples alone, give --raw in place of --sigmf"


def pair(base: Path) -> Tuple[Path, Path]:
    """Return the metadata's path and the data's. `base` may be either."""
    stem = base.with_suffix("") if base.suffix in (META, DATA) else base
    return Path(f"{stem}{META}"), Path(f"{stem}{DATA}")


def read_recording(names: Sequence[Path]) -> Recording:
    """The channels of all `names` are the antennas, in their order.

    A file with no SigMF metadata may be a WAV file, or a File Meta Sink's.
    """
    datasets: List[Dataset] = []
    files: List[Path] = []
    for name in names:
        if not pair(name)[0].is_file() and (found := with_header(name)):
            datasets.append(found[0])
            files += found[1]
            continue
        path = _meant_by(name)
        with about(name if name.suffix and path.suffix == META else path) as note:
            if path.name.endswith(archives.ENDINGS):
                folder: _Folder = _Archive(path, note)
            else:
                folder = _Folder(path)
            datasets += folder.datasets(note)
        files += folder.files
    refuse_repeats("--sigmf", [path for path in files if path.suffix != COLLECTION])
    return side_by_side(datasets, files)


def _meant_by(name: Path) -> Path:
    """Return the metadata, the collection or the archive."""
    meta = pair(name)[0]
    contains = name.name.endswith((COLLECTION, *archives.ENDINGS))
    others = [] if name.suffix in (META, DATA) else [
        Path(f"{name}{COLLECTION}"), Path(f"{name}{ARCHIVE}"), name / meta.name]
    found = next((path for path in [name] * contains + [meta] + others if path.is_file()), None)
    if found:
        return found
    with about(name if name.suffix or name.exists() else meta):
        name.stat()
        raise ValueError("is a folder: name a recording or a collection in it" if name.is_dir()
                         else "is no regular file" if contains or name == meta
                         else f"has no {META} file beside it: {_USE_RAW}")


class _Folder:
    """Reads the recording or the collection at `path`, and notes the files that it opens."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self.files: List[Path] = []

    def datasets(self, note: Note) -> List[Dataset]:
        if self._path.suffix == COLLECTION:
            return self._collection(self._path, note)
        return [self._recording(self._path, None, note)]

    def _find(self, path: PurePath) -> Optional[Member]:
        file = Path(path)
        if not file.is_file():
            return None
        file.open("rb").close()
        self.files.append(file)
        return Member(file.stat().st_size, lambda: file.open("rb"))

    def _places(self, collection: PurePath, meta: str) -> List[PurePath]:
        """Where a recording may be: an unpacked archive has a folder for each."""
        own = PurePath(meta).name
        places = [collection.parent / meta, collection.parent / own,
                  collection.parent / own.removesuffix(META) / own]
        return [place for place in places if Path(place).is_file()][:1]

    def _name(self, path: PurePath) -> str:
        return str(path)

    def _json(self, path: PurePath) -> Tuple[Any, str]:
        """Return the document, and the hash of its text."""
        member = self._find(path)
        assert member
        check_size(member.size, "remove annotations")
        try:
            with member.open() as file:
                data = file.read(member.size)
        except Exception as error:  # of any decompressor
            raise ValueError(f"cannot be read: {error}") from None
        return parse_json(decode(data, "JSON")), metadata.digest(data)

    def _recording(self, meta: PurePath, digest: Optional[str], note: Note) -> Dataset:
        document, found = self._json(meta)
        if digest not in (None, found):
            note("its metadata has changed since the collection was made, as the hash shows")
        name = PurePath(metadata.dataset_name(document) or meta.stem + DATA).name
        data = self._find(meta.parent / name)
        if not data:
            raise ValueError(f"its samples, {name}, are missing")
        return metadata.dataset(document, self._name(meta.parent / name), data, note)

    def _member(self, meta: PurePath, digest: Optional[str], note: Note) -> Dataset:
        with about(f"the recording {meta.stem}"):
            return self._recording(meta, digest,
                                   lambda remark: note(f"the recording {meta.stem}: {remark}"))

    def _collection(self, path: PurePath, note: Note) -> List[Dataset]:
        streams: Dict[PurePath, Optional[str]] = {}
        for name, digest in metadata.streams(self._json(path)[0]):
            places = self._places(path, str(pair(Path(name))[0]))
            if len(places) != 1 or places[0] in streams:
                raise ValueError(f"lists the recording {name!r}, which is "
                                 + ("there twice" if places else "missing"))
            streams[places[0]] = digest
        return [self._member(meta, digest, note) for meta, digest in streams.items()]


class _Archive(_Folder):
    """Reads an archive's collection, or else all of its recordings."""

    def __init__(self, path: Path, note: Note) -> None:
        super().__init__(path)
        self.files = [path]
        self._members = archives.members(path, note)

    def datasets(self, note: Note) -> List[Dataset]:
        collections = [path for path in self._members if path.suffix == COLLECTION]
        if len(collections) > 1:
            raise ValueError(f"holds {len(collections)} collections, and SigMF allows one: unpack "
                             "it, and give the one that you need")
        metas = sorted((path for path in self._members if path.suffix == META), key=_counting)
        if not metas:
            raise ValueError(f"holds no recording: there is no {META} file in it")
        if collections:
            datasets = self._collection(collections[0], note)
            if len(datasets) < len(metas):
                note(f"its collection lists {len(datasets)} of its {len(metas)} recordings, and "
                     "the rest are passed over")
            return datasets
        if len(metas) > 1:
            note("holds no collection, so its recordings are taken as antennas, in this order: "
                 + ", ".join(meta.stem for meta in metas)[:200])
        return [self._member(meta, None, note) for meta in metas]

    def _find(self, path: PurePath) -> Optional[Member]:
        return self._members.get(PurePosixPath(path))

    def _places(self, collection: PurePath, meta: str) -> List[PurePath]:
        if self._find(collection.parent / meta):
            return [collection.parent / meta]
        return [path for path in self._members if path.name == PurePath(meta).name]

    def _name(self, path: PurePath) -> str:
        return f"{path.name} in {self._path}"


def _counting(path: PurePath) -> List[str]:
    """Puts ant2 before ant10."""
    return [part.zfill(20) if part.isdigit() else part for part in re.split(r"(\d+)", str(path))]
