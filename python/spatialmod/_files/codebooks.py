# SPDX-License-Identifier: GPL-3.0-or-later
"""Codebooks in CSV, JSON and .npy files."""
import contextlib
import csv
import math
import re
import reprlib
from pathlib import Path
from typing import IO, Any, Dict, List, NamedTuple, Optional, Tuple

import numpy as np

from . import MAX_TEXT_BYTES, Note, arrays, opened, peek, read_bytes
from .._checks import Array
from .tables import Layout, Row, antenna_named, data_columns, read_table
from .text import decode, looks_like_json, parse_finite, parse_json, parse_number

FORMAT_VERSION = 1

MAX_CODEWORDS, MAX_TX, MAX_TAU, MAX_ENTRIES = 65536, 256, 16, 1 << 24
MAX_SAVED_BYTES = 256_000_000  # the most entries, at the 14 bytes that each zero can take

_LAYOUT = Layout("one codeword a line, one antenna a column", "codewords", MAX_CODEWORDS, MAX_TX,
                 "keep fewer")
_SAVED = re.compile(rb'# gr-spatialmod codebook |\{\n "format_version": \d+,\n "scheme": ')


class Codebook(NamedTuple):
    codewords: Any
    labels: Optional[List[str]] = None
    priors: Optional[List[float]] = None
    code: Optional[str] = None
    fec: Optional[str] = None
    text: Optional[str] = None  # of a scheme that is more than its table


def read_codebook(path: Path, note: Note) -> Codebook:
    with opened(path) as file:
        if arrays.is_npy(peek(file)):
            stored = arrays.npy_array(file)
            _check_shape(stored.shape)
            return Codebook(stored.load())
        text = decode(read_bytes(file, "save the codewords as .npy", _text_limit(file)),
                      "CSV, JSON or .npy")
    if looks_like_json(text):
        return _from_json(text)
    if path.suffix.lower() != ".json":
        return _from_csv(text, note)
    ambiguities: List[str] = []
    with contextlib.suppress(ValueError):  # a clean table may have any name
        book = _from_csv(text, ambiguities.append)
        if not ambiguities:
            return book
    return _from_json(text)


def _text_limit(file: IO[bytes]) -> int:
    """What we saved may be larger, if it has no more codewords than we could have put there."""
    start = peek(file)
    if not _SAVED.match(start):
        return MAX_TEXT_BYTES
    mark = b"\n" if start.startswith(b"#") else b"\n  ["
    count = sum(file.read(1 << 20).count(mark) for _ in range(MAX_SAVED_BYTES >> 20))
    return MAX_SAVED_BYTES if count <= MAX_CODEWORDS + 2 else MAX_TEXT_BYTES


def _check_shape(shape: Tuple[int, ...]) -> None:
    limits = (MAX_CODEWORDS, "codewords"), (MAX_TX, "antennas"), (MAX_TAU, "channel uses")
    for count, (limit, what) in [*zip(shape, limits), (math.prod(shape), (MAX_ENTRIES, "entries"))]:
        if count > limit:
            raise ValueError(f"has {count} {what}, and the limit is {limit}: keep fewer, as "
                             "(K, n_tx) or (K, n_tx, tau)")


def codewords_to_json(codewords: Array) -> List[Any]:
    """Return nested lists, with a number that is not real as a text such as "1+2j"."""
    if codewords.ndim > 1:
        return [codewords_to_json(part) for part in codewords]
    return [f"{z.real!r}{z.imag:+}j" if z.imag else z.real for z in codewords.tolist()]


def write_codebook_csv(codewords: Array, labels: Optional[List[str]], path: Path) -> None:
    """A label is written as ="001", which a spreadsheet keeps as text."""
    with path.open("w", newline="") as file:
        file.write(f"# gr-spatialmod codebook format_version {FORMAT_VERSION}\r\n")
        writer = csv.writer(file)
        writer.writerow(["label"] * bool(labels) + [f"tx{t}" for t in range(codewords.shape[1])])
        for k, entries in enumerate(codewords_to_json(codewords)):
            writer.writerow(([f'="{labels[k]}"'] if labels else []) + entries)


