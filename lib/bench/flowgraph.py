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


def speed(rows: Any, block: Any, item_size: int, h: Any = None, period: int = LENGTH) -> float:
    """Return the millions of items that a block reads on its first port in a second."""
    graph = gr.top_block()
    tags = []
    if h is not None:
        state = {"key": pmt.intern("channel_matrix"),
                 "value": pmt.init_c32vector(h.size, h.ravel().tolist())}
        tags = [gr.python_to_tag({"offset": at, **state}) for at in range(0, LENGTH, period)]
    for port, row in enumerate(rows):
        graph.connect(blocks.vector_source_c(row.tolist(), True, tags=[] if port else tags),
                      (block, port))
    if item_size:
        graph.connect(block, blocks.null_sink(item_size))
    graph.start()
    time.sleep(SECONDS / 5)
    start, first = time.perf_counter(), block.nitems_read(0)
    time.sleep(SECONDS)
    items, seconds = block.nitems_read(0) - first, time.perf_counter() - start
    graph.stop()
    graph.wait()
    return float(items / seconds / 1e6)


def compare(text: str, n_rx: int, ours: Callable[[Any], Any], theirs: Callable[[Any, Any], Any],
            item_size: int) -> None:
    scheme = spatialmod.scheme(text)
    sent = np.random.default_rng(1).choice(len(scheme.priors), LENGTH, p=scheme.priors)
    y, h = spatialmod.apply_channel(spatialmod.fading("rayleigh", n_rx, scheme.n_tx),
                                    spatialmod.modulate(scheme, sent), 0.1)
    points = (scheme.codewords[:, :, 0] @ h.T).ravel().tolist()
    peer = speed([y.T.ravel()], theirs(scheme, points), 1) / n_rx
    steady, changing = (speed(y, ours(scheme), item_size, h, period) for period in (LENGTH, 32))
    print(f"  {f'{text}, n_rx {n_rx}':<46} {peer:6.2f} {steady:7.1f} {steady / peer:6.1f}x "
          f"{changing:7.1f}")


def detection(text: str, n_rx: int) -> None:
    compare(text, n_rx, lambda scheme: spatialmod.detector(scheme, n_rx),
            lambda _, points: digital.constellation_decoder_cb(digital.constellation_calcdist(
                points, [], 1, n_rx, digital.constellation.NO_NORMALIZATION).base()), 4)


def stock_viterbi(scheme: Any, points: Any) -> Any:
    code = scheme.trellis
    machine = trellis.fsm(2, code["states"], len(points), code["next"].ravel().tolist(),
                          code["output"].ravel().tolist())
    return trellis.viterbi_combined_cb(machine, 256 + code["tail"], 0, 0, 1, points,
                                       digital.TRELLIS_EUCLIDEAN)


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


os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
print("In a flowgraph on one core, sources and scheduler included, in Msymbols/s")
print(f"  {'':<46} {'stock':>6} {'ours':>7} {'':>7} {'tag every 32':>12}")
detection("ssk:n_tx=8", 4)
detection("ee-hssk:n_tx=10,rate=6,max_active=3", 10)
for name in "tc-ssk:rate=1/2,states=4", "tc-ssk:rate=1/3,states=8":
    compare(name, 1, lambda scheme: spatialmod.viterbi_decoder(scheme, 1, 256), stock_viterbi, 1)
receiver = spatialmod.burst_receiver("ssk:n_tx=4", 4)
rate = speed(bursts(), receiver, 0)
if not receiver.statistics()["delivered"] > 100 * receiver.statistics()["bad_payload"]:
    raise SystemExit(f"the burst receiver fails: {receiver.statistics()}")
print(f"  the 4x4 burst receiver takes {rate:.1f} Msamples/s per antenna")
