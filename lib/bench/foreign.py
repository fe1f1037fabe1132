# SPDX-License-Identifier: GPL-3.0-or-later
"""Listens to other people's signals, and fails if it takes any of them for ours.

No packet may come out, and no claim of another version or scheme. The diagnosis of the first
stretches must be other_signal, or no_signal where there is noise alone.

Usage: foreign.py [SAMPLES [SEED]]. The 10^9 samples of the default take some minutes.
"""
import collections
import sys
from typing import Counter

import numpy as np
import spatialmod

from other_signals import TRANSMITTERS, from_one_direction, receiver_noise

LINKS = [("ssk:n_tx=2", 1, 4), ("sm:n_tx=2,mod=qpsk", 2, 4), ("ssk:n_tx=4", 4, 4),
         ("ssk:n_tx=2,fec=ldpc-1/2", 2, 2), ("sm:n_tx=4,mod=16qam", 2, 8)]  # n_rx, samples a symbol
KINDS = [*TRANSMITTERS, "noise"]
DIAGNOSED = 2 * len(KINDS) * len(LINKS)  # stretches; a diagnosis takes far longer than listening
SURVEYED = 100_000  # samples of each


def listen(total: int, seed: int, stretch: int = 1_000_000) -> Counter[str]:
    """Return the bursts by their outcome, and the counts "diagnosed" and "misnamed"."""
    rng = np.random.default_rng(seed)
    counts: Counter[str] = collections.Counter()
    noise = receiver_noise(rng, 4, 2 * stretch)
    for number in range(-(-total // stretch)):
        kind, (scheme, n_rx, step) = KINDS[number % len(KINDS)], LINKS[number % len(LINKS)]
        y = noise[:n_rx, rng.integers(stretch):][:, :stretch].copy()
        for name in [] if kind == "noise" else [kind, *rng.choice(KINDS[:-1], rng.integers(2))]:
            level = np.float32(10 ** rng.uniform(0.5, 2.5))  # 10 to 50 dB
            y += from_one_direction(rng, n_rx, level * TRANSMITTERS[name](rng, stretch))
        y *= np.float32(1e-4)
        counts.update(burst.outcome for burst in spatialmod.receive(
            scheme, y, samples_per_symbol=step, inspect=False))
        if number < DIAGNOSED:
            cause = spatialmod.diagnose(scheme, y[:, :SURVEYED], samples_per_symbol=step).cause
            counts["diagnosed"] += 1
            if cause != ("no_signal" if kind == "noise" else "other_signal"):
                counts["misnamed"] += 1
                print(f"Stretch {number}, of {kind} on {n_rx} antennas, is called {cause}")
    return counts


if __name__ == "__main__":
    samples = int(float(sys.argv[1])) if sys.argv[1:] else 10**9
    found = listen(samples, int(sys.argv[2]) if sys.argv[2:] else 1)
    wrong = ["delivered", "bad_payload", "other_scheme", "other_version", "misnamed"]
    print(f"{samples:.3g} samples on each antenna:",
          ", ".join(f"{found[key]} {key}" for key in [*wrong, "diagnosed", "bad_header"]))
    sys.exit(any(found[key] for key in wrong))
