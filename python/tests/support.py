# SPDX-License-Identifier: GPL-3.0-or-later
"""Plain NumPy models to test against, and helpers that run flowgraphs and the program."""
import subprocess
import threading
from pathlib import Path

import numpy as np
import pmt
from gnuradio import blocks, gr

ROOT = Path(__file__).resolve().parents[2]

_KINDS = {"b": np.uint8, "i": np.int32, "f": np.float32, "c": np.complex64}


def gaussian(rng, *shape):
    return ((rng.normal(size=shape) + 1j * rng.normal(size=shape)) / np.sqrt(2)).astype("c8")


def random_bits(n, seed=0):
    return np.random.default_rng(seed).integers(0, 2, n, dtype=np.uint8)


def patterns(scheme):
    return ["".join(str(int(x.real)) for x in word[:, 0]) for word in scheme.codewords]


def distances(scheme, y, h):
    """|y - h x|^2 in double precision, as (symbols, codewords)."""
    points = np.einsum("rt,kts->krs", h.astype(complex), scheme.codewords)
    received = y.reshape(len(y), -1, scheme.tau).transpose(1, 0, 2)
    return (abs(received[:, None] - points) ** 2).sum(axis=(2, 3))


def map_search(scheme, y, h, noise_var):
    return (distances(scheme, y, h) / noise_var - np.log(scheme.priors)).argmin(axis=1)


def crossing(levels, rates, target):
    """The level in dB at which a falling curve of error rates meets the target."""
    return np.interp(-np.log(target), -np.log(rates), levels)


def tag(offset, key, value):
    if isinstance(value, np.ndarray):
        value = pmt.init_c32vector(value.size, value.ravel().tolist())
    else:
        value = pmt.to_pmt(value)
    return gr.python_to_tag({"offset": offset, "key": pmt.intern(key), "value": value})


def tags_of(sink, key):
    return [(t.offset, pmt.to_python(t.value)) for t in sink.tags() if str(t.key) == key]


def finish(graph, max_items=10**8, seconds=120):
    """Runs a flowgraph, and fails if it hangs."""
    graph.start(max_items)
    watchdog = threading.Timer(seconds, graph.stop)
    watchdog.start()
    graph.wait()
    hung = not watchdog.is_alive()
    watchdog.cancel()
    assert not hung


def run_chain(inputs, chain, kinds, tags=(), max_items=10**8):
    """Feeds the rows of `inputs` through blocks, joined port by port; returns the sinks.

    `kinds` holds the item types of the two ends, such as "bi". The tags go on port 0.
    """
    graph = gr.top_block()
    for port, row in enumerate(np.atleast_2d(np.asarray(inputs, _KINDS[kinds[0]]))):
        source = getattr(blocks, f"vector_source_{kinds[0]}")(
            row.tolist(), tags=list(tags) if port == 0 else [])
        graph.connect(source, (chain[0], port))
    sinks = []
    for block, following in zip(chain, [*chain[1:], None]):
        for port in range(block.output_signature().min_streams()):
            if following:
                graph.connect((block, port), (following, port))
            else:
                sinks.append(getattr(blocks, f"vector_sink_{kinds[1]}")())
                graph.connect((block, port), sinks[-1])
    finish(graph, max_items)
    return sinks


def program(*arguments, **options):
    return subprocess.run(["spatialmod", *map(str, arguments)], capture_output=True, text=True,
                          timeout=200, **options)
