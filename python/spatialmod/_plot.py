# SPDX-License-Identifier: GPL-3.0-or-later
"""plot(), which imports Matplotlib only when it is called."""
from __future__ import annotations

import importlib
import numbers
import reprlib
from pathlib import Path
from typing import Any, Dict, Iterable, List, Mapping, Optional, Sequence, Union

from . import _checks, _figure
from ._files.records import PathLike, checked_path, checked_records
from ._statistics import Record

FORMATS = (".png", ".svg", ".pdf", ".eps", ".tex")
WIDTHS = {"column": 3.5, "page": 7.16}  # inches, of the IEEE's journals
MIN_PANEL_WIDTH = 2.2


def check_plot_path(name: str, path: Path) -> None:
    checked_path(path, FORMATS, name)


def plot(records: Iterable[Record], path: PathLike, *, axis: Optional[str] = None,
         panels: Union[str, Sequence[str], None] = None,
         labels: Union[Sequence[str], Mapping[str, str], None] = None,
         width: Union[str, float, None] = None, title: Optional[str] = None,
         xlabel: Optional[str] = None, ylabel: Optional[str] = None) -> None:
    """Draw records of simulate() or measure() into a .png, .svg, .pdf, .eps or pgfplots .tex file.

    Each curve has its confidence intervals, and a marker and dashes that stay apart in grey. The
    figure has its printed size, and no Type 3 fonts.
    """
    file, listed = checked_path(path, FORMATS), checked_records(records)
    x = _figure.usual_axis(listed) if axis is None else _key("axis", axis, listed, False)
    chosen = [panels] if isinstance(panels, str) else list(panels or ())
    keys = [_key("panels", each, listed, True) for each in chosen] or _usual_panels(listed, x)
    by_label, settings = _figure.curves(listed, x)
    names = _labels(list(by_label), labels)
    drawn = [_figure.panel(dict(zip(names, by_label.values())), x, key) for key in keys]
    drawn = [each._replace(xlabel=xlabel or each.xlabel, ylabel=ylabel or each.ylabel)
             for each in drawn]
    inches = _width(width, len(drawn))
    columns = max(1, min(len(drawn), int(inches / MIN_PANEL_WIDTH)))
    columns = 2 if (len(drawn), columns) == (4, 3) else columns
    rows = -(-len(drawn) // columns)
    title = ("" if chosen else settings) if title is None else title
    size = inches, rows * min(max(0.72 * inches / columns, 2.1), 3.6) + 0.25 * bool(title)
    backend = "_pgfplots" if file.suffix.lower() == ".tex" else "_plots"
    importlib.import_module(f".{backend}", __package__).save(drawn, columns, size, title, file)


def _key(name: str, given: Any, records: List[Record], numeric: bool) -> str:
    key = f"{given}_db" if given in ("snr", "ebn0") else given
    kind: Any = numbers.Real if numeric else (numbers.Real, str)
    usable = dict.fromkeys(each for record in records for each, value in record.items()
                           if isinstance(value, kind))
    if not isinstance(key, str) or key not in usable:
        usual = [each for each in (*_figure.swept(records), *_figure.TITLES) if each in usable]
        raise ValueError(f"{name}={reprlib.repr(given)} is unknown: the records must have values "
                         f"of it, as they have of {', '.join(dict.fromkeys(usual))}")
    return key


def _usual_panels(records: List[Record], x: str) -> List[str]:
    if x == "spectral_efficiency":
        return ["bits_per_joule"]
    if x not in ("snr_db", "ebn0_db") and any(record.get("target") for record in records):
        return ["snr_db"]
    for rates in ("ser", "ber", "fer"), ("per", "ber"):
        if all(rates[-1 if "fer" in rates else 0] in record for record in records):
            found = [key for key in rates if any(each.get(key) is not None for each in records)]
            if found:
                return found
    raise ValueError("records must be one list, from simulate() or from measure(), whose records "
                     "all have error rates; or else name the panels")


def _labels(usual: List[str], given: Any) -> List[str]:
    if isinstance(given, Mapping) and given.keys() <= set(usual):
        chosen: Dict[str, str] = {**dict(zip(usual, usual)), **given}
        given = list(chosen.values())
    given = [given] if isinstance(given, str) else usual if given is None else given
    if isinstance(given, Mapping) or len(set(given := [*map(str, given)])) != len(usual) or (
            len(given) != len(usual)):
        raise ValueError(f"labels={reprlib.repr(given)} must give each of the {len(usual)} curves "
                         f"its own. They are: {'; '.join(usual)}")
    return list(given)


def _width(given: Union[str, float, None], n_panels: int) -> float:
    if isinstance(given, str) or given is None:
        usual = "column" if n_panels == 1 else "page"
        return WIDTHS[_checks.choice("width", given or usual, list(WIDTHS))]
    return _checks.within("width", given, 1.5, 30)
