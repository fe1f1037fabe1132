#!/usr/bin/env python3
# SPDX-License-Identifier: GPL-3.0-or-later
"""SM on the best two of four transmit antennas. Each rule of selection is a channel function.

Usage: antenna_selection.py [ERRORS [PLOT]]
"""
import itertools
import sys
from typing import Any

import numpy as np
from gnuradio import spatialmod

SCHEME, N_RX, ANTENNAS = spatialmod.scheme("sm:n_tx=2,mod=qpsk"), 2, 4
SUBSETS = list(itertools.combinations(range(ANTENNAS), SCHEME.n_tx))
DIFFERENCES = np.transpose([a - b for a, b in itertools.combinations(SCHEME.codewords[..., 0], 2)])


def candidates(rng: np.random.Generator, count: int, n_rx: int) -> Any:
    """Rayleigh fading from each subset of the antennas, as (count, subsets, n_rx, n_tx)."""
    h = rng.normal(0, 0.5**0.5, (count, n_rx, 2 * ANTENNAS)).view(complex)
    return h[:, :, SUBSETS].swapaxes(1, 2)


def largest_norms(rng: np.random.Generator, count: int, n_rx: int, n_tx: int) -> Any:
    h = candidates(rng, count, n_rx)
    return h[range(count), np.linalg.norm(h, axis=(2, 3)).argmax(axis=1)]


def largest_distance(rng: np.random.Generator, count: int, n_rx: int, n_tx: int) -> Any:
    h = candidates(rng, count, n_rx)
    distances = np.linalg.norm(np.tensordot(h, DIFFERENCES, 1), axis=2)
    return h[range(count), distances.min(axis=2).argmax(axis=1)]


records = spatialmod.simulate(SCHEME, N_RX, snr=range(0, 13, 2),
                              sweep={"channel": ["rayleigh", largest_norms, largest_distance]},
                              min_errors=int(sys.argv[1]) if len(sys.argv) > 1 else 300)
spatialmod.plot(records, sys.argv[2] if len(sys.argv) > 2 else "antenna_selection.png",
                panels="ser", labels=["No selection", "Largest norms", "Largest minimum distance"])
