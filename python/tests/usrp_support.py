# SPDX-License-Identifier: GPL-3.0-or-later
"""Opens virtual USRPs through gr-uhd's blocks, and sends and receives with them."""
import collections
import itertools
import time

import pmt
from gnuradio import blocks, gr, pdu, spatialmod, uhd  # noqa: F401; it loads the virtual USRP

from support import post, stored, tags_of

B210, B205MINI, N210, X310, X410 = (f"personality={name}" for name in (
    "b210", "b205mini", "n210", "x310", "x410"))
SERIALS = itertools.count()


def address(arguments):
    """Of a device of its own."""
    return f"type=virtual,serial=b{next(SERIALS)},{arguments}"


def open_block(device, side, channels=2, rate=1e6):
    streams = uhd.stream_args("fc32", channels=list(range(channels)))
    block = (uhd.usrp_sink(device, streams, "packet_len") if side == "tx"
             else uhd.usrp_source(device, streams))
    block.set_samp_rate(rate)
    return block


def now(block, board=0):
    return block.get_time_now(board).get_real_secs()


def in_step(block):
    """Whether board 1 reads a time between two readings of board 0, every time."""
    return all(a <= b <= c for a, b, c in
               ([now(block, board) for board in (0, 1, 0)] for _ in range(50)))


def listen(source, count, seconds=60):
    """Runs a source until it has given so many samples. Returns their time, and how many came."""
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    graph.connect(source, blocks.head(gr.sizeof_gr_complex, count), sink)
    for port in range(1, source.output_signature().min_streams()):
        graph.connect((source, port), blocks.null_sink(gr.sizeof_gr_complex))
    graph.start()
    deadline = time.monotonic() + 60
    while sink.nitems_read(0) < count and time.monotonic() < deadline:
        time.sleep(0.005)
        if sink.nitems_read(0):  # `seconds` count from the first sample
            deadline = min(deadline, time.monotonic() + seconds)
    graph.stop()
    graph.wait()
    return sum(tags_of(sink, "rx_time")[0][1]), len(sink.data())


class Bench:
    """Sends a burst on both channels of a sink, and keeps its reports and what a source gives."""

    def __init__(self, sink, source=None):
        self.sink, self.graph = sink, gr.top_block()
        self.bursts = pdu.pdu_to_tagged_stream(gr.types.complex_t, "packet_len")
        self.bursts.set_min_output_buffer(1 << 19)
        self.store, self.heard = blocks.message_debug(), blocks.vector_sink_c()
        for port in 0, 1:
            self.graph.connect(self.bursts, (sink, port))
        self.graph.msg_connect(sink, "async_msgs", self.store, "store")
        if source:
            self.graph.connect(source, self.heard)
            self.graph.connect((source, 1), blocks.null_sink(gr.sizeof_gr_complex))

    def __enter__(self):
        self.graph.start()
        return self

    def __exit__(self, *_):
        self.graph.stop()
        self.graph.wait()

    def send(self, samples, lead=0, at=None):
        """Returns the burst's time."""
        vector = pmt.init_c32vector(len(samples), list(samples))
        when = at or now(self.sink) + lead
        stamp = pmt.make_tuple(pmt.from_uint64(int(when)), pmt.from_double(when % 1))
        post(self.bursts, "pdus",
             pmt.cons(pmt.dict_add(pmt.make_dict(), pmt.intern("tx_time"), stamp), vector))
        return when

    def reports(self):
        """How many there are of each code on each channel."""
        events = [pmt.cdr(message) for message in stored(self.store)]
        values = [[pmt.dict_ref(event, pmt.intern(key), pmt.PMT_NIL)
                   for key in ("event_code", "channel")] for event in events]
        return collections.Counter((str(pmt.car(code)), pmt.to_uint64(channel))
                                   for code, channel in values)
