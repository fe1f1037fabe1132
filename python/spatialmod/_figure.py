# SPDX-License-Identifier: GPL-3.0-or-later
"""From records to the panels and curves of a figure, whatever then draws it."""
from __future__ import annotations

import itertools
from typing import Any, Dict, Iterator, List, NamedTuple, Optional, Sequence, Tuple

from ._statistics import Record

RATES = ("ser", "ber", "fer", "per")

TITLES = {
    "snr_db": "SNR (dB)", "ebn0_db": "$E_b/N_0$ (dB)", "ser": "Symbol error rate",
    "ber": "Bit error rate", "fer": "Frame error rate", "per": "Packet error rate",
    "n_rx": "Receive antennas", "n_tx": "Transmit antennas", "csi_error": "CSI error variance",
    "pilots": "Pilots for each antenna", "k": "Rician factor $K$", "m": "Nakagami $m$",
    "rx_corr": "Receive correlation", "tx_corr": "Transmit correlation", "mod": "Constellation",
    "doppler": "Doppler shift over the symbol rate", "path_loss": "Path loss (dB)",
    "mutual_information": "Mutual information (bit/channel use)",
    "capacity": "Capacity (bit/channel use)", "operations": "Real multiplications",
    "outage_mutual_information": "Rate in outage (bit/channel use)",
    "outage_capacity": "Capacity in outage (bit/channel use)", "snr_gain_db": "Gain (dB)",
    "spectral_efficiency": "Spectral efficiency (bit/s/Hz)", "watts": "Power (W)",
    "bits_per_joule": "Energy efficiency (Mbit/J)", "energy_per_bit": "Energy per bit"}
_SCALES = {"bits_per_joule": 1e-6}
_LOGARITHMIC = (*RATES, "operations")
# What a dotted line beside a curve shows, and its name.
_REFERENCES = {**{rate: [(f"{rate}_bound", "Union bound"), (f"{rate}_ideal", "Ideal receiver")]
                  for rate in RATES},
               "mutual_information": [("capacity", "Gaussian inputs")],
               "outage_mutual_information": [("outage_capacity", "Gaussian inputs")]}
# What may tell curves apart: how each is written, and the value that goes without saying.
_SETTINGS: Dict[str, Tuple[str, Any]] = {
    "scheme": ("{}", None), "detector": ("{}", "ml"), "n_rx": ("n_rx {}", None),
    "channel": ("{:.40}", None), "frame_bits": ("frames of {} bits", None),
    "packet_bytes": ("{} bytes", None), "csi_error": ("CSI error {:g}", 0),
    "pilots": ("{} pilots", 0), "doppler": ("Doppler {:g}", 0), "arq": ("{} ARQ", "none"),
    "coherence": ("a channel for each {}", ...), "method": ("{} sampling", "plain"),
    "target": ("{}", None), "snr_db": ("SNR {:g} dB", None), "ebn0_db": ("Eb/N0 {:g} dB", None)}

Points = List[Tuple[float, ...]]


class Style(NamedTuple):
    marker: int
    dashes: int
    colour: str


class Series(NamedTuple):
    """One curve in one panel."""

    label: str
    points: Points  # x, y, and the low and the high end of its interval
    limits: Points  # x and an upper limit, where there was no error
    reference: Points


class Panel(NamedTuple):
    xlabel: str
    ylabel: str
    log_x: bool
    log_y: bool
    ticks: Dict[float, str]  # if the axis has few whole values, or names
    reference: Optional[str]  # what the dotted lines are
    series: List[Series]


def styles() -> Iterator[Style]:
    """Nine markers and four dashes keep 36 curves apart in grey. The colours are all dark."""
    colours = "000000", "0060b0", "c04000", "007850", "803890", "806000", "b00050"
    for i in itertools.count():
        yield Style(i % 9, i % 4, colours[i % len(colours)])


def literal(text: str) -> str:
    """A dollar sign in a file's name is no formula."""
    return text.replace("$", r"\$")


def series(records: List[Record], x: str, y: str, label: str, reference: Optional[str] = None,
           places: Optional[Dict[Any, float]] = None) -> Series:
    def at(record: Record) -> float:
        return float(places[record[x]] if places else record[x] * _SCALES.get(x, 1))

    known = sorted((record for record in records
                    if record.get(x) is not None and record.get(y) is not None),
                   key=at if x not in ("spectral_efficiency", "operations") else lambda _: 0)
    scale, log = _SCALES.get(y, 1), y in _LOGARITHMIC
    return Series(
        label,
        [(at(each), *(scale * (each[y] if each.get(key) is None else each[key])
                      for key in (y, f"{y}_low", f"{y}_high")))
         for each in known if each[y] or not log],
        [(at(each), each[f"{y}_high"]) for each in known
         if log and not each[y] and each.get(f"{y}_high")],
        [(at(each), each[reference]) for each in known
         if reference and 0 < (each.get(reference) or 0) < (1 if log else float("inf"))])


