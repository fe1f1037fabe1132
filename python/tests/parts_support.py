# SPDX-License-Identifier: GPL-3.0-or-later
"""Running the two halves of a link that is made of parts, with arrays between them."""
import numpy as np
import pmt
from gnuradio import blocks, gr, spatialmod

from support import finish, join


def run_into_sinks(graph, block, count, kind=blocks.vector_sink_c, max_items=10**8):
    sinks = [kind() for _ in range(count)]
    for port, sink in enumerate(sinks):
        graph.connect((block, port), sink)
    finish(graph, max_items)
    return np.array([sink.data() for sink in sinks]), sinks[0].tags()


def feed(graph, block, rows, tags=()):
    for port, row in enumerate(rows):
        source = blocks.vector_source_c(np.asarray(row, "c8").tolist(), tags=list(tags))
        graph.connect(source, (block, port))


def values(tags, key):
    """{offset: value} of the tags with a key."""
    return {tag.offset: pmt.to_python(tag.value) for tag in tags if str(tag.key) == key}


def send(scheme, mapper, bits, tags=(), max_items=10**8, **framing):
    """Returns the samples of each burst."""
    n_tx, graph = spatialmod.scheme(scheme).n_tx, gr.top_block()
    modulator, framer = spatialmod.modulator(scheme), spatialmod.burst_framer(scheme, **framing)
    graph.connect(blocks.vector_source_b(bits.tolist(), tags=list(tags)), mapper, modulator)
    join(graph, modulator, framer, n_tx)
    x, tags = run_into_sinks(graph, framer, n_tx, max_items=max_items)
    return np.split(x.astype("c8"), sorted(values(tags, "packet_len"))[1:], axis=1)


def cross(scheme, bursts, n_rx, snr_db=30, model="rayleigh", seed=1, **faults):
    """Each burst meets a channel of its own, with a carrier and a clock offset."""
    starts = np.cumsum([0] + [each.shape[1] for each in bursts[:-1]])
    return spatialmod.apply_radio_channel(
        spatialmod.fading(model, n_rx, len(bursts[0])), np.hstack(bursts),
        spatialmod.burst_noise_var(scheme, snr_db), fade_at=starts, seed=seed,
        **{"sample_rate": 2e7, "carrier_offset": 0.003, "clock_offset": 20, **faults})


def hear(scheme, y, chain, kind=blocks.vector_sink_b, max_items=10**8, **settings):
    """Returns the output of the blocks behind a synchroniser, its tags, and the counts."""
    graph = gr.top_block()
    synchroniser = spatialmod.burst_synchroniser(scheme, len(y), **settings)
    feed(graph, synchroniser, y)
    join(graph, synchroniser, chain[0], chain[0].input_signature().min_streams())
    for block, later in zip(chain, chain[1:]):
        graph.connect(block, later)
    (output,), tags = run_into_sinks(graph, chain[-1], 1, kind, max_items)
    return output, tags, synchroniser.statistics()
