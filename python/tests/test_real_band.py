# SPDX-License-Identifier: GPL-3.0-or-later
"""The receiver among other people's signals, behind imperfect radios, and short of time."""
import json

import numpy as np
import pytest
from gnuradio import spatialmod

import foreign
from modem_support import receive
from other_signals import TRANSMITTERS, from_one_direction, receiver_noise
from support import gaussian, program

EVA = "multipath:profile=eva"
# A scheme, n_rx, the channel, an SNR with some dB to spare, and bytes in a packet.
QAM = "sm:n_tx=4,mod=16qam", 4, "rayleigh", 28, 500
PILOTS = "gssk:n_tx=6,bits=3", 3, "rayleigh", 27, 150
ECHOES = "sm:n_tx=2,mod=qpsk", 3, EVA, 25, 300
CODED = "ssk:n_tx=4,fec=ldpc-1/2", 3, EVA, 15, 100
LINKS = pytest.mark.parametrize("link", [QAM, PILOTS, ECHOES, CODED], ids=lambda link: link[0])
COUNT = 30


class Air:
    """Bursts with pauses, each in its own channel. `edit` changes each burst as it is sent."""

    def __init__(self, link, count=COUNT, edit=lambda burst: burst, pause=400, **faults):
        self.scheme, n_rx, model, snr_db, size = link
        self.rng = np.random.default_rng(1)
        self.packets = [self.rng.bytes(size) for _ in range(count)]
        self.power = spatialmod.burst_noise_var(self.scheme, 0) / 4
        x, starts = spatialmod.transmit(self.scheme, self.packets, return_starts=True)
        bursts = [np.pad(edit(each), [(0, 0), (0, pause)]) for each in np.split(x, starts[1:], 1)]
        self.starts = np.cumsum([0] + [each.shape[1] for each in bursts[:-1]])
        self.y = spatialmod.apply_radio_channel(
            spatialmod.fading(model, n_rx, len(x)), np.hstack(bursts),
            spatialmod.burst_noise_var(self.scheme, snr_db), fade_at=self.starts, sample_rate=2e7,
            carrier_offset=0.002, seed=1, **{key: value * self.power if key.endswith("_power")
                                             else value for key, value in faults.items()})

    def lost(self, y=None):
        bursts = spatialmod.receive(self.scheme, self.y if y is None else y, inspect=False)
        good = [each.data for each in bursts if each.data is not None]
        assert set(good) <= set(self.packets)
        return len(self.packets) - len(good)


def on_last(link, value):
    return [0] * (link[1] - 1) + [value]


@LINKS
@pytest.mark.parametrize("kind", TRANSMITTERS)
def test_another_transmitter_costs_no_more_than_a_null(link, kind):
    air = Air(link)
    direction = from_one_direction(air.rng, link[1], np.ones(1))
    y = air.y + direction * TRANSMITTERS[kind](air.rng, air.y.shape[1]) * np.sqrt(100 * air.power)
    null = np.linalg.svd(direction)[0][:, 1:].conj().T
    assert air.lost(y) <= air.lost(null @ y) + 3


@LINKS
@pytest.mark.parametrize("faults", [
    dict(tone_power=100, tone_frequency=0.02, keying=3000),
    dict(interferer_power=100, keying=1500),
    dict(interferer_power=100, interferer_bandwidth=0.03, interferer_frequency=-0.04),
    dict(noise_colour=10), dict(settling_offset=1e-3, settling_time=1000),
    dict(settling_offset=-2e-3, settling_time=2500), dict(gain_step=-3, step_interval=5000),
    dict(phase_step=20, step_interval=5000), dict(saturation=1.2, adc_bits=10, clip=4)],
    ids=lambda faults: "-".join(faults))
def test_a_fault_of_the_band_or_the_radios_costs_few_packets(link, faults):
    assert Air(link, **faults).lost() <= 3


