# SPDX-License-Identifier: GPL-3.0-or-later
"""Retransmission between the two ends of loopback."""
import itertools
import random
from typing import Any, Callable, Dict, Iterator, List

import pmt
from gnuradio import gr

from .. import _native
from . import graphs

WINDOW = 64


def lose_some(graph: gr.top_block, source: Any, port: str, sink: Any, sink_port: str, share: float,
              seed: int) -> Any:
    """Connect two message ports through a block that drops a share of the messages. Returns it."""
    chance = random.Random(seed)

    def pass_on(message: Any) -> None:
        if chance.random() >= share:
            relay.message_port_pub(pmt.intern("out"), message)

    relay = graphs.Listener(pass_on)
    relay.message_port_register_out(pmt.intern("out"))
    graph.msg_connect(source, port, relay, "in")
    graph.msg_connect(relay, "out", sink, sink_port)
    return relay


class Arq:
    """The acknowledgements take a path of their own, not the radio."""

    def __init__(self, graph: gr.top_block, transmitter: Any, receiver: Any, timeout: float,
                 loss: float, seed: int) -> None:
        self.sender = _native.arq_sender(WINDOW, timeout=timeout)
        self.receiver = _native.arq_receiver(patience=1e6)
        self.undelivered: List[int] = []
        self.outcome = ""  # in words, if packets were given up
        self._names = graphs.Listener(
            lambda pdu: self.undelivered.append(pmt.to_python(pmt.car(pdu))["number"]))
        self._relays = [
            lose_some(graph, receiver, "packets", self.receiver, "bursts", loss, seed),
            lose_some(graph, self.receiver, "acks", self.sender, "acks", loss, seed + 1)]
        graph.msg_connect(self.sender, "bursts", transmitter, "packets")
        graph.msg_connect(self.sender, "undelivered", self._names, "in")

    def send(self, packets: Iterator[bytes], watch: Callable[[], None]) -> None:
        """Once a packet is given up, the file cannot arrive whole, so no new one is begun."""
        tried = graphs.feed(
            self.sender, itertools.takewhile(lambda _: not self.undelivered, packets),
            lambda: self.sender.statistics()["acknowledged"] + len(self.undelivered), watch)
        graphs.end(self.receiver)
        acknowledged = self.sender.statistics()["acknowledged"]
        graphs.wait_until(lambda: self.receiver.statistics()["delivered"] >= acknowledged)
        self.outcome = "" if not self.undelivered else (
            "The sender gave up. Unacknowledged packets, counted from 0: "
            f"{_ranges(self.undelivered)}. It tried none after packet {tried - 1}.")

    def report(self) -> Dict[str, Any]:
        return {**self.sender.statistics(), "undelivered_packets": sorted(self.undelivered)}


def _ranges(numbers: List[int]) -> str:
    groups = itertools.groupby(enumerate(sorted(numbers)), lambda pair: pair[1] - pair[0])
    runs = [[number for _, number in run] for _, run in groups]
    return ", ".join(f"{run[0]}-{run[-1]}" if run[1:] else str(run[0]) for run in runs)
