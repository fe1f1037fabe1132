# SPDX-License-Identifier: GPL-3.0-or-later
"""Text tables as spreadsheets, MATLAB and NumPy save them."""
import codecs
import csv
import io
import re
from typing import List, NamedTuple, Optional, Tuple


class Row(NamedTuple):
    line: int
    cells: List[str]


def decode(data: bytes, formats: str) -> str:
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
        raise ValueError(f"is in no format that can be read: save it as {formats}")
    return text


def read_table(text: str, layout: str) -> Tuple[List[Row], List[Row]]:
    """Return the rows above the numbers, and the rest without comments."""
    rows = _read_rows(text)
    start = next((i for i, row in enumerate(rows) if _holds_numbers(row)), None)
    if start is None:
        raise ValueError(f"has no row of numbers: give {layout}")
    cells = rows[start].cells
    # pandas numbers the columns if they have no names, after a blank one for its index.
    counted = cells[not cells[0]:] == [str(i) for i in range(len(cells) - (not cells[0]))]
    if counted and (len(cells) > 2 or not cells[0]) and not any(
            antenna_named(cell) is not None for row in rows[:start] for cell in row.cells):
        raise ValueError(f"line {rows[start].line} may be data or the columns' numbers: give "
                         "the columns the names tx0, tx1, ..., and save no index")
    return rows[:start], [row for row in rows[start:] if not row.cells[0].startswith("#")]


def _read_rows(text: str) -> List[Row]:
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
            if cells[:1] == ["#"] and len(cells) > 1:  # NumPy's header, split at its space
                cells[:2] = [f"# {cells[1]}"]
            while cells and not cells[-1]:
                cells.pop()
            if cells:
                rows.append(Row(reader.line_num, cells))
    except csv.Error as error:
        raise ValueError(f"line {reader.line_num}: {error}") from None
    return rows


def _holds_numbers(row: Row) -> bool:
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
