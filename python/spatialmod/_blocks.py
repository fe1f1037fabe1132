# SPDX-License-Identifier: GPL-3.0-or-later
"""Gives the native classes Python signatures, and lets them take what the NumPy functions take."""
import ast
import inspect
import numbers
import re
from inspect import Parameter
from typing import Any, Callable, Dict, Optional

from . import _checks, _defaults, _native
from ._fading import fading
from ._schemes import from_table, scheme, with_code

_CONVERSIONS: Dict[str, Callable[[Any], Any]] = {
    "scheme": scheme, "fading": fading, "seed": _defaults.seed}
_TYPES = {"scheme": "SchemeLike", "fading": "FadingLike", "seed": "Seed",
          "sender": "Optional[arq_sender]"}


def _plain(value: Any) -> Any:
    """A whole float, such as 1e3, serves as an integer and as a float."""
    whole = isinstance(value, numbers.Real) and abs(value) < 2**53 and value % 1 == 0
    return int(value) if whole and not isinstance(value, bool) else value


def _signature(construct: Any) -> inspect.Signature:
    """From the line that pybind11 writes, so that a default stands only in the bindings."""
    parameters = []
    for name, kind, text in re.findall(r"(\w+): ([^,=)]*[\w\]])(?: = ([^,)]+))?",
                                       construct.__doc__.splitlines()[0])[1:]:
        # pybind11 3 writes int as "typing.SupportsInt | typing.SupportsIndex".
        kind = re.sub(r"typing\.Supports(Int|Float).*", lambda found: found[1].lower(), kind)
        default = ast.literal_eval(text) if text else Parameter.empty
        parameters.append(Parameter(
            name, Parameter.POSITIONAL_OR_KEYWORD, annotation=_TYPES.get(name, kind),
            default=_defaults.unstated(default) if name == "whiten" else default))
    if any(each.name == "whiten" for each in parameters):
        parameters.append(Parameter("scramble", Parameter.KEYWORD_ONLY, default=None,
                                    annotation="Optional[bool]"))
    return inspect.Signature([Parameter("self", Parameter.POSITIONAL_ONLY), *parameters])


def _wrap_constructor(block: Any) -> None:
    construct = block.__init__
    signature = _signature(construct)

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


def _take_arrays() -> None:
    of_scheme = _native.Scheme.noise_var

    def noise_var(self: _native.Scheme, snr_db: Optional[Any] = None, *,
                  ebn0_db: Optional[Any] = None) -> Any:
        """The noise variance at an SNR or an Eb/N0 in dB, or at each of an array of them."""
        if (snr_db is None) == (ebn0_db is None):
            raise ValueError("give one of snr_db and ebn0_db")
        name, levels = ("snr_db", snr_db) if ebn0_db is None else ("ebn0_db", ebn0_db)
        return _checks.each(name, levels, lambda level: of_scheme(self, **{name: level}))

    setattr(_native.Scheme, "noise_var", noise_var)


def _take_snrs(block: Any) -> None:
    of_bursts = block.noise_var

    def noise_var(self: Any, snr_db: Any) -> Any:
        """The noise variance per sample for an SNR in dB, or an array, at unit mean gain."""
        return _checks.each("snr_db", snr_db, lambda level: of_bursts(self, level))

    block.noise_var = noise_var


def _coded_table(codewords: Any, labels: Any, code: str, fec: str = "") -> _native.Scheme:
    """Pickles of release 0.1 name this function."""
    return with_code(from_table(codewords, labels, fec=fec), code)


def extend() -> None:
    _take_arrays()
    _take_snrs(_native.burst_transmitter)
    _take_snrs(_native.burst_framer)
    for member in vars(_native).values():
        if hasattr(member, "to_basic_block"):
            _wrap_constructor(member)
