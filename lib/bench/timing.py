# SPDX-License-Identifier: GPL-3.0-or-later
"""Timing by CPU time, for the benchmarks that run on one thread."""
import ctypes
import os
import time
from typing import Any, Callable, List, Tuple

import numpy as np
from gnuradio import spatialmod

M_TRIM_THRESHOLD, M_MMAP_THRESHOLD = -1, -3

# Otherwise glibc gives NumPy's temporaries back to the kernel, and each batch faults them in again.
ctypes.CDLL(None).mallopt(M_TRIM_THRESHOLD, 2**30)
ctypes.CDLL(None).mallopt(M_MMAP_THRESHOLD, 2**25)


def choose_path() -> str:
    """AVX2 on a CPU that has more, unless SPATIALMOD_SIMD names a path."""
    if spatialmod.simd_path() == "avx512":
        os.environ.setdefault("SPATIALMOD_SIMD", "avx2")
    return str(spatialmod.simd_path())


def best_seconds(*jobs: Callable[[], object], rounds: int = 5) -> List[float]:
    """Each job's least CPU time. They take turns."""
    def seconds(job: Callable[[], object]) -> float:
        start = time.process_time()
        job()
        return time.process_time() - start

    return list(np.min([[seconds(job) for job in jobs] for _ in range(rounds)], axis=0))


def reception(scheme: spatialmod.Scheme, n_rx: int, snr_db: float,
              n: int) -> Tuple[Any, Any, Any, float]:
    """x, y, a Rayleigh matrix for each of n codewords, and the noise variance."""
    x = spatialmod.modulate(scheme, np.random.default_rng(1).integers(0, scheme.size, n))
    noise_var = scheme.noise_var(snr_db)
    y, h = spatialmod.apply_channel(spatialmod.fading("rayleigh", n_rx, scheme.n_tx), x, noise_var,
                                    coherence=1, seed=1)
    return x, y, h, noise_var
