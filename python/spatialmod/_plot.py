# SPDX-License-Identifier: GPL-3.0-or-later
"""plot(), which imports Matplotlib only when it is called."""
from __future__ import annotations

import os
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

    if not isinstance(path, (str, os.PathLike)):
        raise ValueError(f"path is a {type(path).__name__}: it must be a file's name")
    records, file = list(records) if isinstance(records, Iterable) else [], Path(path)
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
        raise ValueError("records must be one list, from simulate() or from measure(), whose "
                         f"records all have {axis}_db")
