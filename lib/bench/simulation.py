# SPDX-License-Identifier: GPL-3.0-or-later
"""The simulator beside a batched NumPy simulation of the same link."""
import os
import time
from typing import Callable, List, Tuple

import numpy as np
from gnuradio import spatialmod

SCHEME = spatialmod.scheme("sm:n_tx=4,mod=qpsk")
N_RX = 4
SNR_DB = 10
BATCH = 4096


def plain_ser(symbols: int) -> float:
    """As such scripts are usually written: double precision, and einsum."""
    rng = np.random.default_rng(1)
    words = SCHEME.codewords[:, :, 0].astype(complex)
    errors = 0
    for _ in range(symbols // BATCH):
        sent = rng.integers(0, len(words), BATCH)
        h, noise = ((rng.normal(size=shape) + 1j * rng.normal(size=shape)) / np.sqrt(2)
                    for shape in [(BATCH, N_RX, SCHEME.n_tx), (BATCH, N_RX)])
        y = np.einsum("nrt,nt->nr", h, words[sent]) + noise * np.sqrt(SCHEME.noise_var(SNR_DB))
        distances = (abs(y[:, :, None] - np.einsum("nrt,kt->nrk", h, words)) ** 2).sum(axis=1)
        errors += (distances.argmin(axis=1) != sent).sum()
    return errors / symbols


def tuned_ser(symbols: int) -> float:
    """Single precision, and one matrix product."""
    rng = np.random.default_rng(1)
    words = SCHEME.codewords[:, :, 0]
    errors = 0
    for _ in range(symbols // BATCH):
        sent = rng.integers(0, len(words), BATCH)
        h, noise = (rng.standard_normal((BATCH, N_RX, 2 * n), np.float32).view(np.complex64)
                    for n in (SCHEME.n_tx, 1))
        points = h @ words.T
        level = np.float32(SCHEME.noise_var(SNR_DB) ** 0.5)
        y = points[np.arange(BATCH), :, sent, None] + noise * level
        errors += ((abs(y - points) ** 2).sum(axis=1).argmin(axis=1) != sent).sum()
    return errors / symbols


def our_ser(symbols: int, jobs: int) -> float:
    return spatialmod.simulate(SCHEME, N_RX, snr=SNR_DB, min_errors=10**15, max_symbols=symbols,
                               jobs=jobs)[0]["ser"]


def speeds(*jobs: Tuple[int, Callable[[int], float]]) -> List[float]:
    """Return each job's best Msymbols/s. They take turns, and must find the same SER."""
    best = [0.0] * len(jobs)
    for _ in range(8):
        found = []
        for i, (symbols, run) in enumerate(jobs):
            start = time.perf_counter()
            found.append(run(symbols))
            best[i] = max(best[i], symbols / (time.perf_counter() - start) / 1e6)
        if max(found) > 1.15 * min(found):
            raise SystemExit(f"the SERs differ: {found}")
    return best


print(f"Simulating {SCHEME} with n_rx {N_RX} and a channel for each symbol, in Msymbols/s")
for path in "avx512", "avx2", "generic":
    os.environ["SPATIALMOD_SIMD"] = path
    try:
        spatialmod.simd_path()
    except ValueError:
        continue
    plain, tuned, one, two = speeds((64 * BATCH, plain_ser), (64 * BATCH, tuned_ser),
                                    (2 * 10**7, lambda symbols: our_ser(symbols, 1)),
                                    (4 * 10**7, lambda symbols: our_ser(symbols, 2)))
    print(f"  {path:<8} {one:6.2f}  {one / plain:5.1f}x plain NumPy ({plain:.2f})  "
          f"{one / tuned:5.1f}x tuned ({tuned:.2f})  two cores {two / one:.2f}x one")
