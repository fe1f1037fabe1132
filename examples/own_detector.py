#!/usr/bin/env python3
# SPDX-License-Identifier: GPL-3.0-or-later
"""A detector of your own behind the synchroniser, beside the built-in one, in a room with echoes.

The detector is maximum-ratio combining: it picks the antenna whose matched filter is strongest, and
then slices that one symbol. To put it on a radio, give synchronise() the samples of a recording.
"""
from typing import Any

import numpy as np
from gnuradio import spatialmod

SCHEME = spatialmod.scheme("sm:n_tx=4,mod=qpsk")
N_RX, BURSTS, CODEWORDS, SNR_DB = 8, 50, 1000, 6


def mrc(b: spatialmod.Observation) -> Any:
    """Return the index of a codeword for each channel use."""
    h = np.repeat(b.h, b.coherence, axis=0)[:b.y.shape[1]]  # (n, rows, n_tx)
    matched = np.einsum("nrt,rn->nt", h.conj(), b.y)
    gains = (abs(h) ** 2).sum(axis=1)
    antenna = (abs(matched) ** 2 / gains).argmax(axis=1)
    symbol = (matched / gains)[range(len(h)), antenna]
    entries = SCHEME.codewords[:, antenna, 0]  # what each codeword sends from that antenna
    return np.where(entries != 0, abs(entries - symbol), np.inf).argmin(axis=0)


def built_in(b: spatialmod.Observation) -> Any:
    return spatialmod.detect(SCHEME, b.y, b.h, b.noise_var, coherence=b.coherence)


sent = np.random.default_rng(1).integers(0, len(SCHEME.priors), (BURSTS, CODEWORDS))
x, starts = spatialmod.frame(SCHEME, spatialmod.modulate(SCHEME, sent), return_starts=True)
y = spatialmod.apply_radio_channel(
    spatialmod.fading("multipath:profile=eva", N_RX, SCHEME.n_tx), x,
    spatialmod.burst_noise_var(SCHEME, SNR_DB), sample_rate=4e6, carrier_offset=0.003,
    clock_offset=20, fade_at=starts, seed=1)

bursts = spatialmod.synchronise(SCHEME, y)
print(f"{len(bursts)} of {BURSTS} bursts were found")
for detector in mrc, built_in:
    errors = np.mean([detector(b) != sent[b.sequence] for b in bursts])
    print(f"{detector.__name__}: symbol error rate {errors:.5f}")
