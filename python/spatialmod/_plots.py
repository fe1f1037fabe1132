# SPDX-License-Identifier: GPL-3.0-or-later
"""Error rate curves."""
import itertools
from pathlib import Path
from typing import List

from matplotlib.figure import Figure

from ._simulate import Record

FORMATS = (".png", ".svg", ".pdf")

_AXES = {"snr_db": "SNR (dB)", "ebn0_db": "$E_b/N_0$ (dB)"}
_RATES = {"ser": "Symbol error rate", "ber": "Bit error rate", "fer": "Frame error rate"}


def plot_rates(records: List[Record], axis: str, path: Path) -> None:
    """Draw a panel for each rate, against `axis`. Points without errors are left out."""
    figure = Figure(figsize=(10, 4), layout="constrained")
    rates = {rate: title for rate, title in _RATES.items()
             if any(record[rate] is not None for record in records)}
    panels = figure.subplots(1, len(rates), sharex=True)
    schemes = list(dict.fromkeys(record["scheme"] for record in records))
    for panel, (rate, title) in zip(panels, rates.items()):
        # Markers and dashes keep the curves apart in grey.
        styles = zip(itertools.cycle("osD^v<>"), itertools.cycle(["-", "--", "-.", ":"]))
        for scheme, (marker, dashes) in zip(schemes, styles):
            points = sorted((record[axis], record[rate]) for record in records
                            if record["scheme"] == scheme and record[rate])
            panel.plot([x for x, _ in points], [y for _, y in points], marker=marker,
                       linestyle=dashes, markerfacecolor="none",
                       label=scheme.replace("$", r"\$"))
        if not any(record[rate] for record in records):
            panel.set_ylim(1e-6, 1)
            panel.text(0.5, 0.5, "no errors", ha="center", transform=panel.transAxes)
        panel.set(yscale="log", xlabel=_AXES[axis], ylabel=title)
        panel.grid(which="major", alpha=0.5)
        panel.grid(which="minor", alpha=0.15)
    first = records[0]
    frames = " and ".join(dict.fromkeys(str(record["frame_bits"]) for record in records))
    figure.suptitle(f"n_rx {first['n_rx']}, {first['channel']}, frames of {frames} "
                    "bits".replace("$", r"\$"), fontsize="medium")
    rows = -(-len(schemes) // 3)
    figure.get_layout_engine().set(rect=(0, 0.03 + 0.05 * rows, 1, 0.97 - 0.05 * rows))
    figure.legend(handles=panels[0].lines, loc="lower center", ncol=3, frameon=False)
    figure.savefig(path, dpi=130)
