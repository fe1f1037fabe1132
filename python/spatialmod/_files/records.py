# SPDX-License-Identifier: GPL-3.0-or-later
"""The records of simulate() and measure() in JSON, CSV and MATLAB's files."""
from __future__ import annotations

import csv
import io
import json
import math
import os
import re
from pathlib import Path
from typing import Any, Dict, Iterable, List, Union

import numpy as np

from . import about, opened, read_bytes
from .output import replacing, write_csv
from .text import decode, looks_like_json, parse_json

Record = Dict[str, Any]
PathLike = Union[str, "os.PathLike[str]"]

FORMATS = (".json", ".csv", ".mat")
FORMAT_VERSION = 1
MAX_BYTES = 64_000_000

_TEXTS = {"scheme", "base_scheme", "channel", "base_channel", "detector", "sweep", "curve"}
_COUNTS = re.compile("(symbol|bit|frame|packet)(s|_errors)|frame_bits|retransmissions|seed")
_NUMBERS = re.compile("([sbfp]er|snr_db|ebn0_db)(_low|_high|_bound|_ideal)?|n_[rt]x|format_version")


def checked_records(records: Any) -> List[Record]:
    listed = list(records) if isinstance(records, Iterable) else []
    if not listed or not all(isinstance(record, dict) and "scheme" in record for record in listed):
        raise ValueError("records must be one list, from simulate() or from measure()")
    return listed


def checked_path(path: Any, formats: Iterable[str], name: str = "path") -> Path:
    if not isinstance(path, (str, os.PathLike)):
        raise ValueError(f"{name} is a {type(path).__name__}: it must be a file's name")
    if Path(path).suffix.lower() not in formats:
        raise ValueError(f"{name} {path} must end in one of {', '.join(formats)}")
    return Path(path)


def write_records(records: Iterable[Record], path: PathLike) -> None:
    """Save records as .json, .csv or .mat. MATLAB gets a column for each key, with NaN for None."""
    listed, file = checked_records(records), checked_path(path, FORMATS)
    with replacing(file) as scratch:
        if file.suffix.lower() == ".csv":
            write_csv(listed, scratch)
        elif file.suffix.lower() == ".json":
            scratch.write_text(json.dumps(listed, indent=1, allow_nan=False) + "\n")
        else:
            write_mat(listed, scratch)


def write_mat(records: List[Record], path: Path) -> None:
    from scipy.io import savemat  # slow to import

    columns = {}
    for key in dict.fromkeys(key for record in records for key in record):
        values = [record.get(key) for record in records]
        texts = any(isinstance(value, str) for value in values)
        columns[key] = (np.array(["" if value is None else str(value) for value in values], object)
                        if texts else np.array(values, float))[:, None]
    content = io.BytesIO()  # so that a full disk is reported as one
    savemat(content, columns)
    path.write_bytes(content.getbuffer())


def read_records(path: PathLike) -> List[Record]:
    """Return the records in a file from write_records(), or from --json, --csv or --mat."""
    if not isinstance(path, (str, os.PathLike)):
        raise ValueError(f"path is a {type(path).__name__}: it must be a file's name")
    with about(path), opened(Path(path)) as file:
        data = read_bytes(file, "split the records", MAX_BYTES)
        if data.startswith(b"MATLAB"):
            records = _from_mat(data)
        else:
            text = decode(data, "JSON, CSV or .mat")
            records = parse_json(text) if looks_like_json(text) else _from_csv(text)
        if not isinstance(records, list) or not records:
            raise ValueError("has no records: give a file from simulate or measure")
        for number, record in enumerate(records, 1):
            _check(record, f"record {number}")
        return records


def _check(record: Any, name: str) -> None:
    if not (isinstance(record, dict) and record.get("scheme") and "snr_db" in record):
        raise ValueError(f"{name} lacks scheme or snr_db: give a file from simulate or measure")
    if str(record["scheme"]).lower() in ("total", "sum"):
        raise ValueError(f"{name} is a row of totals: remove it")
    for key, value in record.items():
        number = isinstance(value, (int, float)) and math.isfinite(value)
        if _NUMBERS.fullmatch(key) and not (number or value is None):
            raise ValueError(f"{name} has {key}={value!r:.40}: it must be a number, such as 1.5e-3")
    if (record.get("format_version") or 0) > FORMAT_VERSION:
        raise ValueError(f"has format_version {record['format_version']}: upgrade gr-spatialmod")


def _from_mat(data: bytes) -> List[Record]:
    from scipy.io import loadmat, whosmat

    def plain(value: Any) -> Any:
        if isinstance(value, np.ndarray):
            return str(value.item()) if value.size else None
        return None if math.isnan(value) else int(value) if value % 1 == 0 else float(value)

    try:
        if sum(math.prod(shape) for _, shape, _ in whosmat(io.BytesIO(data))) > MAX_BYTES / 8:
            raise ValueError(f"it has over {MAX_BYTES // 8} values")
        columns = {key: [plain(value) for value in column.ravel()]
                   for key, column in loadmat(io.BytesIO(data)).items() if key[:2] != "__"}
    except Exception as error:  # SciPy raises many kinds for a damaged file
        raise ValueError(f"is no .mat file with a column for each key: {error}") from None
    if len({len(column) for column in columns.values()}) > 1:
        raise ValueError("has columns of different lengths: each must have a row for each record")
    return [dict(zip(columns, row)) for row in zip(*columns.values())]


def _from_csv(text: str) -> List[Record]:
    """The header is the first line with the title scheme, and tells the separator."""
    lines = text.replace("\r\n", "\n").replace("\r", "\n").split("\n")
    for start, line in enumerate(lines[:1000]):
        for separator in ",;\t|":
            titles = [cell.strip().lower() for cell in next(
                csv.reader([line[:100_000]], delimiter=separator, skipinitialspace=True), [])]
            if "scheme" in titles and len(titles) > 1:
                return _rows(titles, lines[start + 1:], separator, start + 2)
    raise ValueError("has no header with the column scheme: give a file from --csv")


def _rows(titles: List[str], lines: List[str], separator: str, first: int) -> List[Record]:
    if repeated := {title for title in titles if title and titles.count(title) > 1}:
        raise ValueError(f"has two columns called {min(repeated)}: keep one")
    records = []
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    try:
        for cells in reader:
            cells = [cell.strip() for cell in cells]
            if sum(map(bool, cells)) < 3 or [cell.lower() for cell in cells] == titles:
                continue  # a blank line, a remark, or the header of a file that was appended
            if any(cells[len(titles):]):
                raise ValueError(f"line {first + reader.line_num - 1} is longer than the header")
            records.append({title: _value(title, cell) for title, cell
                            in zip(titles, cells + [""] * len(titles)) if title})
    except csv.Error as error:
        raise ValueError(f"line {first + reader.line_num - 1}: {error}") from None
    return records


def _value(title: str, cell: str) -> Any:
    if not cell or cell.lower() in ("nan", "na", "n/a", "null"):
        return None
    if title in _TEXTS:
        return re.sub('^="(.*)"$|^\'(?=[-=+@])', r"\1", cell)
    if _COUNTS.fullmatch(title) and re.fullmatch(r"\d{1,3}([,.'\s]\d{3})+", cell):
        return int(re.sub(r"\D", "", cell))
    text = cell.replace("\N{MINUS SIGN}", "-").replace(",", ".")
    for kind in int, float:
        try:
            return kind(text)
        except ValueError:
            pass
    return cell
