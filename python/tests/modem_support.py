# SPDX-License-Identifier: GPL-3.0-or-later
"""Running the burst modem's two ends on arrays."""
from typing import NamedTuple

import numpy as np
import pmt
from gnuradio import blocks, gr, spatialmod

from support import finish, gaussian, join, pdu, post, stored


class Heard(NamedTuple):
    packets: list
    meta: list
    status: list
    counts: dict


class Relay(gr.basic_block):
    """Passes on the list of messages that a function makes of each."""

    def __init__(self, change):
        super().__init__("relay", None, None)
        self.change = change
        self.message_port_register_in(pmt.intern("in"))
        self.message_port_register_out(pmt.intern("out"))
        self.set_msg_handler(pmt.intern("in"), self.take)

    def take(self, message):
        for each in self.change(message):
            self.message_port_pub(pmt.intern("out"), each)

    def stand_between(self, graph, source, port, sink, sink_port):
        graph.msg_connect(source, port, self, "in")
        graph.msg_connect(self, "out", sink, sink_port)


def packets_of(*lengths):
    rng = np.random.default_rng(len(lengths))
    return [rng.bytes(length) for length in lengths]


def transmit(scheme, packets, max_items=10**8, **settings):
    """Returns the samples, port 0's sink, and the block."""
    block = spatialmod.burst_transmitter(scheme, **settings)
    graph = gr.top_block()
    sinks = [blocks.vector_sink_c() for _ in range(spatialmod.scheme(scheme).n_tx)]
    for port, sink in enumerate(sinks):
        graph.connect((block, port), sink)
    post(block, "packets", *(pdu(each) if isinstance(each, bytes) else each
                             for each in packets), last=True)
    finish(graph, max_items)
    return np.array([sink.data() for sink in sinks], np.complex64), sinks[0], block


def listen(graph, receiver):
    """Returns a function that gives what the receiver has heard."""
    stores = {port: blocks.message_debug() for port in ("packets", "status")}
    for port, store in stores.items():
        graph.msg_connect(receiver, port, store, "store")

    def heard():
        pdus = stored(stores["packets"])
        return Heard([bytes(pmt.u8vector_elements(pmt.cdr(each)))
                      for each in pdus], [pmt.to_python(pmt.car(each)) for each in pdus],
                     [pmt.to_python(each) for each in stored(stores["status"])],
                     receiver.statistics())
    return heard


def receive(scheme, y, tags=(), max_items=10**8, **settings):
    graph = gr.top_block()
    receiver = spatialmod.burst_receiver(scheme, len(y), **settings)
    for port, row in enumerate(y):
        source = blocks.vector_source_c(row.astype(np.complex64).tolist(), tags=list(tags))
        graph.connect(source, (receiver, port))
    heard = listen(graph, receiver)
    finish(graph, max_items)
    return heard()


def air(x, n_rx=2, snr=None, seed=1, delay=0.0, cycles=0.0):
    """An exact channel in NumPy: returns y and H. `snr` holds at 4 samples per symbol."""
    rng = np.random.default_rng(seed)
    h = gaussian(rng, n_rx, len(x))
    power = 4 * np.mean(abs(x) ** 2) * len(x)
    x = np.pad(x, [(0, 0), (0, 64)])
    lags = np.exp(-2j * np.pi * np.fft.fftfreq(x.shape[1]) * np.reshape(delay, (-1, 1)))
    y = h @ np.fft.ifft(np.fft.fft(x) * lags) * np.exp(2j * np.pi * cycles * np.arange(x.shape[1]))
    return y + (0 if snr is None else np.sqrt(power / 10**(snr / 10)) * gaussian(rng, *y.shape)), h


def over_radio(scheme, n_rx, packets, snr, waveform={}, between=None, **faults):
    """The whole link as one flowgraph. `between` makes blocks for each received stream."""
    scheme = spatialmod.scheme(scheme)
    transmitter = spatialmod.burst_transmitter(scheme, **waveform)
    channel = spatialmod.radio_channel(spatialmod.fading("rayleigh", n_rx, scheme.n_tx),
                                       transmitter.noise_var(snr), **{"seed": 1, **faults})
    receiver = spatialmod.burst_receiver(scheme, n_rx, **waveform)
    graph = gr.top_block()
    join(graph, transmitter, channel, scheme.n_tx)
    for port in range(n_rx):
        graph.connect((channel, port), *(between() if between else []), (receiver, port))
    heard = listen(graph, receiver)
    post(transmitter, "packets", *map(pdu, packets), last=True)
    finish(graph)
    return heard()
