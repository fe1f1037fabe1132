# SPDX-License-Identifier: GPL-3.0-or-later
"""Halves and doubles each empirical constant of the receiver, and counts the packets lost.

Every variant meets the same samples, those of the links in thresholds.c. The figures in the
constants' comments, as "Halved, doubled: +3, -1 lost", are this table's column "all". A packet
near the threshold can tip either way, so a change of under ten or so shows no trend. Whole
numbers are rounded down. The CPU times need a machine that does nothing else.

Usage: thresholds.py [BUILD [NAME...]]. The sources and the build are left as they are.
"""
import json
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Dict, List, Tuple

ROOT = Path(__file__).resolve().parents[2]
LIBRARIES = ["-lvolk", "-lgmp", "-lfftw3", "-lz", "-lm", "-pthread"]

CONSTANTS = {
    "modem/job.c": "QUICK.branches QUICK.period QUICK.pace QUICK.staleness QUICK.tail"
    " FULL.branches FULL.period FULL.pace FULL.staleness FULL.tail FULL.breadth"
    " FULL.coded_breadth RETRY.tail RETRY.breadth RETRY.coded_breadth"
    " MAX_CROWDED MAX_UNSATISFIED WORSE",
    "acquire/burst_detector.c": "THRESHOLD ENERGY_MARGIN CLUSTER_THRESHOLD"
    " CLUSTER_BONUS",
    "acquire/burst_detector.h": "SPM_CLEAR_PREAMBLE",
    "acquire/preamble.c": "SIGNIFICANCE FAR",
    "acquire/header_decoder.c": "SWEEPS",
    "waveform/estimator.c": "SETTLED UNSETTLED SETTLING MAX_ROUNDS TAILS EARLY_PREDICTION_GAIN"
    " PREDICTION_GAIN NEGLIGIBLE_BRANCH NOISE_FLOOR DC_LOADING",
    "waveform/delay_profile.c": "TO_ENTER TO_ENTER_NEARBY TO_STAY NEARBY MIN_EVIDENCE"
    " NEGLIGIBLE WORTH_EQUALISING WORTH_A_LAG",
    "waveform/whitener.c": "TESTED_LAGS SCREENED_GAIN SCREEN GAIN_SETTLED MAX_REFITS",
    "waveform/least_squares.c": "SYMBOLS_PER_UNKNOWN",
    "demodulate/tracker.c": "CLOCK_SPREAD PHASE_WALK FREQUENCY_WALK TIMING_WALK"
    " MIN_PHASE_VARIANCE TIMING_PERIOD FIRST_BRANCH_SLOPE OUTLIER",
    "demodulate/tap_tracker.c": "SLOPE_VARIANCE MOBILITY MIN_MOBILITY MAX_MOBILITY ADAPTATION",
    "demodulate/demodulator.c": "MIN_BASELINE",
    "demodulate/equalising.c": "DECISION_DELAY FEEDBACK_LOOK_AHEAD",
    "demodulate/equaliser.c": "NOISE_CHANGE",
    "demodulate/equaliser.h": "SPM_LOOK_AHEAD",
    "detect/sequence.c": "LOADING",
    "detect/sequence_kernel.h": "HOPELESS DECISION_PERIOD",
}
# The numbers in a row of job.c's table of passes.
COLUMNS = ["branches", "period", "pace", "staleness", "tail", "breadth", "coded_breadth"]
# These would pass the size of an array, or be 0.
NOT_DOUBLED = {"FULL.branches", "RETRY.breadth"}
NOT_HALVED = {"QUICK.branches", "FULL.period"}
# The objects that use a header's constants. Of the kernels, only the path that runs is rebuilt.
USERS = {
    "acquire/burst_detector.h": "acquire/(burst_detector|acquirer).c",
    "demodulate/equaliser.h": "demodulate/equalis(er|ing).c",
    "detect/sequence_kernel.h": "kernels_{path}",
}
NUMBER = r"\b\d[\d.]*(?:e-?\d+)?"


def scaled(number: str, factor: float, whole: bool) -> str:
    value = float(number) * factor
    return str(int(value)) if whole else repr(value)


def vary(text: str, name: str, factor: float) -> str:
    """Scales the first number in a constant's definition, or a column of the passes."""
    row, _, column = name.partition(".")
    start = rf"{row}\] = " if column else rf"\b{name} = |#define {name} "
    for found in reversed(list(re.finditer(start, text))):
        number = list(re.finditer(NUMBER, text[found.end():]))[COLUMNS.index(column or "branches")]
        first, end = (found.end() + place for place in number.span())
        line = text[text.rfind("\n", 0, first):first]
        whole = (column not in ("pace", "staleness", "tail") if column
                 else not re.search("double|#define", line))
        by = 1 / factor if line.endswith("/ ") else factor
        text = text[:first] + scaled(number[0], by, whole) + text[end:]
    return text


