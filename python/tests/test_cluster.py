# SPDX-License-Identifier: GPL-3.0-or-later
"""Ranks, interruptions, and the command that reproduces the papers."""
import json
import os
import re
import signal
import subprocess

import pytest

from support import eventually, program

SHORT = ("simulate ee-hssk:n_tx=5,rate=3 tc-ssk:rate=1/2,states=4 --n-rx 2 --snr 8,14 --seed 5 "
         "--json").split()
LONG = "simulate ssk:n_tx=4 --n-rx 4 --snr 0,30 --max-symbols 2e8 --json".split()

pytestmark = pytest.mark.usefixtures("folder")


def mpirun(ranks, *arguments):
    settings = {
        "OMPI_ALLOW_RUN_AS_ROOT": "1", "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
        "OMPI_MCA_btl": "self,vader", "OMPI_MCA_btl_vader_single_copy_mechanism": "none",
        "OMPI_MCA_pml": "ob1", "OMPI_MCA_rmaps_base_oversubscribe": "1", "OMPI_MCA_plm": "isolated"}
    return subprocess.run(["mpirun", "-n",
                           str(ranks), "spatialmod", *arguments, "--mpi"], text=True,
                          capture_output=True, timeout=200, env={**os.environ, **settings})


def test_ranks_give_the_same_records_once():
    alone = json.loads(program(*SHORT).stdout)
    assert json.loads(mpirun(3, *SHORT).stdout) == json.loads(
        mpirun(2, *SHORT, "--jobs", "2").stdout) == alone


@pytest.mark.slow
@pytest.mark.parametrize("options", ["--snr 30 --method importance", "--target ber=1e-3",
                                     "--snr 20 --detector a.py:strongest --channel a.py:rooms"])
def test_ranks_share_sampled_errors_targets_and_functions(options):
    with open("a.py", "w") as file:
        file.write("def strongest(scheme, y, h, noise_var): return abs(y).argmax(0)\n"
                   "def rooms(rng, *shape): return rng.normal(size=shape) / 5 + [[1, 0], [0, 1]]\n")
    command = f"simulate ssk:n_tx=2 --n-rx 2 --json {options}".split()
    assert json.loads(mpirun(3, *command).stdout) == json.loads(program(*command).stdout)


def test_a_failure_on_one_rank_ends_all():
    result = mpirun(2, *SHORT, "--csv", "none/a.csv")
    assert result.returncode == 2 and "cannot be written" in result.stderr


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGKILL])
@pytest.mark.slow
def test_a_stopped_run_resumes_to_the_same_records(tmp_path, how):
    cache = tmp_path / "cache/spatialmod"
    environment = {**os.environ, "XDG_CACHE_HOME": str(cache.parent)}
    first = subprocess.Popen(["spatialmod", *LONG, "--jobs", "1"], env=environment,
                             stderr=subprocess.PIPE, text=True,
                             preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL))
    eventually(lambda: list(cache.glob("*.json")))
    first.send_signal(how)
    assert ("add --resume" in first.communicate()[1]) == (how == signal.SIGINT)

    path, = cache.glob("*.json")
    kept = json.loads(path.read_text())
    finished = next(iter(kept["points"].values()))
    finished["retransmissions"] = 7  # shows that this point is not simulated again
    path.write_text(json.dumps(kept))
    resumed = json.loads(program(*LONG, "--resume", env=environment).stdout)
    whole = json.loads(program(*LONG).stdout)
    assert resumed == [{**whole[0], "retransmissions": 7}, whole[1]] and not path.exists()


def test_a_named_checkpoint_stays_and_is_guarded(tmp_path):
    first = program(*SHORT, "--checkpoint", "kept.json")
    assert "add --resume" in program(*SHORT, "--checkpoint", "kept.json").stderr
    assert program(*SHORT, "--checkpoint", "kept.json", "--resume").stdout == first.stdout
    (tmp_path / "other.json").write_text("[1]")
    assert "is no checkpoint" in program(*SHORT, "--checkpoint", "other.json", "--resume").stderr


@pytest.mark.slow
def test_reproduce_quick(tmp_path):
    findings = json.loads(program("reproduce", "--quick", "--out", "made", "--json").stdout)
    figures = "chang:345 yilmaz:456 yang:3456 cavarec:3".split()
    for name in (f"{author}-fig{n}" for author, numbers in (each.split(":") for each in figures)
                 for n in numbers):
        assert (tmp_path / f"made/{name}.png").stat().st_size > 10_000
        assert (tmp_path / f"made/{name}.csv").exists()
    assert all(each["agrees"] for each in findings
               if re.search("table|operations", each["figure"]) or "Bound (6)" in each["what"])
    compared = re.findall(r"^\| .* \| `(.*)` \| \d\.00 \| -?\d+\.\d \|",
                          (tmp_path / "made/report.md").read_text(), re.M)
    assert {text.partition(":")[0] for text in compared} == {
        "ssk", "hssk", "ee-hssk", "tc-ssk", "sm", "gsm", "smx", "tabu", "qsm", "stbc-sm", "dsm"}
    assert all(each["agrees"] or each["why"] in (tmp_path / "made/report.md").read_text()
               for each in findings)
    assert "unknown" in program("reproduce", "fig9", "--out", "made").stderr
