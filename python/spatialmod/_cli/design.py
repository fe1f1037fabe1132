# SPDX-License-Identifier: GPL-3.0-or-later
"""spatialmod design"""
from pathlib import Path
from typing import Any, Dict, List, Optional, Tuple

import click
import numpy as np

from .. import _checks, _design, _schemes, _trellis
from .._checks import Array
from .._files.output import refuse_same, saving
from .._native import Scheme
from . import design_trellis
from .common import (FILE, antenna_cost_option, channel_option, files_in, json_option, print_json,
                     print_table)


@click.command()
@click.argument("text", metavar="SCHEME")
@click.option("--search", is_flag=True,
              help="Find the best trellis code for the rate and the states in SCHEME, such as "
                   "tc-ssk:rate=1/3,states=16.")
@click.option("--n-rx", type=int,
              help="Receive antennas, for P_diff and a trellis code's bound.  [default: 1]")
@channel_option
@antenna_cost_option
@click.option("--save", type=FILE, help="Write the scheme to a .json or .csv file, for file:PATH.")
@json_option
def design(text: str, search: bool, n_rx: Optional[int], channel: str, save: Optional[Path],
           antenna_cost: float, as_json: bool) -> None:
    """Show a scheme's table, rate, power, distances and energy."""
    refuse_same(save, *files_in(text, channel=channel))
    scheme = _trellis.search_request(text) if search else _schemes.scheme(text)
    figures = _design.figures(scheme, n_rx, channel,
                              _checks.within("--antenna-cost", antenna_cost, 0, 1e6))
    if save or as_json:
        document = _design.document(scheme, figures)
    with saving() as write:
        if save:
            _design.check_file_type("--save", scheme, save)
            write(save, lambda path: _design.write(scheme, document, path))
        if as_json:
            print_json(document)
        else:
            _print_design(scheme, figures["trellis"], figures)


def _print_design(scheme: Scheme, code: Optional[Dict[str, Any]], figures: Dict[str, Any]) -> None:
    if scheme.has_table:
        labels = scheme.labels or ["-"] * scheme.size
        print_table([("index", "bits", "codeword", "prior")] + [
            (str(k), label, codeword, f"{prior:.6g}") for k, (label, codeword, prior)
            in enumerate(zip(labels, _patterns(scheme.codewords), scheme.priors))], "><<<")
        click.echo()
    if code:
        click.echo("The trellis, as codeword -> next state:")
        print_table(design_trellis.table(code), ">" * (1 + 2 ** code["k"]))
        click.echo()
    print_table(
        _summary(scheme) + _figure_lines(figures) + (design_trellis.summary(code) if code else []),
        "<<")


def _figure_lines(figures: Dict[str, Any]) -> List[Tuple[str, str]]:
    lines = [("energy", f"{figures['energy_per_bit']:.4f} per bit; "
                        f"{figures['burst_energy_per_bit']:.4f} in a "
                        f"burst of {_design.ENERGY_PACKET_BYTES} bytes, with its overhead")]
    if figures["antenna_cost"]:
        lines.append(("", f"both count {figures['antenna_cost']:g} for each antenna that is on"))
    if "hds" in figures:
        lines += [("HDS", f"{figures['hds']:.3f} bits between the labels of one antenna"),
                  ("HDD", f"{figures['hdd']:.3f} bits between those of different antennas")]
    if figures.get("p_diff") is not None:
        favoured = "hybrid" if figures["p_diff"] > 0.5 else "conventional"
        lines.append(("P_diff", f"{figures['p_diff']:.3f} with n_rx {figures['n_rx']} and "
                                f"{figures['channel']}, which favours {favoured} mapping"))
    return lines


def _patterns(codewords: Array) -> List[str]:
    """Antenna 0 comes first, and a bar parts the channel uses."""
    uses = codewords.transpose(0, 2, 1)
    if np.isin(codewords, (0, 1)).all():
        digits = uses.real.astype(np.uint8) + ord("0")
        return [" | ".join(use.tobytes().decode() for use in word) for word in digits]
    return [" | ".join(" ".join(f"{z:.4g}" if z.imag else f"{z.real:.4g}" for z in use)
                       for use in word) for word in uses.tolist()]


def _fec_lines(fec: Dict[str, Any]) -> List[Tuple[str, str]]:
    lines = [("fec", f"{fec['code']}; the priors, rate, power and energy count its parity")]
    if fec["parity_bits"]:
        lines.append(("", f"it protects {fec['label_bits']} bits for each data codeword, and sends "
                          f"parity on the {2 ** fec['parity_bits']} lightest"))
    return lines


def _summary(scheme: Scheme) -> List[Tuple[str, str]]:
    lines = [("scheme", str(scheme)),
             ("codewords", f"{scheme.size}" + ", too many for a table" * (not scheme.has_table)),
             ("antennas", f"{scheme.n_tx}, at most {scheme.max_active} on at once"),
             ("rate", f"{scheme.rate:.6g} bits per channel use"),
             ("power", f"{scheme.power:.6g}"), ("d_min", f"{scheme.d_min:.6g}")]
    if scheme.differential:
        lines.append(("differential", "each block that is sent is the one before times a codeword"))
    if scheme.fec:
        lines += _fec_lines(scheme.fec)
    elif scheme.group > 1:
        bits = round(scheme.rate * scheme.tau * scheme.group)
        lines.append(("mapping", f"{bits} bits to {scheme.group} codewords"))
    best = scheme.optimum
    if best:
        lines += [("optimum", f"rate {best['rate']:.6g} at power {best['power']:.6g}, "
                              f"with beta {best['beta']:.5f}"),
                  ("distance", f"{_design.gap_db(scheme):.3f} dB above the least power at the real "
                               f"rate, {best['least_power_at_real_rate']:.6g}")]
    return lines
