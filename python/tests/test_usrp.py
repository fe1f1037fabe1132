# SPDX-License-Identifier: GPL-3.0-or-later
"""The program and the manual's procedures, on the personalities of the virtual USRP."""
import json
import os
import re
import subprocess
import sys
import types

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, spatialmod, uhd
from gnuradio.spatialmod._graphs import device as usrp
from spatialmod._link.radio import losses

from support import OFFLINE, ROOT, eventually, pdu, post, program, tags_of

# The grace is for a busy machine.
B210, X310 = (f"type=virtual,personality={name},grace=60" for name in ("b210", "x310"))
SHARED = "--clock-source external --time-source external"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch, private_airs):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "sent").write_bytes(np.random.default_rng(1).bytes(20_000))


def run(command, n_tx=2):
    name, *options = command.split()
    files = {"tx": "--input sent", "rx": "--output received",
             "loopback": "--input sent --output received --snr 30"}[name]
    return program(name, f"ssk:n_tx={n_tx}", *files.split(), *options)


def procedure(title):
    """The virtual devices of a section of the manual, and its commands."""
    text = (ROOT / "docs/usrp.md").read_text()
    section = re.search(rf"^## {title}\n(.*?)^## ", text, re.M | re.S)[1].replace("\\\n", "")
    devices = dict(re.findall(r"^\| `(\w+)` \|.*\| `(type=virtual.*)` \|$", section, re.M))
    return ({name: f"{device},grace=60" for name, device in devices.items()},
            re.findall(r"^(?:spatialmod|cmp) .*", section, re.M))


PROCEDURES = {"Two B210s": "rx tx sent", "A B205mini as the receiver": "rx tx sent",
              "Two N210s": "loopback sent", "Two X310s": "loopback sent rx tx sent",
              "Two X310s in a daisy chain": "loopback sent", "One X410": "loopback sent"}


def test_every_procedure_of_the_manual_is_rehearsed():
    sections = (ROOT / "docs/usrp.md").read_text().split("\n## ")
    assert [each.split("\n")[0] for each in sections if "To rehearse" in each] == list(PROCEDURES)


@pytest.mark.parametrize("title, rate", [*((title, None) for title in PROCEDURES),
                                         ("Two B210s", "10e6"), ("Two X310s", "10e6")])
@pytest.mark.slow
def test_the_manuals_procedure(title, rate):
    devices, commands = procedure(title)
    assert [command.split()[1] for command in commands] == PROCEDURES[title].split()
    running = []
    for command in commands:
        command = re.sub(r"--rate \S+", f"--rate {rate}", command) if rate else command
        running.append(subprocess.Popen([*OFFLINE, "sh", "-c", f"exec {command}"], text=True,
                                        env={**os.environ, **devices}, stderr=subprocess.PIPE))
        if command.startswith("spatialmod rx"):
            assert "Listening.\n" in iter(running[-1].stderr.readline, "")
            continue
        while running:
            errors = running[-1].communicate(timeout=200)[1]
            assert running.pop().returncode == 0 and "Warning" not in errors, errors
        if command.startswith("cmp"):
            os.remove("received")


@pytest.mark.slow
def test_an_example_takes_the_sources_of_a_mimo_cable(tmp_path, monkeypatch):
    monkeypatch.setenv("QT_QPA_PLATFORM", "offscreen")
    subprocess.run(["env", f"HOME={tmp_path}", "grcc", "-o", ".", ROOT / "examples/usrp_link.grc"],
                   check=True, capture_output=True, timeout=100)
    parameters = {"device": "type=virtual,personality=n210,grace=60,nominal_tx_gain=31.5,"
                            "nominal_rx_gain=30", "reference": "internal,mimo", "pps": "none,mimo"}
    result = subprocess.run([*OFFLINE, sys.executable, ROOT / "python/tests/run_flowgraph.py",
                             json.dumps(parameters), "usrp_link.py"], capture_output=True,
                            text=True, timeout=100)
    assert result.returncode == 0, result.stderr
    assert json.loads(result.stdout.splitlines()[-1])["seen"]["packets"] > 1


def test_reports_that_come_after_the_flowgraphs_end_do_not_abort_the_process():
    script = f"""if True:
        import time, pmt
        from gnuradio import gr, spatialmod, uhd
        def send():
            sink = uhd.usrp_sink("{B210}", uhd.stream_args("fc32", channels=[0, 1]), "packet_len")
            transmitter = spatialmod.burst_transmitter("ssk:n_tx=2", sample_rate=1e6, lead_time=0.5)
            setup = spatialmod.usrp_setup(sink, freq=1e9, rate=1e6, transmitter=transmitter)
            graph = gr.top_block()
            graph.connect((transmitter, 0), (sink, 0))
            graph.connect((transmitter, 1), (sink, 1))
            graph.msg_connect(sink, "async_msgs", transmitter, "async_msgs")
            graph.start()
            transmitter._post(pmt.intern("packets"), pmt.cons(pmt.PMT_NIL, pmt.make_u8vector(1, 0)))
            while not sink.nitems_read(0):
                time.sleep(0.005)
            graph.stop()
            graph.wait()
            return setup
        setup = send()
        time.sleep(0.8)"""
    result = subprocess.run([*OFFLINE, sys.executable, "-c", script], capture_output=True,
                            text=True, timeout=100)
    assert result.returncode == 0, result.stderr


