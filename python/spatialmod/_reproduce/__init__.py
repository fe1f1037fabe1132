# SPDX-License-Identifier: GPL-3.0-or-later
"""The papers' figures and tables. A paper's module describes them, and `exhibits` makes them."""
from typing import Dict

from . import cavarec, chang, yang, yilmaz
from .exhibits import Exhibit

EXHIBITS: Dict[str, Exhibit] = {
    exhibit.name: exhibit for paper in (chang, yilmaz, yang, cavarec) for exhibit in paper.EXHIBITS}
