# SPDX-License-Identifier: GPL-3.0-or-later
"""simulate() with a NumPy function as its detector, beside that function alone."""
import functools
from typing import Any, Callable

import numpy as np
from gnuradio import spatialmod

import numpy_detectors
from timing import best_seconds, choose_path, reception

N = 2**17


def compare(function: Callable[..., Any], text: str, n_rx: int, snr_db: float) -> None:
    scheme = spatialmod.scheme(text)
    _, y, h, noise_var = reception(scheme, n_rx, snr_db, N)

    def alone(batch: int) -> None:
        for i in range(0, N, batch):
            function(scheme, y[:, i:i + batch], h[i:i + batch], noise_var)

    def simulated() -> Any:
        return spatialmod.simulate(scheme, n_rx, snr=snr_db, detector=function, min_errors=10**15,
                                   max_symbols=2 * N, jobs=1)[0]["symbols"]

    count = simulated()
    whole, *parts = best_seconds(simulated, *(functools.partial(alone, batch)
                                              for batch in (1024, 2048, 4096, 8192)), rounds=3)
    ours, theirs = count / whole / 1e6, N / np.min(parts) / 1e6
    print(f"  {function.__name__:<5} {f'{text}, n_rx {n_rx}':<38} {ours:9.2f} {theirs:7.2f} "
          f"{ours / theirs:6.2f}x", flush=True)


print("A NumPy function as simulate()'s detector, in Msymbols/s, and alone at its best batch size")
print(f"{choose_path():<46} {'simulated':>9} {'alone':>7}")
compare(numpy_detectors.ml, "sm:n_tx=4,mod=qpsk", 4, 10)
compare(numpy_detectors.ml, "sm:n_tx=4,mod=16qam", 4, 15)
compare(numpy_detectors.mmse, "gsm:n_tx=8,active=2,mod=qpsk", 4, 12)
compare(numpy_detectors.mrc, "sm:n_tx=4,mod=16qam", 4, 15)
