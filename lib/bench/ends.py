# SPDX-License-Identifier: GPL-3.0-or-later
"""The sample rate that each end of a link sustains in a flowgraph, and a packet's delay."""
import queue
import statistics
import time
from typing import Any, List

import numpy as np
import pmt
from gnuradio import blocks, gr, spatialmod
from gnuradio.spatialmod._graphs.graphs import Listener, connect_all

from flowgraph import on_each_path, speed

PACKET = np.random.default_rng(1).bytes(1024)
PIECE = 1024  # samples that a radio hands over at once


def heard(text: str, n_rx: int, model: str, count: int) -> Any:
    x, starts = spatialmod.transmit(text, [PACKET] * count, return_starts=True)
    return spatialmod.apply_radio_channel(
        spatialmod.fading(model, n_rx, len(x)), x, spatialmod.burst_noise_var(text, 25),
        fade_at=starts, carrier_offset=0.003, sample_rate=2e7, seed=1)


def receiving(text: str, n_rx: int, model: str) -> float:
    receiver = spatialmod.burst_receiver(text, n_rx)
    rate = speed(heard(text, n_rx, model, 8), receiver)
    if not receiver.statistics()["delivered"] > 100 * receiver.statistics()["bad_payload"]:
        raise SystemExit(f"the burst receiver fails: {receiver.statistics()}")
    return rate


def sending(text: str, n_tx: int) -> float:
    graph, transmitter = gr.top_block(), spatialmod.burst_transmitter(text)
    connect_all(graph, transmitter, blocks.null_sink(gr.sizeof_gr_complex), n_tx)
    packet = pmt.cons(pmt.make_dict(), pmt.init_u8vector(len(PACKET), list(PACKET)))
    for _ in range(2000):
        transmitter._post(pmt.intern("packets"), packet)
    transmitter._post(pmt.intern("system"), pmt.cons(pmt.intern("done"), pmt.from_long(1)))
    start = time.perf_counter()
    graph.run()
    return float(transmitter.statistics()["samples"] / (time.perf_counter() - start) / 1e6)


class Radio(gr.sync_block):  # type: ignore[misc]
    """Hands over the pieces that it is given, and notes when it did."""

    def __init__(self, n_rx: int) -> None:
        super().__init__("radio", None, [np.complex64] * n_rx)
        self.pieces: "queue.Queue[Any]" = queue.Queue()
        self.handed = 0.0
        self.set_output_multiple(PIECE)

    def work(self, _: Any, outputs: Any) -> int:
        piece = self.pieces.get()
        if piece is None:
            return -1
        for output, samples in zip(outputs, piece):
            output[:len(samples)] = samples
        self.handed = time.perf_counter()
        return int(piece.shape[1])


def delay(text: str, n_rx: int, model: str) -> float:
    """Microseconds from a lone burst's last piece to its packet, in the median."""
    graph, radio, receiver = gr.top_block(), Radio(n_rx), spatialmod.burst_receiver(text, n_rx)
    delays: List[float] = []
    listener = Listener(lambda _: delays.append(time.perf_counter() - radio.handed))
    connect_all(graph, radio, receiver, n_rx)
    graph.msg_connect(receiver, "packets", listener, "in")
    y = heard(text, n_rx, model, 1)
    y = np.pad(y, ((0, 0), (-y.shape[1] % PIECE, 0)))
    graph.start()
    for _ in range(20):
        for piece in np.split(y, y.shape[1] // PIECE, axis=1):
            radio.pieces.put(piece)
            time.sleep(0.001)
        time.sleep(0.01)
    radio.pieces.put(None)
    graph.wait()
    return 1e6 * statistics.median(delays)


print("Each end of a link in a flowgraph on one core, in Msamples/s per antenna, for packets of "
      f"{len(PACKET)} bytes")
for path in on_each_path():
    print(f"{path:<68} {'sending':>9} {'receiving':>9} {'delay, us':>9}")
    for text, n, model in [("ssk:n_tx=2", 2, "rayleigh"), ("ssk:n_tx=4", 4, "rayleigh"),
                           ("sm:n_tx=2,mod=qpsk,fec=ldpc-1/2", 2, "rayleigh"),
                           ("sm:n_tx=2,mod=qpsk,fec=ldpc-1/2", 2, "multipath:profile=epa"),
                           ("sm:n_tx=2,mod=qpsk,fec=ldpc-1/2", 2, "multipath:profile=eva"),
                           ("sm:n_tx=4,mod=qpsk,fec=ldpc-1/2", 4, "multipath:profile=eva")]:
        print(f"  {f'{text}, n_rx {n}, {model}':<66} {sending(text, n):9.1f} "
              f"{receiving(text, n, model):9.1f} {delay(text, n, model):9.0f}")
