# SPDX-License-Identifier: GPL-3.0-or-later
"""What the releases wrote still opens. Never remake their files.

Commit ee3d57b made those in released/, and each later release those in the folder of its commit.
"""
import itertools
import json
import shutil

import numpy as np
import pytest
from gnuradio import spatialmod

from arq_support import Link, data_of, replay
from support import ROOT, eventually, pdu, post, program

RELEASED = ROOT / "python/tests/released"
ARQ = json.loads((RELEASED / "arq.json").read_text())
LATER = RELEASED / "bdaf795"
PACKETS = [b"packet %d" % i for i in range(8)]


@pytest.mark.parametrize("name, text", [("scheme.json", "ee-hssk:n_tx=5,rate=3"),
                                        ("codebook.csv", "sm:n_tx=2,mod=qpsk")])
def test_saved_schemes(name, text):
    saved, made = spatialmod.scheme(f"file:{RELEASED / name}"), spatialmod.scheme(text)
    assert np.allclose(saved.codewords, made.codewords) and saved.labels == made.labels
    assert np.allclose(saved.priors, made.priors)


def test_a_checkpoint_is_taken_up_and_gives_the_result(tmp_path):
    """Its counts are altered, so that a new simulation cannot pass for it."""
    saved = json.loads((RELEASED / "checkpoint.json").read_text())
    [expected] = json.loads((RELEASED / "result.json").read_text())
    for added in 0, 1:
        for counts in saved["points"].values():
            counts["bit_errors"] += added
        (tmp_path / "saved").write_text(json.dumps(saved))
        [record] = spatialmod.simulate("ssk:n_tx=4", 2, snr=6, seed=1,
                                       checkpoint=tmp_path / "saved")
        assert record["bit_errors"] == expected["bit_errors"] + added
        assert added or {key: record[key] for key in expected} == pytest.approx(expected)


def test_a_recording_of_file_packets(tmp_path):
    for path in RELEASED.glob("take.*"):
        shutil.copy(path, tmp_path)
    result = program("rx", "sm:n_tx=2,mod=qpsk", "--sigmf", "take", "--output", "out", cwd=tmp_path)
    assert result.returncode == 0 and (tmp_path / "out").read_text() == "Made by release 0.1.\n"


def test_arq_packets_come_out_and_get_the_same_acknowledgements():
    packets, acks = replay(pdu(bytes.fromhex(data), sequence=sequence)
                           for sequence, data in ARQ["bursts"])
    assert [data_of(each) for each in packets] == PACKETS
    assert [ack for ack, _ in itertools.groupby(data_of(each).hex() for each in acks)] == [
        ack for ack, _ in itertools.groupby(ARQ["acks"])]


def test_acknowledgements_are_read():
    with Link(lambda _: False, retries=1000).running() as link:
        link.offer(PACKETS)
        eventually(lambda: len(link.sendings) >= len(PACKETS))
        mark, heard = data_of(link.sendings[0][1])[:4], set()
        for (sequence, _), ack in zip(ARQ["bursts"], map(bytes.fromhex, ARQ["acks"])):
            heard.add(sequence)
            post(link.sender, "acks", pdu(ack[:3] + mark + ack[7:]))
            eventually(lambda: link.sender.statistics()["acknowledged"] == len(heard))
    assert len(heard) == len(PACKETS)


def test_a_recording_of_coded_payloads(tmp_path):
    result = program("rx", "smx:n_tx=1,mod=qpsk,fec=ldpc-3/4", "--samples-per-symbol", 2,
                     "--sigmf", LATER / "coded", "--output", tmp_path / "out")
    assert result.returncode == 0 and (tmp_path / "out").read_text() == "Made with a code.\n"


def test_a_recorded_sweep_gives_its_records():
    result = program("rx", "smx:n_tx=1,mod=qpsk", "--samples-per-symbol", 2, "--measure",
                     "--sigmf", "sweep", "--json", cwd=LATER)
    for record, saved in zip(json.loads(result.stdout),
                             json.loads((LATER / "measurement.json").read_text()), strict=True):
        assert {key: record[key] for key in saved} == pytest.approx(saved, rel=0.02)


def test_a_notice_gets_the_same_acknowledgement():
    saved = json.loads((LATER / "arq.json").read_text())
    _, acks = replay(pdu(bytes.fromhex(data), sequence=number) for number, data in saved["bursts"])
    assert [data_of(each).hex() for each in acks] == saved["acks"]


def test_a_refusal_is_read():
    """The receiver's patience ended while it waited for packet 1."""
    refusal = bytes.fromhex(json.loads((LATER / "arq.json").read_text())["refusal"])
    with Link(lambda _: False, retries=1000).running() as link:
        link.offer(PACKETS[:3])
        eventually(lambda: len(link.sendings) >= 3)
        post(link.sender, "acks", pdu(refusal[:3] + data_of(link.sendings[0][1])[:4] + refusal[7:]))
        link.wait_for(named=1)
        assert link.named() == [(1, "too_late")]
