# SPDX-License-Identifier: GPL-3.0-or-later
"""usrp_setup, on each personality of the virtual USRP."""
import pytest
from gnuradio import gr, spatialmod, uhd

from support import eventually, join, pdu, post
from usrp_support import B205MINI, B210, N210, X310, X410, address, in_step, listen, now, open_block

MIMO = {"clock_source": "internal,mimo", "time_source": "none,mimo"}
CHAIN = {"clock_source": ["internal", "external"], "time_source": ("internal", "external")}


def set_up(arguments, side, channels, **settings):
    rate = 1.92e6 if X410 in arguments else 1e6
    block = open_block(address(arguments + ",grace=60"), side, channels, rate)
    spatialmod.usrp_setup(**{"sink" if side == "tx" else "source": block}, freq=2.45e9, rate=rate,
                          **settings)
    return block


def test_the_calls_of_release_0_2_leave_a_b210_deaf():
    source = open_block(address(B210 + ",grace=60"), "rx")
    source.set_time_now(uhd.time_spec(0.2))
    source.set_start_time(uhd.time_spec(1.5))  # in place of 0.1 s, which a busy machine could take
    source.start()
    source.stop()
    source.set_center_freq(2.45e9, 0)
    source.set_time_now(uhd.time_spec(0.0))
    assert listen(source, 1000, seconds=0.5) == (pytest.approx(1.5), 1)


@pytest.mark.parametrize("arguments, channels, sources", [
    (B210, 2, {}), (B210, 1, {}), (B205MINI, 1, {}), (N210, 2, MIMO), (X310, 1, {})])
def test_a_source_streams_from_its_start_and_gives_nothing_older(arguments, channels, sources):
    source = open_block(address(arguments + ",grace=60"), "rx", channels)
    source.set_time_now(uhd.time_spec(5.0), 0)
    spatialmod.usrp_setup(source=source, freq=2.45e9, rate=1e6, **sources)
    before = now(source)
    first_time, count = listen(source, 10_000, seconds=10)
    assert count == 10_000 and before < first_time < now(source)


@pytest.mark.parametrize("channels", [[0, 2], [2, 3], [3]])
def test_channels_need_not_be_the_first(channels):
    streams = uhd.stream_args("fc32", channels=channels)
    source = uhd.usrp_source(address(X310 + ",grace=60"), streams)
    spatialmod.usrp_setup(source=source, freq=2.45e9, rate=1e6, clock_source="external",
                          time_source="external")
    assert in_step(source) or channels != [0, 2]
    before = now(source, 1)
    first_time, count = listen(source, 10_000, seconds=10)
    assert count == 10_000 and before < first_time < now(source, 1)


def test_channels_on_boards_with_their_own_clocks_are_refused():
    source = uhd.usrp_source(address(X310), uhd.stream_args("fc32", channels=[0, 2]))
    with pytest.raises(ValueError, match="each of the 2 USRPs runs on its own clock"):
        spatialmod.usrp_setup(source=source, freq=2.45e9, rate=1e6)


def test_a_start_time_that_blocks_a_b210_is_an_error():
    source = open_block(address(B210), "rx")
    source.set_start_time(uhd.time_spec(1000.0))
    with pytest.raises(ValueError, match="gives no samples: .* start time"):
        spatialmod.usrp_setup(source=source, freq=2.45e9, rate=1e6)


@pytest.mark.parametrize("arguments, channels, sources", [
    (N210, 2, MIMO), (N210, 2, {"clock_source": ",mimo", "time_source": ["", "mimo"]}),
    (X310 + ",reference=chain", 4, CHAIN)])
def test_boards_take_sources_of_their_own(arguments, channels, sources):
    sink = set_up(arguments, "tx", channels, **sources)
    assert in_step(sink) and sink.get_clock_source(0) == "internal" != sink.get_clock_source(1)


def test_a_b205mini_hands_its_input_from_one_source_to_the_other():
    sink = set_up(B205MINI, "tx", 1, time_source="external")
    for sources in ("external", "internal"), ("internal", "external"):
        spatialmod.usrp_setup(sink, freq=1e9, rate=1e6, clock_source=sources[0],
                              time_source=sources[1])
        assert (sink.get_clock_source(0), sink.get_time_source(0)) == sources


@pytest.mark.parametrize("own, guards", [(None, (600e-6, 128e-6)), ((0, 1e-3), (0, 1e-3))])
def test_a_transmitter_gets_guards_unless_it_has_its_own(own, guards):
    transmitter = spatialmod.burst_transmitter("ssk:n_tx=2", sample_rate=1e6)
    if own:
        transmitter.set_guards(*own)
    set_up(B210, "tx", 2, transmitter=transmitter)
    assert transmitter.guards() == pytest.approx(guards)


def test_a_transmitter_without_a_rate_is_taken_with_a_warning(capsys):
    set_up(B210, "tx", 2, transmitter=spatialmod.burst_transmitter("ssk:n_tx=2"))
    assert "no guards" in capsys.readouterr().err


def test_no_burst_misses_an_x410s_tick():
    """A sample is 125 ticks and a burst an odd number of samples, so every other one would."""
    rate = 250e6 / 125
    transmitter = spatialmod.burst_transmitter("ssk:n_tx=2", sample_rate=rate, lead_time=1)
    transmitter.set_guards(0, (1 - spatialmod.transmit("ssk:n_tx=2", [b"1"]).shape[1] % 2) / rate)
    sink = open_block(address(X410 + ",master_clock_rate=250e6,grace=60"), "tx", 2, rate)
    spatialmod.usrp_setup(sink, freq=2.45e9, rate=rate, transmitter=transmitter)
    graph = gr.top_block()
    join(graph, transmitter, sink, 2)
    graph.msg_connect(sink, "async_msgs", transmitter, "async_msgs")
    graph.start()
    post(transmitter, "packets", *[pdu(b"1")] * 20)
    counts = transmitter.statistics
    eventually(lambda: counts()["bursts"] == 20 and not counts()["unreported"])
    graph.stop()
    graph.wait()
    assert counts()["samples"] / 20 % 2 == 1 and counts()["late"] == 0


def test_an_x4xx_takes_its_time_at_a_pps_edge():
    last_edge = set_up(X410, "tx", 4).get_time_last_pps(0).get_real_secs()
    assert last_edge == pytest.approx(round(last_edge), abs=1e-9)


@pytest.mark.parametrize("arguments, channels, sources, message", [
    (N210, 2, {"clock_source": "mimo", "time_source": "mimo"}, "clock_source=mimo: .*,mimo"),
    (N210, 2, {"clock_source": "internal,mimo"}, "no PPS from its time source none: .*,mimo"),
    (N210, 2, {"time_source": "internal"}, "time_source=internal: USRP 0 has only none, external"),
    (X310, 4, {"clock_source": "internal,external,external"}, "3 sources.* 2 USRPs"),
    (X310, 4, {"time_source": 5}, "time_source=5 must be a name"),
    (X310 + ",boards=3", 6, {"clock_source": "internal,internal,external",
                             "time_source": "external"}, "USRP 0 runs on its own clock"),
    (B205MINI, 1, {"clock_source": "external", "time_source": "external"}, "cannot be both"),
    (X410, 4, {"clock_source": "internal", "time_source": "external"},
     "clock source external and the time source external, not internal and external")])
def test_sources_that_cannot_work_are_refused(arguments, channels, sources, message):
    with pytest.raises(ValueError, match=message):
        set_up(arguments, "tx", channels, **sources)
