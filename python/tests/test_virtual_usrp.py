# SPDX-License-Identifier: GPL-3.0-or-later
"""The personalities of the virtual USRP, against what UHD's source says of the hardware."""
import os
import time

import numpy as np
import pytest
from gnuradio import blocks, gr, uhd

from support import eventually, tags_of
from usrp_support import (B205MINI, B210, N210, X310, X410, Bench, address, in_step, listen, now,
                          open_block)


@pytest.mark.parametrize("rate, one_channel, two_channels", [
    (1e6, 32e6, 16e6), (4e6, 32e6, 16e6), (7.68e6, 61.44e6, 30.72e6), (10e6, 40e6, 10e6),
    (20e6, 20e6, 20e6), (300e3, 38.4e6, 19.2e6)])
def test_a_b210_chooses_its_master_clock(rate, one_channel, two_channels):
    sink = open_block(address(B210), "tx", rate=rate)
    assert sink.get_clock_rate() == one_channel
    sink.set_time_now(uhd.time_spec(1000.0))
    sink.start()
    assert (sink.get_clock_rate(), sink.get_samp_rate()) == (two_channels, rate)
    assert now(sink) == pytest.approx(1000 * one_channel / two_channels, rel=0.05)


@pytest.mark.parametrize("arguments, wanted, rate", [
    (B210 + ",master_clock_rate=16e6", 3e6, 16e6 / 5), (B210, 50e3, 100e3), (X310, 3e6, 200e6 / 67),
    (X310, 200e6 / 510.9, 200e6 / 510), (X310, 1e3, 200e6 / 1020),
    (X310 + ",master_clock_rate=184.32e6", 7.68e6, 7.68e6), (N210, 50e6, 25e6),
    (N210, 1e3, 100e6 / 512), (X410, 4e6, 245.76e6 / 61), (X410, 1e3, 245.76e6 / 2040)])
def test_rates_divide_the_master_clock(arguments, wanted, rate):
    assert open_block(address(arguments), "rx", rate=wanted).get_samp_rate() == pytest.approx(rate)


@pytest.mark.parametrize("side", ["tx", "rx"])
def test_a_shift_of_one_master_clock_wraps(side):
    block = open_block(address(B210), side, rate=10e6)
    block.set_center_freq(uhd.tune_request(2.45e9, 10e6), 0)
    assert block.get_center_freq(0) == pytest.approx(2.45e9, abs=1)
    block.start()
    assert block.get_center_freq(0) == block.get_center_freq(1) == pytest.approx(2.46e9, abs=1)


@pytest.mark.parametrize("n_tx, n_rx, rate, message", [
    (2, 1, 1e6, "two channels one way"), (1, 2, 1e6, "two channels one way"),
    (2, 2, 40e6, "the most is 30.72 MHz")])
def test_a_b210_refuses_at_the_start(n_tx, n_rx, rate, message):
    device = address(B210)
    ends = open_block(device, "tx", n_tx, rate), open_block(device, "rx", n_rx, rate)
    with pytest.raises(RuntimeError, match=message):
        for end in ends:
            end.start()


@pytest.mark.parametrize("arguments, source, locked", [
    (B210, "internal", False), (B210, "external", True), (X310, "internal", True),
    (B210 + ",reference=none", "external", False), (B210 + ",reference=gpsdo", "gpsdo", True)])
def test_the_reference_sensor(arguments, source, locked):
    sink = open_block(address(arguments), "tx")
    sink.set_clock_source(source, 0)
    assert sink.get_mboard_sensor("ref_locked", 0).to_bool() == locked


def test_x310s_fall_out_of_step_when_their_clock_source_is_set_again():
    assert not in_step(open_block(address(X310), "tx", 4))
    sink = open_block(address(X310 + ",clock_source=external,time_source=external"), "tx", 4)
    assert in_step(sink)
    sink.set_clock_source("external", uhd.ALL_MBOARDS)
    assert not in_step(sink)
    sink.set_time_unknown_pps(uhd.time_spec(0.0))
    assert in_step(sink)