@pytest.mark.parametrize("rate", [8e6, 10e6, 25e6])
def test_a_b210_radiates_where_it_was_asked_to(rate):
    sink = uhd.usrp_sink(f"{B210},serial={rate}", uhd.stream_args("fc32", channels=[0, 1]), "n")
    setup = spatialmod.usrp_setup(sink, freq=2.45e9, rate=rate)
    sink.set_time_now(uhd.time_spec(1000.0))
    sink.start()
    assert sink.get_time_now().get_real_secs() < 1500  # the time's jump is behind it
    assert [sink.get_center_freq(0), sink.get_center_freq(1), sink.get_clock_rate()] == [
        2.45e9, 2.45e9, rate]
    sink.set_center_freq(2.4e9, 1)
    with pytest.raises(ValueError, match="tuned to 2400000000 Hz, not 2450000000"):
        setup.check()


def test_the_lo_is_offset_where_there_is_room():
    source = uhd.usrp_source(f"{B210},serial=a1", uhd.stream_args("fc32", channels=[0, 1]))
    spatialmod.usrp_setup(source=source, freq=2.45e9, rate=4e6)
    keep_the_lo = uhd.tune_request(2.45e9)
    keep_the_lo.rf_freq_policy = uhd.tune_request.POLICY_NONE
    assert source.set_center_freq(keep_the_lo, 0).actual_rf_freq == 2.454e9


def test_a_transmitter_must_have_the_devices_rate():
    sink = uhd.usrp_sink(f"{X310},serial=a2", uhd.stream_args("fc32", channels=[0, 1]), "n")
    with pytest.raises(ValueError, match="runs at 2985074.627 samples per second, not 3000000"):
        spatialmod.usrp_setup(sink, freq=1e9, rate=3e6, transmitter=spatialmod.burst_transmitter(
            "ssk:n_tx=2", sample_rate=3e6))


def test_an_x310_hears_a_b210_on_the_carrier_that_both_were_given():
    """Two B210s would both be 10 MHz off, and hear each other all the same."""
    radio = "--freq 2.45e9 --rate 10e6 --args".split()
    with subprocess.Popen([*OFFLINE, "spatialmod", "rx", "ssk:n_tx=2", "--output", "received",
                           "--gain", "15", *radio, f"{X310},boards=1,air=a"],
                          stderr=subprocess.PIPE, text=True) as receiver:
        assert "Listening.\n" in iter(receiver.stderr.readline, "")
        assert run(" ".join(["tx --gain 50", *radio, f"{B210},air=a"])).returncode == 0
        assert receiver.wait(200) == 0


@pytest.mark.parametrize("command", [f"tx --args {B210} --clock-source internal",
                                     f"loopback --n-rx 2 --args {B210} --rate 1e6"])
def test_a_b210s_time_is_set_after_its_jump(command):
    result = run(command + " --json")
    counts = json.loads(result.stdout)["transmitter"]
    assert (result.returncode, counts["late"], counts["unreported"]) == (0, 0, 0)


@pytest.mark.parametrize("command, n_tx, message", [
    (f"tx --args {B210} --rate 10e6 --freq 2.45e9 --lo-offset 10e6", 2,
     "tuned to 2460000000 Hz, not 2450000000: an LO offset of 1e+07 Hz"),
    (f"rx --args {B210} --rate 4e6 --freq 2.45e9 --lo-offset -9e6", 2, "tuned to 2434000000 Hz"),
    (f"loopback --n-rx 1 --args {B210}", 2, "two channels one way and one the other"),
    (f"tx --args {B210} --rate 40e6", 2, "the most is 30.72 MHz"),
    (f"rx --args {B210},master_clock_rate=40e6", 2, "master clock cannot be 40 MHz on 2 channels"),
    (f"tx --args {X310}", 4, "each of the 2 USRPs runs on its own clock"),
    (f"rx --args {X310} --clock-source external", 4, "the time of USRP 1 is"),
    (f"tx --args {X310},reference=none {SHARED}", 4, "did not lock"),
    (f"loopback --n-rx 2 --args {B210},stall_after=50000 --rate 2e5", 2, "no samples")])
