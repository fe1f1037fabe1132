# SPDX-License-Identifier: GPL-3.0-or-later
"""Setting USRP blocks up, in the order that the hardware needs."""
from __future__ import annotations

import sys
import time
from typing import Any, Callable, Iterator, List, Optional, Sequence, Tuple, Union

from spatialmod import _checks

LOCK_SECONDS = 5
CARRIER_TOLERANCE = 100  # Hz; the steps of a synthesiser and a DSP together are finer
RATE_TOLERANCE = 1e-6
START_SECONDS = 0.15  # gr-uhd starts a source 0.1 s ahead, and its samples then travel to the host
MIMO_SECONDS = 0.01  # an N210 sends its time over a MIMO cable every 0.6 ms
# UHD gives no figure for an amplifier's settling, or for what the transmit filters hold at a
# burst's end. These are 6 and 2.5 times the virtual B210's guesses. The filters' delay is a number
# of samples, whatever the rate.
LEAD_IN_SECONDS = 600e-6
TAIL_SAMPLES = 128
STEP_TICKS = 4  # an X410 counts 2 or 4 at once, and starts a burst only on an exact match
OWN_CLOCKS = "internal", "mboard"

Sources = Union[str, Sequence[str]]


def _warn(text: str) -> None:
    print(f"Warning: {text}", file=sys.stderr)


def _channels(block: Any) -> range:
    return range(max(block.input_signature().min_streams(), block.output_signature().min_streams()))


def prepare_transmitter(transmitter: Any, device: Any, lead_in: Optional[float] = None,
                        tail: Optional[float] = None) -> None:
    """Fit a transmitter's bursts to a USRP block that is set up. It keeps guards of its own."""
    if transmitter.guards() is None:
        try:
            transmitter.set_guards(LEAD_IN_SECONDS if lead_in is None else lead_in,
                                   TAIL_SAMPLES / device.get_samp_rate() if tail is None else tail)
        except ValueError as error:  # one without a sample rate sends untimed bursts
            _warn(f"the transmitter's bursts have no guards, which a B210 needs: {error}.")
    transmitter.set_time_step(STEP_TICKS / device.get_clock_rate())
    transmitter.set_device_time(device.get_time_now().get_real_secs())


