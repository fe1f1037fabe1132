# SPDX-License-Identifier: GPL-3.0-or-later
"""Each cheap detector beside the same algorithm in NumPy, with a channel for each codeword."""
import functools
from pathlib import Path
from typing import Any, List

import numpy as np
from gnuradio import spatialmod

import numpy_detectors
from timing import best_seconds, choose_path, reception

SMALL, LARGE = ("gsm:n_tx=8,active=2,mod=qpsk", 4, 12), ("gsm:n_tx=16,active=4,mod=qpsk", 16, 6)
# The method, the scheme, n_rx, the SNR in dB, and the codewords.
LINKS = [("mrc", "sm:n_tx=4,mod=16qam", 4, 15, 32768), ("mrc", "sm:n_tx=32,mod=qpsk", 16, 0, 8192),
         ("zf", *SMALL, 32768), ("zf", *LARGE, 2048),
         ("mmse", *SMALL, 32768), ("mmse", *LARGE, 2048),
         ("ob-mmse", *SMALL, 32768), ("ob-mmse", *LARGE, 2048),
         ("k-best:k=16", "smx:n_tx=4,mod=16qam", 4, 20, 8192),
         ("ep", "smx:n_tx=4,mod=16qam", 8, 15, 8192),
         ("ep", "gsm:n_tx=64,active=4,mod=qpsk", 32, 3, 1024)]


def compare(method: str, text: str, n_rx: int, snr_db: float, n: int) -> None:
    scheme = spatialmod.scheme(text)
    x, y, h, noise_var = reception(scheme, n_rx, snr_db, n)
    peer = getattr(numpy_detectors, method.partition(":")[0].replace("-", "_"))

    def theirs(batch: int, count: int = n) -> List[Any]:
        return [peer(scheme, y[:, i:i + batch], h[i:i + batch], noise_var)
                for i in range(0, count, batch)]

    def ours() -> Any:
        return spatialmod.detect(scheme, y, h, noise_var, method=method)

    # NumPy gets the size of batch that suits it best.
    batches = [n >> shift for shift in range(2, 8)]
    trials = best_seconds(*(functools.partial(theirs, each, n // 4) for each in batches), rounds=2)
    batch = batches[np.argmin(trials)]
    our_ser, their_ser = (np.mean((abs(found - x) > 1e-3).any(axis=0)) for found in (
        spatialmod.modulate(scheme, ours()), np.hstack(theirs(batch))))
    our_time, their_time = best_seconds(ours, lambda: theirs(batch), rounds=3)
    print(f"  {method:<12} {f'{text}, n_rx {n_rx}, {snr_db} dB':<46} {n / our_time / 1e6:8.3g} "
          f"{n / their_time / 1e6:8.3g} {their_time / our_time:6.1f}x {our_ser:9.2e} "
          f"{their_ser:9.2e}", flush=True)
    if not abs(our_ser - their_ser) < 0.1 * their_ser:
        raise SystemExit("the SERs differ")


print("detect() with a channel for each codeword, in Msymbols/s beside batched NumPy")
if "openblas" not in Path("/proc/self/maps").read_text():
    print("NumPy has no OpenBLAS (libopenblas0-pthread), which may flatter us on large matrices")
print(f"{choose_path():<61} {'ours':>8} {'NumPy':>8} {'':7} {'our SER':>9} {'its SER':>9}")
for link in LINKS:
    compare(*link)