def _check_version(version: Any) -> None:
    if version not in (None, FORMAT_VERSION):
        raise ValueError(f"has format_version {version!r}, and this release reads "
                         f"{FORMAT_VERSION}: upgrade gr-spatialmod")


def _check_json_size(text: str) -> None:
    """Count the codewords by their brackets, since parsing takes fifty times the text's size."""
    key = re.search(r'"\s*codewords\s*"', text, re.IGNORECASE)
    depth = count = commas = 0
    for first in range(key.end() if key else 0, len(text), 1 << 20):
        codes = np.frombuffer(text[first:first + (1 << 20)].encode(), np.uint8)
        steps = (codes == ord("[")).astype(np.int8) - (codes == ord("]"))
        depths = depth + np.cumsum(steps)
        ends = np.flatnonzero((depths == 0) & (steps < 0))
        inside = slice(ends[0] if len(ends) else None)
        count += np.count_nonzero(((depths == 2) & (steps > 0))[inside])
        commas += np.count_nonzero(codes[inside] == ord(","))
        depth = depths[-1]
        if len(ends):
            break
    _check_shape((count,))
    if commas >= max(count, 1) * MAX_TX * MAX_TAU:
        raise ValueError(f"has {commas // max(count, 1) + 1} entries in a JSON codeword, and the "
                         f"limit is {MAX_TX} antennas by {MAX_TAU} channel uses: give a list of "
                         "codewords")


def _from_json(text: str) -> Codebook:
    _check_json_size(text)
    document = parse_json(text)
    if isinstance(document, list):
        document = {"codewords": document}
    if not isinstance(document, dict):
        raise ValueError(f"holds the JSON value {reprlib.repr(document)}: it needs codewords")
    keys = list(document)
    document = {key.strip().lower(): value for key, value in document.items()}
    if len(document) < len(keys):
        raise ValueError(f"has the keys {', '.join(keys)}: give each once")
    version = document.get("format_version")
    _check_version(version)
    # A file that we wrote describes the scheme too. In any other, a stray key is a slip.
    stray = sorted(set(document) - set(Codebook._fields[:5])) if version is None else []
    if stray or "codewords" not in document:
        raise ValueError(f"has the keys {', '.join(document) or '(none)'}: it needs "
                         "codewords, and may have labels or priors, and code or fec")
    if document.get("from_text") and document["codewords"] is None:  # it has no table
        return Codebook(None, text=str(document.get("scheme")))
    # Under fec, the priors that we wrote count the parity, and the labels say the rest.
    priors = None if version and document.get("fec") else document.get("priors")
    return Codebook(_json_numbers(document["codewords"], 3), document.get("labels"),
                    priors, document.get("code"), document.get("fec"),
                    str(document.get("scheme")) if document.get("from_text") else None)


def _json_numbers(value: Any, depth: int) -> Any:
    if isinstance(value, list) and depth:
        return [_json_numbers(item, depth - 1) for item in value]
    number = value
    if isinstance(value, str):  # a real number in brackets may be a spreadsheet's negative
        number = None if re.fullmatch(r"\s*\([^ijIJ]*", value) else parse_number(value)
    if not isinstance(number, (int, float, complex)):
        raise ValueError(f"a codeword holds {reprlib.repr(value)}: its entries must be "
                         'numbers, or texts such as "1+2j"')
    return number