def test_a_chain_of_x310s_runs_on_the_first_ones_reference():
    sink = open_block(address(X310 + ",reference=chain"), "tx", 4)
    with pytest.raises(RuntimeError, match="did not lock"):
        sink.set_clock_source("external", 0)
    sink.set_clock_source("external", 1)
    sink.set_time_source("external", 1)
    sink.set_time_next_pps(uhd.time_spec(1000.0))
    eventually(lambda: now(sink) > 1000)
    assert in_step(sink)


def test_the_second_n210_copies_the_time_over_a_mimo_cable():
    sink = open_block(address(N210), "tx")
    sink.set_time_now(uhd.time_spec(1000.0), 0)
    assert not in_step(sink)
    sink.set_time_source("mimo", 1)
    assert in_step(sink) and now(sink, 1) > 1000
    assert [sink.get_mboard_sensor("mimo_locked", each).to_bool() for each in (0, 1)] == [0, 1]


def test_a_b205mini_has_one_channel_and_one_reference_input():
    sink = open_block(address(B205MINI), "tx", 1)
    assert sink.get_subdev_spec(0) == "A:A"
    sink.set_clock_source("external", 0)
    with pytest.raises(RuntimeError, match="cannot be both"):
        sink.set_time_source("external", 0)
    assert sink.get_time_source(0) == "internal"


def test_an_x410s_outside_pps_takes_the_clock_with_it():
    sink = open_block(address(X410), "tx", 4)
    sink.set_time_source("external", 0)
    assert sink.get_clock_source(0) == "external"
    sink.set_clock_source("internal", 0)
    assert sink.get_time_source(0) == "internal"


@pytest.mark.parametrize("ppm", [-10_000, 10_000])
def test_the_devices_clock_runs_off_the_hosts(ppm):
    sink = open_block(address(f"{B210},clock_ppm={ppm}"), "tx")

    def read():
        """The host's time and the device's, from the quickest of some readings."""
        readings = [(time.monotonic(), now(sink), time.monotonic()) for _ in range(100)]
        return np.array(min(readings, key=lambda each: each[2] - each[0])[:2])

    first = read()
    time.sleep(0.2)
    host, device = read() - first
    assert (device / host - 1) * 1e6 == pytest.approx(ppm, rel=0.05)


@pytest.mark.parametrize("arguments, stale", [
    (B210 + ",master_clock_rate=16e6", 1), (N210, 1), (X310, 0), (X410, 0)])
def test_a_stop_waits_behind_a_start_except_with_rfnoc(arguments, stale):
    source = open_block(address(arguments + ",grace=60"), "rx")
    when = now(source) + 0.5
    source.set_start_time(uhd.time_spec(when))
    source.start()
    source.stop()
    source.set_start_time(uhd.time_spec(when + 0.2))
    first_time, _ = listen(source, 1000)
    assert first_time == pytest.approx(when if stale else when + 0.2, abs=1e-6)


def test_a_stop_leaves_a_packet_that_the_flush_misses():
    source = open_block(address(X310 + ",grace=60"), "rx", 1)
    source.start()
    time.sleep(0.01)
    source.stop()
    stopped = now(source)
    assert listen(source, 5000)[0] < stopped - 1e-3


@pytest.mark.parametrize("arguments, message", [
    ("personality=n310", "one of b210 x310 b205mini n210 x410"),
    (B210 + ",boards=2", "from 1 to 1"),
    (X310 + ",master_clock_rate=1e8", "200e6 or 184.32e6"), (B210 + ",air=a/b", "a name of"),
    (X310 + ",reference=none,clock_source=external", "did not lock"),
    (B210 + ",rx_gain=1:2:3", "n_rx=2"), (B210 + ",num_recv_frames=0", "from 1 to 1024"),
    (B210 + ",reference=chain", "one of external gpsdo none"),
    (N210 + ",settling=-1", "0 to 1")])