class Workshop:
    """A copy of the core's sources and objects, and the links' samples."""

    def __init__(self, build: Path, scratch: Path) -> None:
        self.scratch = scratch
        self.core = scratch / "core"
        shutil.copytree(ROOT / "lib/core", self.core)
        self.commands: Dict[str, List[str]] = {}  # by the object's name in the build
        self.objects: Dict[str, Path] = {}
        for entry in json.loads((build / "compile_commands.json").read_text()):
            words = shlex.split(entry["command"])
            name = words[words.index("-o") + 1]
            if re.search(r"CMakeFiles/(spatialmod|kernels_\w+)\.dir/", name):
                self.commands[name] = [word.replace(str(ROOT / "lib/core"), str(self.core))
                                       for word in words]
                self.objects[name] = scratch / f"{len(self.objects)}.o"
                shutil.copy(Path(entry["directory"], name), self.objects[name])
        self.compiler = next(iter(self.commands.values()))[0]
        subprocess.run([self.compiler, "-O2", f"-I{ROOT}/include", "-c",
                        ROOT / "lib/bench/thresholds.c"], cwd=scratch, check=True)
        with open(scratch / "samples", "wb") as samples:
            subprocess.run([self.link(self.objects), "record"], stdout=samples, check=True)
        self.path = subprocess.check_output([self.link(self.objects), "path"], text=True).strip()

    def link(self, objects: Dict[str, Path]) -> Path:
        subprocess.run([self.compiler, "thresholds.o", *objects.values(), *LIBRARIES, "-o",
                        "thresholds"], cwd=self.scratch, check=True)
        return self.scratch / "thresholds"

    def receive(self, objects: Dict[str, Path]) -> Tuple[Dict[str, int], int, float]:
        """The packets that each link loses, all that were sent, and the CPU seconds."""
        with open(self.scratch / "samples", "rb") as samples:
            text = subprocess.check_output([self.link(objects), "receive"], stdin=samples,
                                           text=True)
        rows = [line.split() for line in text.splitlines()]
        return ({row[0]: int(row[2]) for row in rows}, sum(int(row[1]) for row in rows),
                sum(float(row[3]) for row in rows))

    def variant(self, file: str, name: str, factor: float) -> Dict[str, Path]:
        source = self.core / file
        text = source.read_text()
        users = [each for each in self.commands
                 if re.search(USERS.get(file, file).format(path=self.path), each)]
        if vary(text, name, factor) == text or not users:
            sys.exit(f"{file} has no {name} to rebuild")
        source.write_text(vary(text, name, factor))
        rebuilt = {each: self.scratch / f"variant{i}.o" for i, each in enumerate(users)}
        for each, output in rebuilt.items():
            command = [str(output) if word == each else word for word in self.commands[each]]
            subprocess.run([*command, "-w"], check=True)
        source.write_text(text)
        return {**self.objects, **rebuilt}


def print_row(label: str, lost: Dict[str, int], form: str, cpu: str) -> None:
    cells = (f"{n:{form}{len(link) + 2}}" for link, n in lost.items())
    print(f"{label:30}{sum(lost.values()):{form}6}{''.join(cells)}{cpu:>8}", flush=True)


def main() -> None:
    build = Path(sys.argv[1]).resolve() if sys.argv[1:] else ROOT / "build"
    wanted = sys.argv[2:]
    with tempfile.TemporaryDirectory() as scratch:
        shop = Workshop(build, Path(scratch))
        base, sent, seconds = sorted((shop.receive(shop.objects) for _ in range(3)),
                                     key=lambda result: result[2])[1]
        print(f"{f'Lost of {sent} packets':30}   all  {'  '.join(base)}     CPU")
        print_row("as they are", base, "", f"{seconds:.2f} s")
        for file, names in CONSTANTS.items():
            for name in (each for each in names.split() if each in wanted or not wanted):
                for factor, barred in ((0.5, NOT_HALVED), (2, NOT_DOUBLED)):
                    if name not in barred:
                        lost, _, spent = shop.receive(shop.variant(file, name, factor))
                        print_row(f"{name} x{factor}", {k: lost[k] - base[k] for k in base}, "+",
                                  f"{spent / seconds - 1:+.0%}")


if __name__ == "__main__":
    main()
