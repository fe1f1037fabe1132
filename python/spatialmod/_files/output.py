# SPDX-License-Identifier: GPL-3.0-or-later
"""Writing files so that a failure leaves the old one in place."""
import contextlib
import csv
import errno
import os
import resource
import shutil
import tempfile
import warnings
from pathlib import Path
from typing import IO, Any, Callable, Dict, Iterator, List, Optional, Set

FULL = errno.ENOSPC, errno.EDQUOT, errno.EFBIG

_scratch_folders: Set[str] = set()


class NoRoom(OSError):
    """A full disk, a quota or a limit on a file's size. The message names the file."""


def refuse_same(written: Optional[Path], *read: Optional[Path]) -> None:
    for path in read:
        if written and path and written.exists() and path.exists() and written.samefile(path):
            raise ValueError(f"{written} is the input: name another file to write")


@contextlib.contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a scratch path, which becomes `path` if the block ends well.

    It finds out at once whether `path` can be written. A full disk within the block is blamed on
    `path`, so the block must write no other file but through replacing().
    """
    if path.is_dir():
        raise ValueError(f"{path} is a folder: name a file")
    is_device = path.exists() and not path.is_file()
    target = path if is_device else path.resolve()
    with naming_when_full(path):
        try:
            folder = tempfile.mkdtemp(prefix=".spatialmod-",
                                      dir=None if is_device else target.parent)
        except OSError as error:
            if error.errno in FULL:
                raise
            raise ValueError(f"{path} cannot be written: {error.strerror}") from None
        _scratch_folders.add(folder)
        scratch = Path(folder, path.name)
        try:
            yield scratch
            if is_device:  # /dev/null or a pipe must stay what it is
                with scratch.open("rb") as source, target.open("wb") as sink:
                    shutil.copyfileobj(source, sink)
            else:
                os.replace(scratch, target)
        except OSError as error:
            if error.errno not in FULL and str(error.filename).startswith(folder):
                raise ValueError(f"{path} cannot be written: {error.strerror}") from None
            raise
        except ValueError as error:  # of a writer that was given the scratch path
            error.args = (str(error).replace(str(scratch), str(path)),)
            raise
        finally:
            shutil.rmtree(folder, ignore_errors=True)
            _scratch_folders.discard(folder)


@contextlib.contextmanager
def naming_when_full(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        if error.errno not in FULL:
            raise
        raise NoRoom(f"{path} cannot be written: {error.strerror}") from None


def remove_scratch() -> None:
    """For a program that must end before its blocks of replacing() can."""
    for folder in list(_scratch_folders):
        shutil.rmtree(folder, ignore_errors=True)


class _Untouched(Exception):
    pass


def check_writable(*paths: Optional[Path]) -> None:
    """Find out before long work whether its results can be written."""
    for path in filter(None, paths):
        with contextlib.suppress(_Untouched), replacing(path):
            raise _Untouched


Save = Callable[[Optional[Path], Callable[[Path], object]], bool]


@contextlib.contextmanager
def saving() -> Iterator[Save]:
    """Yield save(path, write), which returns False if there was no room, and does nothing for None.

    The block goes on, to save its other files and to print its results. NoRoom follows it.
    """
    failures = []

    def save(path: Optional[Path], write: Callable[[Path], object]) -> bool:
        try:
            if path:
                with replacing(path) as scratch:
                    write(scratch)
        except NoRoom as error:
            failures.append(str(error))
            return False
        return True

    try:
        yield save
    except BaseException:
        for failure in failures:  # another error must not hide them
            warnings.warn(failure)
        raise
    if failures:
        raise NoRoom("; ".join(failures))


def size_text(size: float) -> str:
    """Bytes in decimal units, as in 5.7 GB."""
    for unit in "bytes", "kB", "MB", "GB", "TB":
        if size < 999.5 or unit == "TB":
            break
        size /= 1000
    return f"{size:.3g} {unit}" if size < 999.5 else f"{size:.0f} {unit}"


def lack_of_room(paths: List[Path], size: float) -> str:
    """Why new files of `size` bytes each cannot be written to `paths`; empty if they can."""
    disks = [path.parent.stat().st_dev for path in paths]
    for path, disk in zip(paths, disks):
        free = shutil.disk_usage(path.parent).free
        if size * disks.count(disk) > free:
            return f"its disk has {size_text(free)} free"
    limit = resource.getrlimit(resource.RLIMIT_FSIZE)[0]
    if limit != resource.RLIM_INFINITY and size > limit:
        return f"files are limited to {size_text(limit)} (ulimit -f)"
    return ""


def write_csv(records: List[Dict[str, Any]], path: Path) -> None:
    with path.open("w", newline="", encoding="utf-8") as file:
        print_csv(records, file)


def print_csv(records: List[Dict[str, Any]], file: IO[str]) -> None:
    writer = csv.DictWriter(file, list(dict.fromkeys(key for record in records for key in record)))
    writer.writeheader()
    writer.writerows({key: _as_text(value) for key, value in record.items()} for record in records)


def _as_text(value: Any) -> Any:
    """Keep a spreadsheet from taking a text as a formula, or bits as a number."""
    if isinstance(value, str) and value.isdigit():
        return f'="{value}"'
    if isinstance(value, str) and value.lstrip().startswith(tuple("=+-@")):
        return f"'{value}"
    return value
