# SPDX-License-Identifier: GPL-3.0-or-later
"""The blocks inside running flowgraphs, with every thread on one core, beside the stock blocks."""
import os
import time
from typing import Any, Callable

import numpy as np
import pmt
from gnuradio import blocks, digital, gr, spatialmod, trellis

SECONDS = 0.5
LENGTH = 258 * 32
LARGE = 1 << 17  # items in a buffer


def speed(rows: Any, block: Any, tags: Any = (), buffer: int = 0) -> float:
    """Return the millions of items that a block reads on its first port in a second."""
    graph = gr.top_block()
    sources = [blocks.vector_source_c(row.tolist(), True, tags=[] if port else list(tags))
               for port, row in enumerate(rows)]
    for port, source in enumerate(sources):
        graph.connect(source, (block, port))
    if block.output_signature().min_streams():
        graph.connect(block, blocks.null_sink(block.output_signature().sizeof_stream_item(0)))
    for each in [*sources, block] if buffer else []:
        each.set_min_output_buffer(buffer)
    graph.start()
    time.sleep(SECONDS / 5)
    start, first = time.perf_counter(), block.nitems_read(0)
    time.sleep(SECONDS)
    items, seconds = block.nitems_read(0) - first, time.perf_counter() - start
    graph.stop()
    graph.wait()
    return float(items / seconds / 1e6)


def channel_tags(h: Any, period: int) -> Any:
    state = {"key": pmt.intern("channel_matrix"),
             "value": pmt.init_c32vector(h.size, h.ravel().tolist())}
    return [gr.python_to_tag({"offset": at, **state}) for at in range(0, LENGTH, period)]


def compare(text: str, n_rx: int, ours: Callable[[Any, int], Any],
            theirs: Callable[[Any, Any], Any]) -> None:
    scheme = spatialmod.scheme(text)
    sent = np.random.default_rng(1).choice(len(scheme.priors), LENGTH, p=scheme.priors)
    y, h = spatialmod.apply_channel(spatialmod.fading("rayleigh", n_rx, scheme.n_tx),
                                    spatialmod.modulate(scheme, sent), 0.1)
    points = scheme.codewords[:, :, 0] @ h.T
    cells = []
    for buffer in 0, LARGE:
        peer = speed([y.T.ravel()], theirs(scheme, points), buffer=buffer) / n_rx
        steady = speed(y, ours(scheme, n_rx), channel_tags(h, LENGTH), buffer)
        cells.append(f"{steady:7.1f} {steady / peer:6.1f}x")
    changing = speed(y, ours(scheme, n_rx), channel_tags(h, 32))
    print(f"  {f'{text}, n_rx {n_rx}':<46} {' '.join(cells)} {changing:13.1f}")


def stock_detector(_: Any, points: Any) -> Any:
    table = digital.constellation_calcdist(points.ravel().tolist(), [], 1, points.shape[1],
                                           digital.constellation.NO_NORMALIZATION)
    return digital.constellation_decoder_cb(table.base())


def stock_viterbi(scheme: Any, points: Any) -> Any:
    code = scheme.trellis
    machine = trellis.fsm(2, code["states"], len(points), code["next"].ravel().tolist(),
                          code["output"].ravel().tolist())
    return trellis.viterbi_combined_cb(machine, 256 + code["tail"], 0, 0, 1,
                                       points.ravel().tolist(), digital.TRELLIS_EUCLIDEAN)


def bursts() -> Any:
    transmitter, graph = spatialmod.burst_transmitter("ssk:n_tx=4"), gr.top_block()
    sinks = [blocks.vector_sink_c() for _ in range(4)]
    for port, sink in enumerate(sinks):
        graph.connect((transmitter, port), sink)
    transmitter._post(pmt.intern("packets"), pmt.cons(pmt.make_dict(), pmt.make_u8vector(256, 0)))
    transmitter._post(pmt.intern("system"), pmt.cons(pmt.intern("done"), pmt.from_long(1)))
    graph.run()
    return spatialmod.apply_channel(spatialmod.fading("rayleigh", 4, 4),
                                    [sink.data() for sink in sinks], transmitter.noise_var(20))[0]


def receiver_speed(buffer: int) -> float:
    receiver = spatialmod.burst_receiver("ssk:n_tx=4", 4)
    rate = speed(bursts(), receiver, buffer=buffer)
    if not receiver.statistics()["delivered"] > 100 * receiver.statistics()["bad_payload"]:
        raise SystemExit(f"the burst receiver fails: {receiver.statistics()}")
    return rate


gr.logging().set_default_level(gr.log_levels.warn)
os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
print("In a flowgraph on one core, sources included, in Mitems/s and against the stock block")
print(f"  {'':<46} {'usual buffers':>15} {'large buffers':>15} {'tag every 32':>13}")
compare("ssk:n_tx=8", 4, spatialmod.detector, stock_detector)
compare("ee-hssk:n_tx=10,rate=6,max_active=3", 10, spatialmod.detector, stock_detector)
for name in "tc-ssk:rate=1/2,states=4", "tc-ssk:rate=1/3,states=8":
    compare(name, 1, lambda *link: spatialmod.viterbi_decoder(*link, 256), stock_viterbi)
print(f"  {'the 4x4 burst receiver':<46} {receiver_speed(0):7.1f} {receiver_speed(LARGE):15.1f}")
