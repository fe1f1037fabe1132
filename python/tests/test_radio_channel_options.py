# SPDX-License-Identifier: GPL-3.0-or-later
"""The radio channel's faults, as GRC, the virtual USRP and loopback ask for them."""
import json
import subprocess
import sys

import numpy as np
import pytest
from gnuradio import spatialmod

from support import OFFLINE, gaussian, program, run_chain
from test_grc import build, place, platform, private_home, problems  # noqa: F401 (fixtures)

SSK = "ssk:n_tx=2"
POWER = spatialmod.burst_noise_var(SSK, 0) / 4


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "in").write_bytes(np.random.default_rng(1).bytes(3000))


@pytest.fixture
def editor(platform):  # noqa: F811
    return lambda **settings: place(platform, "spatialmod_radio_channel", {"n_tx": 2}, n_rx=2,
                                    **settings)


FAULTS = dict(delay=[0, 0.5], clock_offset=30, doppler=1e-4, rx_gain=[0, 6], rx_noise=[3, 0],
              rx_delay=[1.5, 0], iq_gain=1, iq_phase=2, dc_offset=0.1, clip=1.5, seed=4)
BAND = dict(noise_colour=8, tx_carrier_offset=[0, 1e-3], rx_carrier_offset=[2e-3, 0], saturation=2,
            settling_offset=0.01, settling_time=100, gain_step=[0, -6], phase_step=30, keying=50,
            step_interval=200, adc_bits=20, interferer_bandwidth=0.1, interferer_frequency=-0.2)


@pytest.mark.parametrize("fields, model, settings", [
    ({"model": "rician:k=3"}, "rician:k=3", {}),
    ({"echoes": "etu", "sample_rate": 5e6, **FAULTS}, "multipath:profile=etu",
     {"sample_rate": 5e6, **FAULTS}),
    ({"interferer": "on", "interferer_db": -10, **BAND}, "rayleigh",
     {"interferer_power": POWER / 10, **BAND}),
    ({"echoes": "own", "path_delays": "0, 2e-6", "path_gains": "(0, -1 - 2)", "tone": "on",
      "tone_db": "4 + 6", "tone_frequency": -0.1, "interferer": "on", "interferer_db": -10},
     "multipath:delays=[0,2e-6],gains=[0,-3]",
     {"sample_rate": 1e6, "tone_power": 10 * POWER, "tone_frequency": -0.1,
      "interferer_power": POWER / 10})])
def test_the_grc_block_passes_its_fields_on(editor, fields, model, settings):
    variable, block = editor(**fields)
    assert problems(block) == []
    x = gaussian(np.random.default_rng(1), 2, 500)
    y = [sink.data() for sink in run_chain(x, [build(variable, block)[1]], "cc")]
    np.testing.assert_allclose(y, spatialmod.apply_radio_channel(
        spatialmod.fading(model, 2, 2), x, spatialmod.burst_noise_var(SSK, 20), **settings),
        atol=1e-5)


@pytest.mark.parametrize("fields, message", [
    ({"echoes": "own", "path_gains": "[0]"}, "len(path_gains)"),
    ({"echoes": "own", "path_delays": "[0, 30]"}, "1e-3"),
    ({"echoes": "eva", "sample_rate": 0}, "sample_rate > 0"),
    ({"tone": "on", "tone_frequency": 1e3}, "tone_frequency"),
    ({"rx_gain": [0, 0, 0]}, "rx_gain"), ({"clip": -1}, "clip"),
    ({"adc_bits": 40}, "adc_bits"), ({"step_interval": 9, "gain_step": [1, 2, 3]}, "gain_step")])
def test_the_editor_shows_what_is_wrong(editor, fields, message):
    assert message in problems(editor(**fields)[1])[0]


ON_THE_DEVICE = """
import sys, time
import numpy as np, pmt
from gnuradio import blocks, gr, spatialmod, uhd

x = np.load("x.npy")
streams = uhd.stream_args("fc32", channels=[0, 1])
tx, rx = uhd.usrp_sink(sys.argv[1], streams, "packet_len"), uhd.usrp_source(sys.argv[1], streams)
tx.set_samp_rate(2e5)
tx.set_time_now(uhd.time_spec(0.0))
rx.set_start_time(uhd.time_spec(2.0))
tags = [gr.python_to_tag({"offset": 0, "key": pmt.intern(key), "value": value}) for key, value in [
    ("packet_len", pmt.from_long(x.shape[1])),
    ("tx_time", pmt.make_tuple(pmt.from_uint64(2), pmt.from_double(0)))]]
graph, sinks = gr.top_block(), [blocks.vector_sink_c() for _ in x]
for port, row in enumerate(x):
    graph.connect(blocks.vector_source_c(row.tolist(), tags=tags), (tx, port))
    graph.connect((rx, port), blocks.head(8, x.shape[1]), sinks[port])
graph.run()
np.save("y.npy", [sink.data() for sink in sinks])
"""


def test_the_virtual_usrp_runs_the_same_channel():
    x = gaussian(np.random.default_rng(1), 2, 3000) / 4
    np.save("x.npy", x)
    subprocess.run([
        *OFFLINE, sys.executable, "-c", ON_THE_DEVICE,
        "type=virtual,n_tx=2,n_rx=2,delays=0:12e-6,gains=0:-3,rx_corr=0.5,delay=0:0.5,"
        "clock_offset=30,doppler=20,rx_gain=0:6,rx_noise=3:0,rx_delay=1.5:0,iq_gain=1,iq_phase=2,"
        "dc_offset=0.1,clip=1.5,seed=4,carrier_offset=2e3,phase_noise=0.01,tone_power=0.1,"
        "tone_frequency=-2e4,interferer_power=0.2"], check=True, timeout=100)
    expected = spatialmod.apply_radio_channel(
        spatialmod.fading("multipath:delays=[0,12e-6],gains=[0,-3],rx_corr=0.5", 2, 2),
        np.pad(x, [(0, 0), (0, 20)]), 1e-4, sample_rate=2e5, carrier_offset=0.01, phase_noise=0.01,
        tone_power=0.1, tone_frequency=-0.1, interferer_power=0.2, **FAULTS)
    np.testing.assert_allclose(np.load("y.npy"), expected[:, :3000], atol=1e-5)


