# SPDX-License-Identifier: GPL-3.0-or-later
"""The rows and columns of a CSV table, without its titles, comments and remarks."""
import collections
import csv
import itertools
import re
from typing import Callable, Iterator, List, NamedTuple, Optional, Tuple

from . import Note
from .text import parse_number

SEPARATORS = ";\t|,"  # or else spaces
MAX_TITLES = 1000  # rows above the numbers
MAX_REMARKS = 64  # cells in a row, beyond those that the table may have
_OTHER_COLUMNS = 3  # of numbers: an index, a label and a prior
_SAMPLED = 21  # lines, from the end, that vote on the separator

_REMARK = re.compile(r"[# ]*(remark|comment|note|description|name)s?", re.IGNORECASE)
_DIGIT = re.compile(r"\d")


class Row(NamedTuple):
    line: int
    cells: List[str]


class Layout(NamedTuple):
    """What a kind of table holds. A row of `max_rows` is one `item`."""

    description: str
    item: str
    max_rows: int
    max_columns: int
    advice: str  # for one that is too long


def antenna_named(title: str) -> Optional[int]:
    """The number in a column's title such as tx0 or Antenna 1."""
    named = re.fullmatch(r"[# ]*(?:tx|ant|antenna|x)[ _-]?(\d{1,9})", title, re.IGNORECASE)
    return int(named[1]) if named else None


def read_table(text: str, layout: Layout) -> Tuple[List[Row], List[Row]]:
    """Return the rows above the numbers, and the rest without comments."""
    lines = _lines(text, layout)
    separator = _separator(lines)
    rows = _rows(lines, separator, layout)
    titles = list(itertools.islice(rows, MAX_TITLES))
    start = _first_of_numbers(titles)
    if start is None:
        raise ValueError(f"has no row of numbers: give {layout.description}")
    titles, body = titles[:start], titles[start:]
    if sum(map(_may_be_data, lines[body[0].line - 1:])) > layout.max_rows:
        raise _too_long(layout)
    cells = body[0].cells
    if len(_numbers(cells)) > layout.max_columns + _OTHER_COLUMNS:
        raise _too_wide(layout, body[0].line)
    # pandas numbers the columns if they have no names, after a blank one for its index.
    counted = cells[not cells[0]:] == [str(i) for i in range(len(cells) - (not cells[0]))]
    if counted and (len(cells) > 2 or not cells[0]) and not any(
            antenna_named(cell) is not None for row in titles for cell in row.cells):
        raise ValueError(f"line {body[0].line} may be data or the columns' numbers: give "
                         "the columns the names tx0, tx1, ..., and save no index")
    return titles, [row for row in itertools.chain(body, rows) if not _is_comment(row)]


def _too_long(layout: Layout) -> ValueError:
    return ValueError(f"has more than the limit of {layout.max_rows} {layout.item}: "
                      f"{layout.advice}")


def _too_wide(layout: Layout, line: int) -> ValueError:
    return ValueError(f"line {line} has more than the limit of {layout.max_columns} values: give "
                      f"{layout.description}")


def _lines(text: str, layout: Layout) -> List[str]:
    """They are counted before they are split. Each row may have two blank ones beside it."""
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    if text.count("\n") > 3 * layout.max_rows + MAX_TITLES:
        raise _too_long(layout)
    return text.split("\n")


def _may_be_data(line: str) -> bool:
    return bool(_DIGIT.search(line)) and not line.lstrip(' "').startswith("#")


def _cells(cells: List[str], separator: str) -> List[str]:
    """Without spaces, decimal commas and trailing empty cells."""
    cells = [cell.strip() for cell in cells]
    if separator != ",":
        cells = [re.sub(r"(?<=\d),(?=\d)", ".", cell) if "," in cell else cell for cell in cells]
    if cells[:1] == ["#"] and len(cells) > 1:  # NumPy's header, split at its space
        cells[:2] = [f"# {cells[1]}"]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _numbers(cells: List[str]) -> List[int]:
    """The places of the cells that are numbers."""
    return [place for place, cell in enumerate(cells) if parse_number(cell) is not None]


def _separator(lines: List[str]) -> str:
    """The separator that yields the most numbers, since a title may hold any character."""
    def freed(line: str, mark: str) -> int:
        cells = next(csv.reader([line], delimiter=mark, skipinitialspace=True))
        return len(_numbers(_cells(cells, mark))) if mark in line else 0

    votes: "collections.Counter[str]" = collections.Counter()
    for line in itertools.islice(filter(_may_be_data, reversed(lines)), _SAMPLED):
        line = line[:2000].strip()
        counts = {mark: freed(line, mark) for mark in SEPARATORS}
        best = max(counts, key=counts.__getitem__)
        if counts[best] or freed(line, " ") or _numbers([line]):
            votes[best if counts[best] else " "] += 1
    return votes.most_common(1)[0][0] if votes else ","


