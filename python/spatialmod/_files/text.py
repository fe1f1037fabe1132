# SPDX-License-Identifier: GPL-3.0-or-later
"""Text tables as spreadsheets, MATLAB and NumPy save them."""
import codecs
import csv
import io
import re
from typing import List, NamedTuple, Optional


class Row(NamedTuple):
    line: int
    cells: List[str]


def decode(data: bytes) -> str:
    """Follow a byte-order mark. Only digits and plain names matter, so no code page does."""
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encoding = "utf-32"
    elif data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif b"\0" in data[:2]:
        encoding = "utf-16-le" if data[0] else "utf-16-be"
    else:
        encoding = "utf-8-sig"
    text = data.decode(encoding, errors="replace")
    if "\0" in text:
        raise ValueError("is not text: save it as CSV")
    return text


def read_rows(text: str) -> List[Row]:
    """Return the rows that hold something, without their trailing empty cells."""
    lines = io.StringIO(text, newline=None).readlines()
    # The last row of numbers shows the separator; a title may hold any character.
    sample = next((line for line in reversed(lines) if _mostly_numbers(line)), "").strip()
    separator = next((mark for mark in ";\t|," if mark in sample), " ")
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    rows = []
    try:
        for cells in reader:
            cells = [cell.strip() for cell in cells]
            if separator != ",":
                cells = [re.sub(r"(?<=\d),(?=\d)", ".", cell) for cell in cells]
            while cells and not cells[-1]:
                cells.pop()
            if cells:
                rows.append(Row(reader.line_num, cells))
    except csv.Error as error:
        raise ValueError(f"line {reader.line_num}: {error}") from None
    return rows


def holds_numbers(row: Row) -> bool:
    numbers = sum(parse_number(cell) is not None for cell in row.cells)
    return 2 * numbers >= len(row.cells) and not row.cells[0].startswith("#")


def antenna_named(title: str) -> Optional[int]:
    """The number in a column's title such as tx0 or Antenna 1."""
    named = re.fullmatch(r"[# ]*(?:tx|ant|antenna|x)[ _-]?(\d+)", title, re.IGNORECASE)
    return int(named[1]) if named else None


def parse_finite(cell: str, line: int) -> complex:
    number = parse_number(cell)
    if number is None or not abs(number) < 1e38:
        raise ValueError(f"line {line}: {cell!r} must be a finite number, such as 1, 0.5 or 1+2j")
    return number


def _mostly_numbers(line: str) -> bool:
    cells = re.findall(r'[^\s;|,"]+', line.partition("#")[0])
    return 2 * sum(parse_number(cell) is not None for cell in cells) > len(cells)


def parse_number(cell: str) -> Optional[complex]:
    """Read 1, 0.5, 1+2i or (1+2j); return None for anything else."""
    plain = re.sub(r"\s*([-+])\s*", r"\1", cell.replace("\N{MINUS SIGN}", "-")).replace("+-", "-")
    try:
        return None if "_" in plain else complex(re.sub(r"[iI](?=\)?$)", "j", plain))
    except ValueError:
        return None
