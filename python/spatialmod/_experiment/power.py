# SPDX-License-Identifier: GPL-3.0-or-later
"""Bits per joule. docs/energy.md has the model, and the source of its defaults."""
from __future__ import annotations

import dataclasses
import reprlib
from typing import Any, Mapping, Optional

from .. import _checks, _native
from .._native import Scheme
from .._statistics import Record

THERMAL_NOISE = 1.380649e-23 * 290  # W/Hz


def _setting(default: float, least: float, most: float) -> Any:
    return dataclasses.field(default=default, metadata={"range": (least, most)})


@dataclasses.dataclass
class PowerModel:
    efficiency: float = _setting(0.4, 1e-6, 1)  # of the amplifiers
    chain: float = _setting(0.4, 0, 1e6)  # W, for each transmit RF chain
    switch: float = _setting(0, 0, 1e6)  # W, for each antenna switch
    receiver: float = _setting(0.2, 0, 1e6)  # W, for each receive antenna
    fixed: float = _setting(0.2, 0, 1e6)  # W
    bandwidth: float = _setting(20e6, 1e-3, 1e12)  # Hz, and channel uses a second
    path_loss: float = _setting(100, -100, 400)  # dB
    noise_figure: float = _setting(7, 0, 100)  # dB

    def __post_init__(self) -> None:
        for field in dataclasses.fields(self):
            setattr(self, field.name, _checks.within(field.name, getattr(self, field.name),
                                                     *field.metadata["range"]))

    def figures(self, scheme: Scheme, record: Record, pilot_overhead: float) -> Record:
        """Only the bits of right frames count, and every channel use draws the same power."""
        tail = scheme.trellis["tail"] if scheme.trellis else int(scheme.differential)
        frames = record["frames"]
        uses = ((1 + tail * frames / record["symbols"] + pilot_overhead)
                * (1 + record["retransmissions"] / frames))
        efficiency = scheme.rate * (1 - record["fer"]) / uses
        radiated = THERMAL_NOISE * self.bandwidth * 10 ** (
            (record["snr_db"] + self.path_loss + self.noise_figure) / 10)
        switches = scheme.max_active if scheme.max_active < scheme.n_tx else 0
        watts = (radiated / self.efficiency + scheme.max_active * self.chain
                 + switches * self.switch + record["n_rx"] * self.receiver + self.fixed)
        return {"spectral_efficiency": efficiency, "radiated_watts": radiated, "watts": watts,
                "bits_per_joule": efficiency * self.bandwidth / watts}


KEYS = [field.name for field in dataclasses.fields(PowerModel)]


def power_model(given: Any) -> Optional[PowerModel]:
    """From None, True or "default", a mapping, or a text such as "chain=0.1,path_loss=90"."""
    if given is None or isinstance(given, bool) or given == "default":
        return PowerModel() if given else None
    if isinstance(given, str) and "\0" not in given:
        given = {key: _number(key, text)
                 for key, text in _native.text_settings(f":{given}").items()}
    if not isinstance(given, Mapping) or not given.keys() <= set(KEYS):
        raise ValueError(f"power_model={reprlib.repr(given)} must be True, or give some of "
                         f"{', '.join(KEYS)}")
    return PowerModel(**given)


def _number(key: str, text: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise ValueError(f"the power model has {key}={text}: give a number, as in "
                         "chain=0.1") from None
