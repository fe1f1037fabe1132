# SPDX-License-Identifier: GPL-3.0-or-later
"""spatialmod design"""
import math
from typing import Any, Dict, List, Tuple

import click
import numpy as np

from .. import _checks, _schemes
from .._checks import Array
from .._files.codebooks import FORMAT_VERSION, codewords_to_json
from .._native import Scheme
from . import design_trellis
from .common import json_option, print_json, print_table


@click.command()
@click.argument("text", metavar="SCHEME")
@click.option("--search", is_flag=True, help="Find the best trellis code for the rate and the "
              "states in SCHEME, such as tc-ssk:rate=1/3,states=16.")
@click.option("--n-rx", type=int, default=1, help="Receive antennas, for a trellis code's bound.")
@json_option
def design(text: str, search: bool, n_rx: int, as_json: bool) -> None:
    """Show a scheme's table, rate, power and distance.

    What --json prints can be saved, and used as the scheme file:PATH.
    """
    scheme = design_trellis.search(text) if search else _schemes.scheme(text)
    code = scheme.trellis and design_trellis.document(scheme, _checks.whole("n_rx", n_rx))
    if as_json:
        print_json({**_document(scheme), "code": code and code["code"], "trellis": code})
        return
    labels = scheme.labels or ["-"] * len(scheme.priors)
    print_table([("index", "bits", "codeword", "prior")] + [
        (str(k), label, codeword, f"{prior:.6g}") for k, (label, codeword, prior)
        in enumerate(zip(labels, _patterns(scheme.codewords), scheme.priors))], "><<<")
    click.echo()
    if code:
        click.echo("The trellis, as codeword -> next state:")
        print_table(design_trellis.table(code), ">" * (1 + 2 ** code["k"]))
        click.echo()
    print_table(_summary(scheme) + (design_trellis.summary(code) if code else []), "<<")


def _gap_db(scheme: Scheme) -> float:
    return max(0, 10 * math.log10(scheme.power / scheme.optimum["least_power_at_real_rate"]))


def _document(scheme: Scheme) -> Dict[str, Any]:
    codewords = scheme.codewords
    return {
        "format_version": FORMAT_VERSION, "scheme": str(scheme), "n_tx": scheme.n_tx,
        "tau": scheme.tau, "rate": scheme.rate, "power": scheme.power, "d_min": scheme.d_min,
        "max_active": scheme.max_active, "group": scheme.group,
        "optimum": scheme.optimum and {**scheme.optimum, "gap_db": _gap_db(scheme)},
        "codewords": codewords_to_json(codewords[:, :, 0] if scheme.tau == 1 else codewords),
        "labels": scheme.labels, "priors": scheme.priors.tolist()}


def _patterns(codewords: Array) -> List[str]:
    """Antenna 0 comes first, and a bar parts the channel uses."""
    uses = codewords.transpose(0, 2, 1)
    if np.isin(codewords, (0, 1)).all():
        digits = uses.real.astype(np.uint8) + ord("0")
        return [" | ".join(use.tobytes().decode() for use in word) for word in digits]
    return [" | ".join(" ".join(f"{z:.4g}" if z.imag else f"{z.real:.4g}" for z in use)
                       for use in word) for word in uses.tolist()]


def _summary(scheme: Scheme) -> List[Tuple[str, str]]:
    lines = [("scheme", str(scheme)), ("codewords", str(len(scheme.priors))),
             ("antennas", f"{scheme.n_tx}, at most {scheme.max_active} on at once"),
             ("rate", f"{scheme.rate:.6g} bits per channel use"),
             ("power", f"{scheme.power:.6g}"), ("d_min", f"{scheme.d_min:.6g}")]
    if scheme.group > 1:
        bits = round(scheme.rate * scheme.tau * scheme.group)
        lines.append(("mapping", f"{bits} bits to {scheme.group} codewords, in mixed radix"))
    best = scheme.optimum
    if best:
        lines += [("optimum", f"rate {best['rate']:.6g} at power {best['power']:.6g}, "
                              f"with beta {best['beta']:.5f}"),
                  ("distance", f"{_gap_db(scheme):.3f} dB above the least power at the real "
                               f"rate, {best['least_power_at_real_rate']:.6g}")]
    return lines
