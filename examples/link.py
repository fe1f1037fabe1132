#!/usr/bin/env python3
# SPDX-License-Identifier: GPL-3.0-or-later
"""Send random bits over an EE-HSSK link with Rayleigh fading, and count the errors."""
import numpy as np
from gnuradio import blocks, gr, spatialmod

N_RX = 7
FRAME_BITS = 100
SNR_DB = 7

scheme = spatialmod.ee_hssk(n_tx=7, rate=4, max_active=3)
bits = np.random.default_rng(1).integers(0, 2, 2000 * FRAME_BITS)

source = blocks.vector_source_b(bits.tolist())
mapper = spatialmod.bit_mapper(scheme, FRAME_BITS)
modulator = spatialmod.modulator(scheme)
channel = spatialmod.mimo_channel(spatialmod.fading("rayleigh", N_RX, scheme.n_tx),
                                  noise_var=scheme.noise_var(SNR_DB), coherence=100, seed=1)
detector = spatialmod.detector(scheme, N_RX, FRAME_BITS)
demapper = spatialmod.bit_demapper(scheme, FRAME_BITS)
sink = blocks.vector_sink_b()

graph = gr.top_block()
graph.connect(source, mapper, modulator)
for antenna in range(scheme.n_tx):
    graph.connect((modulator, antenna), (channel, antenna))
for antenna in range(N_RX):
    graph.connect((channel, antenna), (detector, antenna))
graph.connect(detector, demapper, sink)
graph.run()

errors = sum(sent != received for sent, received in zip(bits, sink.data()))
print(f"{scheme}: rate {scheme.rate:.3f}, power {scheme.power:.3f}")
print(f"{errors} of {len(bits)} bits were wrong at {SNR_DB} dB")
print(f"{demapper.bad_frames()} of {demapper.frames()} frames failed the length check")
