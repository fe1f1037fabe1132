# SPDX-License-Identifier: GPL-3.0-or-later
"""plot(), which imports Matplotlib only when it is called."""
from __future__ import annotations

import os
import reprlib
from pathlib import Path
from typing import Iterable, Union

from . import _checks
from ._statistics import Record

FORMATS = (".png", ".svg", ".pdf")


def check_plot_path(name: str, path: Path) -> None:
    if path.suffix.lower() not in FORMATS:
        raise ValueError(f"{name} {path} must end in one of {', '.join(FORMATS)}")


def plot(records: Iterable[Record], path: Union[str, os.PathLike[str]], *,
         axis: str = "snr") -> None:
    """Draw the error rates of simulate() or measure() into a .png, .svg or .pdf file.

    Each scheme has a curve with its confidence intervals, and a marker that stays apart in grey.
    """
    from . import _plots

    records, file = list(records), Path(path)
    check_plot_path("path", file)
    _checks.choice("axis", axis, ("snr", "ebn0"))

    def all_have(*keys: str) -> bool:
        return bool(records) and all(isinstance(record, dict) and record.keys() >= set(keys)
                                     for record in records)

    if all_have("fer", f"{axis}_db"):
        _plots.plot_rates(records, f"{axis}_db", file)
    elif all_have("per", f"{axis}_db"):
        _plots.plot_measured(records, file)
    else:
        raise ValueError(f"records is {reprlib.repr(records)}: it must be a list from simulate() "
                         f"or from measure(), whose records all have {axis}_db")
