# SPDX-License-Identifier: GPL-3.0-or-later
"""The ways to make a scheme."""
from __future__ import annotations

import functools
import hashlib
import re
import reprlib
from pathlib import Path
from typing import Any, Iterable, Optional, Tuple, Union

import numpy as np
from numpy.typing import ArrayLike

from . import _checks, _defaults
from ._files import about, file_named
from ._files.codebooks import read_codebook
from ._native import Scheme
from ._values import build

SchemeLike = Union[Scheme, str]

_TABU_TAU = _defaults.unstated(3)


def scheme(text: SchemeLike) -> Scheme:
    """Return the scheme that a text names; a scheme is returned as it is.

    ssk:n_tx=4
    gssk:n_tx=7,bits=4[,patterns=best]
    hssk:n_tx=7,bits=4[,d_min=2]
    ee-hssk:n_tx=7,rate=4[,max_active=3][,d_min=2]     or power=1.5 in place of rate
    tc-ssk:rate=1/2,states=4                           or tc-ssk:code=[D,1+D^2]
    sm:n_tx=4,mod=qpsk[,mapping=hybrid][,tau=3]
    gsm:n_tx=8,active=2,mod=qpsk[,patterns=best]
    qsm:n_tx=4,mod=qpsk
    stbc-sm:n_tx=4,mod=qpsk
    dsm:n_tx=2,mod=bpsk                                needs no channel knowledge
    smx:n_tx=2,mod=8qam
    tabu:n_tx=4,mod=qpsk,tau=3,size=96                 adapts to the channel
    file:PATH                                          a table in CSV, JSON or .npy

    Append ,code=[...] to put a trellis on any scheme whose labels have one length, or
    ,fec=ldpc-1/2 (2/3, 3/4, 5/6) for an LDPC code on any scheme without a trellis. The other
    constructors take that as `fec`.
    """
    if isinstance(text, Scheme):
        return text
    if not isinstance(text, str) or "\0" in text:
        raise ValueError(f"{reprlib.repr(text)} is no scheme: give a Scheme, "
                         "or a text such as 'ssk:n_tx=4'")
    path, code, fec = file_and_codes(text)
    return with_fec(with_code(_from_file(path), code), fec) if path else _from_text(text)


@functools.lru_cache(4)
def _from_text(text: str) -> Scheme:
    """A text that is given in call after call builds its table once."""
    return build("text_scheme", text)


def file_and_codes(text: str) -> Tuple[Optional[Path], str, str]:
    """Split file:PATH,code=[...],fec=NAME. Any other text has no path."""
    before, *fec = re.split(r",\s*fec\s*=([^,]+)(?=$|,\s*code\s*=)", text, 1, re.IGNORECASE)
    text, *code = re.split(r",\s*code\s*=(?=\s*\[)", before + "".join(fec[1:]), 1, re.IGNORECASE)
    return file_named(text), "".join(code), "".join(fec[:1])


def _from_file(path: Path) -> Scheme:
    with about(path) as note:
        book = read_codebook(path, note)
        if book.text:
            return build("text_scheme", book.text)
        table = _table(f"file:{path}", book.codewords, book.labels, book.priors)
        return with_fec(with_code(table, book.code or ""), book.fec)


def _from_keys(name: str, **keys: object) -> Scheme:
    pairs = (f"{key}={value}" for key, value in keys.items() if value is not None)
    return scheme(f"{name}:{','.join(pairs)}")


def ssk(n_tx: int, *, fec: Optional[str] = None) -> Scheme:
    """Space shift keying: codeword v switches on antenna v."""
    return _from_keys("ssk", n_tx=n_tx, fec=fec)


def gssk(n_tx: int, bits: int, *, fec: Optional[str] = None,
         patterns: Optional[str] = None) -> Scheme:
    """Generalised SSK: 2^bits patterns, all with the same, least number of antennas.

    `patterns` is "first", in lexicographic order, or "best": chosen and labelled for few errors.
    """
    return _from_keys("gssk", n_tx=n_tx, bits=bits, patterns=patterns, fec=fec)


