# SPDX-License-Identifier: GPL-3.0-or-later
"""What listening costs on a real band, and what the worst inputs cost, beside a flat link."""
import functools
import time
from typing import Any, Callable, Dict, Iterator, Tuple

import numpy as np
import spatialmod

from flowgraph import on_each_path
from other_signals import TRANSMITTERS, from_one_direction, gaussian, receiver_noise

LENGTH = 2_000_000  # samples, against which the receiver's savings count for little
EVA = "multipath:profile=eva"
# As many equal paths as a model may have, over nearly all of the equaliser's window.
RICH = f"multipath:delays={[round(2.5e-7 * i, 9) for i in range(32)]},gains={[0] * 32}"

Input = Tuple[str, Any]  # a scheme, and samples


def bursts(scheme: str, n_rx: int, snr_db: float, size: int, model: str = "rayleigh",
           kept: slice = slice(None), **faults: Any) -> Input:
    """Bursts back to back, each in its own channel, or the part of each that is `kept`."""
    x, starts = spatialmod.transmit(scheme, [bytes(size)] * 16, return_starts=True)
    parts = [burst[:, kept] for burst in np.split(x, starts[1:], axis=1)]
    parts *= -(-LENGTH // 8 // sum(part.shape[1] for part in parts))
    power = spatialmod.burst_noise_var(scheme, 0) / 4
    y = spatialmod.apply_radio_channel(
        spatialmod.fading(model, n_rx, len(x)), np.hstack(parts),
        spatialmod.burst_noise_var(scheme, snr_db), sample_rate=2e7, seed=1,
        fade_at=np.cumsum([0] + [part.shape[1] for part in parts[:-1]]),
        **{key: value * power if key.endswith("_power") else value
           for key, value in faults.items()})
    return scheme, np.tile(y, -(-LENGTH // y.shape[1]))


def listening(scheme: str, n: int) -> Iterator[Tuple[str, Input]]:
    rng = np.random.default_rng(1)
    noise = receiver_noise(rng, n, LENGTH)
    yield "white noise", (scheme, gaussian(rng, n, LENGTH))
    yield "a receiver's noise", (scheme, noise)
    for name, make in TRANSMITTERS.items():
        yield name, (scheme, noise + from_one_direction(rng, n, 100 * make(rng, LENGTH)))


def worst(scheme: str, n: int) -> Dict[str, Callable[[], Input]]:
    qpsk = f"sm:n_tx={n},mod=qpsk"
    inputs: Dict[str, Tuple[Any, ...]] = {
        "long bursts, cut after 500 symbols, in EVA": (scheme, 30, 8192, EVA, slice(2000), {}),
        "the same, where nothing shows the cut": (qpsk, 30, 8192, "rician:k=1e6", slice(1600), {}),
        "preambles alone, in EVA": (scheme, 25, 0, EVA, slice(64, 592), {}),
        "the same in 32 paths, with a tone": (scheme, 25, 0, RICH, slice(64, 592),
                                              {"tone_power": 10}),
        "empty packets in 32 paths": (scheme, 25, 0, RICH, slice(None), {}),
        "empty packets in EVA, with a tone": (scheme, 10, 0, EVA, slice(None), {"tone_power": 30}),
        "too weak, in EVA": (scheme, 4, 256, EVA, slice(None), {}),
        "too weak under a code, in EVA": (f"{qpsk},fec=ldpc-1/2", 4 - n, 256, EVA, slice(None), {}),
        "steps and a keyed interferer, in EVA": (scheme, 25, 256, EVA, slice(None), {
            "phase_step": [0, 150, 60, 90][:n], "step_interval": 1000, "interferer_power": 10,
            "keying": 300})}
    return {name: functools.partial(bursts, text, n, *settings, **faults)
            for name, (text, *settings, faults) in inputs.items()}


def speed(scheme: str, y: Any, inspect: bool = False) -> float:
    """By CPU time, in the best of three runs."""
    seconds = []
    for _ in range(3):
        start = time.process_time()
        spatialmod.receive(scheme, y, inspect=inspect)
        seconds.append(time.process_time() - start)
    return float(y.shape[1] / min(seconds) / 1e6)


print("The receiver on one core, in Msamples/s per antenna, beside the decoding of a flat link")
for path in on_each_path():
    for n in 2, 4:
        link = f"ssk:n_tx={n}"
        flat = speed(*bursts(link, n, 20, 256, carrier_offset=0.003))
        print(f"{f'{path}, {link}, n_rx {n}: 256-byte packets at 20 dB':<58} {flat:7.1f}")
        for name, heard in listening(link, n):
            rate = speed(*heard)
            print(f"  {f'listening to {name}':<56} {rate:7.1f} ({rate / flat:.2f}x)", flush=True)
        for name, make in worst(link, n).items():
            rate = speed(*make(), inspect=True)
            print(f"  {name:<56} {rate:7.1f} ({rate / flat:.3f}x)", flush=True)