def _rows(lines: List[str], separator: str, layout: Layout) -> Iterator[Row]:
    """Yield the rows that hold something."""
    def narrow_lines() -> Iterator[str]:
        most = layout.max_columns + MAX_REMARKS
        for number, line in enumerate(lines, 1):
            if line.count(separator) > most and _may_be_data(line) and most < len(
                    line.split(None, most) if separator == " "
                    else line.rstrip(separator).split(separator, most)):
                raise _too_wide(layout, number)
            yield line + "\n"

    reader = csv.reader(narrow_lines(), delimiter=separator, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            # An open quote in a remark would swallow the rows below it.
            if reader.line_num > line and any(
                    len(_numbers(later.split(separator))) > 1
                    for cell in cells for later in cell.split("\n")[1:]):
                raise ValueError(f"line {line} opens a quote that takes in the rows below: "
                                 "close it")
            if cells := _cells(cells, separator):
                yield Row(line, cells)
            line = reader.line_num + 1
    except csv.Error as error:
        raise ValueError(f"line {line}: {error}") from None


def _is_comment(row: Row) -> bool:
    """A spreadsheet's errors, such as #N/A, are no comments."""
    return row.cells[0].startswith("#") and not re.fullmatch(
        r"#(N/A|[A-Z/0]+[!?])", row.cells[0])


def _first_of_numbers(rows: List[Row]) -> Optional[int]:
    """Long remarks can outnumber a row's numbers, which are then where the next row has its."""
    def places(i: int) -> List[int]:
        return [] if _is_comment(rows[i]) else _numbers(rows[i].cells)

    every = range(len(rows))
    start = next(itertools.chain(
        (i for i in every if 2 * len(places(i)) >= sum(map(bool, rows[i].cells))),
        (i for i in every if len(places(i)) > 1)), None)
    if start is None:
        return None
    wanted = set(places(start))
    return next(i for i in every if wanted <= set(places(i)))


def data_columns(header: Optional[Row], rows: List[Row], known: Callable[[str], object],
                 note: Note) -> Tuple[Optional[Row], List[Row]]:
    """Pass over columns of remarks and empty ones, and check that the rest are all filled.

    `known` tells the names of columns that hold data.
    """
    names = header.cells if header else []
    kept = []
    in_remark = False  # one without quotes runs on past the header's last column
    for place in range(max(len(names), *(len(row.cells) for row in rows))):
        name = names[place] if place < len(names) else ""
        if in_remark and place >= len(names) and (header or not _is_full(rows, place)):
            continue
        cells = (row.cells[place] for row in rows if place < len(row.cells) and row.cells[place])
        first = next(cells, None)
        title = f"the column {name!r}" if name else f"column {place + 1}"
        in_remark = first is not None and not (name and known(name)) and (
            bool(_REMARK.fullmatch(name)) or _are_remarks(itertools.chain([first], cells)))
        if in_remark:
            note(f"{title} holds remarks, such as {str(first)[:30]!r}, and is passed over")
        elif first is not None:
            kept.append(place)
        elif name or (kept and not header):
            note(f"{title} is empty, and is passed over")
    model = header or rows[0]
    if not kept:
        raise ValueError("has no column of numbers")
    for row in rows:
        if len(row.cells) <= kept[-1] or len(model.cells) <= kept[-1]:
            have, wanted = (sum(place < len(each.cells) for place in kept) for each in (row, model))
            if have != wanted:
                raise ValueError(f"line {row.line} has {have} values, but line {model.line} has "
                                 f"{wanted}")

    def narrowed(row: Row) -> Row:
        return row if len(row.cells) == len(kept) else Row(row.line, [row.cells[i] for i in kept])

    return header and narrowed(header), [narrowed(row) for row in rows]


def _is_full(rows: List[Row], place: int) -> bool:
    return all(place < len(row.cells) and parse_number(row.cells[place]) is not None
               for row in rows)


def _are_remarks(cells: Iterator[str]) -> bool:
    """Words, and no number. Numbers that are misspelt, as in 0.5V or ="01", must not pass."""
    words = False
    for cell in cells:
        if parse_number(cell) is not None:
            return False
        words = words or bool(re.match(r"\W*[^\W\d]|.*[^\W\d]{3}", cell))
    return words
