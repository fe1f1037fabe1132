# SPDX-License-Identifier: GPL-3.0-or-later
"""Choosing exhibits, checking the papers' claims against them, and the report in Markdown."""
import math
from typing import Any, Dict, List, Optional, Sequence

from . import EXHIBITS, SOURCES
from .exhibits import Claim, Exhibit, Rows

Finding = Dict[str, Any]


def choose(names: Sequence[str]) -> List[Exhibit]:
    """Those of these names or authors; with none, all."""
    wanted = [name.lower() for name in names]
    for name in wanted:
        if not any(name in (known, known.partition("-")[0]) for known in EXHIBITS):
            raise ValueError(f"the figure {name!r} is unknown: there are {', '.join(EXHIBITS)}")
    return [each for name, each in EXHIBITS.items()
            if not wanted or {name, name.partition("-")[0]} & set(wanted)]


class Report:
    def __init__(self, quick: bool) -> None:
        command = "spatialmod reproduce --quick" if quick else "spatialmod reproduce"
        self.findings: List[Finding] = []
        self._parts = ["# The papers, reproduced",
                       f"Made by `{command}`. Bars are 95% confidence intervals. Frame boundaries "
                       "and the channel are known."]

    def add(self, exhibit: Exhibit, rows: Rows, plot: Optional[str]) -> None:
        """`plot` is the name of its file, if there is one."""
        findings = [_check(exhibit.name, claim, rows) for claim in exhibit.claims]
        self.findings += findings
        if (paper := f"## {SOURCES[exhibit.name]}") not in self._parts:
            self._parts.append(paper)
        self._parts += filter(None, [
            f"### {exhibit.title} (`{exhibit.name}`)", plot and f"![{exhibit.name}]({plot})",
            exhibit.remarks(rows), _table(findings) if findings else ""])

    def markdown(self) -> str:
        return "\n\n".join(self._parts) + "\n"


def _check(name: str, claim: Claim, rows: Rows) -> Finding:
    value = claim.measure(rows)
    agrees = bool(claim.low <= value <= claim.high)
    why = "The run was too short to reach this rate." if math.isnan(value) else claim.why
    return {"figure": name, "what": claim.what, "stated": claim.stated,
            "measured": None if math.isnan(value) else value,
            "agrees": agrees, "why": None if agrees else why, "format_version": 1}


def _table(findings: List[Finding]) -> str:
    return "\n".join(["| What | Paper | Measured | Verdict |", "|---|---|---|---|"] + [
        f"| {each['what']} | {each['stated']} | {_shown(each)} | "
        f"{'Agrees' if each['agrees'] else '**Differs.** ' + each['why']} |" for each in findings])


def _shown(finding: Finding) -> str:
    value = finding["measured"]
    if value is None:
        return "-"
    return f"{value:.2f}" if finding["what"].endswith("dB") else f"{round(value, 4):g}"
