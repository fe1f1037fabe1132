# SPDX-License-Identifier: GPL-3.0-or-later
"""Plain NumPy models to test against, and helpers that run flowgraphs and the program."""
import contextlib
import io
import shutil
import subprocess
import threading
import time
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
    elif not isinstance(value, pmt.pmt_base):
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


def _isolation():
    """A command prefix that cuts off the network, where this machine allows that."""
    for prefix in ["unshare", "-n"], ["unshare", "-rn"]:
        if shutil.which("unshare") and subprocess.run([*prefix, "true"],
                                                      capture_output=True).returncode == 0:
            return prefix
    return []


OFFLINE = _isolation()


def pdu(data, **meta):
    return pmt.cons(
        pmt.to_pmt(meta) if meta else pmt.make_dict(), pmt.init_u8vector(len(data), list(data)))


def post(block, port, *messages, last=False):
    for message in messages:
        block._post(pmt.intern(port), message)
    if last:
        block._post(pmt.intern("system"), pmt.cons(pmt.intern("done"), pmt.from_long(1)))


def stored(store):
    return [store.get_message(i) for i in range(store.num_messages())]


def join(graph, source, sink, ports):
    for port in range(ports):
        graph.connect((source, port), (sink, port))


def eventually(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.005)


def program(*arguments, **options):
    return subprocess.run([*OFFLINE, "spatialmod", *map(str, arguments)], capture_output=True,
                          text=True, timeout=200, **options)


def in_process(*arguments):
    """As program(), but far quicker. It is on the network, so it must open no radio."""
    from spatialmod._cli import main

    assert "--args" not in arguments
    out, err = io.StringIO(), io.StringIO()
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        try:
            main(list(map(str, arguments)))
        except SystemExit as end:
            status = end.code
    return subprocess.CompletedProcess(arguments, status, out.getvalue(), err.getvalue())
