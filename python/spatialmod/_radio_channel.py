# SPDX-License-Identifier: GPL-3.0-or-later
"""The MIMO channel with the faults of real radios, wired from GNU Radio's own blocks."""
import math
from typing import Any, List

import numpy as np
from gnuradio import gr
from numpy.typing import ArrayLike

from . import _checks, _native
from ._fading import FadingLike, fading as make_fading

# The interpolator gives as its first output the signal at its fourth input.
_INTERPOLATOR_LEAD = 3


class radio_channel(gr.hier_block2):  # type: ignore[misc]
    """From n_tx streams to n_rx, through fading, noise and the faults of two radios.

    fading          from fading(); one matrix holds, or one for each `fade_tag` on input 0
    noise_var       per sample; burst_transmitter.noise_var() gives it for an SNR
    delay           in samples, with fractions: one number, or one for each transmit antenna
    carrier_offset  in cycles per sample
    clock_offset    in ppm by which the transmitter's sample clock is fast
    doppler         in cycles per sample; above 0, each path is moving Rayleigh fading instead
    phase_noise     radians, rms, that the phase wanders in each sample
    dc_offset       added to every output

    A delay or a clock offset needs 4 samples per symbol or more.
    """

    def __init__(self, fading: FadingLike, noise_var: float = 0, *, fade_tag: str = "",
                 delay: ArrayLike = 0, carrier_offset: float = 0, clock_offset: float = 0,
                 doppler: float = 0, phase_noise: float = 0, dc_offset: complex = 0,
                 seed: int = 0) -> None:
        from gnuradio import analog, blocks, filter  # slow to import

        model = make_fading(fading)
        n_tx, n_rx = model.n_tx, model.n_rx
        delays = [_checks.within("delay", each, 0, 1e6)
                  for each in _checks.numeric("delay", delay).ravel()]
        if len(delays) not in (1, n_tx):
            raise ValueError(f"delay has {len(delays)} values: give one, or n_tx={n_tx}")
        stretch = 1 + 1e-6 * _checks.within("clock_offset", clock_offset, -1e4, 1e4)
        turn = 2 * math.pi * _checks.within("carrier_offset", carrier_offset, -0.5, 0.5)
        doppler = _checks.within("doppler", doppler, 0, 0.1)
        phase_noise = _checks.within("phase_noise", phase_noise, 0, math.pi)
        dc_offset = complex(_checks.samples("dc_offset", dc_offset, "one number", 0))
        seed = _checks.whole("seed", seed)
        super().__init__("radio_channel", gr.io_signature(n_tx, n_tx, gr.sizeof_gr_complex),
                         gr.io_signature(n_rx, n_rx, gr.sizeof_gr_complex))

        ends: List[Any] = [(self, t) for t in range(n_tx)]
        if any(delays) or stretch != 1:
            for t, lag in enumerate(np.resize(delays, n_tx).tolist()):
                late = blocks.delay(gr.sizeof_gr_complex, math.ceil(lag) + _INTERPOLATOR_LEAD)
                ends[t] = self._chain(ends[t], late,
                                      filter.mmse_resampler_cc(math.ceil(lag) - lag, stretch))
        if doppler:
            ends = [self._moving_paths(ends, doppler, seed + r * n_tx) for r in range(n_rx)]
            model = make_fading(np.eye(n_rx))
        self._channel = _native.mimo_channel(model, noise_var, 0, seed, fade_tag)
        for port, end in enumerate(ends):
            self.connect(end, (self._channel, port))
        if phase_noise:
            oscillator = self._chain(analog.noise_source_f(analog.GR_GAUSSIAN, 1, seed % 2**31 + 1),
                                     analog.frequency_modulator_fc(phase_noise))
        for r in range(n_rx):
            end = self._chain((self._channel, r), blocks.rotator_cc(turn))
            if phase_noise:
                end = self._chain(end, blocks.multiply_cc())
                self.connect(oscillator, (end, 1))
            if dc_offset:
                end = self._chain(end, blocks.add_const_cc(dc_offset))
            self.connect(end, (self, r))

    def _chain(self, *ends: Any) -> Any:
        self.connect(*ends)
        return ends[-1]

    def _moving_paths(self, ends: List[Any], doppler: float, seed: int) -> Any:
        from gnuradio import blocks, channels

        total = blocks.add_cc()
        for t, end in enumerate(ends):
            path = channels.fading_model(8, doppler, False, 0, (seed + t) % 2**30 * 2 + 1)
            self.connect(end, path, (total, t))
        return total

    def set_noise_var(self, noise_var: float) -> None:
        """Changes the noise, also while the flowgraph runs."""
        self._channel.set_noise_var(noise_var)
