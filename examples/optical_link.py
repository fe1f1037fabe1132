#!/usr/bin/env python3
# SPDX-License-Identifier: GPL-3.0-or-later
"""Optical SSK in line of sight, from four LEDs on a ceiling to four photodiodes on a pyramid.

Intensities and gains are real and not negative. The simulator's noise is complex, but its
imaginary half meets no signal, and ML detection ignores it. So this is exactly a link with real
noise of variance noise_var / 2, whose electrical SNR is 3.01 dB above the simulator's. That noise
is thermal or from ambient light: it does not grow with the signal.

Usage: optical_link.py [ERRORS [PLOT]]
"""
import sys
from typing import Any

import numpy as np
from gnuradio import spatialmod

SIDES = np.array([[1, 1], [1, -1], [-1, -1], [-1, 1]])
HEIGHT, ORDER = 2.0, 1  # metres above the desk; Lambert's order for a half-power angle of 60°
LEDS = np.c_[0.75 * SIDES, [HEIGHT] * 4]
NORMALS = np.c_[SIDES / 2, [0.5**0.5] * 4]  # the photodiodes lean outwards by 45°


def gains(places: Any) -> Any:
    """(count, photodiodes, LEDs), relative to a photodiode that faces an LED from right below."""
    rays = LEDS - np.c_[places, np.zeros(len(places))][:, None]
    lengths = np.linalg.norm(rays, axis=2)[:, None]
    incidence = np.maximum(NORMALS @ rays.swapaxes(1, 2) / lengths, 0)
    return (HEIGHT / lengths) ** ORDER * incidence * (HEIGHT / lengths) ** 2


def anywhere(rng: np.random.Generator, count: int, n_rx: int, n_tx: int) -> Any:
    return gains(rng.uniform(-1.5, 1.5, (count, 2)))


REAL_NOISE_DB = 10 * np.log10(2)
records = spatialmod.simulate("ssk:n_tx=4", 4, snr=np.arange(10, 25, 2) - REAL_NOISE_DB,
                              sweep={"channel": [gains([[0, 0]]), anywhere]},
                              min_errors=int(sys.argv[1]) if len(sys.argv) > 1 else 300)
spatialmod.plot([{**record, "snr_db": record["snr_db"] + REAL_NOISE_DB} for record in records],
                sys.argv[2] if len(sys.argv) > 2 else "optical_link.png", panels="ser",
                labels=["At the centre", "Anywhere in 3 m × 3 m"],
                xlabel="Electrical SNR at a gain of 1 (dB)")
