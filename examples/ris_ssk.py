#!/usr/bin/env python3
# SPDX-License-Identifier: GPL-3.0-or-later
"""RIS-SSK: a reflecting surface steers a carrier to the receive antenna that the bits select.

That is plain SSK under an effective channel, with a column for each setting of the surface. The
scheme is Basar's, "Reconfigurable Intelligent Surface-Based Index Modulation".

Usage: ris_ssk.py [ERRORS [PLOT]]
"""
import sys
from typing import Any

import numpy as np
from gnuradio import spatialmod

N_RX, ELEMENTS = 4, 64


def surface(rng: np.random.Generator, count: int, n_rx: int, n_tx: int) -> Any:
    """In column m, each element undoes the phase of its Rayleigh path to antenna m."""
    g = rng.standard_normal((count, n_rx, 2 * ELEMENTS), np.float32).view(np.complex64) * 0.5**0.5
    return g @ (g.conj() / abs(g)).swapaxes(1, 2)


def strongest_antenna(scheme: spatialmod.Scheme, y: Any, h: Any, noise_var: float) -> Any:
    """The greedy detector, which needs no channel estimate. y is (n_rx, count)."""
    return abs(y).argmax(axis=0)


records = spatialmod.simulate(f"ssk:n_tx={N_RX}", N_RX, snr=range(-34, -23, 2), channel=surface,
                              detector=["ml", strongest_antenna],
                              min_errors=int(sys.argv[1]) if len(sys.argv) > 1 else 300)
spatialmod.plot(records, sys.argv[2] if len(sys.argv) > 2 else "ris_ssk.png", panels="ser",
                labels=["ML", "Strongest antenna"], xlabel="SNR of one element's path (dB)")
