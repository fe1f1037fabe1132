# SPDX-License-Identifier: GPL-3.0-or-later
"""What else is on a band: other people's transmitters, and a receiver's own noise.

Each transmitter is a function of a NumPy Generator and a length. It draws its own rates and
carrier, and has a power of about 1 while it is on.
"""
from typing import Any, Callable, Dict

import numpy as np
from scipy import signal

Array = Any
Transmitter = Callable[[np.random.Generator, int], Array]


def gaussian(rng: np.random.Generator, *shape: int) -> Array:
    return rng.standard_normal((*shape, 2), np.float32).view(np.complex64)[..., 0] * 0.5 ** 0.5


def _turned(radians: Array) -> Array:
    angles = np.remainder(radians, 2 * np.pi).astype(np.float32)
    return np.cos(angles) + 1j * np.sin(angles)


def _on_a_carrier(rng: np.random.Generator, samples: Array, widest: float = 0.06) -> Array:
    return samples * _turned(2 * np.pi * rng.uniform(-widest, widest) * np.arange(len(samples)))


def _held(values: Array, samples: int, n: int) -> Array:
    return np.repeat(values, samples)[:n]


def _floats(*values: float) -> Array:
    return np.array(values, np.float32)


def _gate(rng: np.random.Generator, n: int, length: int, pause: float) -> Array:
    """Bursts of one length, after pauses that are exponential, at levels up to 15 dB apart."""
    count = n // length + 2
    times = np.c_[rng.exponential(pause, count).astype(int), np.full(count, length)].ravel()
    levels = np.c_[np.zeros(count), 10 ** rng.uniform(-0.75, 0, count)].astype(np.float32).ravel()
    used = int(np.searchsorted(np.cumsum(times), n)) + 1
    return np.repeat(levels[:used], times[:used])[:n]


def _signs(rng: np.random.Generator, samples: int, n: int) -> Array:
    return _held(rng.choice(_floats(-1, 1), n // samples + 1), samples, n)


def pulses(rng: np.random.Generator, n: int) -> Array:
    """Short replies in pulse-position modulation, as from aircraft."""
    chip = int(rng.integers(1, 4))
    early = _signs(rng, 2 * chip, n) * np.resize(np.repeat(_floats(1, -1), chip), n) > 0
    return _on_a_carrier(rng, 1.4 * early * _gate(rng, n, 224 * chip, 700 * chip), 0.03)


def ofdm(rng: np.random.Generator, n: int) -> Array:
    """Frames that fill most of the band, as in Wi-Fi."""
    size = int(rng.choice([64, 128]))
    bins = gaussian(rng, n // size + 1, size)
    bins = (np.sign(bins.real) + 1j * np.sign(bins.imag)) * (abs(np.fft.fftfreq(size, 1)) < 0.41)
    symbols = np.fft.ifft(bins, norm="ortho").astype(np.complex64) * 0.8
    return np.hstack([symbols[:, -size // 4:], symbols]).ravel()[:n] * _gate(rng, n, 2400, 2000)


def on_off(rng: np.random.Generator, n: int) -> Array:
    """A keyed carrier, as from a remote control."""
    return _on_a_carrier(rng, (_signs(rng, int(rng.integers(100, 900)), n) > 0).astype(np.float32))


def fsk(rng: np.random.Generator, n: int) -> Array:
    """A sensor's packets."""
    steps = _signs(rng, int(rng.integers(30, 150)), n) * rng.uniform(0.05, 0.2)
    return _on_a_carrier(rng, _turned(np.cumsum(steps, dtype=float)) * _gate(rng, n, 9000, 15000))


def slow_psk(rng: np.random.Generator, n: int) -> Array:
    return _on_a_carrier(rng, _signs(rng, int(rng.integers(10, 40)), n), 0.02)


def msk(rng: np.random.Generator, n: int) -> Array:
    samples = int(rng.integers(8, 40))
    phases = np.cumsum(_signs(rng, samples, n), dtype=float) * np.pi / (2 * samples)
    return _on_a_carrier(rng, _turned(phases))


def chirp(rng: np.random.Generator, n: int) -> Array:
    """Sweeps that each begin at another frequency, as in LoRa."""
    period, width = int(rng.choice([1024, 2048, 4096])), rng.uniform(0.03, 0.12)
    places = (np.arange(n) + _held(rng.integers(period, size=n // period + 1), period, n)) % period
    return _on_a_carrier(rng, _turned(np.cumsum(2 * np.pi * width * (places / period - 0.5))), 0.02)


def qpsk(rng: np.random.Generator, n: int) -> Array:
    """A modem whose symbol rate is near ours, or the same."""
    step = int(rng.integers(3, 7))
    symbols = _signs(rng, 1, n // step + 1) + 1j * _signs(rng, 1, n // step + 1)
    pulse = signal.firwin(8 * step + 1, 1 / step).astype(np.float32) * step * 0.5 ** 0.5
    return _on_a_carrier(rng, signal.upfirdn(pulse, symbols, step)[:n], 0.01)


TRANSMITTERS: Dict[str, Transmitter] = {
    each.__name__: each for each in (pulses, ofdm, on_off, fsk, slow_psk, msk, chirp, qpsk)}


def receiver_noise(rng: np.random.Generator, n_rx: int, n: int) -> Array:
    """Of power 1 or so: a hump near DC, an offset, and a filter that takes the band's edges."""
    pole, height = rng.uniform(0.85, 0.97), rng.uniform(1, 3)
    hump = signal.lfilter(_floats(height * (1 - pole)), _floats(1, -pole), gaussian(rng, n_rx, n))
    taps = _floats(-0.06, 0.12, 0.88, 0.12, -0.06)
    filtered = signal.lfilter(taps, _floats(1), gaussian(rng, n_rx, n) + hump)
    return filtered + gaussian(rng, n_rx, 1)


def from_one_direction(rng: np.random.Generator, n_rx: int, samples: Array) -> Array:
    return _turned(rng.uniform(0, 2 * np.pi, (n_rx, 1))) * samples
