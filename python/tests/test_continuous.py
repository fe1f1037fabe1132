# SPDX-License-Identifier: GPL-3.0-or-later
"""What the transmitter and the framer put around their bursts: zeros, guards and times."""
import contextlib
import threading
import time
from pathlib import Path

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, spatialmod

from modem_support import packets_of, transmit
from support import eventually, finish, pdu, post, random_bits, tags_of

SSK = "ssk:n_tx=2"
CODEWORDS = 3000
MAX_DELAY = 8192 + 2048  # samples, as docs/other-radios.md states
both = pytest.mark.parametrize("kind", ["transmitter", "framer"])


class Feed(gr.sync_block):
    """Gives the symbols that are put in `rest`, and ends with them if `last` is set."""

    def __init__(self):
        super().__init__("feed", None, [np.complex64] * 2)
        self.rest, self.last, self.lock = np.empty((2, 0)), False, threading.Lock()

    def work(self, _, outputs):
        with self.lock:
            n = min(len(outputs[0]), self.rest.shape[1])
            outputs[0][:n], outputs[1][:n] = self.rest[:, :n]
            self.rest = self.rest[:, n:]
            return n or -self.last


class Sender:
    """Either block in a flowgraph, with three bursts to send. Port 0 passes through `chain`."""

    def __init__(self, kind, *chain, **settings):
        self.graph, self.feed = gr.top_block(), None
        if kind == "framer":
            self.block, self.feed = spatialmod.burst_framer(SSK, CODEWORDS, **settings), Feed()
            self.loads = [np.eye(2, dtype="c8")[:, random_bits(CODEWORDS, i)] for i in range(3)]
            for port in 0, 1:
                self.graph.connect((self.feed, port), (self.block, port))
        else:
            self.block = spatialmod.burst_transmitter(SSK, **settings)
            self.loads = packets_of(400, 1, 1500)
        self.sink = blocks.vector_sink_c()
        self.graph.connect(self.block, *chain, self.sink)
        self.graph.connect((self.block, 1), blocks.null_sink(gr.sizeof_gr_complex))

    def send(self, *loads, last=False):
        if not self.feed:
            return post(self.block, "packets", *map(pdu, loads), last=last)
        with self.feed.lock:
            self.feed.rest, self.feed.last = np.hstack([self.feed.rest, *loads]), last

    def send_all(self):
        self.send(*self.loads, last=True)
        finish(self.graph)
        return self.samples()

    def samples(self):
        return np.array(self.sink.data(), "c8")

    @contextlib.contextmanager
    def running(self):
        self.graph.start()
        try:
            yield
        finally:
            self.graph.stop()
            self.graph.wait()


def bursts_of(kind):
    sender = Sender(kind)
    return np.split(sender.send_all(), [at for at, _ in tags_of(sender.sink, "packet_len")][1:])


def starts_of(bursts, stream):
    """Asserts that the stream has just these bursts, whole, and zeros."""
    starts, end = [], 0
    for burst in bursts:
        starts.append(end + np.flatnonzero(stream[end:])[0] - np.flatnonzero(burst)[0])
        end = starts[-1] + len(burst)
        assert end <= len(stream) and np.allclose(stream[starts[-1]:end], burst, atol=1e-6)
    assert not stream[end:].any()
    return starts


def throttle():
    return blocks.throttle(gr.sizeof_gr_complex, 4e5)


@both
def test_whole_bursts_lie_in_zeros_with_no_tags(kind):
    sender = Sender(kind, throttle(), continuous=True, sample_rate=4e5)
    pieces = np.array_split(np.hstack(sender.loads), 5, axis=1) if sender.feed else sender.loads
    with sender.running():
        for piece in pieces:
            idle = sender.sink.nitems_read(0) + 50000
            eventually(lambda: sender.sink.nitems_read(0) > idle)
            sender.send(piece)
        sender.send(last=True)
        sender.graph.wait()
    assert starts_of(bursts_of(kind), sender.samples())[0] > 50000
    assert not sender.sink.tags() and sender.block.statistics()["bursts"] == 3


@both
def test_a_burst_waits_behind_one_buffer_at_most(kind):
    radio = throttle()
    sender, handed = Sender(kind, radio, continuous=True), []
    with sender.running():
        for count, load in enumerate(sender.loads, 1):
            idle = sender.sink.nitems_read(0) + 80000
            eventually(lambda: sender.sink.nitems_read(0) > idle)
            sender.send(load)
            while sender.feed and sender.feed.nitems_written(0) < count * CODEWORDS:
                time.sleep(0)
            handed.append(radio.nitems_read(0))  # a busy machine only makes this later
        sender.send(last=True)
        sender.graph.wait()
    delays = np.subtract(starts_of(bursts_of(kind), sender.samples()), handed)
    print("delays in samples:", delays)
    assert delays.max() <= MAX_DELAY


