# SPDX-License-Identifier: GPL-3.0-or-later
"""All families at equal rates, on 4x4 antennas."""
from pathlib import Path
from typing import Any, Dict, NamedTuple, Optional

from matplotlib.figure import Figure

from .. import _plots
from .._schemes import scheme
from .._simulate import simulate
from .exhibits import QUICK_SHARE, Exhibit, Rows, crossing, groups

SOURCE = "The families side by side"

_SM = "sm:n_tx=4,mod="
_GSM = "gsm:n_tx=4,active=2,patterns=best,mod="
_QSM = "qsm:n_tx=4,mod="
_STBC = "stbc-sm:n_tx=4,mod="
_DSM = "dsm:n_tx=4,mod="
_SMX = "smx:n_tx=4,mod="

# Four antennas allow no one rate to every family, so each rate has those that can meet it.
_UNCODED = {
    2: {"SSK": "ssk:n_tx=4", "STBC-SM": _STBC + "bpsk", "Differential SM": _DSM + "bpsk"},
    3: {"HSSK": "hssk:n_tx=4,bits=3", "SM": _SM + "bpsk", "STBC-SM": _STBC + "qpsk",
        "Differential SM": _DSM + "qpsk",
        "Adaptive SM": "tabu:n_tx=4,mod=qpsk,tau=1,size=8,iterations=50"},
    4: {"SM": _SM + "qpsk", "Generalised SM": _GSM + "bpsk", "STBC-SM": _STBC + "8psk",
        "Spatial multiplexing": _SMX + "bpsk"},
    6: {"SM": _SM + "16qam", "Generalised SM": _GSM + "qpsk", "Quadrature SM": _QSM + "qpsk"},
}
_CODED = {
    1: {"SSK": "ssk:n_tx=4,fec=ldpc-1/2", "TC-SSK": "tc-ssk:rate=1/2,states=64",
        "STBC-SM": _STBC + "bpsk,fec=ldpc-1/2", "Differential SM": _DSM + "bpsk,fec=ldpc-1/2"},
    2: {"HSSK": "hssk:n_tx=4,bits=3,fec=ldpc-2/3",
        "EE-HSSK": "ee-hssk:n_tx=4,rate=2.6,shaping=enumerative,fec=ldpc-5/6",
        "SM": _SM + "qpsk,fec=ldpc-1/2", "Generalised SM": _GSM + "bpsk,fec=ldpc-1/2",
        "STBC-SM": _STBC + "qpsk,fec=ldpc-2/3", "Spatial multiplexing": _SMX + "bpsk,fec=ldpc-1/2"},
    3: {"SM": _SM + "qpsk,fec=ldpc-3/4", "Generalised SM": _GSM + "qpsk,fec=ldpc-1/2",
        "Quadrature SM": _QSM + "qpsk,fec=ldpc-1/2", "STBC-SM": _STBC + "8psk,fec=ldpc-3/4",
        "Spatial multiplexing": _SMX + "bpsk,fec=ldpc-3/4"},
    4: {"SM": _SM + "16qam,fec=ldpc-2/3", "Generalised SM": _GSM + "qpsk,fec=ldpc-2/3",
        "Quadrature SM": _QSM + "qpsk,fec=ldpc-2/3",
        "Spatial multiplexing": _SMX + "qpsk,fec=ldpc-1/2"},
}


class _Half(NamedTuple):
    """A row of panels. A curve climbs from `lowest` Eb/N0 until it is well below the target."""

    title: str
    schemes: Dict[int, Dict[str, str]]
    rate: str
    target: float
    lowest: float
    step: float
    errors: int
    symbols: int


_HALVES = (_Half("Uncoded", _UNCODED, "ber", 1e-3, -4, 2, 5000, 4 * 10**6),
           _Half("Coded", _CODED, "fer", 0.1, -4, 1, 300, 2 * 10**6))
_MAX_POINTS = 16


def _curve(half: _Half, text: str, share: int, jobs: Optional[int]) -> Rows:
    made = scheme(text)
    # A large codebook is slow to detect.
    symbols = min(half.symbols, 64 * half.symbols // len(made.priors))
    settings: Dict[str, Any] = {"min_errors": half.errors // share, "jobs": jobs,
                                "max_symbols": symbols // share}
    if half.schemes is _CODED:
        settings.update(coherence="frame", frame_bits=972 if made.trellis else None)
    rows: Rows = []
    while len(rows) < _MAX_POINTS and not (rows and rows[-1][half.rate] < half.target / 4):
        rows += simulate(made, 4, ebn0=half.lowest + half.step * len(rows), **settings)
    return rows


class _Comparison(Exhibit):
    def rows(self, quick: bool, jobs: Optional[int]) -> Rows:
        return [{"panel": f"{half.title}, {bits} bit{'s' * (bits > 1)}", "curve": family, **row}
                for half in _HALVES for bits, schemes in half.schemes.items()
                for family, text in schemes.items()
                for row in _curve(half, text, QUICK_SHARE if quick else 1, jobs)]

    def draw(self, rows: Rows, path: Path) -> bool:
        figure = Figure(figsize=(12, 6.2), layout="constrained")
        styles = dict(zip(groups(rows, "curve"), _plots.styles()))
        for half, panels in zip(_HALVES, figure.subplots(2, 4, sharex="row", sharey="row")):
            for panel, (title, own) in zip(panels, _panels(half, rows).items()):
                for family, points in groups(own, "curve").items():
                    _plots.draw_rates(panel, points, "ebn0_db", half.rate, family, styles[family])
                panel.set(title=title, ylabel=panel.get_ylabel() if panel is panels[0] else "")
        _plots.finish(figure, self.title, _plots.notes_on(rows), path)
        return True

    def remarks(self, rows: Rows) -> str:
        parts = ["Fading is i.i.d. Rayleigh. Four antennas allow no one rate to every family, so "
                 "each rate has those that can meet it; GSSK on four antennas is SSK. A coded "
                 "frame is one LDPC codeword, or 972 bits of a trellis, in one channel.",
                 "The energy per bit is the Eb/N0 that reaches the error rate. A fixed cost for "
                 "each active antenna counts as many times per bit as antennas are on. RF chains "
                 "are the most antennas on at once; quadrature SM's two can share one."]
        for half in _HALVES:
            lines = [f"| {half.title} | Scheme | Bits per use | Eb/N0 at {half.rate.upper()} "
                     f"{half.target:g}, dB | Antennas on per bit | RF chains |",
                     "|---|---|---|---|---|---|"]
            for own in _panels(half, rows).values():
                lines += [_line(half, family, points)
                          for family, points in groups(own, "curve").items()]
            parts.append("\n".join(lines))
        return "\n\n".join(parts)


def _panels(half: _Half, rows: Rows) -> Dict[str, Rows]:
    return groups([row for row in rows if row["panel"].startswith(half.title)], "panel")


def _line(half: _Half, family: str, points: Rows) -> str:
    made = scheme(points[0]["scheme"])
    needed = f"{crossing(points, family, half.rate, half.target, 'ebn0_db'):.1f}"
    return (f"| {family} | `{made}` | {made.rate:.2f} | {needed.replace('nan', '-')} | "
            f"{made.mean_active / made.rate:.2f} | {made.max_active} |")


EXHIBITS = [_Comparison("families", "Equal rates on 4x4 antennas")]
