# SPDX-License-Identifier: GPL-3.0-or-later
"""Sweeps over settings, and over keys in the texts of schemes, channels and detectors."""
from __future__ import annotations

import dataclasses
import itertools
import math
import reprlib
from typing import Any, Dict, Iterator, List, Mapping, NamedTuple, Optional, Tuple

import numpy as np

from .. import _native, _pieces, _schemes
from .._native import Scheme
from . import power
from .curves import Settings

MAX_VALUES = 10_000  # of all keys together

_SETTINGS = [field.name for field in dataclasses.fields(Settings)
             if field.name not in ("bound", "power_model")]
_OWNERS = {**dict.fromkeys(["k", "m", "rx_corr", "tx_corr"], "channel"), "rounds": "detector",
           **dict.fromkeys(power.KEYS, "power_model"), **dict.fromkeys(_SETTINGS, "settings")}
# A record has these already, with another meaning than a scheme's key has.
_TAKEN = {"bits", "rate", "power", "max_active", "n_rx", "channel", "detector", "antenna_cost"}


class Axis(NamedTuple):
    owner: str
    key: str
    column: str
    values: List[Tuple[Any, Any]]  # each with what the column calls it


class Case(NamedTuple):
    """One combination of the values."""

    scheme: Scheme
    settings: Settings
    detectors: List[_pieces.Detector]
    columns: Dict[str, Any]


def axes(sweep: Optional[Mapping[str, Any]]) -> List[Axis]:
    if not isinstance(sweep or {}, Mapping):
        raise ValueError(f"sweep={reprlib.repr(sweep)} must be a dict such as {{'n_rx': [1, 2]}}")
    found = [_axis(str(name), values) for name, values in (sweep or {}).items()]
    if (count := math.prod(len(axis.values) for axis in found)) > MAX_VALUES:
        raise ValueError(f"the sweep has {count} combinations: the limit is {MAX_VALUES}")
    return found


def _axis(name: str, values: Any) -> Axis:
    owner, dot, key = name.rpartition(".")
    if name in ("snr", "ebn0", "snr_db", "ebn0_db", "detector", "scheme", "jobs"):
        raise ValueError(f"{name} is not for a sweep: simulate takes a list of schemes, of "
                         "detectors and of points by itself")
    if dot and owner not in ("scheme", "channel", "detector"):
        raise ValueError(f"the sweep's key {name} has a prefix: use scheme., channel. or detector.")
    owner = owner or _OWNERS.get(key, "scheme")
    if isinstance(values, str) or not np.iterable(values):
        raise ValueError(f"the sweep has {name}={reprlib.repr(values)}: give a list of values")
    if not isinstance(values, Mapping):
        values = [value.item() if isinstance(value, np.generic) else value for value in values]
    if not values:
        raise ValueError(f"the sweep has no {name}: give a list of values")
    prefixed = owner == "detector" or (owner == "scheme" and key in _TAKEN)
    return Axis(owner, key, f"{owner}_{key}" if prefixed else key, _named(key, values))


def _named(key: str, values: Any) -> List[Tuple[Any, Any]]:
    """Channels that would share a name are numbered, unless a dict names them."""
    if isinstance(values, Mapping):
        if key != "channel":
            raise ValueError(f"the sweep has a dict for {key}: give a list of values")
        return [(str(name), value) for name, value in values.items()]
    if key != "channel":
        return list(zip(values, values))
    names = [_pieces.channel_name(value) for value in values]
    return [(f"{name} {i + 1}" if names.count(name) > 1 else name, value)
            for i, (name, value) in enumerate(zip(names, values))]


def cases(scheme: Any, settings: Settings, detector: Any, over: List[Axis]) -> Iterator[Case]:
    for values in itertools.product(*(axis.values for axis in over)):
        own: Dict[str, Dict[str, Any]] = {owner: {} for owner in (*_OWNERS.values(), "scheme")}
        columns = {}
        for axis, (name, value) in zip(over, values):
            own[axis.owner][axis.key], columns[axis.column] = value, name
        changed = dataclasses.replace(settings, **own["settings"])
        if over:
            columns.update(sweep=",".join(columns), base_scheme=str(scheme), base_channel=(
                columns.get("channel") or _pieces.channel_name(changed.channel)))
        changed.channel = _with_keys("channel", changed.channel, own["channel"])
        if own["power_model"]:
            changed.power_model = dataclasses.replace(settings.power_model or power.PowerModel(),
                                                      **own["power_model"])
        if changed.n_rx is None:
            raise ValueError("n_rx is missing: give it, or sweep it")
        listed = detector if isinstance(detector, (list, tuple)) else [detector]
        yield Case(_schemes.scheme(_with_keys("scheme", scheme, own["scheme"])), changed,
                   _pieces.detectors([_with_keys("detector", each, own["detector"])
                                      for each in listed]), columns)


def _with_keys(kind: str, given: Any, keys: Dict[str, Any]) -> Any:
    """A text with these keys set. A value of None or "none" takes its key out."""
    if not keys:
        return given
    text = str(given) if isinstance(given, (str, Scheme)) else "table"
    name = text.partition(":")[0].strip().lower()
    if name in ("table", "file"):
        raise ValueError(f"the sweep's key {min(keys)} is no setting of simulate, and the {kind} "
                         f"{reprlib.repr(given)} has no keys to sweep")
    pairs: List[Tuple[str, Any]] = list({**_native.text_settings(text), **keys}.items())
    return name + ":" + ",".join(f"{key}={value}" for key, value in pairs
                                 if value not in (None, "none"))