@LINKS
@pytest.mark.parametrize("offsets", [[0, 5e-5, -1e-4, 0], [6e-4, 0, -3e-4, 1e-3],
                                     [-7e-3, 3e-3, 0, -2e-3]], ids=str)
def test_each_antenna_may_have_its_own_carrier(link, offsets):
    assert Air(link, rx_carrier_offset=offsets[:link[1]]).lost() <= 2


@LINKS
@pytest.mark.parametrize("fault, value", [("gain_step", 12), ("gain_step", -np.inf),
                                          ("phase_step", 150), ("rx_carrier_offset", 0.03)])
def test_another_antenna_never_hurts(link, fault, value):
    air = Air(link, step_interval=3000, **{fault: on_last(link, value)})
    assert air.lost() <= air.lost(air.y[:-1]) + 2


@LINKS
def test_blasts_of_noise_on_one_antenna(link):
    air = Air(link)
    for start in air.starts + air.rng.integers(2500, size=COUNT):
        air.y[-1, start:start + 400] += 3 * gaussian(air.rng, 400)
    assert air.lost() <= air.lost(air.y[:-1]) + 2


@LINKS
@pytest.mark.parametrize("kind", ["spike", "late start", "gain control"])
def test_the_preamble_may_be_spoiled(link, kind):
    air = Air(link)
    for start in air.starts + 80:
        if kind == "spike":
            first = start + air.rng.integers(450)
            air.y[:, first:first + 24] = 10 * gaussian(air.rng, link[1], 24)
        elif kind == "late start":
            air.y[:, start - 30:start + 80] = 0
        else:
            air.y[:, start - 30:start + 1000] *= 1 + 4 * np.exp(-np.arange(1030) / 150)
    assert air.lost() <= 1


def test_a_constellation_without_symmetry_survives_any_step_in_its_payload():
    air = Air(("ssk:n_tx=4", 4, "rayleigh", 25, 300))
    for i, start in enumerate(air.starts):
        air.y[:, start + 2002 + 40 * i:] *= np.exp(2j * np.pi * i / COUNT)
    assert air.lost() <= 6  # the symbol that straddles a large step is a guess


@pytest.mark.parametrize("scheme, n_rx", [("ssk:n_tx=2,fec=ldpc-1/2", 1), ("ssk:n_tx=4", 3)])
@pytest.mark.parametrize("background", ["noise", "tone"])
def test_a_background_that_has_been_learnt_hides_no_burst(scheme, n_rx, background):
    """It has had the time of the longest burst, after which the squelch closes."""
    air, lead = Air((scheme, n_rx, "rayleigh", 40, 20), pause=5000), 600_000
    y = np.pad(air.y, [(0, 0), (lead, 0)])
    y += 0.4 * np.sqrt(air.power) * receiver_noise(air.rng, n_rx, y.shape[1])
    if background == "tone":
        y += from_one_direction(air.rng, n_rx, np.exp(0.3j * np.arange(y.shape[1]))) * 2
    afresh = sum(air.lost(y[:, lead + first - 800:lead + first + 3500]) - (COUNT - 1)
                 for first in air.starts)
    assert afresh < COUNT / 2 and air.lost(y) <= afresh + 2


def test_other_signals_give_no_packet_and_no_claim():
    """./run bench foreign has 10^9 samples of these."""
    found = foreign.listen(18 * 100_000, seed=2, stretch=100_000)
    assert +found == {"diagnosed": 18}


@pytest.mark.usefixtures("folder")
@pytest.mark.parametrize("kind, cause", [
    ("shaped", "no_signal"), ("hump", "no_signal"), ("one bit", "no_signal"),
    ("three bits", "no_signal"), ("ofdm", "other_signal"), ("on_off", "other_signal")])