def _from_csv(text: str, note: Note) -> Codebook:
    marked = re.match(r"\W*gr-spatialmod codebook format_version (\d+)", text)
    _check_version(marked and int(marked[1]))
    titles, body = read_table(text, _LAYOUT)
    header = next((row for row in reversed(titles) if _is_header(row, body[0])), None)
    header, body = data_columns(header, body, _role, note)
    names = header.cells if header else [f"tx{t}" for t in range(len(body[0].cells))]
    roles, order = _roles(names, (header or body[0]).line)
    _check_shape((len(body), roles.count("antenna")))
    if not header:
        _note_unnamed_columns(body, note)

    codewords = np.empty((len(body), roles.count("antenna")), complex)
    others: Dict[str, List[Any]] = {"label": [], "prior": [], "index": []}
    antennas = [place for place in order if roles[place] == "antenna"]
    rest = [place for place in order if roles[place] != "antenna"]
    for k, row in enumerate(body):
        codewords[k] = [parse_finite(row.cells[place], row.line) for place in antennas]
        for place in rest:
            others[roles[place]].append(_read_cell(roles[place], row.cells[place], row.line))
    return Codebook(codewords, _restore_zeros(others["label"]) or None, others["prior"] or None)


def _note_unnamed_columns(body: List[Row], note: Note) -> None:
    """Without a header every column is an antenna, which one at either end may not be meant as."""
    width = len(body[0].cells)
    for place in {0, width - 1} if width > 1 else ():
        cells = [row.cells[place] for row in body]
        if (len(set(cells)) == len(cells) and max(map(len, cells)) > 1
                and all(re.fullmatch("[01]+", cell) for cell in cells)):
            name, looks = "label", "labels"
        elif len(cells) > 2 and any(cells == [str(first + k) for k in range(len(cells))]
                                    for first in (0, 1)):
            name, looks = "index", "the rows' numbers"
        else:
            continue
        names = [f"tx{t}" for t in range(min(width - 1, 2))] + ["..."] * (width > 3)
        names.insert(place, name)
        note(f"column {place + 1} looks like {looks} ({', '.join(cells[:4])}"
             f"{', ...' * (len(cells) > 4)}), but without a header it is read as an antenna: to "
             f"say which it is, add a first line such as {','.join(names)}")


def _is_header(row: Row, first: Row) -> bool:
    """A title has fewer cells than the table, and a comment names no antenna."""
    if row.cells[0].startswith("#"):
        return any(_role(cell) == "antenna" for cell in row.cells)
    return len(row.cells) >= len(first.cells) or any(map(_role, filter(None, row.cells)))


def _role(name: str) -> Optional[str]:
    if antenna_named(name) is not None:
        return "antenna"
    patterns = {"label": "labels?|bits", "prior": "priors?|probability", "index": "index|"}
    name = name.lstrip("# ").lower()
    return next((role for role, form in patterns.items() if re.fullmatch(form, name)), None)


def _roles(names: List[str], line: int) -> Tuple[List[str], List[int]]:
    """Return what each column holds, and an order of the columns in which antennas count up."""
    keys: List[Tuple[str, int]] = []
    for name in names:
        role = _role(name)
        key = (role or "", antenna_named(name) or 0)
        if not role or key in keys:
            raise ValueError(f"line {line}: the column {name!r} is unknown or repeated: "
                             "name the antennas tx0, tx1, ..., beside label or prior")
        keys.append(key)
    if not any(role == "antenna" for role, _ in keys):
        raise ValueError(f"line {line} names no antenna that has numbers: name them tx0, tx1, ...")
    return [role for role, _ in keys], sorted(range(len(keys)), key=keys.__getitem__)


def _read_cell(role: str, cell: str, line: int) -> Any:
    if role == "label":
        label = cell.strip("='\"")  # the ways in which spreadsheets keep text
        if not re.fullmatch("[01]+", label):
            raise ValueError(f"line {line}: the label {cell!r} must be digits 0 and 1; in a "
                             "spreadsheet, format the column as text")
        return label
    number = parse_finite(cell, line)
    if role == "prior" and number.imag:
        raise ValueError(f"line {line}: the prior {cell!r} must be a real number, such as 0.25")
    return number.real if role == "prior" else number


def _restore_zeros(labels: List[str]) -> List[str]:
    """Undo a spreadsheet's reading of 001 as 1, where that has only one meaning."""
    width = (len(labels) - 1).bit_length()
    padded = [label.zfill(width) for label in labels]
    whole_set = [format(value, f"0{width}b") for value in range(1 << width)]
    return padded if sorted(padded) == whole_set else labels
