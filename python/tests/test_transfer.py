# SPDX-License-Identifier: GPL-3.0-or-later
"""Files through loopback, tx and rx: simulated, recorded, and on the virtual USRP."""
import json

import numpy as np
import pytest

from support import program

SSK, EE, TC = "ssk:n_tx=4", "ee-hssk:n_tx=7,rate=4,max_active=3", "tc-ssk:rate=1/2,states=4"

pytestmark = pytest.mark.usefixtures("folder")


def make_input(size):
    data = np.random.default_rng(1).bytes(size)
    with open("in", "wb") as file:
        file.write(data)
    return data


def read(name):
    return np.fromfile(name, np.uint8).tobytes()


def loopback(scheme, snr, *options):
    return program("loopback", scheme, "--n-rx", 4, "--snr", snr, "--input", "in", "--output",
                   "out", "--json", *options)


@pytest.mark.parametrize("scheme, size", [(EE, 100_001), (EE, 0), (EE, 1), ("ssk:n_tx=3", 1024),
                                          (TC, 999), ("sm:n_tx=4,mod=64qam,mapping=auto", 9999),
                                          ("tabu:n_tx=4,mod=qpsk,tau=3,size=96", 99_999)])
def test_loopback(scheme, size):
    data = make_input(size)
    result = loopback(scheme, 30)
    assert (result.returncode, json.loads(result.stdout)["whole"], read("out")) == (0, True, data)


@pytest.mark.parametrize("scheme", [SSK, EE, TC])
@pytest.mark.slow
def test_a_megabyte_through_uhd(scheme):
    data = make_input(2**20)
    result = loopback(scheme, 25, "--args", "type=virtual,carrier_offset=20e3,dc_offset=0.01")
    assert result.returncode == 0 and read("out") == data


def assert_holes_are_named(result, data, tmp_path):
    report = json.loads(result.stdout)
    assert (result.returncode, report["whole"]) == (1, False) and not (tmp_path / "out").exists()
    holes = [i for first, last in report["missing"] for i in range(first, last + 1)]
    assert holes and f"missing: {holes[0]}" in result.stderr
    pieces = [data[i:i + 1024] for i in range(0, len(data), 1024)]
    assert read("out.partial") == b"".join(
        bytes(len(piece)) if i in holes else piece for i, piece in enumerate(pieces))
    return holes, report


def test_fading_leaves_holes(tmp_path):
    data = make_input(100_000)
    assert_holes_are_named(loopback(SSK, 10, "--coherence", "burst"), data, tmp_path)


def test_late_bursts_are_lost_and_counted(tmp_path):
    data = make_input(40_000)
    holes, report = assert_holes_are_named(
        loopback(SSK, 25, "--args", "type=virtual,late_every=10"), data, tmp_path)
    assert holes == [9, 19, 29, 39] and report["transmitter"]["late"] == 4


def test_an_overflow_costs_one_or_two_bursts(tmp_path):
    data = make_input(200_000)  # 3.5 million samples
    holes, _ = assert_holes_are_named(
        loopback(SSK, 25, "--args", "type=virtual,overflow_every=500000"), data, tmp_path)
    assert 6 <= len(holes) <= 16


def record(*options):
    data = make_input(5000)
    assert program("tx", SSK, "--input", "in", "--sigmf", "take.1", *options).returncode == 0
    with open("take.1.sigmf-meta") as file:
        return data, json.load(file), np.fromfile("take.1.sigmf-data", "<c8").reshape(-1, 4)


def play(meta, raw, scheme=SSK):
    with open("heard.sigmf-meta", "w") as file, open("heard.sigmf-data", "wb") as samples:
        json.dump(meta, file)
        samples.write(raw)
    return program("rx", scheme, "--output", "out", "--sigmf", "heard.sigmf-meta", "--json")


def test_a_recording_carries_its_waveform():
    data, meta, x = record("--pulse", "half-sine", "--samples-per-symbol", 6, "--rate", 2e6)
    assert [meta["global"][f"core:{key}"]
            for key in ("datatype", "num_channels", "sample_rate")] == ["cf32_le", 4, 2e6]
    assert play(meta, x.tobytes()).returncode == 0 and read("out") == data