class usrp_setup:
    """Gets a uhd.usrp_sink, a uhd.usrp_source, or both of one device ready for bursts.

    Make it before the flowgraph starts. It sets the clock and time sources, the sample rate,
    the carrier, and last the time. A burst_transmitter or burst_framer is given that time, the
    ticks on which a burst can start and, unless it has its own, guards that suit a B210. What the
    device cannot do raises ValueError here, and not later in a block's thread.

    `clock_source` and `time_source` name one source for all boards, or one for each, as a list or
    with commas: "internal,mimo". An empty name leaves a board's source as it is.
    `lo_offset` is by default the sample rate, or as much of it as the DSP has room for.
    `rate` is afterwards the sample rate that the device has. With a transmitter, it must be the
    one that was asked for.
    """

    def __init__(self, sink: Any = None, source: Any = None, *, freq: float, rate: float,
                 lo_offset: Optional[float] = None, clock_source: Sources = "",
                 time_source: Sources = "", transmitter: Any = None) -> None:
        self._blocks = [block for block in (sink, source) if block is not None]
        if not self._blocks:
            raise ValueError("usrp_setup needs a sink, a source, or both")
        # A sink sends reports for as long as it lives, and aborts the process if the block that
        # takes them has gone. So that is kept too, and let go after the sink.
        self._transmitter = transmitter
        self._lo_offset = lo_offset and _checks.within("lo_offset", lo_offset, -1e10, 1e10)
        try:
            self._set_sources(clock_source, time_source)
            self.rate = self._open_streams(source, _checks.within("rate", rate, 1, 1e12))
            self._check_rate(rate, transmitter)
            self.set_freq(freq)
            self._set_time()
            if source is not None:
                _drain(source)
        except (RuntimeError, IndexError) as error:  # as UHD's exceptions arrive
            raise ValueError(f"the USRP refuses: {error}") from None
        if transmitter is not None:
            prepare_transmitter(transmitter, self._blocks[0])

    def set_freq(self, freq: float) -> None:
        """Tune every channel to a carrier in Hz."""
        from gnuradio import uhd  # slow to import

        for block, channel in self._all_channels():
            tunable = block.get_freq_range(channel)
            self._freq = _checks.within("freq", freq, tunable.start(), tunable.stop())
            room = self._offset_room(block, channel)
            offset = min(self.rate, room) if self._lo_offset is None else self._lo_offset
            block.set_center_freq(uhd.tune_request(freq, offset), channel)
            if "lo_locked" in block.get_sensor_names(channel):
                _await_lock(lambda: block.get_sensor("lo_locked", channel),
                            f"the LO of channel {channel}")
        self.check()
        if abs(offset) > room:
            _warn(f"an LO offset of {offset:g} Hz puts part of the sampled band past the device's "
                  f"filters, which leave room for {room:g} Hz.")

    def check(self) -> None:
        """Read the carrier and the rate back, and raise ValueError unless they still hold."""
        for block, channel in self._all_channels():
            actual = block.get_center_freq(channel)
            if abs(actual - self._freq) > CARRIER_TOLERANCE:
                advice = (f": an LO offset of {self._lo_offset:g} Hz may not pass half its master "
                          f"clock of {block.get_clock_rate():g} Hz") if self._lo_offset else ""
                raise ValueError(f"channel {channel} of the USRP is tuned to {actual:.0f} Hz, "
                                 f"not {self._freq:.0f}{advice}")
            if abs(block.get_samp_rate() / self.rate - 1) > RATE_TOLERANCE:
                raise ValueError(f"the USRP runs at {block.get_samp_rate():.10g} samples per "
                                 f"second, not {self.rate:.10g}: choose a rate that divides its "
                                 f"master clock of {block.get_clock_rate():g} Hz")

    def _all_channels(self) -> Iterator[Tuple[Any, int]]:
        return ((block, channel) for block in self._blocks for channel in _channels(block))

    def _offset_room(self, block: Any, channel: int) -> float:
        """The largest LO offset that keeps the sampled band within the DSP's and the analog one."""
        clock = block.get_clock_rate()
        return max(0.0, (min(clock, block.get_bandwidth(channel) or clock) - self.rate) / 2)

    def _set_sources(self, clock_source: Sources, time_source: Sources) -> None:
        device = self._blocks[0]
        clocks = _for_each_board("clock_source", clock_source, device, device.get_clock_sources)
        times = _for_each_board("time_source", time_source, device, device.get_time_sources)
        for board, (clock, pps) in enumerate(zip(clocks, times)):
            _set_board_sources(device, board, clock, pps)
            _await_reference(device, board)

    def _open_streams(self, source: Any, wanted: float) -> float:
        """Returns the rate.

        A block makes its streamer when it first starts. A B210 then changes its master clock,
        and with it the tuning and the time, or it throws. In the block's own thread, that
        would leave the flowgraph's start() waiting for ever.

        A source's start also queues a stream command. On a B210 or an N210 a stop waits behind
        that, so it must fall due before the time is set back, or it would block the next start.
        """
        from gnuradio import uhd

        for block in self._blocks:
            block.set_samp_rate(wanted)
        self._blocks[0].set_time_now(uhd.time_spec(0.0))  # so that it falls due on every board
        for block in self._blocks:
            block.start()
        if source is not None:
            source.stop()
            time.sleep(START_SECONDS)
        for block in self._blocks:  # a block keeps a copy of the rate
            block.set_samp_rate(block.get_samp_rate())
        return float(self._blocks[0].get_samp_rate())

    def _check_rate(self, wanted: float, transmitter: Any) -> None:
        if abs(self.rate / wanted - 1) <= RATE_TOLERANCE:
            return
        found = f"the device runs at {self.rate:.10g} samples per second, not {wanted:.10g}"
        if transmitter is not None:
            raise ValueError(f"{found}, by which the transmitter times its bursts: give both the "
                             "device's rate")
        _warn(f"{found}. The other end must use that rate too.")

    def _boards_in_use(self) -> List[int]:
        """gr-uhd does not tell which channels a block has, but only the serial of their boards.

        So they are taken to be the first, unless they span more boards than those do.
        """
        every, boards = range(self._blocks[0].get_num_mboards()), set()
        for block in self._blocks:
            owners = [board for board in every for _ in block.get_subdev_spec(board).split()]
            boards.update(owners[:len(_channels(block))])
        serials = {block.get_usrp_info(channel)["mboard_serial"]
                   for block, channel in self._all_channels()}
        return list(every) if len(serials) > len(boards) else sorted(boards)

    def _set_time(self) -> None:
        """Several timekeepers must take their time from one PPS edge, or over a MIMO cable."""
        from gnuradio import uhd

        device, boards = self._blocks[0], self._boards_in_use()
        advice = ("cable one 10 MHz and one PPS to all, and make both sources external, or name "
                  "the sources of each: internal,external for a daisy chain, or ,mimo for a "
                  "MIMO cable")
        own = [board for board in boards if device.get_clock_source(board) in OWN_CLOCKS]
        if len(own) > 1:
            which = f"each of the {len(boards)} USRPs" if own == boards else f"USRP {own[0]}"
            raise ValueError(f"{which} runs on its own clock: {advice}")
        keepers = [board for board in boards if device.get_time_source(board) != "mimo"]
        # An X440 has a timekeeper for each daughterboard, and all of its family have a PPS.
        if len(keepers) > 1 or device.get_usrp_info()["mboard_id"].lower().startswith("x4"):
            try:
                device.set_time_unknown_pps(uhd.time_spec(0.0))
            except RuntimeError:
                raise ValueError(f"USRP 0 gets no PPS from its time source "
                                 f"{device.get_time_source(0)}: {advice}") from None
        else:  # gr-uhd starts a stream by the first board's time, whichever board has its channels
            for board in range(device.get_num_mboards()):
                device.set_time_now(uhd.time_spec(0.0), board)
        if keepers != boards:
            time.sleep(MIMO_SECONDS)
        for board in boards[1:]:
            before, its, after = (device.get_time_now(each).get_real_secs()
                                  for each in (0, board, 0))
            if not before <= its <= after:
                raise ValueError(f"the time of USRP {board} is {its - before:+.4f} s from that of "
                                 f"USRP 0: {advice}")


