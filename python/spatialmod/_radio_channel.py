# SPDX-License-Identifier: GPL-3.0-or-later
"""The radio channel on NumPy arrays."""
from __future__ import annotations

import os
from typing import Any, Dict, Optional

import numpy as np
from numpy.typing import ArrayLike

from . import _checks, _defaults, _native, _values
from ._checks import Array
from ._fading import FadingLike, fading as make_fading
from ._recordings import read_recording

_PER_ANTENNA = ("delay", "rx_gain", "rx_noise", "rx_delay", "tx_carrier_offset",
                "rx_carrier_offset", "gain_step", "phase_step")
_REALS = ("noise_var", "carrier_offset", "clock_offset", "doppler", "phase_noise", "sample_rate",
          "tone_power", "tone_frequency", "interferer_power", "iq_gain", "iq_phase", "clip",
          "noise_colour", "interferer_bandwidth", "interferer_frequency", "keying",
          "settling_offset", "settling_time", "step_interval", "saturation", "adc_bits")
_RANDOM = ("doppler", "phase_noise", "interferer_power", "keying", "step_interval")
_SETTINGS = (*_REALS, *_PER_ANTENNA, "dc_offset", "background", "seed")


def background_rows(background: Any) -> Optional[Array]:
    """Return a background's samples as (rows, n). It may be the path of a recording."""
    if background is None:
        return None
    if isinstance(background, (str, os.PathLike)):
        background = read_recording(background).samples
    rows = np.atleast_2d(_checks.numeric("background", background))
    return _checks.samples("background", rows, "(n,), or (n_rx, n)", 2)


def core_settings(given: Dict[str, Any]) -> Dict[str, Any]:
    """Return every setting in the type that the core takes. It checks the ranges."""
    settings: Dict[str, Any] = {name: _checks.real(name, given.get(name, 0)) for name in _REALS}
    for name in _PER_ANTENNA:
        values = _checks.numeric(name, given.get(name, 0)).ravel()
        settings[name] = np.array([_checks.real(name, each) for each in values], np.float64)
    settings["dc_offset"] = complex(
        _checks.samples("dc_offset", given.get("dc_offset", 0), "one number", 0))
    settings["background"] = background_rows(given.get("background"))
    settings["seed"] = _defaults.seed(given.get("seed", 0))
    return settings


def apply_radio_channel(fading: FadingLike, x: ArrayLike, noise_var: float = 0, *,
                        fade_at: Optional[ArrayLike] = None, **settings: Any) -> Array:
    """Return what a radio_channel with the same arguments makes of x, (n_tx, n).

    The result is (n_rx, m), and lasts until the last echo of the last sample: with no delay
    and no clock offset, m is n. A new channel is drawn at each sample of x that `fade_at`
    lists, such as the starts from transmit(), as the block does at its `fade_tag`.
    """
    for name in settings:
        if name not in _SETTINGS:
            raise ValueError(f"{name} is no argument of apply_radio_channel: it takes fade_at, "
                             f"{', '.join(_SETTINGS)}")
    x = _checks.samples("x", x, "(n_tx, n)", 2)
    model = make_fading(fading)
    if len(x) != model.n_tx:
        raise ValueError(f"x has shape {x.shape}: for this channel it must be (n_tx, n) = "
                         f"({model.n_tx}, n)" + ", so pass x.T" * (x.shape[1] == model.n_tx))
    fades = np.unique(_checks.integers("fade_at", () if fade_at is None else fade_at, 0,
                                       x.shape[1] - 1))
    y: Array = _native.apply_radio_channel(
        model, x, core_settings({**settings, "noise_var": noise_var}),
        fades.astype(int).tolist())
    given = _values.count_given(model)
    if fade_at is None:
        _defaults.warn_of_unused_matrices(
            "apply_radio_channel", given,
            "pass transmit's starts as fade_at for one to each burst, or fade_at=[] for the first")
    if not given or noise_var or any(settings.get(name) for name in _RANDOM):
        _defaults.warn_of_repeats("apply_radio_channel", settings.get("seed", _defaults.ZERO))
    return y
