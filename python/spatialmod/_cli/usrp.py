# SPDX-License-Identifier: GPL-3.0-or-later
"""The options that name a USRP."""
import dataclasses
from typing import Any, Callable

import click

from .. import _checks
from .._link.radio import Radio

MAX_GUARD = 1  # seconds

_OPTIONS = [
    click.option("--args", metavar="UHD_ARGS",
                 help="The USRP, such as serial=31AB2C4; addr0=...,addr1=... for several; or "
                      "type=virtual, also with personality=b210, b205mini, n210, x310 or x410."),
    click.option("--freq", type=float, metavar="HZ", help="The carrier. A real radio needs it."),
    click.option("--rate", type=float, metavar="HZ", help="Samples per second.  [default: 1e6]"),
    click.option("--gain", type=float, default=0.0, metavar="DB", help="Of every channel."),
    click.option("--antenna", metavar="PORT",
                 help="Such as TX/RX; or one for each channel, with commas."),
    click.option("--subdev", metavar="SPEC",
                 help="The front ends of each device, such as 'A:0 B:0'."),
    click.option("--clock-source", metavar="NAME",
                 help="internal, external, gpsdo or mimo; or one for each device, with commas."),
    click.option("--time-source", metavar="NAME", help="The same, for the PPS."),
    click.option("--lo-offset", type=float, metavar="HZ",
                 help="From the carrier to the LO.  [default: the rate, or what the device "
                      "has room for]"),
]


def radio_options(command: Callable[..., Any]) -> Callable[..., Any]:
    for option in reversed(_OPTIONS):
        command = option(command)
    return command


def guard_options(command: Callable[..., Any]) -> Callable[..., Any]:
    command = click.option("--tail", type=float, metavar="SECONDS",
                           help="Zeros after each burst, to flush a USRP's filters.  "
                                "[default: 128 samples]")(command)
    return click.option("--lead-in", type=float, metavar="SECONDS",
                        help="Zeros before each burst, while a USRP's amplifier settles.  "
                             "[default: 600e-6]")(command)


def take_radio(options: Any) -> Radio:
    """Remove a command's radio and guard options from its keyword arguments."""
    radio = Radio(**{field.name: options.pop(field.name, None)
                     for field in dataclasses.fields(Radio)})
    for flag, seconds in ("--lead-in", radio.lead_in), ("--tail", radio.tail):
        if seconds is not None:
            _checks.within(flag, seconds, 0, MAX_GUARD)
            if radio.args is None:
                raise ValueError(f"{flag} is for a USRP: give --args, or leave it out")
    return radio
