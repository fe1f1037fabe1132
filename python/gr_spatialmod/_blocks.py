# SPDX-License-Identifier: GPL-3.0-or-later
"""Gives the blocks Python signatures, and lets them take what the NumPy functions take."""
import inspect
import numbers
from inspect import Parameter
from typing import Any, Callable, Dict

from spatialmod import Scheme, _checks, _defaults, fading, from_table, scheme, with_code

from . import _native

_CONVERSIONS: Dict[str, Callable[[Any], Any]] = {
    "scheme": scheme, "fading": fading, "seed": _defaults.seed}
_TYPES = {"scheme": "SchemeLike", "fading": "FadingLike", "seed": "Seed", "n_rx": "int",
          "settings": "dict", "fade_tag": "str",
          "sender": "Optional[arq_sender]", "lead_in": "Optional[float]", "tail": "Optional[float]"}


def _plain(value: Any) -> Any:
    """A whole float, such as 1e3, serves as an integer and as a float."""
    whole = isinstance(value, numbers.Real) and abs(value) < 2**53 and value % 1 == 0
    return int(value) if whole and not isinstance(value, bool) else value


def _signature(block: Any) -> inspect.Signature:
    """From what the bindings declare, so that a default stands only there."""
    parameters = []
    for name, *stated in block._parameters:
        default = stated[0] if stated else Parameter.empty
        parameters.append(Parameter(
            name, Parameter.POSITIONAL_OR_KEYWORD,
            annotation=_TYPES.get(name, type(default).__name__),
            default=_defaults.unstated(default) if name == "whiten" else default))
    if any(each.name == "whiten" for each in parameters):
        parameters.append(Parameter("scramble", Parameter.KEYWORD_ONLY, default=None,
                                    annotation="Optional[bool]"))
    return inspect.Signature([Parameter("self", Parameter.POSITIONAL_ONLY), *parameters])


def _wrap_constructor(block: Any) -> None:
    construct = block.__init__
    signature = _signature(block)

    def __init__(self: Any, *values: Any, **named: Any) -> None:
        try:
            arguments = signature.bind(self, *values, **named).arguments
            del arguments["self"]
            if "scramble" in arguments:
                arguments["whiten"] = _defaults.scrambling(arguments.get("whiten", _defaults.ON),
                                                           arguments.pop("scramble"))
            construct(self, **{name: _CONVERSIONS.get(name, _plain)(value)
                               for name, value in arguments.items()})
        except TypeError:
            given = ", ".join([*map(repr, values), *(f"{k}={v!r}" for k, v in named.items())])
            wanted = str(signature).replace("self, /, ", "").replace(": '", ": ").replace(
                "',", ",").replace("' =", " =")
            raise ValueError(f"{block.__name__}({given}) does not fit {wanted}") from None

    setattr(__init__, "__signature__", signature)
    block.__init__ = __init__


def _take_snrs(block: Any) -> None:
    of_bursts = block.noise_var

    def noise_var(self: Any, snr_db: Any) -> Any:
        """The noise variance per sample for an SNR in dB, or an array, at unit mean gain."""
        return _checks.each("snr_db", snr_db, lambda level: of_bursts(self, level))

    block.noise_var = noise_var


def _coded_table(codewords: Any, labels: Any, code: str, fec: str = "") -> Scheme:
    """Pickles of release 0.1 name this function."""
    return with_code(from_table(codewords, labels, fec=fec), code)


def extend() -> None:
    _take_snrs(_native.burst_transmitter)
    _take_snrs(_native.burst_framer)
    for member in vars(_native).values():
        if hasattr(member, "_parameters"):
            _wrap_constructor(member)
