# SPDX-License-Identifier: GPL-3.0-or-later
"""The ways to make a scheme."""
import reprlib
from pathlib import Path
from typing import Iterable, Optional, Union

import numpy as np
from numpy.typing import ArrayLike

from . import _checks, _native
from ._files import file_named
from ._files.codebooks import read_codebook
from ._native import Scheme

SchemeLike = Union[Scheme, str]


def scheme(text: SchemeLike) -> Scheme:
    """Return the scheme that a text names; a scheme is returned as it is.

    ssk:n_tx=4
    gssk:n_tx=7,bits=4
    hssk:n_tx=7,bits=4[,d_min=2]
    ee-hssk:n_tx=7,rate=4[,max_active=3][,d_min=2]     or power=1.5 in place of rate
    file:PATH                                          a table in CSV, JSON or .npy
    """
    if isinstance(text, Scheme):
        return text
    if not isinstance(text, str) or "\0" in text:
        raise ValueError(f"{reprlib.repr(text)} is no scheme: give a Scheme, "
                         "or a text such as 'ssk:n_tx=4'")
    path = file_named(text)
    return _from_file(path) if path else _native.text_scheme(text)


def _from_file(path: Path) -> Scheme:
    try:
        return _table(f"file:{path}", *read_codebook(path))
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None


def _from_keys(name: str, **keys: object) -> Scheme:
    pairs = (f"{key}={value}" for key, value in keys.items() if value is not None)
    return scheme(f"{name}:{','.join(pairs)}")


def ssk(n_tx: int) -> Scheme:
    """Space shift keying: codeword v switches on antenna v."""
    return _from_keys("ssk", n_tx=n_tx)


def gssk(n_tx: int, bits: int) -> Scheme:
    """Generalised SSK: 2^bits patterns, all with the same, least number of antennas."""
    return _from_keys("gssk", n_tx=n_tx, bits=bits)


def hssk(n_tx: int, bits: int, *, d_min: Optional[int] = None) -> Scheme:
    """Hamming code-aided SSK: the 2^bits lightest patterns at distance d_min (2 to 4)."""
    return _from_keys("hssk", n_tx=n_tx, bits=bits, d_min=d_min)


def ee_hssk(n_tx: int, rate: Optional[float] = None, *, power: Optional[float] = None,
            max_active: Optional[int] = None, d_min: Optional[int] = None,
            shaping: Optional[str] = None) -> Scheme:
    """Energy-efficient HSSK: the least power at a rate, or the highest rate at a power.

    Huffman labels only approximate the best priors, so read the real `rate` and `power`
    from the result. A power budget is never exceeded.
    """
    return _from_keys("ee-hssk", n_tx=n_tx, rate=rate, power=power, max_active=max_active,
                      d_min=d_min, shaping=shaping)


def from_table(codewords: ArrayLike, labels: Optional[Iterable[str]] = None,
               priors: Optional[ArrayLike] = None) -> Scheme:
    """Return a scheme for your own codewords, (K, n_tx) or (K, n_tx, tau), unscaled.

    `labels` is a complete prefix code, such as ["0", "10", "11"]; labels of one length
    put the codewords in their order. Uneven `priors` get Huffman labels. With neither,
    the codewords are equally likely.
    """
    return _table("table", codewords, labels, priors)


def _table(text: str, codewords: ArrayLike, labels: Optional[Iterable[str]],
           priors: Optional[ArrayLike]) -> Scheme:
    table = np.atleast_3d(
        _checks.samples("codewords", codewords, "(K, n_tx) or (K, n_tx, tau)", 2, 3))
    if labels is not None:
        given = labels
        labels = list(given) if np.iterable(given) and not isinstance(given, str) else []
        if len(labels) != len(table) or not all(isinstance(bits, str) for bits in labels):
            raise ValueError(f"labels is {reprlib.repr(given)}: it must be {len(table)} "
                             "strings such as '01', one for each codeword")
    if priors is not None:
        priors = _checks.numeric("priors", priors)
        if priors.shape != (len(table),) or priors.dtype.kind == "c":
            raise ValueError(f"priors has shape {priors.shape} and type {priors.dtype}: it "
                             f"must be {len(table)} real numbers, one for each codeword")
    return _native.table_scheme(text, table, labels, priors)
