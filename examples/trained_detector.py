#!/usr/bin/env python3
# SPDX-License-Identifier: GPL-3.0-or-later
"""A detector that is trained on a simulated batch, and then meets new channels beside ours.

It is one softmax layer on H^H [H y]. ML's metric is linear in those, so it can come close to ML.
A deeper network from another library takes its place in the same way.

Usage: trained_detector.py [ERRORS [PLOT]]
"""
import sys
from typing import Any, Tuple

import numpy as np
from gnuradio import spatialmod
from scipy import optimize, special

SCHEME, N_RX, BATCH = spatialmod.scheme("gsm:n_tx=4,active=2,mod=bpsk"), 4, 20_000


def features(y: Any, h: Any) -> Any:
    return (h.conj().swapaxes(1, 2) @ np.dstack([h, y.T])).reshape(len(h), -1).view(np.float32)


sent = np.random.default_rng(1).integers(0, SCHEME.size, BATCH)
inputs = features(*spatialmod.apply_channel(
    spatialmod.fading("rayleigh", N_RX, SCHEME.n_tx), spatialmod.modulate(SCHEME, sent),
    SCHEME.noise_var(snr_db=4), coherence=1, seed=1)).astype(float)
wanted = np.eye(SCHEME.size)[sent]


def cross_entropy(weights: Any) -> Tuple[float, Any]:
    """The loss and its gradient."""
    logs = special.log_softmax(inputs @ weights.reshape(-1, SCHEME.size), axis=1)
    return -np.sum(wanted * logs), (inputs.T @ (np.exp(logs) - wanted)).ravel()


fit = optimize.minimize(cross_entropy, np.zeros(inputs.shape[1] * SCHEME.size), jac=True,
                        method="L-BFGS-B", options={"maxiter": 60})


def trained(scheme: spatialmod.Scheme, y: Any, h: Any, noise_var: float) -> Any:
    return (features(y, h) @ fit.x.reshape(-1, scheme.size)).argmax(axis=1)


records = spatialmod.simulate(SCHEME, N_RX, snr=range(0, 13, 2),
                              detector=["ml", trained, "mmse", "mrc"],
                              min_errors=int(sys.argv[1]) if len(sys.argv) > 1 else 300)
spatialmod.plot(records, sys.argv[2] if len(sys.argv) > 2 else "trained_detector.png", panels="ser",
                labels=["ML", "Trained", "MMSE", "MRC"])