@pytest.mark.parametrize("datatype, part", [("ci16_le", "<i2"), ("ci16_be", ">i2"),
                                            ("cf32_be", ">f4")])
def test_another_recorders_file(datatype, part):
    data, _, x = record()
    y = x @ np.array([[1, 1j], [-1, 1], [1j, -1], [1, -1j]], np.complex64)
    meta = {"global": {"core:datatype": datatype, "core:num_channels": 2},
            "captures": [{"core:sample_start": 0, "core:header_bytes": 3}]}
    assert play(meta, b"hdr" + (y.view(np.float32) * 3000).astype(part).tobytes()).returncode == 0
    assert read("out") == data


def test_a_truncated_recording_yields_its_whole_packets(tmp_path):
    data, meta, x = record()
    result = play(meta, x.tobytes()[:len(x) * 16 + 5])
    assert assert_holes_are_named(result, data, tmp_path)[0] == [2, 3, 4]
    assert "truncated" in result.stderr


def test_a_recording_is_not_overwritten():
    record()
    result = program("rx", SSK, "--sigmf", "take.1", "--output", "take.1.sigmf-data")
    assert result.returncode == 2 and "is the input" in result.stderr


def test_another_scheme_keeps_the_old_file(tmp_path):
    _, meta, x = record()
    (tmp_path / "out").write_text("kept")
    result = play(meta, x.tobytes(), TC)
    assert result.returncode == 1 and "different scheme" in result.stderr and read("out") == b"kept"


@pytest.mark.parametrize("fields, message", [
    ({"core:datatype": "ru8"}, "'ru8': it must be one of cf32_le"),
    ({"core:datatype": "cf32_le", "core:num_channels": 0}, "core:num_channels is 0"),
    ({"core:datatype": "cf32_le", "spatialmod:format_version": 2}, "upgrade"),
    ({"core:datatype": "cf32_le", "spatialmod:pulse": "flat"}, "'flat' is unknown"),
    (None, "no object 'global'")])
def test_bad_metadata(fields, message):
    result = play({"global": fields}, b"")
    assert result.returncode == 2 and message in result.stderr


@pytest.mark.parametrize("command, message", [
    ("tx ssk:n_tx=4 --input in --args type=virtual,n_tx=2",
     "needs 4 TX channels, but type=virtual,n_tx=2 has 2"),
    ("rx ssk:n_tx=4 --output out --args type=virtual,n_rx=2", "needs 4 RX channels"),
    ("tx ssk:n_tx=4 --input in --args type=virtual,noise_var=loud",
     "noise_var=loud must be a number"),
    ("tx ssk:n_tx=4 --input in --args type=virtual --antenna RX9", "'RX9': it has TX/RX"),
    ("tx ssk:n_tx=4 --input in --args type=virtual --freq 1e11", "--freq=1e+11 is out of range"),
    ("tx ssk:n_tx=4 --input in", "one of --sigmf and --args"),
    ("tx ssk:n_tx=4 --input in --sigmf a --packet-bytes 9000", "--packet-bytes=9000"),
    ("rx ssk:n_tx=4 --output out --sigmf none", "none.sigmf-meta: cannot be read")])
def test_refusals(command, message):
    make_input(10)
    result = program(*command.split())
    assert result.returncode == 2 and message in result.stderr


def test_tx_and_rx_set_up_a_device():
    make_input(3000)
    radio = ("--args type=virtual --freq 2.4e9 --rate 3e6 --gain 10 --clock-source external "
             "--time-source external").split()
    sent = program("tx", SSK, "--input", "in", "--json", *radio)
    assert json.loads(
        sent.stdout)["transmitter"]["bursts"] == 3 and "runs at 2985074.627" in sent.stderr
    heard = program("rx", SSK, "--output", "out", "--timeout", 0.3, "--antenna", "RX2", *radio)
    assert heard.returncode == 1 and "no burst was found" in heard.stderr