@pytest.mark.slow
def test_what_a_device_cannot_do_is_an_error_and_no_hang(command, n_tx, message):
    result = run(command, n_tx)
    assert result.returncode == 2 and message in result.stderr and not result.stdout


def test_a_host_that_stands_still_is_no_stalled_device(monkeypatch):
    device = usrp.Usrp(usrp.Radio(f"{B210},serial=a3,stall_after=2100", 1e9, 1e6, 0,
                                  *[None] * 5), n_rx=1)
    graph, clock = gr.top_block(), types.SimpleNamespace()
    graph.connect(device.source, blocks.null_sink(gr.sizeof_gr_complex))
    monkeypatch.setattr(usrp, "time", clock)

    def watch(times):
        for now in times:
            clock.monotonic = lambda: now
            device.watch()

    with device.running(graph):
        eventually(lambda: device.source.nitems_written(0))
        watch([1, 100, 200])
        with pytest.raises(ValueError, match="for 8 s the USRP gives no samples"):
            watch(np.arange(200, 210, 0.1))


@pytest.mark.parametrize("device", [B210, X310])
def test_packets_lost_on_the_way_to_the_device_fail_tx(device):
    result = run(f"tx --args {device},drop_every=100 --rate 5e6 --json")
    lost = json.loads(result.stdout)["transmitter"]["sequence_errors"]
    assert result.returncode == 1 and lost >= 3 and f"{lost} sequence errors" in result.stderr


def test_lead_time_is_no_advice_for_an_underflow():
    advice = losses({"late": 0, "underflows": 2, "sequence_errors": 0}).sentence
    assert "num_send_frames" in advice and "--lead-time" not in advice


@pytest.mark.parametrize("device, every, late", [(B210, 5, 4), (X310, 1, 20)])
def test_a_late_burst_counts_once(device, every, late):
    result = run(f"tx --args {device},late_every={every} --rate 5e6 --lead-time 1 --json")
    assert (result.returncode, json.loads(result.stdout)["transmitter"]["late"]) == (1, late)


def report(code, time, channel=0):
    """A message as a USRP sink makes it."""
    values = {"event_code": pmt.list1(pmt.intern(code)), "channel": pmt.from_uint64(channel),
              "time_spec": pmt.cons(pmt.from_long(int(time)), pmt.from_double(time % 1))}
    event = pmt.make_dict()
    for key, value in values.items():
        event = pmt.dict_add(event, pmt.intern(key), value)
    return pmt.cons(pmt.intern("uhd_async_msg"), event)


def test_a_channel_that_reports_behind_another_adds_no_late_burst():
    transmitter = spatialmod.burst_transmitter("ssk:n_tx=2", sample_rate=1e6)
    graph, sinks = gr.top_block(), [blocks.vector_sink_c(), blocks.vector_sink_c()]
    for port, sink in enumerate(sinks):
        graph.connect((transmitter, port), sink)
    transmitter.set_device_time(0)
    graph.start()
    post(transmitter, "packets", pdu(b"late"), pdu(b"in time"))
    eventually(lambda: len(tags_of(sinks[0], "tx_time")) == 2)
    start = sum(tags_of(sinks[0], "tx_time")[0][1])
    for channel in 0, 1:
        post(transmitter, "async_msgs", report("time_error", start + 1e-5, channel),
             report("burst_ack", transmitter.statistics()["end_time"], channel))
    post(transmitter, "async_msgs", report("underflow", start))
    eventually(lambda: transmitter.statistics()["underflows"])
    graph.stop()
    graph.wait()
    assert transmitter.statistics()["late"] == 1


@pytest.mark.parametrize("first, second", [(5000, 0), (1000, 900), (0, 5000)])
def test_the_device_time_moves_both_ways(first, second):
    transmitter = spatialmod.burst_transmitter("ssk:n_tx=2", sample_rate=1e6)
    graph, sinks = gr.top_block(), [blocks.vector_sink_c(), blocks.vector_sink_c()]
    for port, sink in enumerate(sinks):
        graph.connect((transmitter, port), sink)
    graph.start()
    for count, time in enumerate([first, second], 1):
        transmitter.set_device_time(time)
        # The second time, these are from before the clock was set, and must not undo that.
        post(transmitter, "async_msgs", report("burst_ack", first), report("underflow", first))
        eventually(lambda: transmitter.statistics()["underflows"] == count)
        post(transmitter, "packets", pdu(b"packet"))
        eventually(lambda: len(tags_of(sinks[0], "tx_time")) == count)
        assert 0.1 <= sum(tags_of(sinks[0], "tx_time")[-1][1]) - time < 60
        assert 0.1 <= transmitter.statistics()["end_time"] - time < 60
    graph.stop()
    graph.wait()