@both
@pytest.mark.parametrize("size, between", [(4096, 0), (32768, 0), (1 << 18, 0), (1 << 18, 2)])
def test_the_last_burst_leaves_a_sink_that_takes_whole_buffers(kind, size, between):
    whole = blocks.multiply_const_cc(1)
    whole.set_output_multiple(size)
    chain = [blocks.multiply_const_cc(1) for _ in range(between)]
    starts_of(bursts_of(kind), Sender(kind, *chain, whole, continuous=True).send_all())


@both
def test_a_source_that_ends_with_no_burst_ends_the_flowgraph(kind):
    sender = Sender(kind, throttle(), continuous=True)
    sender.loads = []
    assert not sender.send_all().any()


@both
def test_a_sink_that_holds_back_costs_no_processor_time(kind):
    class Gate(gr.sync_block):
        def work(self, inputs, outputs):
            opened.wait()
            return len(inputs[0])

    def used():
        """Seconds, by the block's thread."""
        [task] = [task for task in Path("/proc/self/task").iterdir()
                  if (task / "comm").read_text().startswith(f"burst_{kind}"[:11])]
        return sum(map(int, (task / "stat").read_text().split()[13:15])) / 100

    opened, gate = threading.Event(), Gate("gate", [np.complex64], [np.complex64])
    sender = Sender(kind, gate, continuous=True)
    with sender.running():
        try:
            eventually(lambda: sender.block.nitems_written(0) > 4096)
            sender.send(*sender.loads)
            before = used()
            time.sleep(0.4)
            assert used() - before < 0.05
        finally:
            opened.set()


@both
@pytest.mark.parametrize("continuous", [False, True])
@pytest.mark.parametrize("later", [False, True])
def test_guards_are_zeros_that_belong_to_the_burst(kind, continuous, later):
    guards = {"lead_in": 5e-3, "tail": 1e-4}
    sender = Sender(kind, sample_rate=2e6, continuous=continuous, **({} if later else guards))
    if later:
        assert sender.block.guards() is None
        sender.block.set_guards(**guards)
    assert sender.block.guards() == (5e-3, 1e-4)
    padded = [np.pad(burst, (10000, 200)) for burst in bursts_of(kind)]
    starts = starts_of(padded, sender.send_all())
    assert starts[0] >= 0 and all(np.diff(starts) >= [len(burst) for burst in padded[:-1]])
    assert tags_of(sender.sink, "packet_len") == (
        [] if continuous else list(zip(starts, map(len, padded))))
    assert sender.block.statistics()["samples"] == sum(map(len, padded))


@both
def test_bad_guards_and_steps_are_refused(kind):
    for settings, words in [({"lead_in": 1e-3}, "give sample_rate"),
                            ({"sample_rate": 1e6, "tail": -1}, "tail"),
                            ({"sample_rate": 1e6, "lead_in": float("nan")}, "lead_in")]:
        with pytest.raises(ValueError, match=words):
            Sender(kind, **settings)
    with pytest.raises(ValueError, match="seconds"):
        Sender(kind).block.set_time_step(2)


@both
@pytest.mark.parametrize("step", [4 / 245.76e6, 1e-3, 0.02, 0.05])
def test_bursts_on_a_grid_of_times_do_not_overlap(kind, step):
    sender = Sender(kind, sample_rate=1e6, lead_time=0.5)
    sender.block.set_time_step(step)
    sender.block.set_device_time(0)
    sender.loads *= 3
    sender.send_all()
    starts = np.array([sum(time) for _, time in tags_of(sender.sink, "tx_time")])
    ends = starts + [length / 1e6 for _, length in tags_of(sender.sink, "packet_len")]
    assert np.allclose(starts / step, np.round(starts / step), rtol=0, atol=1e-3)
    assert all(starts[1:] >= ends[:-1] - 1e-9)
    assert sender.block.statistics()["end_time"] >= ends[-1] - 1e-9


def test_a_time_that_a_stream_cannot_keep_is_warned_of(capfd):
    meta = pmt.dict_add(pmt.make_dict(), pmt.intern("tx_time"),
                        pmt.make_tuple(pmt.from_uint64(5), pmt.from_double(0)))
    samples = transmit(SSK, [pmt.cons(meta, pmt.cdr(pdu(b"now")))], continuous=True)[0]
    assert samples.any() and "tx_time" in "".join(capfd.readouterr())