def test_bad_arguments(arguments, message):
    with pytest.raises(RuntimeError, match=message):
        open_block(address(arguments), "tx")


@pytest.mark.parametrize("arguments, depth", [
    (B210, 12 * 2040), (B210 + ",num_send_frames=64", 36 * 2040), (X310, 65 * 1996)])
def test_the_transmit_buffer_is_shallow(arguments, depth):
    with Bench(open_block(address(arguments), "tx")) as bench:
        bench.send(np.ones(150_000, "c8"), 1000)
        eventually(lambda: bench.sink.nitems_read(0) > 0)
        assert depth - 2040 < bench.sink.nitems_read(0) <= depth


def test_each_late_packet_of_each_channel_is_reported_also_while_receiving():
    device = address(B210)
    sink, source = open_block(device, "tx", rate=1e5), open_block(device, "rx", rate=1e5)
    sink.set_time_now(uhd.time_spec(100.0))
    with Bench(sink, source) as bench:
        bench.send(np.ones(5 * 2040, "c8"), -0.2)
        eventually(lambda: sum(bench.reports().values()) >= 10)
        assert bench.reports() == {("time_error", 0): 5, ("time_error", 1): 5}


@pytest.mark.parametrize("arguments, code", [(B210, "seq_error_in_burst"), (X310, "seq_error")])
def test_a_dropped_packet_is_a_sequence_error(arguments, code):
    with Bench(open_block(address(arguments + ",drop_every=3"), "tx")) as bench:
        bench.send(np.ones(8000, "c8"), 1)
        eventually(lambda: bench.reports()["burst_ack", 1])
        assert bench.reports() == {(code, 0): 1, ("burst_ack", 0): 1, ("burst_ack", 1): 1}


@pytest.mark.parametrize("frames, depth", [(16, 24_000), (256, 269_000)])
def test_a_slow_host_overflows_once_its_buffer_is_full(frames, depth):
    source = open_block(address(f"{B210},grace=0,num_recv_frames={frames}"), "rx")
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    graph.connect(source, blocks.throttle(gr.sizeof_gr_complex, 1e5, True), sink)
    graph.connect((source, 1), blocks.null_sink(gr.sizeof_gr_complex))
    graph.start()
    eventually(lambda: len(tags_of(sink, "rx_time")) > 1)
    graph.stop()
    graph.wait()
    (first, began), (later, resumed) = tags_of(sink, "rx_time")[:2]
    assert sum(resumed) - sum(began) > (later - first + depth) / 1e6


def test_frequency_and_gain_take_effect_and_samples_clip():
    rate, length, air = 1e5, 1000, f",air=test{os.getpid()},noise_var=0,rician_k=1e9,grace=60"
    sink = open_block(address(B210 + air + ",ppm=1,cut_tail=0,settling=0"), "tx", rate=rate)
    source = open_block(address(B210 + air), "rx", rate=rate)
    source.set_center_freq(1e9, 0)
    # Carrier, transmit gain and amplitude. The two paths add up to 2, less 12 dB of headroom.
    steps = [(1e9, 50, 0.5), (1e9 + 5e3, 44, 0.5), (1e9, 44, 3), (1e9, 89, 1), (1e9 + 6e4, 50, 1)]
    times, began = [], now(source)
    for channel in 0, 1:
        source.set_gain(30, channel)
    with Bench(sink, source) as bench:
        for number, (carrier, gain, amplitude) in enumerate(steps, 1):
            for channel in 0, 1:
                sink.set_center_freq(carrier, channel)
                sink.set_gain(gain, channel)
            times.append(bench.send(np.full(length, amplitude, "c8"), 0.7))
            eventually(lambda: sink.nitems_read(0) == number * length)
            time.sleep(2 * length / rate)
        ends = now(source) - began + 0.8
        eventually(lambda: bench.heard.nitems_read(0) / rate > ends)
    y = np.array(bench.heard.data())
    edges = np.flatnonzero(np.diff(abs(y) > 0.02)) + 1
    assert np.diff(edges)[::2].tolist() == [length] * 4  # the last lies outside the band
    assert np.diff(edges[::2]) == pytest.approx(np.diff(times[:4]) * rate, abs=1)
    bursts = [y[first:first + length] for first in edges[::2]]
    assert [abs(each).mean() for each in bursts[:3]] == pytest.approx([0.251, 0.126, 0.252], 0.01)
    turns = [np.angle(np.vdot(each[:-1], each[1:])) / (2 * np.pi) for each in bursts[:2]]
    assert np.multiply(turns, rate) == pytest.approx([1e3, 6e3], abs=1)
    assert abs(bursts[3].real).max() == abs(bursts[3].imag).max() == 1


