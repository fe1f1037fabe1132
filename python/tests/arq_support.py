# SPDX-License-Identifier: GPL-3.0-or-later
"""The two ARQ blocks, over paths that lose the messages which a test chooses."""
import contextlib
import time

import numpy as np
import pmt
from gnuradio import blocks, gr, spatialmod

from modem_support import Relay
from support import eventually, finish, pdu, post, stored

FOR_EVER = 1e6  # a patience that ends no wait


def data_of(message):
    return bytes(pmt.u8vector_elements(pmt.cdr(message)))


def meta_of(message):
    return pmt.to_python(pmt.car(message)) or {}


def numbered(first, end):
    return [i.to_bytes(3, "big") for i in range(first, end)]


def losing(share, seed):
    rng = np.random.default_rng(seed)
    return lambda _: rng.random() >= share


def unread(block, port="store"):
    """Takes the messages that a stopped block has not got to."""
    port = pmt.intern(port)
    return [block.delete_head_nowait(port) for _ in range(block.nmsgs(port))]


@contextlib.contextmanager
def running(graph):
    graph.start()
    try:
        yield
    finally:
        graph.stop()
        graph.wait()


class Link:
    """`keep_burst` and `keep_ack` choose what passes. Those given may be replaced as it runs."""

    def __init__(self, keep_burst=lambda _: True, keep_ack=None, patience=FOR_EVER, **settings):
        self.keep_burst, self.keep_ack = keep_burst, keep_ack
        self.sender = spatialmod.arq_sender(**settings)
        self.receiver = spatialmod.arq_receiver(patience)
        self.graph = gr.top_block()
        self.output, self.failures = blocks.message_debug(), blocks.message_debug()
        self.sendings = []  # the time of each, and its message
        self.forward = Relay(self._carry)
        self.forward.stand_between(self.graph, self.sender, "bursts", self.receiver, "bursts")
        if keep_ack:
            self.back = Relay(lambda message: [message] * bool(self.keep_ack(message)))
            self.back.stand_between(self.graph, self.receiver, "acks", self.sender, "acks")
        else:
            self.graph.msg_connect(self.receiver, "acks", self.sender, "acks")
        self.graph.msg_connect(self.receiver, "packets", self.output, "store")
        self.graph.msg_connect(self.sender, "undelivered", self.failures, "store")

    def _carry(self, message):
        self.sendings.append((time.monotonic(), message))
        return [message] * bool(self.keep_burst(message))

    def offer(self, packets, last=False):
        post(self.sender, "packets",
             *(pdu(each) if isinstance(each, bytes) else each for each in packets), last=last)

    def run(self, packets):
        """To the end of the flowgraph."""
        self.offer(packets, last=True)
        finish(self.graph)
        return self

    @contextlib.contextmanager
    def running(self):
        with running(self.graph):
            yield self

    def wait_for(self, arrived=0, named=0, acknowledged=0):
        eventually(lambda: self.output.num_messages() >= arrived
                   and self.failures.num_messages() >= named
                   and self.sender.statistics()["acknowledged"] >= acknowledged)

    def arrived(self):
        return [data_of(each) for each in stored(self.output)]

    def named(self):
        return [(meta["number"], meta["reason"]) for meta in map(meta_of, stored(self.failures))]


def replay(bursts):
    """Plays bursts to a new receiver. Returns its packets and its acknowledgements."""
    graph, receiver = gr.top_block(), spatialmod.arq_receiver(FOR_EVER)
    stores = {port: blocks.message_debug() for port in ("packets", "acks")}
    for port, store in stores.items():
        graph.msg_connect(receiver, port, store, "store")
    post(receiver, "bursts", *bursts, last=True)
    finish(graph)
    return [stored(store) + unread(store) for store in stores.values()]
