# SPDX-License-Identifier: GPL-3.0-or-later
"""Arrays in NumPy's and MATLAB's files. A shape is known before its array is loaded."""
import contextlib
import functools
import math
import zipfile
from typing import IO, Any, Callable, Dict, Iterator, NamedTuple, Optional, Tuple, Union

import numpy as np

from . import cells, peek
from .._checks import Array

MAX_ARRAYS = 1000  # in one file

_HDF5 = b"\x89HDF\r\n\x1a\n"
_MATLAB_NUMBERS = ("double", "single", "logical", "int", "uint")


class Stored(NamedTuple):
    shape: Tuple[int, ...]
    load: Callable[[], Array]


class Cells(NamedTuple):
    """A cell array or a struct of MATLAB's."""

    shape: Tuple[int, ...]
    walk: Callable[[], Iterator[Optional[cells.Cell]]]


Named = Dict[str, Union[Stored, Cells]]


def is_npy(start: bytes) -> bool:
    return start.startswith(b"\x93NUMPY")


def is_zip(start: bytes) -> bool:
    return start.startswith((b"PK\3\4", b"PK\5\6"))


def is_hdf5(start: bytes) -> bool:
    """MATLAB puts 512 bytes of its own first."""
    return start.startswith(_HDF5) or start.startswith(_HDF5, 512)


@contextlib.contextmanager
def _expecting(kind: str) -> Iterator[None]:
    try:
        yield
    except Exception as error:  # these libraries have no one error for a damaged file
        raise ValueError(f"is no whole {kind} file of numbers ({error})") from None


def _npy_header(file: IO[bytes]) -> Tuple[Tuple[int, ...], Any]:
    npy: Any = np.lib.format
    first = npy.read_magic(file) == (1, 0)
    shape, _, kind = (npy.read_array_header_1_0 if first else npy.read_array_header_2_0)(file)
    return shape, kind


def npy_array(file: IO[bytes]) -> Stored:
    @_expecting(".npy")
    def load() -> Array:
        file.seek(0)
        array: Array = np.load(file, allow_pickle=False)
        return array

    with _expecting(".npy"):
        shape, kind = _npy_header(file)
        if kind.kind not in "biufc":
            raise ValueError(f"it holds the type {kind}")
    return Stored(shape, load)


def _check_count(count: int) -> None:
    if count > MAX_ARRAYS:
        raise ValueError(f"holds {count} arrays, and the limit is {MAX_ARRAYS}: stack the "
                         "matrices in one")


@contextlib.contextmanager
def named_arrays(file: IO[bytes]) -> Iterator[Named]:
    """Yield the arrays of numbers or cells in a .npz file, or a .mat file of any version."""
    start = peek(file)
    with contextlib.ExitStack() as stack:
        if is_zip(start):
            yield _npz_arrays(file, stack)
        else:
            yield _hdf5_arrays(file, stack) if is_hdf5(start) else _mat_arrays(file)


def _npz_arrays(file: IO[bytes], stack: contextlib.ExitStack) -> Named:
    @_expecting(".npz")
    def load(name: str) -> Array:
        with archive.open(name) as member:
            return npy_array(member).load()

    with _expecting(".npz"):
        archive = stack.enter_context(zipfile.ZipFile(file))
    names = [name for name in archive.namelist() if name.endswith(".npy")]
    if not names:
        raise ValueError("is a zip file or a workbook with no NumPy array: save it as .npy, .npz, "
                         ".mat or CSV")
    _check_count(len(names))
    arrays: Named = {}
    for name in names:
        with _expecting(".npz"), archive.open(name) as member:
            shape, kind = _npy_header(member)
        if kind.kind in "biufc":
            arrays[name.removesuffix(".npy")] = Stored(shape, functools.partial(load, name))
    return arrays


class _ShortReads:
    """To read an array's header SciPy inflates all of one read, which can grow a thousandfold."""

    def __init__(self, file: IO[bytes]) -> None:
        self._read, self.seek, self.tell = file.read, file.seek, file.tell

    def read(self, count: int) -> bytes:
        return self._read(min(count, 4096))


def _mat_arrays(file: IO[bytes]) -> Named:
    from scipy.io import loadmat, whosmat  # slow to import

    @_expecting(".mat")
    def load(name: str) -> Array:
        file.seek(0)
        array: Array = loadmat(file, variable_names=[name])[name]
        return array

    def walk(number: int) -> Iterator[Optional[cells.Cell]]:
        name, shape, _ = listed[number]
        cells.check_count(math.prod(shape))
        cells.check_inflated_size(file, number)
        return cells.loaded(load(name))

    with _expecting(".npy, .npz or .mat"):
        listed = whosmat(_ShortReads(file))
    _check_count(len(listed))
    return {name: Stored(shape, functools.partial(load, name)) if kind.startswith(_MATLAB_NUMBERS)
            else Cells(shape, functools.partial(walk, number))
            for number, (name, shape, kind) in enumerate(listed)
            if kind.startswith((*_MATLAB_NUMBERS, "cell", "struct"))}


def _hdf5_arrays(file: IO[bytes], stack: contextlib.ExitStack) -> Named:
    """MATLAB 7.3 lists an array's axes last to first, and a complex number as a pair."""
    try:
        import h5py
    except ImportError:
        raise ValueError("is a MATLAB 7.3 file, which needs the Python package h5py (Debian has "
                         "it as python3-h5py): install that, or save with -v7") from None

    @_expecting("MATLAB 7.3")
    def load(reference: Any) -> Array:
        array: Array = root[reference][()]
        return (array["real"] + 1j * array["imag"] if array.dtype.names else array).T

    def class_of(item: Any) -> str:
        if item is None or item.attrs.get("MATLAB_empty"):
            return ""
        kind = item.attrs.get("MATLAB_class", "double")
        return str(kind.decode() if isinstance(kind, bytes) else kind)

    def numbers(item: Any) -> Optional[Stored]:
        if (isinstance(item, h5py.Dataset) and class_of(item).startswith(_MATLAB_NUMBERS)
                and (item.dtype.kind in "biufc" or item.dtype.names == ("real", "imag"))):
            return Stored(item.shape[::-1], functools.partial(load, item.ref))
        return None

    def walk(item: Any) -> Iterator[Optional[cells.Cell]]:
        try:
            yield from cells.in_hdf5(item, numbers)
        except (KeyError, OSError, RuntimeError, TypeError) as error:
            raise ValueError(f"is no whole MATLAB 7.3 file of numbers ({error})") from None

    def variable(item: Any) -> Union[Stored, Cells, None]:
        if class_of(item) in ("cell", "struct"):
            return Cells(getattr(item, "shape", (1, 1))[::-1], functools.partial(walk, item))
        return numbers(item)

    with _expecting("MATLAB 7.3"):
        root = stack.enter_context(h5py.File(file, "r"))
    _check_count(len(root))
    with _expecting("MATLAB 7.3"):
        return {name: found for name in root if (found := variable(root.get(name)))}
