# SPDX-License-Identifier: GPL-3.0-or-later
"""The radio channel as a block."""
from __future__ import annotations

import os
import reprlib
from typing import Union

from numpy.typing import ArrayLike
from spatialmod import _defaults, _values
from spatialmod._defaults import Seed
from spatialmod._fading import FadingLike, fading as make_fading
from spatialmod._radio_channel import core_settings

from . import _native


class _NoTag(str):
    """The default of fade_tag, which can be told from a caller's empty text."""


_NO_TAG = _NoTag()


class radio_channel(_native.radio_channel):
    """From n_tx streams to n_rx, through fading, interference, noise and the faults of two radios.

    fading            from fading(); one draw holds, or one for each `fade_tag` on input 0
    fade_tag          the key of that tag, such as "packet_len"
    noise_var         per sample; burst_noise_var() gives it for an SNR
    delay             in samples, with fractions: one number, or one for each transmit antenna
    carrier_offset    in cycles per sample
    clock_offset      in ppm by which the transmitter's sample clock is fast
    doppler           in cycles per sample; above 0, each path is moving Rayleigh fading instead
    phase_noise       radians, rms, that the phase wanders in each sample
    dc_offset         added to every output
    seed              a whole number, a NumPy Generator, or None for fresh draws
    sample_rate       in Hz; multipath needs it, since its delays are in seconds
    rx_gain           dB, on signal and noise alike; -inf is a dead antenna
    rx_noise          dB above noise_var
    rx_delay          in samples, with fractions
    tone_power        per sample and antenna, of a CW interferer
    tone_frequency    its frequency, in cycles per sample
    interferer_power  the same, of white noise from one direction
    iq_gain           dB by which Q is stronger than I
    iq_phase          degrees by which Q leans towards I
    clip              the full scale of I and of Q; 0 for none
    noise_colour      dB by which the noise is denser at DC than at the band's edge
    interferer_bandwidth  in cycles per sample; 0 is the whole band
    interferer_frequency  the centre of that band, or of the background
    background        samples, (n,) or (n_rx, n), or a recording's path: played again and again as
                      the interferer, at interferer_power or else as they are
    keying            samples for which the tone and the interferer are on, and off, on average
    settling_offset   cycles per sample that add to the carrier as each burst begins, and decay
    settling_time     the time constant of that, in samples
    tx_carrier_offset  cycles per sample besides carrier_offset, for each transmit antenna
    rx_carrier_offset  the same, for each receive antenna
    gain_step         dB by which each receive antenna's gain steps away, and later back
    phase_step        degrees by which its phase does, at the same times
    step_interval     samples from one step to the next, on average
    saturation        the magnitude that the transmit amplifiers tend to; 0 for linear ones
    adc_bits          of I and of Q, whose full scale is `clip` or else 1; 0 for no quantisation

    An argument for each antenna may be one number for all. The wanted signal's mean power per
    sample is burst_noise_var(scheme, 0) / samples_per_symbol.
    """

    def __init__(self, fading: FadingLike, noise_var: float = 0, *, fade_tag: str = _NO_TAG,
                 delay: ArrayLike = 0, carrier_offset: float = 0, clock_offset: float = 0,
                 doppler: float = 0, phase_noise: float = 0, dc_offset: complex = 0,
                 seed: Seed = 0, sample_rate: float = 0, rx_gain: ArrayLike = 0,
                 rx_noise: ArrayLike = 0, rx_delay: ArrayLike = 0, tone_power: float = 0,
                 tone_frequency: float = 0, interferer_power: float = 0, iq_gain: float = 0,
                 iq_phase: float = 0, clip: float = 0, noise_colour: float = 0,
                 interferer_bandwidth: float = 0, interferer_frequency: float = 0,
                 background: Union[ArrayLike, "os.PathLike[str]", None] = None, keying: float = 0,
                 settling_offset: float = 0, settling_time: float = 0,
                 tx_carrier_offset: ArrayLike = 0, rx_carrier_offset: ArrayLike = 0,
                 gain_step: ArrayLike = 0, phase_step: ArrayLike = 0, step_interval: float = 0,
                 saturation: float = 0, adc_bits: int = 0) -> None:
        if not isinstance(fade_tag, str):
            raise ValueError(f"fade_tag={reprlib.repr(fade_tag)} must be a tag's key, such as "
                             "'packet_len'")
        model = make_fading(fading)
        super().__init__(model, core_settings(locals()), fade_tag)
        if fade_tag is _NO_TAG:
            _defaults.warn_of_unused_matrices(
                "radio_channel", _values.count_given(model),
                "pass fade_tag='packet_len' for one to each burst, or fade_tag='' for the first")
