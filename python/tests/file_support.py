# SPDX-License-Identifier: GPL-3.0-or-later
"""Files as other programs write them."""
import h5py
import numpy as np


def save_matlab_73(path, **arrays):
    """A tuple stands for an array of that shape, of which nothing is stored."""
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, array in arrays.items():
            if isinstance(array, tuple):
                file.create_dataset(name, array[::-1], float, chunks=True)
            else:
                file[name] = np.rec.fromarrays([array.T.real, array.T.imag], names="real,imag")
            file[name].attrs["MATLAB_class"] = np.bytes_("double")
    with open(path, "r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")


def save_cells_73(path, name, cells):
    """A cell array of arrays, or of structs for dictionaries. `cells` is an array of objects."""
    def put(group, key, value):
        if isinstance(value, dict):
            item = group.create_group(key)
            for field, each in value.items():
                put(item, field, each)
        elif isinstance(value, tuple):
            item = group.create_dataset(key, value[::-1], float, chunks=True)
        else:
            value = np.atleast_2d(value).T
            item = group.create_dataset(
                key, data=np.rec.fromarrays([value.real, value.imag], names="real,imag"))
        item.attrs["MATLAB_class"] = np.bytes_("struct" if isinstance(value, dict) else "double")
        return item.ref

    with h5py.File(path, "w", userblock_size=512) as file:
        store = file.create_group("#refs#")
        references = [put(store, str(i), cell) for i, cell in enumerate(cells.ravel("F"))]
        file[name] = np.array(references, h5py.ref_dtype).reshape(cells.shape[::-1])
        file[name].attrs["MATLAB_class"] = np.bytes_("cell")
    with open(path, "r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")


def cell_array(items, columns=1):
    cells = np.empty(len(items), object)
    for i, item in enumerate(items):
        cells[i] = item
    return cells.reshape(-1, columns)
