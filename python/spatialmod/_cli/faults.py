# SPDX-License-Identifier: GPL-3.0-or-later
"""The radio channel's faults as options, for a simulated channel and for the virtual USRP."""
from typing import Any, Callable, Dict, List

import click

from .._link.setup import Faults
from .common import flag


class _Numbers(click.ParamType):
    name = "numbers"

    def convert(self, value: Any, param: Any, ctx: Any) -> List[float]:
        try:
            return [float(each) for each in value.strip("[]").split(",")]
        except ValueError:
            self.fail(f"{value!r} must be one number, or one for each antenna, as in 0,2.5")


_OPTIONS = [
    ("carrier_offset", float, "HZ", "Between the two radios.  [default: 1% of the symbol rate; "
                                    "0 on the virtual USRP]"),
    ("clock_offset", float, "PPM", "By which the transmitter's sample clock is fast."),
    ("doppler", float, "HZ", "The greatest Doppler shift; each path is then Rayleigh."),
    ("phase_noise", float, "RAD", "How far the phase wanders in each sample, rms."),
    ("delay", _Numbers(), "SAMPLES,...", "Of all transmit antennas, or of each."),
    ("rx_delay", _Numbers(), "SAMPLES,...", "Of all receive antennas, or of each."),
    ("rx_gain", _Numbers(), "DB,...", "The same, on signal and noise alike; -inf is dead."),
    ("rx_noise", _Numbers(), "DB,...", "The same, above the noise of --snr."),
    ("tone", float, "DB", "A steady carrier, against the signal's mean power."),
    ("tone_frequency", float, "HZ", "From the centre of the band.  [default: 0]"),
    ("interferer", float, "DB", "White noise from one direction, against the same."),
    ("interferer_bandwidth", float, "HZ", "Makes that noise narrow."),
    ("interferer_frequency", float, "HZ", "Of its centre, or the background's.  [default: 0]"),
    ("background", str, "RECORDING", "Played again and again as the interferer: at the level of "
                                     "--interferer, or else as it is."),
    ("keying", float, "SECONDS", "For which the tone and the interferer are on, and off, on "
                                 "average."),
    ("noise_colour", float, "DB", "By which the noise is denser at DC than at the band's edge."),
    ("settling_offset", float, "HZ", "Adds to the carrier as each burst begins, and decays."),
    ("settling_time", float, "SECONDS", "The time constant of that."),
    ("tx_carrier_offset", _Numbers(), "HZ,...", "Of each transmit antenna's own oscillator."),
    ("rx_carrier_offset", _Numbers(), "HZ,...", "Of each receive antenna's."),
    ("gain_step", _Numbers(), "DB,...", "By which each receive antenna's gain steps, and back."),
    ("phase_step", _Numbers(), "DEGREES,...", "By which its phase does."),
    ("step_interval", float, "SECONDS", "From one step to the next, on average."),
    ("saturation", float, "LEVEL", "That the transmit amplifiers tend to."),
    ("adc_bits", int, "BITS", "Of I and of Q, whose full scale is --clip, or else 1."),
    ("iq_gain", float, "DB", "By which Q is stronger than I."),
    ("iq_phase", float, "DEGREES", "By which Q leans towards I."),
    ("dc_offset", float, "LEVEL", "Added to I. The transmitter's peak is 0.7."),
    ("clip", float, "LEVEL", "The full scale of I and of Q."),
]


def fault_options(command: Callable[..., Any]) -> Callable[..., Any]:
    for name, kind, metavar, text in reversed(_OPTIONS):
        command = click.option(flag(name), type=kind, metavar=metavar, help=text)(command)
    return command


def take_faults(options: Dict[str, Any]) -> Faults:
    """Remove the faults from a command's keyword arguments, and return those that were given."""
    values = {name: options.pop(name) for name, *_ in _OPTIONS}
    return {name: value for name, value in values.items() if value is not None}
