# SPDX-License-Identifier: GPL-3.0-or-later
"""Schemes with tens of thousands of codewords: simulation, LLRs, and the cost of setting up."""
from gnuradio import spatialmod

from timing import best_seconds, choose_path, reception

GSM, SMX = "gsm:n_tx=64,active=2,mod=qpsk", "smx:n_tx=4,mod=16qam"
N = 50_000


def simulated() -> int:
    return int(spatialmod.simulate(GSM, 16, snr=15, min_errors=10**15, max_symbols=N,
                                   jobs=1)[0]["symbols"])


print(f"Large codebooks on one core, {choose_path()}")
print(f"  Simulating {GSM}, n_rx 16, 15 dB, exact ML: "
      f"{simulated() / best_seconds(simulated)[0] / 1e6:.3f} Msymbols/s")
scheme = spatialmod.scheme(SMX)
_, y, h, noise_var = reception(scheme, 4, 15, N)
seconds, = best_seconds(
    lambda: spatialmod.llr(scheme, y, h, noise_var, scramble=False, method="k-best"))
print(f"  K-best LLRs of {SMX}, n_rx 4, 15 dB: {N / seconds / 1e6:.3f} Msymbols/s")
x, few, each_h, _ = reception(scheme, 4, 15, 400)
steady, one_h = spatialmod.apply_channel(spatialmod.fading("rayleigh", 4, 4), x, noise_var, seed=1)
each, one = best_seconds(lambda: spatialmod.detect(SMX, few, each_h, noise_var),
                         lambda: spatialmod.detect(SMX, steady, one_h, noise_var), rounds=20)
print(f"  detect() on 400 symbols of it, set-up included: {1e3 * each:.3f} ms with a channel for "
      f"each, {1e3 * one:.3f} ms with one")
