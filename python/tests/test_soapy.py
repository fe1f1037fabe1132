# SPDX-License-Identifier: GPL-3.0-or-later
"""The modem between gr-soapy's blocks, on the driver in lib/tests/soapy."""
import shutil
from pathlib import Path

import numpy as np
import pytest
from gnuradio import blocks, gr, spatialmod

from modem_support import listen, packets_of
from support import eventually, finish, join, pdu, post

SSK = "ssk:n_tx=2"
PLUGINS = Path(shutil.which("spatialmod")).parents[1] / "soapy"
needs_soapy = pytest.mark.skipif(not any(PLUGINS.glob("*.so")),
                                 reason="the build found no headers of SoapySDR")
pytestmark = needs_soapy


@pytest.fixture
def soapy(monkeypatch, private_airs):
    monkeypatch.setenv("SOAPY_SDR_PLUGIN_PATH", str(PLUGINS))
    return pytest.importorskip("gnuradio.soapy")


def cross(soapy, packets, arguments, enough, **settings):
    """Returns what is heard once `enough` says so of the counts, and the samples."""
    sink, source = (side("driver=spatialmod_test", "fc32", channels, f"grace=60,{arguments}",
                         "", [""], [""])
                    for side, channels in [(soapy.sink, 2), (soapy.source, 1)])
    sink.set_sample_rate(0, 4e6)
    transmitter, receiver = (spatialmod.burst_transmitter(SSK, **settings),
                             spatialmod.burst_receiver(SSK, 1))
    sending, hearing, samples = gr.top_block(), gr.top_block(), blocks.vector_sink_c()
    join(sending, transmitter, sink, 2)
    hearing.connect(source, receiver)
    hearing.connect(source, samples)
    heard = listen(hearing, receiver)
    hearing.start()
    try:
        eventually(lambda: source.nitems_written(0))
        post(transmitter, "packets", *map(pdu, packets), last=True)
        finish(sending)
        eventually(lambda: enough(heard()))
    finally:
        hearing.stop()
        hearing.wait()
    return heard(), np.array(samples.data())


@pytest.mark.parametrize("buffer", [1000, 32768, 65536])
def test_every_packet_crosses_whole_buffers_and_eight_bits(soapy, buffer):
    packets = packets_of(1, 500, 2000, 30)
    heard, y = cross(soapy, packets, f"buffer={buffer}", lambda heard: len(heard.packets) == 4,
                     continuous=True)
    assert heard.packets == packets and np.array_equal(128 * y, np.round(128 * y))


def test_without_the_stream_the_last_burst_stays_in_the_radio(soapy):
    packets = packets_of(1000, 100)  # the first ends just within a buffer
    lengths = [spatialmod.transmit(SSK, [packet]).shape[1] for packet in packets]
    heard = cross(soapy, packets, f"buffer={lengths[0] + lengths[1] // 2}",
                  lambda heard: heard.packets)[0]
    assert heard.packets == packets[:1]


def test_samples_that_vanish_with_no_tag_cost_only_their_bursts(soapy):
    packets = packets_of(*[200] * 60)
    heard = cross(soapy, packets, "lose_every=100000",
                  lambda heard: len(heard.packets) >= 45 and heard.counts["lost"]
                  + heard.counts["bad_payload"] > 0, continuous=True)[0]
    assert heard.packets == [packet for packet in packets if packet in heard.packets]
    assert heard.counts["overflows"] == 0
