# SPDX-License-Identifier: GPL-3.0-or-later
"""Hybrid bit mapping."""
import math
from typing import List

from .. import _native
from .._fading import fading
from .._schemes import sm
from .._statistics import Record
from .exhibits import Chart, Claim, Curve, ErrorRates, Exhibit, Rows, cell, gain

SOURCE = 'Yang and others, "Hybrid Bit-to-Symbol Mapping for Spatial Modulation"'

_READING = "The paper reads its figure from a plot. Ours counts up to 10^5 bad frames a point."
_DEPENDENT = "Equation (13) takes distances that depend on each other as independent."
_UNSTATED = ("The paper names neither the modulation nor the phase of its Nakagami paths. Ours is "
             "uniform.")

_PSK = ["bpsk", "qpsk", "8psk", "16psk", "32psk"]
_MAPPINGS = ("conventional", "hybrid")

# By n_tx, n_rx and modulation: HDS and HDD of each mapping, and P_diff.
_TABLE = {(2, 1, "bpsk"): (1, 1.5, 2, 1, 0.712), (2, 1, "qpsk"): (1.33, 2, 2, 1.5, 0.667),
          (4, 1, "bpsk"): (1, 1.83, 3, 1.5, 0.866), (4, 1, "qpsk"): (1.33, 2.33, 2.67, 2, 0.852),
          (2, 2, "bpsk"): (1, 1.5, 2, 1, 0.832), (2, 2, "qpsk"): (1.33, 2, 2, 1.5, 0.668),
          (4, 2, "bpsk"): (1, 1.83, 3, 1.5, 0.934), (4, 2, "qpsk"): (1.33, 2.33, 2.67, 2, 0.867)}
_DISTANCES = [f"{name}_{mapping}" for mapping in _MAPPINGS for name in ("hds", "hdd")]


def _p_diff(n_tx: int, n_rx: int, mod: str, channel: str = "rayleigh") -> float:
    return float(_native.p_diff(sm(n_tx, mod), fading(channel, n_rx, n_tx), 2**18))


def _row(n_tx: int, n_rx: int, mod: str) -> Record:
    distances = [each for mapping in _MAPPINGS
                 for each in _native.label_distances(sm(n_tx, mod, mapping))]
    return {"n_tx": n_tx, "n_rx": n_rx, "mod": mod, "p_diff": _p_diff(n_tx, n_rx, mod),
            **dict(zip(_DISTANCES, distances))}


def _equal_distances(rows: Rows) -> float:
    return sum(round(row[key], 2) == stated for row, printed in zip(rows, _TABLE.values())
               for key, stated in zip(_DISTANCES, printed))


def _chart() -> Rows:
    return [
        {"panel": "", "curve": f"{n_tx}x{n_rx}", "bits": bits, "p_diff": _p_diff(n_tx, n_rx, mod)}
        for n_tx in (2, 4) for n_rx in (1, 2) for bits, mod in enumerate(_PSK, 1)]


def _pair(name: str, n_tx: int, mod: str, **settings: str) -> List[Curve]:
    return [Curve(f"{name}, {mapping}", f"sm:n_tx={n_tx},mod={mod},mapping={mapping}",
                  range(0, 37, 3), settings) for mapping in _MAPPINGS]


def _psk_pairs(n_tx: int) -> List[Curve]:
    return [curve for mod in _PSK[:4] for curve in _pair(mod.upper(), n_tx, mod)]


def _nakagami_pair(m: float) -> List[Curve]:
    return _pair(f"m = {m}", 2, "bpsk", channel=f"nakagami:m={m}")


def _gain(name: str, stated: str, low: float, high: float, *why: str) -> Claim:
    return Claim(f"Gain of hybrid with {name} at BER 0.01, dB", stated, low, high,
                 gain(f"{name}, hybrid", f"{name}, conventional", "ber", 1e-2), *why)


def _nakagami_p_diff(m: float, stated: float) -> Claim:
    return Claim(f"P_diff at m = {m}", f"about {stated}", stated - 0.05, stated + 0.05,
                 lambda _: _p_diff(2, 1, "bpsk", f"nakagami:m={m}"), _UNSTATED)


def _figure(number: int, title: str, curves: List[Curve], *claims: Claim) -> ErrorRates:
    return ErrorRates(f"yang-fig{number}", f"Fig. {number}: {title}", claims, curves=curves,
                      budget=(10**5, 10**7), settings=lambda: {"n_rx": 1})


EXHIBITS = [
    Exhibit(
        "yang-table1", "Table I: Hamming distances and P_diff",
        claims=[
            Claim("Mean Hamming distances that equal the paper's", "32", 32, 32, _equal_distances),
            *(Claim(f"P_diff of {mod.upper()}, {n_tx}x{n_rx}", str(stated), stated - 0.005,
                    stated + 0.005, cell("p_diff", n_tx=n_tx, n_rx=n_rx, mod=mod))
              for (n_tx, n_rx, mod), (*_, stated) in _TABLE.items()),
        ],
        compute=lambda: [_row(*key) for key in _TABLE]),
    Chart(
        "yang-fig3", "Fig. 3: how often the nearest points are on different antennas",
        claims=[Claim(f"P_diff of {mod.upper()}, 2x1, by (13)", str(stated), stated - 0.01,
                      stated + 0.01, cell("p_diff", curve="2x1", bits=bits), _DEPENDENT)
                for bits, (mod, stated) in enumerate(zip(_PSK, (0.67, 0.67, 0.54, 0.39)), 1)],
        compute=_chart, axes={"bits": "Bits in a PSK symbol", "p_diff": "$P_{Diff}$"}),
    _figure(4, "2x1", _psk_pairs(2),
            _gain("BPSK", "about 0.9", 0.8, 1, _READING),
            _gain("QPSK", "about 0.6", 0.5, 0.7, _READING),
            _gain("8PSK", "almost none", -0.2, 0.2),
            _gain("16PSK", "below 0", -math.inf, 0)),
    _figure(5, "4x1", _psk_pairs(4),
            _gain("BPSK", "above 0", 0, math.inf),
            _gain("QPSK", "above 0", 0, math.inf)),
    _figure(6, "2x1 with BPSK in Nakagami fading", _nakagami_pair(0.8) + _nakagami_pair(1.5),
            _gain("m = 0.8", "above 0", 0, math.inf, _UNSTATED),
            _gain("m = 1.5", "above 0", 0, math.inf),
            _nakagami_p_diff(0.8, 0.55),
            _nakagami_p_diff(1.5, 0.7)),
]
