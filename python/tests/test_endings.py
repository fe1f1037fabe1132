# SPDX-License-Identifier: GPL-3.0-or-later
"""Ctrl-C, and a full disk."""
import contextlib
import json
import os
import resource
import signal
import subprocess
from pathlib import Path

import pytest
from gnuradio import spatialmod

from support import OFFLINE, eventually, in_process

pytestmark = pytest.mark.usefixtures("folder")

SIMULATE = "simulate ssk:n_tx=2 --n-rx 1 --snr 0 --json "
MEASURE = "measure ssk:n_tx=2 --n-rx 2 --snr 20 --packets 2 --json "


@pytest.mark.parametrize("jobs", [1, 3])
@pytest.mark.parametrize("scheme, settings", [
    ("ssk:n_tx=256", {}), ("sm:n_tx=256,mod=16qam", {"coherence": "frame", "doppler": 0.01}),
    ("dsm:n_tx=4,mod=8psk", {})])
def test_a_run_ends_within_its_first_frame(scheme, settings, jobs):
    shares = []

    def stop(done):
        shares.append(done)
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        spatialmod.simulate(scheme, 64, snr=0, frame_bits=2**20, jobs=jobs, progress=stop,
                            **settings)
    assert shares == [0]


def interrupt(command, ready):
    process = subprocess.Popen([*OFFLINE, *command], stderr=subprocess.PIPE, text=True,
                               preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL))
    try:
        eventually(lambda: ready(process))
        process.send_signal(signal.SIGINT)
        return process.communicate(timeout=60)[1], process.returncode
    finally:
        process.kill()


STUCK = """
import hashlib, pathlib
from spatialmod._cli import main
from spatialmod._files.output import replacing

@main.command()
def stuck():
    with replacing(pathlib.Path("kept")) as scratch:
        scratch.write_text("half")
        hashlib.pbkdf2_hmac("sha512", b"", b"", 2**31 - 1)  # many minutes in one call

main(["stuck"])
"""


def test_a_call_that_never_looks_up_is_ended():
    Path("kept").write_text("old")
    assert interrupt(["python3", "-c", STUCK], lambda _: list(Path().glob(".*/kept"))) == (
        "Interrupted.\n", 130)
    assert [path.read_text() for path in Path().iterdir()] == ["old"]


def test_an_interrupted_recording_is_not_left():
    said, status = interrupt(
        "spatialmod tx ssk:n_tx=2 --measure 20 --packets 300 --sigmf a".split(),
        lambda _: any(path.stat().st_size for path in Path().glob(".*/a.sigmf-data")))
    assert (status, said.splitlines()[-1], os.listdir()) == (130, "Interrupted.", [])


def test_rx_keeps_what_has_come():
    Path("sent").write_bytes(bytes(3000))
    in_process("tx", "ssk:n_tx=2", "--input", "sent", "--sigmf", "a")
    os.truncate("a.sigmf-data", 2**36)  # silence follows

    def well_in(process):
        with contextlib.suppress(OSError):  # a file may close meanwhile
            return any(2**26 < int(info.read_text().split()[1]) < 2**35
                       for info in Path(f"/proc/{process.pid}/fdinfo").iterdir())

    assert interrupt("spatialmod rx ssk:n_tx=2 --sigmf a --output got".split(), well_in) == (
        "Interrupted. What has come is kept.\n", 0)
    assert Path("got").read_bytes() == bytes(3000)


@contextlib.contextmanager
def files_limited_to(size):
    """Writes past it fail as on a full disk."""
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


@pytest.mark.parametrize("command, full, saved", [
    (SIMULATE + "--csv a.csv --plot b.svg", "a.csv", "b.svg"),
    (MEASURE + "--csv a.csv --save-channels b.npy", "a.csv", "b.npy"),
    (MEASURE + "--csv a.csv --save-channels b.npy", "b.npy", "a.csv"),
    ("design ssk:n_tx=2 --json --save a.json", "a.json", None),
    ("reproduce yang-table1 --out . --json", "yang-table1.csv", "report.md")])
def test_a_full_disk_costs_no_result(command, full, saved):
    os.symlink("/dev/full", full)
    result = in_process(*command.split())
    assert result.returncode == 2 and json.loads(result.stdout)
    assert result.stderr.endswith(f"Error: {full} cannot be written: No space left on device\n")
    assert not saved or os.path.getsize(saved)


def test_no_room_for_the_checkpoint_or_the_old_files_successor():
    whole = in_process(*SIMULATE.split()).stdout
    Path("a.csv").write_text("old")
    with files_limited_to(10):
        result = in_process(*SIMULATE.split(), "--csv", "a.csv")
    warning, error = result.stderr.splitlines()
    assert result.stdout == whole and "checkpoint" in warning and "a.csv cannot be" in error
    assert [path.read_text() for path in Path().iterdir()] == ["old"]


def test_no_room_for_what_is_received_or_recorded():
    Path("sent").write_bytes(bytes(20_000))
    in_process("tx", "ssk:n_tx=2", "--input", "sent", "--sigmf", "a")
    with files_limited_to(5000):
        result = in_process("rx", "ssk:n_tx=2", "--sigmf", "a", "--output", "got")
    assert result.returncode == 2 and "Error: got cannot be written" in result.stderr
    os.symlink("/dev/full", "b.sigmf-data")
    result = in_process("tx", "ssk:n_tx=2", "--input", "sent", "--sigmf", "b", "--sigmf", "c")
    assert "Error: b.sigmf-data cannot be written" in result.stderr


def test_a_full_standard_output_is_named():
    os.symlink("/dev/full", "b.npy")
    with open("/dev/full", "w") as full:
        result = subprocess.run([*OFFLINE, "spatialmod", *MEASURE.split(), "--csv", "a.csv",
                                 "--save-channels", "b.npy"],
                                stdout=full, stderr=subprocess.PIPE, text=True, timeout=200)
    assert "Error: the standard output cannot be written: No space" in result.stderr
    assert "b.npy cannot be written" in result.stderr
    assert result.returncode == 2 and os.path.getsize("a.csv")