def hssk(n_tx: int, bits: int, *, d_min: Optional[int] = None, fec: Optional[str] = None) -> Scheme:
    """Hamming code-aided SSK: the 2^bits lightest patterns at distance d_min, 2 or more."""
    return _from_keys("hssk", n_tx=n_tx, bits=bits, d_min=d_min, fec=fec)


def ee_hssk(n_tx: int, rate: Optional[float] = None, *, power: Optional[float] = None,
            max_active: Optional[int] = None, d_min: Optional[int] = None,
            shaping: Optional[str] = None, block: Optional[int] = None,
            fec: Optional[str] = None) -> Scheme:
    """Energy-efficient HSSK: the least power at a rate, or the highest rate at a power.

    Huffman labels only approximate the best priors, so read the real `rate` and `power`
    from the result. With shaping="enumerative", each `block` of symbols carries the rate
    exactly. A power budget is never exceeded.
    """
    return _from_keys("ee-hssk", n_tx=n_tx, rate=rate, power=power, max_active=max_active,
                      d_min=d_min, shaping=shaping, block=block, fec=fec)


def sm(n_tx: int, mod: str, mapping: Optional[str] = None, *, tau: Optional[int] = None,
       detector: Optional[str] = None, n_rx: Optional[int] = None, channel: Optional[str] = None,
       feedback_bits: Optional[int] = None, fec: Optional[str] = None) -> Scheme:
    """Spatial modulation: one antenna sends `tau` symbols of `mod`, such as "qpsk" or "16qam".

    `mapping` is "conventional" or "hybrid"; "auto" chooses for `n_rx` antennas and the fading
    `channel`; and "channel" leaves the choice to adapt(). `detector` is "joint" or "sequential".
    """
    return _from_keys("sm", n_tx=n_tx, mod=mod, mapping=mapping, tau=tau, detector=detector,
                      n_rx=n_rx, channel=f"[{channel}]" if "," in str(channel) else channel,
                      feedback_bits=feedback_bits, fec=fec)


def gsm(n_tx: int, active: int, mod: str, *, fec: Optional[str] = None,
        patterns: Optional[str] = None) -> Scheme:
    """Generalised SM: each of `active` antennas sends its own symbol. `patterns` is as in gssk."""
    return _from_keys("gsm", n_tx=n_tx, active=active, mod=mod, patterns=patterns, fec=fec)


def qsm(n_tx: int, mod: str, *, fec: Optional[str] = None) -> Scheme:
    """Quadrature SM: a symbol's real and imaginary parts each choose an antenna."""
    return _from_keys("qsm", n_tx=n_tx, mod=mod, fec=fec)


def stbc_sm(n_tx: int, mod: str, *, fec: Optional[str] = None) -> Scheme:
    """STBC-SM: an Alamouti block on a chosen pair of antennas; with two, plain Alamouti."""
    return _from_keys("stbc-sm", n_tx=n_tx, mod=mod, fec=fec)


def dsm(n_tx: int, mod: str, *, fec: Optional[str] = None) -> Scheme:
    """Differential SM, detected without the channel. `mod` is PSK; with one antenna, it is DPSK."""
    return _from_keys("dsm", n_tx=n_tx, mod=mod, fec=fec)


def smx(n_tx: int, mod: str, *, fec: Optional[str] = None) -> Scheme:
    """Spatial multiplexing; with one antenna, plain PSK or QAM."""
    return _from_keys("smx", n_tx=n_tx, mod=mod, fec=fec)


def tabu(n_tx: int, mod: str = "qpsk", tau: int = _TABU_TAU, size: int = 96,
         iterations: Optional[int] = None, *, search: Optional[str] = None,
         tabu_size: Optional[int] = None, energy: Optional[float] = None,
         feedback_bits: Optional[int] = None, detector: Optional[str] = None,
         fec: Optional[str] = None, antenna_cost: Optional[float] = None) -> Scheme:
    """An adaptive scheme: `size` pairs of an antenna and `tau` symbols, chosen for each channel.

    `search` is "best", "paper", "initial" or "even". `energy` limits that of the tau symbols,
    each with `antenna_cost` added. `feedback_bits` is for each real number of H; 0 leaves it exact.
    """
    if not _defaults.stated(tau):
        _defaults.warn("tabu() has tau=3 by default, but its text form and GRC have tau=1: "
                       "state tau, so that both ends of a link agree")
    return _from_keys("tabu", n_tx=n_tx, mod=mod, tau=tau, size=size, iterations=iterations,
                      search=search, tabu_size=tabu_size, energy=energy, antenna_cost=antenna_cost,
                      feedback_bits=feedback_bits, detector=detector, fec=fec)


