# SPDX-License-Identifier: GPL-3.0-or-later
"""Samples that a slow host lost are counted, and named before any other cause."""
import json
import re
import types
from pathlib import Path

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, spatialmod
from gnuradio.spatialmod._graphs import transfers
from spatialmod._link.radio import losses

from modem_support import packets_of
from support import finish, gaussian, in_process, program, stored, tag

pytestmark = pytest.mark.usefixtures("folder", "private_airs")

SSK = "ssk:n_tx=2"
RATE = 2e6
LOSSY = "type=virtual,overflow_every=300000"


def clock(sample, seconds, rate=RATE):
    """The tags of a USRP source."""
    time = pmt.make_tuple(pmt.from_uint64(1_700_000_000 + int(seconds)),
                          pmt.from_double(seconds % 1))
    return [tag(sample, "rx_time", time), tag(sample, "rx_rate", rate)]


def hear(y, tags, kind="receiver", scheme=SSK, max_items=10**8, **settings):
    block = getattr(spatialmod, f"burst_{kind}")(scheme, 2, **settings)
    graph, store = gr.top_block(), blocks.message_debug()
    y = y + 0.01 * gaussian(np.random.default_rng(0), *y.shape)
    for port, row in enumerate(y):
        graph.connect(blocks.vector_source_c(row.tolist(), tags=tags), (block, port))
        if kind == "synchroniser":
            graph.connect((block, port), blocks.null_sink(gr.sizeof_gr_complex))
    graph.msg_connect(block, "status", store, "store")
    finish(graph, max_items)
    return block.statistics(), [pmt.to_python(each) for each in stored(store)]


def spaced_bursts(scheme=SSK, **waveform):
    """Returns three, each followed by as much silence, and the length of one."""
    bursts = [spatialmod.transmit(scheme, [packet], **waveform)
              for packet in packets_of(*[300] * 3)]
    n = bursts[0].shape[1]
    return np.hstack([np.pad(x, ((0, 0), (0, 2 * n - x.shape[1]))) for x in bursts]), n


@pytest.mark.parametrize("kind, threads", [("receiver", 1), ("receiver", 2), ("synchroniser", 1)])
@pytest.mark.parametrize("scheme, step, share", [
    (SSK, 4, 0.3), (SSK, 2, 0.9), ("sm:n_tx=2,mod=qpsk,fec=ldpc-3/4", 8, 0.5)])
def test_a_burst_that_spans_a_gap_has_the_cause_overflow(kind, threads, scheme, step, share):
    x, n = spaced_bursts(scheme, samples_per_symbol=step)
    at, lost = int((2 + share) * n), n // 2 + 1
    counts, status = hear(np.delete(x, np.s_[at:at + lost], axis=1),
                          clock(0, 0) + clock(at, (at + lost) / RATE), kind, scheme,
                          threads=threads, samples_per_symbol=step)
    assert (counts["overflows"], counts["overflow_samples"]) == (1, lost)
    assert [each.get("cause") for each in status] == [None, "overflow", None]
    assert status[1]["cause_value"] == lost and len(status[1]["cause_antennas"]) == 0


