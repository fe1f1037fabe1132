#!/usr/bin/env python3
# SPDX-License-Identifier: GPL-3.0-or-later
"""A link made of parts beside the Burst Receiver, in the same channels.

Each line gives the SNRs at which a tenth of the bursts of 2,080 bits has an error.

Usage: parts_and_whole.py [BURSTS]
"""
import json
import sys
from typing import Any, Callable

import numpy as np
from gnuradio import spatialmod

BURSTS = int(sys.argv[1]) if len(sys.argv) > 1 else 1000
EE_HSSK, TC_SSK = "ee-hssk:n_tx=7,rate=4,max_active=3", "tc-ssk:rate=1/2,states=4"

# The scheme, and an SNR to start from in a flat channel and in EVA. n_rx is 4.
LINKS = [("ssk:n_tx=4", 10, 7), ("sm:n_tx=4,mod=16qam", 17, 14), (EE_HSSK, 14, 9), (TC_SSK, 4, 3)]


def cross(scheme: Any, sent: Any, model: str, snr_db: float, seed: int) -> Any:
    x, starts = sent
    return spatialmod.apply_radio_channel(
        spatialmod.fading(model, 4, scheme.n_tx), x, spatialmod.burst_noise_var(scheme, snr_db),
        fade_at=starts, sample_rate=2e7, carrier_offset=0.025 / 4, clock_offset=25, seed=seed)


def whole(scheme: Any, count: int, *channel: Any) -> int:
    """The bursts that arrive. With its CRC, a packet of 256 bytes has 2,080 bits."""
    y = cross(scheme, spatialmod.transmit(scheme, [bytes(256)] * count, return_starts=True),
              *channel)
    return sum(b.data is not None for b in spatialmod.receive(scheme, y, inspect=False))


def parts(scheme: Any, count: int, *channel: Any) -> int:
    bits = np.random.default_rng(channel[-1]).integers(0, 2, (count, 2080))
    encode: Any = spatialmod.trellis_encode if scheme.trellis else spatialmod.map_bits
    decode = spatialmod.viterbi if scheme.trellis else spatialmod.detect
    indices: Any = [encode(scheme, each) for each in bits]
    x = [spatialmod.modulate(scheme, each) for each in indices]
    y = cross(scheme, spatialmod.frame(scheme, x, return_starts=True), *channel)
    return sum(np.array_equal(decode(scheme, b.y, b.h, b.noise_var, coherence=b.coherence),
                              (bits if scheme.trellis else indices)[b.sequence])
               for b in spatialmod.synchronise(scheme, y, inspect=False))


def needed(link: Callable[..., int], text: str, model: str, start: int) -> float:
    def losses(snr_db: int) -> float:
        arrived = sum(link(spatialmod.scheme(text), min(200, BURSTS - first), model, snr_db, first)
                      for first in range(0, BURSTS, 200))
        return max(BURSTS - arrived, 0.5) / BURSTS

    rates = {start: losses(start)}
    while rates[min(rates)] < 0.1:
        rates[min(rates) - 1] = losses(min(rates) - 1)
    while rates[max(rates)] > 0.1:
        rates[max(rates) + 1] = losses(max(rates) + 1)
    levels = sorted(rates)
    return round(float(np.interp(np.log(10), [-np.log(rates[each]) for each in levels], levels)), 2)


for text, *starts in LINKS:
    for model, start in zip(["rayleigh", "multipath:profile=eva"], starts):
        print(json.dumps({"scheme": text, "channel": model, **{
            link.__name__: needed(link, text, model, start) for link in (whole, parts)}}),
            flush=True)
