# SPDX-License-Identifier: GPL-3.0-or-later
"""Pieces of the flowgraphs that tx, rx and loopback run."""
import contextlib
import time
from typing import Any, Callable, Iterable, Iterator, Mapping

import pmt
from gnuradio import gr
from spatialmod._link.sweep import Packet

POLL_SECONDS = 0.002
MAX_WAITING = 96  # packets; messages have no flow control of their own


class Listener(gr.basic_block):  # type: ignore[misc]
    """Hands each message on its port "in" to a function."""

    def __init__(self, take: Callable[[Any], None]) -> None:
        super().__init__("listener", None, None)
        self.handle = take
        self.failure: Any = None
        self.message_port_register_in(pmt.intern("in"))
        self.set_msg_handler(pmt.intern("in"), self.on_message)

    def on_message(self, message: Any) -> None:
        try:
            self.handle(message)
        except OSError as error:  # it would end only this block's thread
            self.failure = error

    def drain(self) -> None:
        """Take what was still waiting when the flowgraph stopped."""
        while self.nmsgs(pmt.intern("in")):
            self.on_message(self.delete_head_nowait(pmt.intern("in")))


class MessageFields(Mapping[str, Any]):
    """A receiver's status or packet, of which only the values that are asked for are converted."""

    def __init__(self, message: Any) -> None:
        is_packet = pmt.is_u8vector(pmt.cdr(message))
        self._meta = pmt.car(message) if is_packet else message
        self._data = bytes(pmt.u8vector_elements(pmt.cdr(message))) if is_packet else None

    def __getitem__(self, key: str) -> Any:
        return self._data if key == "data" else pmt.to_python(
            pmt.dict_ref(self._meta, pmt.intern(key), pmt.PMT_NIL))

    def __iter__(self) -> Iterator[str]:
        return iter(["data", *pmt.to_python(self._meta)])

    def __len__(self) -> int:
        return 1 + int(pmt.length(self._meta))


def connect_all(graph: gr.top_block, source: Any, sink: Any, ports: int) -> None:
    for port in range(ports):
        graph.connect((source, port), (sink, port))


@contextlib.contextmanager
def running(graph: gr.top_block) -> Iterator[None]:
    graph.handle_sigint = False  # or else wait() would take Ctrl-C for the flowgraph's end
    graph.start()
    try:
        yield
    finally:
        graph.stop()
        graph.wait()


def wait_until(condition: Callable[[], Any], watch: Callable[[], None] = lambda: None) -> None:
    """Unlike a flowgraph's own wait, this can be interrupted. `watch` may end it, by raising."""
    while not condition():
        watch()
        time.sleep(POLL_SECONDS)


def feed(block: Any, packets: Iterable[Packet], taken: Callable[[], float],
         watch: Callable[[], None] = lambda: None) -> int:
    """Post packets to a block as fast as it takes them. Returns how many."""
    count = 0
    for count, packet in enumerate(packets, 1):
        meta, data = packet if isinstance(packet, tuple) else ({}, packet)
        block._post(pmt.intern("packets"),
                    pmt.cons(pmt.to_pmt(meta), pmt.init_u8vector(len(data), list(data))))
        wait_until(lambda: count - taken() < MAX_WAITING, watch)
    wait_until(lambda: taken() >= count, watch)
    return count


def end(block: Any) -> None:
    """Tell a block that its messages have ended, as a finished source would."""
    block._post(pmt.intern("system"), pmt.cons(pmt.intern("done"), pmt.from_long(1)))