def _for_each_board(name: str, given: Sources, device: Any,
                    options: Callable[[int], List[str]]) -> Sequence[str]:
    """Return a source, or an empty name, for each of the device's boards."""
    names = given.split(",") if isinstance(given, str) else given or [""]
    if not isinstance(names, (list, tuple)) or not all(isinstance(each, str) for each in names):
        raise ValueError(f"{name}={given!r} must be a name, or a list with one for each USRP")
    text, boards = f"{name}={','.join(names)}", device.get_num_mboards()
    if len(names) not in (1, boards):
        raise ValueError(f"{text} names {len(names)} sources, but the device has {boards} "
                         f"USRP{'s' * (boards > 1)}: name one, or one for each")
    names = [each.strip() for each in names] * (boards // len(names))
    if boards > 1 and set(names) == {"mimo"}:
        raise ValueError(f"{text}: only the second USRP takes its source from the MIMO cable, so "
                         f"use {name}=,mimo")
    for board, each in enumerate(names):
        if each and each not in options(board):
            raise ValueError(f"{text}: USRP {board} has only {', '.join(options(board))}")
    return names


def _set_board_sources(device: Any, board: int, clock: str, pps: str) -> None:
    """An X310 resets its clocks even for the source that it has, so none is set again."""
    steps = [(clock, device.get_clock_source, device.set_clock_source),
             (pps, device.get_time_source, device.set_time_source)]
    # A B205mini has one input for both, so the source that lets go of it comes first.
    for wanted, read, write in steps[::-1] if pps in ("internal", "none") else steps:
        if wanted and wanted != read(board):
            write(wanted, board)
    # An X410 changes one source to suit the other, and says so only in its own log.
    found = device.get_clock_source(board), device.get_time_source(board)
    if found != (clock or found[0], pps or found[1]):
        raise ValueError(f"USRP {board} took the clock source {found[0]} and the time source "
                         f"{found[1]}, not {clock} and {pps}: it cannot combine those")


def _await_reference(device: Any, board: int) -> None:
    """On its internal reference, a B210 switches off the PLL that the sensor reads."""
    source = device.get_clock_source(board)
    sensor = "mimo_locked" if source == "mimo" else "ref_locked"
    if source not in OWN_CLOCKS and sensor in device.get_mboard_sensor_names(board):
        _await_lock(lambda: device.get_mboard_sensor(sensor, board),
                    f"the {source} reference of device {board}")


def _drain(source: Any) -> None:
    """Drop what a source's first start left, and see that it can start again.

    Its stop() does not wait for the last packet. A second stop() would drop that, but an idle
    N210 answers one with an error. A busy host may be late for a start, so there are three tries.
    """
    if not any(len(source.finite_acquisition_v(16)[0]) > 1 for _ in range(3)):
        raise ValueError("the USRP gives no samples: check its cables, and leave the source's "
                         "start time unset")


def _await_lock(sensor: Callable[[], Any], what: str) -> None:
    deadline = time.monotonic() + LOCK_SECONDS
    while not sensor().to_bool():
        if time.monotonic() > deadline:
            raise ValueError(f"{what} did not lock within {LOCK_SECONDS} s: check its cable and "
                             "frequency")
        time.sleep(0.01)
