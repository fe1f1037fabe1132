# SPDX-License-Identifier: GPL-3.0-or-later
"""What spatialmod design says about a trellis code."""
from typing import Any, Dict, List, Tuple

MAX_TERMS_SHOWN = 4


def table(code: Dict[str, Any]) -> List[List[str]]:
    return [["state"] + [f"input {u:0{code['k']}b}" for u in range(2 ** code["k"])]] + [
        [str(state)] + [f"{index} -> {to}" for index, to in zip(*branches)]
        for state, branches in enumerate(zip(code["output"], code["next"]))]


def summary(code: Dict[str, Any]) -> List[Tuple[str, str]]:
    bound = code["bound"]
    lines = [
        ("code", f"{code['code']}: rate {code['k']}/{code['n']}, {code['states']} states, "
                 f"a tail of {code['tail']}"),
        ("diversity", f"{'' if code['diversity_is_exact'] else 'at least '}{code['diversity']} "
                      "for each receive antenna"),
        ("shortest event", f"{code['shortest_event']} steps"),
        ("free distance", f"{code['free_distance']} codewords"),
        ("BER bound", f"over {'a sample of ' * bound['sampled']}the shortest events, with n_rx "
                      f"{bound['n_rx']} and g the SNR")]
    if len(bound["terms"]) <= MAX_TERMS_SHOWN:
        lines += [("", "+ " * (i > 0) + _formula(term, bound["n_rx"]))
                  for i, term in enumerate(bound["terms"])]
    lines += [("", f"{ber:.3e} at {snr} dB") for snr, ber in zip(bound["snr_db"], bound["ber"])]
    return lines + [("", "Longer events are left out, and in a large code they dominate.")]


def _formula(term: Dict[str, Any], n_rx: int) -> str:
    powers = "".join(f" + {factor:.6g} g" + f"^{power}" * (power > 1)
                     for power, factor in enumerate(term["polynomial"]) if power)
    return f"{term['weight']:.6g} / (1{powers})" + f"^{n_rx}" * (n_rx > 1)