@pytest.mark.parametrize("recorded", [False, True])
def test_the_virtual_usrp_has_the_faults_of_a_real_band(recorded):
    x, background = gaussian(np.random.default_rng(1), 2, 2, 3000) / 4
    np.save("x.npy", x)
    background[0].tofile("band.fc32")
    subprocess.run([
        *OFFLINE, sys.executable, "-c", ON_THE_DEVICE,
        "type=virtual,n_tx=2,n_rx=2,seed=4,noise_colour=8,tx_carrier_offset=0:200,saturation=2,"
        "rx_carrier_offset=400:0,settling_offset=2e3,settling_time=5e-4,gain_step=0:-6,adc_bits=20,"
        "phase_step=30,keying=2.5e-4,step_interval=1e-3,interferer_frequency=-4e4,"
        "interferer_power=0.2," + ("background=band.fc32" if recorded else
                                   "interferer_bandwidth=2e4")], check=True, timeout=100)
    others = {"background": background[0], "interferer_bandwidth": 0} if recorded else {}
    expected = spatialmod.apply_radio_channel(spatialmod.fading("rician:k=0", 2, 2), x, 1e-4,
                                              interferer_power=0.2, seed=4, **{**BAND, **others})
    np.testing.assert_allclose(np.load("y.npy"), expected, atol=1e-4)


def test_a_recording_is_the_background_in_grc_and_in_the_program(editor):
    band = gaussian(np.random.default_rng(2), 1, 300)
    spatialmod.write_recording("band.sigmf", band, 1e6)
    variable, block = editor(interferer="on", interferer_db=3, background="band.sigmf")
    x = gaussian(np.random.default_rng(1), 2, 500)
    y = [sink.data() for sink in run_chain(x, [build(variable, block)[1]], "cc")]
    np.testing.assert_allclose(y, spatialmod.apply_radio_channel(
        spatialmod.fading("rayleigh", 2, 2), x, spatialmod.burst_noise_var(SSK, 20),
        background=band, interferer_power=POWER * 10 ** 0.3), atol=1e-5)
    assert json.loads(loopback("--background band.sigmf --interferer -30").stdout)["whole"]
    assert not json.loads(loopback("--background band.sigmf --clip 0.5").stdout)["whole"]


def loopback(options):
    return program("loopback", SSK, "--n-rx", 2, "--snr", 30, "--input", "in", "--output", "out",
                   "--json", *options.split())


@pytest.mark.parametrize("where", ["", "--args type=virtual"])
@pytest.mark.parametrize("options, whole", [
    ("--channel multipath:profile=epa --rate 1e6 --delay 900,900.2 --clock-offset -20 --doppler 1 "
     "--carrier-offset 1e3 --rx-gain 0,-2 --tone -35 --tone-frequency 1e4 --interferer -30 "
     "--iq-gain 0.1 --iq-phase 1 --dc-offset 0.01 --clip 3 --phase-noise 1e-4", True),
    ("--channel multipath:delays=[0,1e-4,2e-4,3e-4,4e-4],gains=[0,0,0,0,0] --rate 5e6", False),
    ("--rate 1e6 --interferer -10 --interferer-bandwidth 2e4 --interferer-frequency 3e4 --keying "
     "1e-3 --noise-colour 6 --settling-offset 1e3 --settling-time 1e-3 --rx-carrier-offset 0,300 "
     "--tx-carrier-offset 0,5 --gain-step 1 --phase-step 5 --step-interval 2e-3 --saturation 2 "
     "--adc-bits 12 --clip 3", True),
    ("--adc-bits 2 --clip 30", False), ("--rx-gain -inf", False), ("--rx-noise 40,40", False)])
def test_loopback(where, options, whole):
    result = loopback(f"{where} {options}")
    assert json.loads(result.stdout)["whole"] == whole and "no effect" not in result.stderr


@pytest.mark.parametrize("options, message", [
    ("--rx-gain 1,2,3", "give one, or n_rx=2"), ("--rx-gain 1:2", "as in 0,2.5"),
    ("--tone-frequency 1e3", "is for --tone"), ("--gain-step 3", "need step_interval"),
    ("--tone 0 --keying 1e-9", "--keying=1e-09 is out of range"), ("--background gone", "gone"),
    ("--args type=virtual --background in", "as background=FILE in --args"),
    ("--args type=virtual,background=gone", "must be a file of 1 to"),
    ("--tone 0 --tone-frequency 6e5", "--tone-frequency=600000 is out of range"),
    ("--args type=virtual --rx-delay 1,2,3", "give one, or n_rx=2"),
    ("--args type=virtual,clip=1 --clip 2", "clip is set by an option and in --args"),
    ("--args type=virtual,rx_gain=1;2", "as in 0:2.5"),
    ("--args type=virtual,profile=tdl", "one of epa, eva, etu"),
    ("--args type=virtual,profile=eva,rician_k=3", "rician_k is for a flat channel"),
    ("--args type=virtual --channel rician:k=3", "or use multipath")])
def test_loopback_refuses(options, message):
    result = loopback(options)
    assert result.returncode == 2 and message in result.stderr
