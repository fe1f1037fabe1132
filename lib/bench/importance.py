# SPDX-License-Identifier: GPL-3.0-or-later
"""The time to a BER of 1e-9 within 10%, by importance sampling and, extrapolated, by plain."""
from typing import Any, Dict

from gnuradio import spatialmod

from timing import best_seconds, choose_path

PRECISION, Z = 0.1, 1.96  # half the width of a 95% interval, over the rate and in deviations
PLAIN_SYMBOLS = 5 * 10**6


def compare(text: str, n_rx: int, snr_db: float) -> None:
    def point(**settings: Any) -> Dict[str, Any]:
        return spatialmod.simulate(text, n_rx, snr=snr_db, jobs=1, **settings)[0]

    def sampled() -> Dict[str, Any]:
        """All the tries count: a user does not know beforehand how many errors it takes."""
        errors = 500
        while True:
            record = point(method="importance", min_errors=errors)
            if record["ber_high"] - record["ber_low"] <= 2 * PRECISION * record["ber"]:
                return record
            errors *= 2

    def plain() -> Dict[str, Any]:
        return point(min_errors=10**15, max_symbols=PLAIN_SYMBOLS)

    ber, bits = sampled()["ber"], plain()["bits"]
    if not 0.7e-9 < ber < 1.4e-9:
        raise SystemExit(f"{text} has a BER of {ber:.2e} at {snr_db} dB, not 1e-9")
    ours, seconds = best_seconds(sampled, plain, rounds=3)
    # This flatters plain sampling: bit errors come in clusters, so it needs more than these 384.
    theirs = (Z / PRECISION) ** 2 / ber * seconds / bits
    link = f"{text}, n_rx {n_rx}, {snr_db} dB"
    print(f"  {link:<54} {ber:8.2e} {1e3 * ours:7.1f} ms {theirs:7.0f} s {theirs / ours:11,.0f}x",
          flush=True)


print("The time to a BER of 1e-9 within 10% on one core. Plain sampling's is extrapolated")
print(f"{choose_path():<56} {'BER':>8} {'importance':>10} {'plain':>9}")
compare("ssk:n_tx=2", 4, 23.3)
compare("sm:n_tx=4,mod=qpsk", 4, 25.5)
compare("sm:n_tx=4,mod=16qam", 4, 30.8)
compare("ee-hssk:n_tx=7,rate=4,max_active=3", 7, 17.4)
