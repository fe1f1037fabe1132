# SPDX-License-Identifier: GPL-3.0-or-later
"""Makes schemes and fading models behave as values: they compare, hash and pickle."""
import weakref
from typing import Any, Callable, Dict, Optional, Tuple

import numpy as np

from . import _checks, _native
from ._native import Fading, Scheme

# For each living object, by id: the name of the native function that made it, and its arguments.
_recipes: Dict[int, Tuple[Any, ...]] = {}


def build(function: str, *arguments: Any) -> Any:
    """Call a constructor of the native module, and remember how. Pickles name this function."""
    made = getattr(_native, function)(*arguments)
    _recipes[id(made)] = (function, *(np.array(each) if isinstance(each, np.ndarray) else each
                                      for each in arguments))
    weakref.finalize(made, _recipes.__delitem__, id(made)).atexit = False
    return made


def count_given(model: Fading) -> int:
    """The number of given matrices; 0 for a random model."""
    function, *arguments = _recipes[id(model)]
    return len(arguments[0]) if function == "given_fading" else 0


def arguments(model: Fading) -> Tuple[Any, ...]:
    """Those with which build() made it."""
    return _recipes[id(model)][1:]


def settings(scheme: Scheme) -> Dict[str, str]:
    """Those that its constructor took. A table has none, whatever its name is."""
    text = str(scheme)
    return {} if text.startswith(("table:", "file:")) else dict(_native.text_settings(text))


def is_sequential(scheme: Scheme) -> bool:
    return settings(scheme).get("detector") == "sequential"


def table(scheme: Scheme) -> Tuple[Any, Any, Any]:
    """Its codewords, priors and labels. Without a table, enough codewords to tell it apart."""
    if scheme.has_table:
        return scheme.codewords, scheme.priors, scheme.labels
    indices = np.r_[:256, np.arange(256) * 2654435761 % scheme.size]
    return _native.modulate(scheme, indices), np.empty(0), None


def _rules(scheme: Scheme) -> Tuple[Any, ...]:
    """All but its table that decides what a scheme does."""
    adaptation = {key: value for key, value in settings(scheme).items()
                  if scheme.adaptive and key not in ("tau", "detector")}
    return (scheme.size, scheme.group, scheme.differential, is_sequential(scheme), adaptation,
            *((code or {}).get("code") for code in (scheme.trellis, scheme.fec)))


def _same_scheme(self: Scheme, other: object) -> Any:
    if not isinstance(other, Scheme):
        return NotImplemented
    return _rules(self) == _rules(other) and all(map(np.array_equal, table(self), table(other)))


def _same_fading(self: Fading, other: object) -> Any:
    if not isinstance(other, Fading):
        return NotImplemented
    if count_given(self) or count_given(other):
        mine, theirs = _recipes[id(self)], _recipes[id(other)]
        return len(mine) == len(theirs) and all(map(np.array_equal, mine, theirs))
    return _fading_key(self) == _fading_key(other)


def _fading_key(self: Fading) -> Tuple[int, int, int]:
    return self.n_rx, self.n_tx, 0 if count_given(self) else _native.fading_digest(self)


def _reduce(self: object) -> Tuple[Callable[..., Any], Tuple[Any, ...]]:
    return build, _recipes[id(self)]


def _take_arrays() -> None:
    of_scheme = Scheme.noise_var

    def noise_var(self: Scheme, snr_db: Optional[Any] = None, *,
                  ebn0_db: Optional[Any] = None) -> Any:
        """The noise variance at an SNR or an Eb/N0 in dB, or at each of an array of them."""
        if (snr_db is None) == (ebn0_db is None):
            raise ValueError("give one of snr_db and ebn0_db")
        name, levels = ("snr_db", snr_db) if ebn0_db is None else ("ebn0_db", ebn0_db)
        return _checks.each(name, levels, lambda level: of_scheme(self, **{name: level}))

    setattr(Scheme, "noise_var", noise_var)


def extend() -> None:
    _take_arrays()
    methods = [(Scheme, _same_scheme, lambda self: hash((self.size, self.n_tx, self.tau))),
               (Fading, _same_fading, lambda self: hash(_fading_key(self)))]
    for kind, same, digest in methods:
        for name, method in ("__eq__", same), ("__hash__", digest), ("__reduce__", _reduce):
            setattr(kind, name, method)
