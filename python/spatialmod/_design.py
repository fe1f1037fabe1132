# SPDX-License-Identifier: GPL-3.0-or-later
"""The figures of a scheme: its table, rate, power, distances, energy and trellis."""
from __future__ import annotations

import json
import math
from pathlib import Path
from typing import Any, Dict, Optional

import numpy as np

from . import _checks, _native, _schemes, _values
from ._fading import flat_fading
from ._files.codebooks import FORMAT_VERSION, codewords_to_json, write_codebook_csv
from ._native import Scheme
from ._schemes import SchemeLike

ENERGY_PACKET_BYTES = 1024
BOUND_SNRS_DB = (10, 15, 20, 25, 30)


def describe(scheme: SchemeLike, n_rx: Optional[int] = None, *, channel: str = "rayleigh",
             antenna_cost: float = 0) -> Dict[str, Any]:
    """Return a scheme's table and figures, as `spatialmod design --json` prints them.

    Written as JSON, they are a scheme's file.
    """
    scheme = _schemes.scheme(scheme)
    return document(scheme, figures(scheme, n_rx, channel,
                                    _checks.within("antenna_cost", antenna_cost, 0, 1e6)))


def figures(scheme: Scheme, n_rx: Optional[int], channel: str,
            antenna_cost: float) -> Dict[str, Any]:
    """Those that are no property of the scheme itself."""
    stated = _values.settings(scheme)  # mapping=auto chose for an n_rx and a channel
    if "channel" in stated:
        channel = stated["channel"].removeprefix("[").removesuffix("]")
    n_rx = int(float(stated.get("n_rx", 1))) if n_rx is None else _checks.whole("n_rx", n_rx)
    code = scheme.trellis and _trellis_figures(scheme, n_rx)
    return {**_energy(scheme, antenna_cost),
            **_label_figures(scheme, n_rx, channel),
            "code": code and code["code"], "trellis": code,
            "fec": scheme.fec and scheme.fec["code"]}


def gap_db(scheme: Scheme) -> float:
    return max(0, 10 * math.log10(scheme.power / scheme.optimum["least_power_at_real_rate"]))


def document(scheme: Scheme, more: Dict[str, Any]) -> Dict[str, Any]:
    table: Dict[str, Any] = dict.fromkeys(["codewords", "labels", "priors"])
    if scheme.has_table:
        words = scheme.codewords
        table = {"codewords": codewords_to_json(words[:, :, 0] if scheme.tau == 1 else words),
                 "labels": scheme.labels, "priors": scheme.priors.tolist()}
    return {
        "format_version": FORMAT_VERSION, "scheme": str(scheme), "n_tx": scheme.n_tx,
        "tau": scheme.tau, "rate": scheme.rate, "power": scheme.power, "d_min": scheme.d_min,
        "max_active": scheme.max_active, "group": scheme.group, "from_text": needs_text(scheme),
        "mean_active": scheme.mean_active, "differential": scheme.differential,
        "optimum": scheme.optimum and {**scheme.optimum, "gap_db": gap_db(scheme)},
        **table, **more}


def needs_text(scheme: Scheme) -> bool:
    """Whether it has a rule that no table holds."""
    return (scheme.adaptive or scheme.differential or _values.is_sequential(scheme)
            or _values.settings(scheme).get("shaping") == "enumerative" or not scheme.has_table)


def check_file_type(name: str, scheme: Scheme, path: Path) -> None:
    """Refuse an ending under which write() could not keep the whole scheme."""
    if path.suffix.lower() not in (".json", ".csv"):
        raise ValueError(f"{name} {path} must end in .json or .csv")
    coded = scheme.trellis or scheme.fec
    if path.suffix.lower() == ".csv" and (scheme.tau > 1 or coded or needs_text(scheme)):
        raise ValueError(f"{name} {path}: {scheme} is more than a table of one channel use, so "
                         "save it as .json")


def write(scheme: Scheme, description: Dict[str, Any], path: Path) -> None:
    if path.suffix.lower() == ".csv":
        write_codebook_csv(scheme.codewords[:, :, 0], scheme.labels, path)
    else:
        path.write_text(json.dumps(description, indent=1) + "\n")


def _energy(scheme: Scheme, antenna_cost: float) -> Dict[str, float]:
    burst = (_native.burst_energy(scheme, ENERGY_PACKET_BYTES)
             + antenna_cost * _native.burst_antenna_uses(scheme, ENERGY_PACKET_BYTES))
    return {"antenna_cost": antenna_cost,
            "energy_per_bit": (scheme.power + antenna_cost * scheme.mean_active) / scheme.rate,
            "burst_energy_per_bit": burst / (8 * ENERGY_PACKET_BYTES)}


def _label_figures(scheme: Scheme, n_rx: int, channel: str) -> Dict[str, Any]:
    """Yang's figures, for spatial modulation."""
    model = flat_fading(channel, n_rx, scheme.n_tx)
    try:
        hds, hdd = _native.label_distances(scheme)
    except ValueError:
        return {}
    if math.isnan(hds + hdd):
        return {}
    p_diff = _native.p_diff(scheme, model, 2**19) if scheme.tau == 1 else None
    return {"hds": hds, "hdd": hdd, "p_diff": p_diff, "n_rx": n_rx, "channel": channel}


def _trellis_figures(scheme: Scheme, n_rx: int) -> Dict[str, Any]:
    """A term of the bound is weight / polynomial(SNR)^n_rx, the polynomial from its constant up."""
    spectrum = _native.Spectrum(scheme, 0)
    code = scheme.trellis
    return {
        **code, "next": code["next"].tolist(), "output": code["output"].tolist(),
        **_native.trellis_merit(scheme),
        "bound": {
            "n_rx": n_rx, "sampled": spectrum.sampled, "snr_db": list(BOUND_SNRS_DB),
            "ber": [spectrum.bound(n_rx, scheme.noise_var(snr), True)[1] for snr in BOUND_SNRS_DB],
            "terms": [{"weight": bits / 2,
                       "polynomial": np.poly(np.array(values) / (-4 * scheme.power)).tolist()}
                      for bits, values in spectrum.classes()]}}
