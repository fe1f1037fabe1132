# SPDX-License-Identifier: GPL-3.0-or-later
"""Links whose exact bit error rate is known. Run it to count the intervals that hold it:

    ./run env python3 python/tests/importance_support.py [SEEDS]
"""
import sys

import numpy as np
import spatialmod
from scipy.integrate import quad
from scipy.special import erfc


def exponential(n, rho):
    return rho ** abs(np.subtract.outer(np.arange(n), np.arange(n)))


def pairwise(d, n_rx, noise_var, rx_corr=0, tx_corr=0, k=0):
    """Craig's formula over the moment generating function of |H d|^2."""
    values, vectors = np.linalg.eigh(exponential(n_rx, rx_corr))
    spread = values * (d.conj() @ exponential(len(d), tx_corr) @ d).real / (k + 1)
    mean = abs(vectors.sum(0) * d.sum()) ** 2 * k / (k + 1)

    def mgf(angle):
        s = 1 / (4 * noise_var * np.sin(angle) ** 2)
        return np.prod(np.exp(-s * mean / (1 + s * spread)) / (1 + s * spread))

    return quad(mgf, 0, np.pi / 2, epsabs=0, epsrel=1e-9)[0] / np.pi


def exact_links():
    """simulate()'s arguments and the rate. With two codewords, that is the pairwise error."""
    def link(text, n_rx, snr, name, **keys):
        scheme = spatialmod.scheme(text)
        d = np.subtract(*scheme.codewords[:, :, 0].astype(complex))
        channel = name + ":" * bool(keys) + ",".join(f"{key}={keys[key]}" for key in keys)
        return ({"schemes": scheme, "n_rx": n_rx, "snr": snr, "channel": channel},
                pairwise(d, n_rx, scheme.noise_var(snr), **keys))

    h = np.random.default_rng(1).normal(size=(50, 2, 2)) + 3 * np.eye(2)
    distances = np.linalg.norm(h[:, :, 0] - h[:, :, 1], axis=1)
    held, rate = link("ssk:n_tx=2", 2, 35, "rayleigh")
    return {"rayleigh": link("ssk:n_tx=2", 4, 40, "rayleigh"),
            "one antenna": link("ssk:n_tx=2", 1, 60, "rayleigh"),
            "correlated": link("ssk:n_tx=2", 4, 30, "rayleigh", rx_corr=0.7, tx_corr=0.5),
            "rician": link("smx:n_tx=1,mod=bpsk", 3, 15, "rician", k=5, rx_corr=0.3),
            "frames": ({**held, "coherence": "frame"}, rate),
            "given": ({"schemes": "ssk:n_tx=2", "n_rx": 2, "snr": 16, "channel": h},
                      np.mean(erfc(distances * 10 ** 0.8 / 2) / 2))}


def coverage(settings, truth, seeds, **limits):
    records = [spatialmod.simulate(**settings, method="importance", seed=seed, jobs=1, **limits)[0]
               for seed in range(seeds)]
    return np.mean([record["ber_low"] <= truth <= record["ber_high"] for record in records])


def union_link(text, n_rx, snr):
    """At so high an SNR that no two rivals win at once, the union bound is the rate."""
    return ({"schemes": text, "n_rx": n_rx, "snr": snr},
            spatialmod.union_bound(text, n_rx, spatialmod.scheme(text).noise_var(snr))[1])


if __name__ == "__main__":
    shares = []
    for name, (settings, truth) in {**exact_links(),
                                    "ssk, 8x8": union_link("ssk:n_tx=8", 8, 30)}.items():
        shares.append(coverage(settings, truth, int(sys.argv[1]) if sys.argv[1:] else 200))
        print(f"{name:12} BER {truth:.4e}: {shares[-1]:.1%} of the intervals hold it", flush=True)
    sys.exit(int(min(shares) < 0.9))