def test_rx_tells_a_receivers_noise_from_a_signal(kind, cause):
    rng = np.random.default_rng(3)
    y = 1e-3 * receiver_noise(rng, 1, 60_000)
    if kind in TRANSMITTERS:
        y += 0.03 * TRANSMITTERS[kind](rng, y.shape[1])
    elif kind != "shaped":
        y = spatialmod.apply_radio_channel([[1]], 0 * y, 1e-5, seed=1, **{
            "hump": dict(noise_colour=15), "one bit": dict(adc_bits=6, dc_offset=0.016 + 0.016j),
            "three bits": dict(adc_bits=9)}[kind])
    y.astype("<c8").tofile("take.fc32")
    result = program("rx", "sm:n_tx=2,mod=qpsk", "--raw", "take.fc32", "--output", "out", "--json")
    assert json.loads(result.stdout)["cause"] == cause, result.stderr


def test_a_header_that_holds_by_chance_makes_no_claim():
    """Another scheme's header under noise of its own stands for a chance one: it is far from
    its codeword, which the decoder still finds."""
    x = spatialmod.transmit("smx:n_tx=1,mod=qpsk", [b"other"])
    flawed = x.copy()
    for symbol in range(130, 310, 9):
        flawed[:, 78 + 4 * symbol:83 + 4 * symbol] *= -0.2
    assert [[each.outcome for each in spatialmod.receive("smx:n_tx=1,mod=bpsk", y)]
            for y in (x, flawed)] == [["other_scheme"], ["bad_header"]]
    assert spatialmod.receive("smx:n_tx=1,mod=qpsk", flawed)[0].data == b"other"


@pytest.mark.parametrize("link, named", [
    (QAM, 8), (ECHOES, 11), (CODED, 11), (("tc-ssk:rate=1/2,states=4", 4, EVA, 12), 11)])
def test_bursts_that_are_cut_short_are_named_and_hide_no_whole_one(link, named):
    """Under a dense constellation, the next burst can pass for a disturbed rest of the last."""
    lengths = iter([2500, None, 1900, 4000, None] * 4)
    air = Air((*link[:4], 3000), 20, lambda burst: burst[:, :next(lengths)], pause=0)
    bursts = spatialmod.receive(air.scheme, air.y)
    assert [each.sequence for each in bursts] == list(range(20))
    assert [each.sequence % 5 for each in bursts if each.data] == [1, 4] * 4
    cut = [each for each in bursts if not each.data]
    assert "rate_offset" not in [each.cause for each in cut]
    assert sum(each.cause == "cut_short" and each.failed_data is None for each in cut) >= named
    whole = spatialmod.transmit(air.scheme, air.packets[:1]).shape[1]
    assert cut[0].cause_value * whole == pytest.approx(2500, abs=600)


@pytest.fixture(scope="module")
def hopeless():
    """More retries than the account can pay for."""
    return Air(("sm:n_tx=4,mod=qpsk", 4, EVA, 7.5, 100), 250, pause=0, tone_power=10,
               tone_frequency=0.03)


def test_what_is_given_up_depends_on_the_samples_alone(hopeless):
    alone, together = (receive(hopeless.scheme, hopeless.y, threads=threads, max_items=size)
                       for threads, size in ((1, 10**8), (3, 1000)))
    assert 10 < alone.counts["given_up"] <= alone.counts["bad_payload"] + alone.counts["bad_header"]
    assert alone.counts == together.counts and len(alone.packets) > 50
    np.testing.assert_equal(alone.status, together.status)


def test_a_live_receiver_that_lags_gives_up_retries_and_counts_them():
    """A source of stored samples keeps the input full, as a radio does when the host is slow."""
    air = Air(("sm:n_tx=2,mod=qpsk", 2, EVA, 13, 256), 120)
    stored, live = (receive(air.scheme, air.y, live=live).counts for live in (False, True))
    assert stored["given_up"] == 0 and live["delivered"] < stored["delivered"]
    assert live["given_up"] >= stored["delivered"] - live["delivered"]