def test_a_burst_that_fails_between_gaps_keeps_its_own_cause():
    x, n = spaced_bursts()
    x[:, int(2.5 * n):][:, :n // 5] += gaussian(np.random.default_rng(1), 2, n // 5)
    counts, status = hear(x, clock(0, 0) + clock(2 * n - 500, 1) + clock(3 * n + 500, 2))
    assert counts["overflows"] == 2 and status[1]["cause"] not in (None, "overflow")


@pytest.mark.parametrize("max_items", [10**8, 100])
@pytest.mark.parametrize("tags, lost", [
    (clock(700, 9), 0),                                                    # the first time
    (clock(0, 0) + clock(700, 700 / RATE), 0),                             # a retune
    (clock(0, 9) + clock(700, 0), 0),                                      # the time is set back
    (clock(0, 0) + clock(700, 0.1, 1e6) + clock(900, 0.1002, 1e6), 0),     # a new rate
    (clock(0, 0)[::-1] + clock(700, 0.1, 1e6)[::-1] + clock(900, 0.1003, 1e6), 100),
    (clock(0, 0) + clock(700, 701 / RATE), 1)])
def test_only_a_jump_forwards_is_an_overflow(tags, lost, max_items):
    counts = hear(np.zeros((2, 2000)), tags, max_items=max_items)[0]
    assert (counts["overflows"], counts["overflow_samples"]) == (lost > 0, lost)


def loopback(*more, lead_time=0.05):
    Path("in").write_bytes(np.random.default_rng(0).bytes(40000))
    return program("loopback", SSK, "--n-rx", 2, "--input", "in", "--output", "out", "--json",
                   "--lead-time", lead_time, *more)


def test_loopback_names_overflows_and_their_remedies():
    result = loopback("--snr", 25, "--args", LOSSY, "--threads", 2)
    report = json.loads(result.stdout)
    assert report["cause"] == "overflow" and report["receiver"]["overflows"] > 2
    assert report["receiver"]["overflow_samples"] == 2000 * report["receiver"]["overflows"]
    assert re.search("--rate.*--threads.*num_recv_frames.*USB 3", result.stderr)
    assert result.returncode == 1 and "interference" not in result.stderr


def test_a_fault_that_overflows_cannot_explain_is_named_after_them():
    result = loopback("--snr", 8, "--args", "type=virtual,overflow_every=1000000")
    assert json.loads(result.stdout)["cause"] == "overflow"
    assert re.search("overflow.*The SNR is too low", result.stderr, re.S)


def test_samples_lost_on_the_way_to_the_device_are_the_cause():
    result = loopback("--snr", 25, "--args",
                      "type=virtual,personality=b210,drop_every=100,grace=60", lead_time=2)
    assert json.loads(result.stdout)["cause"] == "sequence_error"
    assert "interference" not in result.stderr


@pytest.mark.parametrize("counts, cause", [
    ({}, None), ({"late": 1}, "late"), ({"late": 5, "underflows": 1}, "underflow")])
def test_underflows_come_first_among_a_transmitters_faults(counts, cause):
    reason = losses({"late": 0, "underflows": 0, "sequence_errors": 0, **counts})
    assert (reason and reason.cause) == cause


def test_measure_counts_overflows_and_fails():
    result = program("measure", SSK, "--n-rx", 2, "--snr", 25, "--packets", 100, "--args", LOSSY,
                     "--lead-time", 0.05, "--json")
    assert result.returncode == 1 and "num_recv_frames" in result.stderr
    assert re.search(r'"overflows": [1-9]', result.stdout) and '"underflows": 0' in result.stdout


def test_rx_names_overflows_when_it_hears_nothing():
    result = program("rx", SSK, "--output", "out", "--timeout", 1, "--json", "--args",
                     "type=virtual,overflow_every=1000")
    assert json.loads(result.stdout)["cause"] == "overflow"


def test_the_timeout_runs_on_the_hosts_clock(monkeypatch):
    """The clock is the test's own, and the samples come at a hundredth of their rate."""
    host = types.SimpleNamespace(now=0.0)
    monkeypatch.setattr(transfers, "time", types.SimpleNamespace(
        monotonic=lambda: host.now, sleep=lambda seconds: setattr(host, "now", host.now + seconds)))
    source = types.SimpleNamespace(nitems_written=lambda _: int(host.now * RATE / 100))
    device = types.SimpleNamespace(source=source, rate=RATE, watch=lambda: None,
                                   faults=lambda _: {"overflows": 0})
    capture = types.SimpleNamespace(receiver=None, listener=types.SimpleNamespace(failure=None))
    with pytest.warns(UserWarning, match="1% of the samples"):
        transfers.await_packets(device, types.SimpleNamespace(complete=False, received=0), 10,
                                capture)
    assert 10 <= host.now < 10.1


@pytest.mark.parametrize("command", [
    "rx --output out --sigmf take", "loopback --n-rx 2 --snr 30 --input in --output out",
    "measure --n-rx 2 --snr 10 --packets 5"])
def test_threads_are_checked(command):
    Path("in").write_bytes(bytes(3000))
    in_process("tx", SSK, "--input", "in", "--sigmf", "take")
    name, *options = command.split()
    assert in_process(name, SSK, *options, "--threads", 2).returncode == 0
    refused = in_process(name, SSK, *options, "--threads", 0)
    assert refused.returncode != 0 and re.search("--threads.*0", refused.stderr)
