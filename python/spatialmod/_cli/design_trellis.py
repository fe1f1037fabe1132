# SPDX-License-Identifier: GPL-3.0-or-later
"""What spatialmod design says about a trellis code."""
import re
from typing import Any, Dict, List, Tuple

from .. import _schemes, _trellis
from .._native import Scheme

MAX_TERMS_SHOWN = 4


def search(text: str) -> Scheme:
    """Read rate=k/n and states=S from a scheme's text, and search on the rest of it."""
    keys = dict(re.findall(r"[:,](rate|states)=([^,]*)", "".join(text.lower().split())))
    rate = re.fullmatch(r"(\d)/(\d)", keys.get("rate", ""))
    if not rate or not keys.get("states", "").isdigit():
        raise ValueError(f"--search needs rate=k/n and states in {text!r}, as in "
                         "tc-ssk:rate=1/3,states=16 or gssk:n_tx=5,bits=3,rate=2/3,states=8")
    k, n = map(int, rate.groups())
    if not 1 <= k < n <= 8 or k > 4:
        raise ValueError(f"--search cannot take rate={k}/{n}: k must be 1 to 4, and n above k and "
                         "up to 8")
    rest = re.sub(r"(?i)\b(rate|states)\s*=[^,]*,?", "", text).rstrip(", ")
    if re.fullmatch(r"(?i)\s*tc-ssk\s*:", rest):
        found = _trellis.search_code(_schemes.ssk(2 ** n), k, int(keys["states"]))
        return _schemes.tc_ssk(code=found.trellis["code"])
    base = _schemes.scheme(rest)
    if len(base.priors) != 2 ** n:
        raise ValueError(f"rate={k}/{n} needs {2 ** n} codewords, but {base} has "
                         f"{len(base.priors)}")
    return _trellis.search_code(base, k, int(keys["states"]))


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
