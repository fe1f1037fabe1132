# SPDX-License-Identifier: GPL-3.0-or-later
"""The USRP that the program's commands run on."""
import contextlib
import dataclasses
import time
from typing import Any, Dict, Iterator, Tuple

from gnuradio import gr
from spatialmod import Scheme, _checks
from spatialmod._link.radio import Radio

from .. import _native
from .._usrp import prepare_transmitter, usrp_setup
from . import graphs

STALL_SECONDS = 8
MAX_POLL_GAP = 0.5  # seconds; in a longer gap the host stood still, and not the device
REPORT_SECONDS = 2


class Usrp:
    """A device that is set up for bursts, on n_tx and n_rx channels.

    `sink` and `source` are gr-uhd's blocks, or None for a side with no channels, and `rate` is
    the sample rate that they have.
    """

    def __init__(self, radio: Radio, n_tx: int = 0, n_rx: int = 0) -> None:
        _check_options(radio)
        self._name, self.lossless = f"--args {radio.args}", radio.lossless
        # The lenient device has no amplifier and no filters.
        self._guards = [(seconds or 0.0) if radio.lenient else seconds
                        for seconds in (radio.lead_in, radio.tail)]
        self._lead_time = self._waited = self._watched_at = 0.0
        self._moved: Dict[str, Tuple[int, float]] = {}  # each stream's count, and since when
        try:
            self.sink = _open_block(radio, "tx", n_tx) if n_tx else None
            # --antenna names the transmit ports of a device that does both.
            self.source = _open_block(dataclasses.replace(radio, antenna=None) if n_tx else radio,
                                      "rx", n_rx) if n_rx else None
        except (RuntimeError, IndexError) as error:
            raise ValueError(f"{self._name}: {error}") from None
        tunable = (self.sink or self.source).get_freq_range()
        self._setup = usrp_setup(
            self.sink, self.source, rate=radio.wanted_rate, lo_offset=radio.lo_offset,
            freq=_checks.within("--freq", 1e9 if radio.freq is None else radio.freq,
                                tunable.start(), tunable.stop()),
            clock_source=radio.clock_source or "", time_source=radio.time_source or "")
        self.rate = self._setup.rate
        self._transmitter: Any = None  # last, so that it outlives the sink that reports to it

    def timed_transmitter(self, graph: gr.top_block, scheme: Scheme, waveform: Dict[str, Any],
                          lead_time: float) -> Any:
        """Return a transmitter that is wired to the sink."""
        self._lead_time = _checks.within("--lead-time", lead_time, 0, 60)
        self._transmitter = _native.burst_transmitter(scheme, **waveform, sample_rate=self.rate,
                                                      lead_time=lead_time)
        prepare_transmitter(self._transmitter, self.sink, *self._guards)
        graphs.connect_all(graph, self._transmitter, self.sink, scheme.n_tx)
        graph.msg_connect(self.sink, "async_msgs", self._transmitter, "async_msgs")
        return self._transmitter

    @contextlib.contextmanager
    def running(self, graph: gr.top_block) -> Iterator[None]:
        """As graphs.running(), but only on the carrier and at the rate that were set."""
        with graphs.running(graph):
            self._setup.check()
            self._moved.clear()
            yield

    def watch(self) -> None:
        """Raise ValueError if a stream has stalled. Call it often while waiting for one."""
        self._waited += min(time.monotonic() - self._watched_at, MAX_POLL_GAP)
        self._watched_at = time.monotonic()
        if self.source:
            self._watch("gives", self.source.nitems_written(0), True, STALL_SECONDS)
        if self._transmitter:
            taken, counts = self.sink.nitems_read(0), self._transmitter.statistics()
            # A virtual device holds its bursts back until a slow reader has got to them.
            held = self.source and self.source.nitems_written(0) / self.rate < counts["end_time"]
            self._watch("takes", taken, taken < counts["samples"] and not held,
                        STALL_SECONDS + self._lead_time)

    def faults(self, receiver: Any) -> Dict[str, float]:
        """The counts that losses() reads, of a receiver and of this device's transmitter."""
        sent = self._transmitter.statistics() if self._transmitter else {}
        received = {} if self.lossless else receiver.statistics()
        return {**{key: received.get(key, 0) for key in ("overflows", "overflow_samples")},
                **{key: sent.get(key, 0) for key in ("underflows", "late", "sequence_errors")}}

    def await_air(self) -> float:
        """Wait until every burst has been sent. Returns the device's time at their end."""
        counts = self._transmitter.statistics
        graphs.wait_until(lambda: self.sink.nitems_read(0) >= counts()["samples"], self.watch)
        end: float = counts()["end_time"]
        deadline = time.monotonic() + end - self._now() + STALL_SECONDS
        graphs.wait_until(lambda: self._now() > end or time.monotonic() > deadline, self.watch)
        return end

    def await_reports(self) -> None:
        """After await_air(), wait a while for the device to report on the last bursts."""
        deadline = time.monotonic() + REPORT_SECONDS
        graphs.wait_until(lambda: not self._transmitter.statistics()["unreported"]
                          or time.monotonic() > deadline)

    def _now(self) -> float:
        return float(self.sink.get_time_now().get_real_secs())

    def _watch(self, verb: str, count: int, is_due: bool, limit: float) -> None:
        last, since = self._moved.get(verb, (-1, 0.0))
        if count != last or not is_due:
            self._moved[verb] = count, self._waited
        elif self._waited - since > limit:
            raise ValueError(f"{self._name}: for {limit:g} s the USRP {verb} no samples: check "
                             "its cables, and UHD's messages above")


def _check_options(radio: Radio) -> None:
    if not (radio.args or "").strip(" ,"):
        raise ValueError("--args is empty, which would search the network for any USRP: name one, "
                         "such as serial=31AB2C4, or type=virtual")
    if radio.freq is None and not radio.virtual:
        raise ValueError("--freq is missing: give a carrier in Hz that you may use")
    if radio.virtual and _native.virtual_usrp_fault:
        raise ValueError(f"there is no virtual USRP: {_native.virtual_usrp_fault}")


def _open_block(radio: Radio, side: str, channels: int) -> Any:
    """Return a usrp_sink for the side "tx", or a usrp_source for "rx", with gains and ports."""
    from gnuradio import uhd  # slow to import

    def make(count: int) -> Any:
        streams = uhd.stream_args("fc32", channels=list(range(count)))
        block = (uhd.usrp_sink(radio.args, streams, "packet_len") if side == "tx"
                 else uhd.usrp_source(radio.args, streams))
        for board in range(block.get_num_mboards() if radio.subdev else 0):
            block.set_subdev_spec(radio.subdev, board)
        return block

    first = make(1)  # it keeps the device open, too
    have = sum(
        len(first.get_subdev_spec(board).split()) for board in range(first.get_num_mboards()))
    if channels > have:
        raise ValueError(f"the link needs {channels} {side.upper()} channels, but {radio.args} "
                         f"has {have}: use fewer antennas, --subdev, or more devices")
    block = make(channels)
    antennas = (radio.antenna or "").split(",")
    if len(antennas) not in (1, channels):
        raise ValueError(f"--antenna {radio.antenna} must name one port, or {channels}")
    gains = block.get_gain_range()
    gain = _checks.within("--gain", radio.gain, min(0, gains.start()), gains.stop())
    for channel in range(channels):
        block.set_gain(gain, channel)
        if radio.antenna:
            block.set_antenna(antennas[channel % len(antennas)].strip(), channel)
    return block
