# SPDX-License-Identifier: GPL-3.0-or-later
"""Opening and setting up USRPs for tx, rx and loopback."""
import dataclasses
import re
import time
from typing import Any, Callable, Optional

import click

from .. import _checks

LOCK_SECONDS = 5


@dataclasses.dataclass
class Radio:
    args: Optional[str]
    freq: Optional[float]
    rate: Optional[float]
    gain: float
    antenna: Optional[str]
    subdev: Optional[str]
    clock_source: Optional[str]
    time_source: Optional[str]
    lo_offset: Optional[float]

    @property
    def virtual(self) -> bool:
        return bool(re.search(r"(^|,)\s*type\s*=\s*virtual\s*(,|$)", self.args or ""))

    @property
    def wanted_rate(self) -> float:
        return _checks.within("--rate", 1e6 if self.rate is None else self.rate, 1, 1e12)


_OPTIONS = [
    click.option("--args", metavar="UHD_ARGS",
                 help="The USRP, such as serial=31AB2C4; addr0=...,addr1=... for several; or "
                      "type=virtual."),
    click.option("--freq", type=float, metavar="HZ", help="The carrier. A real radio needs it."),
    click.option("--rate", type=float, metavar="HZ", help="Samples per second.  [default: 1e6]"),
    click.option("--gain", type=float, default=0.0, metavar="DB", help="Of every channel."),
    click.option("--antenna", metavar="PORT",
                 help="Such as TX/RX; or one for each channel, with commas."),
    click.option("--subdev", metavar="SPEC",
                 help="The front ends of each device, such as 'A:0 B:0'."),
    click.option("--clock-source", metavar="NAME", help="internal, external or gpsdo."),
    click.option("--time-source", metavar="NAME", help="The same, for the PPS."),
    click.option("--lo-offset", type=float, metavar="HZ",
                 help="From the carrier to the LO.  [default: the rate]"),
]


def radio_options(command: Callable[..., Any]) -> Callable[..., Any]:
    for option in reversed(_OPTIONS):
        command = option(command)
    return command


def take_radio(options: Any) -> Radio:
    """Remove a command's radio options from its keyword arguments."""
    return Radio(**{field.name: options.pop(field.name) for field in dataclasses.fields(Radio)})


def open_usrp(radio: Radio, side: str, channels: int, set_time: bool = True) -> Any:
    """Return a tuned usrp_sink for the side "tx", or a usrp_source for "rx"."""
    if not (radio.args or "").strip(" ,"):
        raise ValueError("--args is empty, which would search the network for any USRP: name one, "
                         "such as serial=31AB2C4, or type=virtual")
    if radio.freq is None and not radio.virtual:
        raise ValueError("--freq is missing: give a carrier in Hz that you may use")
    from gnuradio import uhd  # slow to import

    def make(count: int) -> Any:
        streams = uhd.stream_args("fc32", channels=list(range(count)))
        block = (uhd.usrp_sink(radio.args, streams, "packet_len") if side == "tx"
                 else uhd.usrp_source(radio.args, streams))
        for board in range(block.get_num_mboards() if radio.subdev else 0):
            block.set_subdev_spec(radio.subdev, board)
        return block

    try:
        first = make(1)  # it keeps the device open, too
        have = sum(
            len(first.get_subdev_spec(board).split()) for board in range(first.get_num_mboards()))
        if channels > have:
            raise ValueError(f"the link needs {channels} {side.upper()} channels, but {radio.args} "
                             f"has {have}: use fewer antennas, --subdev, or more devices")
        block = make(channels)
        _tune(block, radio, channels, uhd)
        if set_time:
            _set_time(block, uhd)
    except (RuntimeError, IndexError) as error:
        raise ValueError(f"--args {radio.args}: {error}") from None
    return block


def _tune(block: Any, radio: Radio, channels: int, uhd: Any) -> None:
    for board in range(block.get_num_mboards()):
        if radio.time_source:
            block.set_time_source(radio.time_source, board)
        if radio.clock_source:
            block.set_clock_source(radio.clock_source, board)
        if radio.clock_source and "ref_locked" in block.get_mboard_sensor_names(board):
            _await_lock(lambda: block.get_mboard_sensor("ref_locked", board),
                        f"the {radio.clock_source} reference of device {board}")
    block.set_samp_rate(radio.wanted_rate)
    rate = block.get_samp_rate()
    if abs(rate / radio.wanted_rate - 1) > 1e-6:
        click.echo(f"Warning: the device runs at {rate:.10g} samples per second, not "
                   f"{radio.wanted_rate:.10g}. The other end must use that rate too.", err=True)
    antennas = (radio.antenna or "").split(",")
    if len(antennas) not in (1, channels):
        raise ValueError(f"--antenna {radio.antenna} must name one port, or {channels}")
    freqs, gains = block.get_freq_range(), block.get_gain_range()
    freq = _checks.within("--freq", 1e9 if radio.freq is None else radio.freq,
                          freqs.start(), freqs.stop())
    gain = _checks.within("--gain", radio.gain, min(0, gains.start()), gains.stop())
    for channel in range(channels):
        block.set_center_freq(
            uhd.tune_request(freq, rate if radio.lo_offset is None else radio.lo_offset), channel)
        block.set_gain(gain, channel)
        if radio.antenna:
            block.set_antenna(antennas[channel % len(antennas)].strip(), channel)
        if "lo_locked" in block.get_sensor_names(channel):
            _await_lock(lambda: block.get_sensor("lo_locked", channel),
                        f"the LO of channel {channel}")


def _await_lock(sensor: Callable[[], Any], what: str) -> None:
    deadline = time.monotonic() + LOCK_SECONDS
    while not sensor().to_bool():
        if time.monotonic() > deadline:
            raise ValueError(f"{what} did not lock within {LOCK_SECONDS} s: check its cable and "
                             "frequency")
        time.sleep(0.01)


def _set_time(block: Any, uhd: Any) -> None:
    """Several devices must take their time from one PPS edge."""
    if block.get_num_mboards() > 1:
        block.set_time_unknown_pps(uhd.time_spec(0.0))
    else:
        block.set_time_now(uhd.time_spec(0.0))