def test_an_air_has_one_receiver():
    air = f"{B210},air=taken{os.getpid()}"
    first, second = open_block(address(air), "rx"), open_block(address(air), "rx")
    first.start()
    with pytest.raises(RuntimeError, match="has a receiver already"):
        second.start()


@pytest.mark.parametrize("ticks, code", [(0, "burst_ack"), (1, "time_error")])
def test_an_x410_starts_only_on_an_even_tick(ticks, code):
    with Bench(open_block(address(X410), "tx", rate=245.76e6 / 128)) as bench:
        bench.send(np.ones(100, "c8"), at=(now(bench.sink) + 1) * 4 // 1 / 4 + ticks / 245.76e6)
        eventually(lambda: sum(bench.reports().values()) == 2)
        assert bench.reports() == {(code, 0): 1, (code, 1): 1}


def test_the_lenient_device_reports_once_for_each_burst():
    with Bench(open_block(address(""), "tx")) as bench:
        bench.sink.set_time_now(uhd.time_spec(100.0))
        bench.send(np.ones(9000, "c8"), -0.002)
        bench.send(np.ones(9000, "c8"), 1)
        eventually(lambda: bench.reports()["burst_ack", 0])
        assert bench.reports() == {("time_error", 0): 1, ("burst_ack", 0): 1}


def own_burst(arguments, length):
    """The magnitudes that a device receives of a burst of 0.5, from 10 samples before its time."""
    device = address(f"{arguments},noise_var=0,rician_k=1e9,grace=60,nominal_tx_gain=0,"
                     "nominal_rx_gain=0")
    with Bench(open_block(device, "tx"), open_block(device, "rx")) as bench:
        eventually(lambda: tags_of(bench.heard, "rx_time"))
        when = bench.send(np.full(length, 0.5, "c8"), 1)
        first = round((when - sum(tags_of(bench.heard, "rx_time")[0][1])) * 1e6) - 10
        eventually(lambda: bench.heard.nitems_read(0) > first + length + 100)
    return abs(np.array(bench.heard.data()[first:first + length + 100]))


@pytest.mark.parametrize("arguments, delay, ramp", [(B210, 50, 100), (X310, 0, 1e-9)])
def test_the_amplifier_settles_and_the_tail_is_cut(arguments, delay, ramp):
    n = np.arange(2050 + 100) - 10  # the last packet is shorter than the tail
    expected = 0.251 * np.clip((n + 1e-6) / ramp, 0, 1) * ((n >= delay) & (n < 2050))
    assert own_burst(arguments, 2050) == pytest.approx(expected, abs=0.002)


def test_a_device_that_sends_on_another_air_hears_its_leakage(private_airs):
    heard = own_burst(f"{B210},air=in,tx_air=out,leakage=-20", 1000)
    assert heard[200:1000].mean() == pytest.approx(0.0251, rel=0.01)


def test_a_finite_acquisition_ends_on_boards_that_are_out_of_step():
    """The second begins with a flush, which reads until there is nothing more."""
    source = open_block(address(X310 + ",grace=60"), "rx", 4)
    source.set_time_now(uhd.time_spec(0.0), 0)
    assert [len(source.finite_acquisition_v(16)[0]) for _ in range(2)] == [0, 0]