def swept(records: List[Record]) -> List[str]:
    return list(dict.fromkeys(key for record in records
                              for key in (record.get("sweep") or "").split(",") if key))


def _count(records: List[Record], key: str) -> int:
    return len({record.get(key) for record in records})


def _level(records: List[Record]) -> Optional[str]:
    """The key by which the points were chosen; None if they were found for a target."""
    if any(record.get("target") for record in records):
        return None
    return min(("snr_db", "ebn0_db"), key=lambda key: _count(records, key)
               if key in records[0] else len(records) + 1)


def usual_axis(records: List[Record]) -> str:
    level = _level(records)
    return swept(records)[-1] if swept(records) and not (
        level and _count(records, level) > 1) else "snr_db"


def _setting(record: Record, key: str, columns: List[str]) -> Any:
    """As it was before a sweep changed it."""
    if key in ("scheme", "channel"):
        return record.get(f"base_{key}") or record.get(key)
    if key == "detector":
        name = record.get(key) or "ml"
        return name.partition(":")[0] if any(c.startswith("detector_") for c in columns) else name
    follows = (key == "csi_error" and record.get("pilots")) or (
        key in ("frame_bits", "coherence") and columns)
    if follows and key not in columns:
        return None
    usual = _SETTINGS[key][1] if key in _SETTINGS and key != "coherence" else None
    return record.get(key, usual)


def curves(records: List[Record], x: str) -> Tuple[Dict[str, List[Record]], str]:
    """The records by their curve's label, and a title of what all have in common."""
    columns, level = swept(records), _level(records)
    keys = [key for key in dict.fromkeys([*_SETTINGS, *columns])
            if key not in ("snr_db", "ebn0_db")]
    if x in keys:  # the points differ by it
        keys = [key for key in (*keys, level) if key and key != x]
    elif columns and not (level and _count(records, level) > 1) and x not in ("snr_db", "ebn0_db"):
        keys = [key for key in (*keys, level) if key and key != columns[-1]]
    rows = [{key: _setting(record, key, columns) for key in keys} for record in records]
    differing = [key for key in keys if _count(rows, key) > 1]
    if _count(rows, "scheme") > 1 and len({(row["scheme"], row["coherence"]) for row in rows}) == (
            _count(rows, "scheme")) and "coherence" in differing:
        differing.remove("coherence")  # which follows from the scheme

    def words(row: Record, chosen: Sequence[str]) -> str:
        return literal(", ".join(_SETTINGS.get(key, (key + " {}",))[0].format(row[key])
                                 for key in chosen if row[key] is not None))

    found: Dict[str, List[Record]] = {}
    for row, record in zip(rows, records):
        found.setdefault(words(row, differing or keys[:1]), []).append(record)
    return found, words(rows[0], [
        key for key in keys if key not in (differing or keys[:1])
        and _SETTINGS.get(key, (0, None))[1] not in (rows[0][key], ...)])


def panel(by_label: Dict[str, List[Record]], x: str, y: str) -> Panel:
    records = [record for each in by_label.values() for record in each]
    values = list(dict.fromkeys(record[x] for record in records if record.get(x) is not None))
    named = any(isinstance(value, str) for value in values)
    places = {value: float(i) for i, value in enumerate(values)} if named else None
    few = x in swept(records) and len(values) <= 10
    log_x = not named and (x in _LOGARITHMIC or few and len(values) > 2
                           and 0 < min(values) <= max(values) / 8 and "db" not in x)
    ticks = {places[value] if places else value: literal(value if isinstance(value, str)
                                                         else f"{value:g}")
             for value in values} if named or few and (log_x or len(values) <= 6) else {}
    key, name = next((pair for pair in _REFERENCES.get(y, [])
                      if any(record.get(pair[0]) for record in records)), (None, None))
    targets = {record.get("target") for record in records} - {None}
    ylabel = TITLES.get(y, literal(y.replace("_", " ")))
    if len(targets) == 1 and y in ("snr_db", "ebn0_db"):
        rate, _, value = str(min(targets, key=str)).partition("=")
        ylabel = ylabel.replace(" (dB)", f" for {rate.upper()} {value} (dB)")
    return Panel(TITLES.get(x, literal(x.replace("_", " "))), ylabel, log_x, y in _LOGARITHMIC,
                 ticks, name,
                 [series(each, x, y, label, key, places) for label, each in by_label.items()])


def references(panels: List[Panel]) -> List[str]:
    return list(dict.fromkeys(each.reference for each in panels if each.reference))


def has_limits(panels: List[Panel]) -> bool:
    return any(curve.limits for each in panels for curve in each.series)