def adapt(adaptive: SchemeLike, h: ArrayLike) -> Scheme:
    """Return an adaptive scheme's codebook for the channel h, (n_rx, n_tx)."""
    adaptive = scheme(adaptive)
    h = _checks.samples("h", h, "(n_rx, n_tx)", 2)
    if h.shape[1] != adaptive.n_tx:
        raise ValueError(f"h has shape {h.shape}: for {adaptive} it must be "
                         f"(n_rx, {adaptive.n_tx})" + ", so pass h.T" * (len(h) == adaptive.n_tx))
    return build("adapt", adaptive, h)


def tabu_codebook(h: ArrayLike, mod: str = "qpsk", tau: int = 3, size: int = 96,
                  iterations: int = 2000, **settings: Any) -> Scheme:
    """Return the codebook of tabu() for one known channel h, (n_rx, n_tx)."""
    h = _checks.samples("h", h, "(n_rx, n_tx)", 2)
    settings.setdefault("feedback_bits", 0)
    return adapt(tabu(h.shape[1], mod, tau, size, iterations, **settings), h)


def tc_ssk(rate: Optional[str] = None, states: Optional[int] = None, *,
           code: Optional[str] = None) -> Scheme:
    """Trellis-coded SSK: a preset such as ("1/2", 4), or a `code` as with_code() takes it."""
    return _from_keys("tc-ssk", rate=rate, states=states, code=code and _code_text(code))


def _code_text(code: object) -> str:
    if not isinstance(code, str):  # the base of a list's numbers would be a guess
        raise ValueError(f"code={reprlib.repr(code)} must be a text, "
                         "such as '[D, 1+D^2]' or '[5, 7]'")
    return code


def with_code(codebook: SchemeLike, code: str) -> Scheme:
    """Return a scheme of 2^n equally likely codewords under a rate-k/n trellis code.

    `code` is G(D), such as "[0, 1+D, D; D, 0, 1]", or in octal, such as "[5, 7]". An empty
    text leaves the scheme as it is.
    """
    plain = scheme(codebook)
    return build("coded_scheme", plain, _code_text(code)) if code else plain


def with_fec(codebook: SchemeLike, fec: Optional[str]) -> Scheme:
    """Return a scheme without a trellis under an LDPC code, such as "ldpc-1/2".

    None or an empty text leaves the scheme as it is.
    """
    plain = scheme(codebook)
    if not isinstance(fec, (str, type(None))) or "\0" in (fec or ""):
        raise ValueError(f"fec={reprlib.repr(fec)} must be a text, such as 'ldpc-1/2'")
    return build("with_fec", plain, fec) if fec else plain


def from_table(codewords: ArrayLike, labels: Optional[Iterable[str]] = None,
               priors: Optional[ArrayLike] = None, *, fec: Optional[str] = None,
               name: Optional[str] = None) -> Scheme:
    """Return a scheme for your own codewords, (K, n_tx) or (K, n_tx, tau), unscaled.

    `labels` is a complete prefix code, such as ["0", "10", "11"]; labels of one length
    put the codewords in their order. Uneven `priors` get Huffman labels. With neither,
    the codewords are equally likely. Its text is "table:" and its `name`.
    """
    if name is not None and not (isinstance(name, str) and name.isprintable()
                                 and 0 < len(name) <= 200):
        raise ValueError(f"name={reprlib.repr(name)} must be one line of 1 to 200 characters")
    return with_fec(_table(name and f"table:{name}", codewords, labels, priors), fec)


def _table(text: Optional[str], codewords: ArrayLike, labels: Optional[Iterable[str]],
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
    if text is None:
        rest = table.shape, labels, None if priors is None else np.asarray(priors, float).tolist()
        text = "table:" + hashlib.sha256(table.tobytes() + repr(rest).encode()).hexdigest()[:8]
    return build("table_scheme", text, table, labels, priors)
