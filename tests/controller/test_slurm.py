"""A real Slurm, which ``.ci/slurm`` starts. No job goes to any other."""

import getpass
import os
import random
import re
import subprocess
import sys
import textwrap
from pathlib import Path

import numpy as np
import pytest
from helpers import ROOT, wait_until

from pysot_mopls import load
from pysot_mopls.cli import main

pytestmark = pytest.mark.skipif("MOPLS_TEST_SLURM" not in os.environ, reason="needs the Slurm of .ci/slurm")

STUDY = """
max_evals = {evals}
workers = {workers}
seed = 0
[command]
run = ["sh", "-c", "sleep {seconds}; echo $0 $1", "{{{{a}}}}", "{{{{b}}}}"]
[variables]
a = {{ low = 0, high = 1 }}
b = {{ low = 0, high = 1 }}
[objectives]
first = {{}}
second = {{ maximize = true }}
"""
CLUSTER = '[cluster]\nkind = "slurm"\nqueue = "main"\nwalltime = "00:10:00"\nhost = "127.0.0.1"\npoll = 1\n'


def jobs(folder, state="PENDING,RUNNING"):
    command = ["squeue", "--noheader", "--format=%i %Z", f"--states={state}", f"--user={getpass.getuser()}"]
    lines = subprocess.check_output(command, text=True).splitlines()
    return [line.split()[0] for line in lines if line.endswith(str(folder))]


def finished(journal):
    return journal.read_text().count('"result"') if journal.exists() else 0


def cancelled_and_killed(folder, evals, workers):
    """The results of a run with cancelled jobs and a killed controller; and of a local one."""
    (folder / "far.toml").write_text(STUDY.format(evals=evals, workers=workers, seconds=0.3) + CLUSTER)
    (folder / "near.toml").write_text(STUDY.format(evals=evals, workers=workers, seconds=0))
    command, rng = [sys.executable, "-m", "pysot_mopls", "run", "far.toml"], random.Random(0)
    for marks, killed in (((0.1, 0.25, 0.4), True), ((0.6, 0.75), False)):
        with subprocess.Popen(command, cwd=folder) as process:
            try:
                for mark in marks:
                    wait_until(lambda m=mark: finished(folder / "far.jsonl") >= m * evals)
                    wait_until(lambda: jobs(folder, "RUNNING"))
                    subprocess.run(["scancel", rng.choice(jobs(folder, "RUNNING"))])
                assert killed or process.wait(150) == 0
            finally:
                process.kill()
    assert main(["run", str(folder / "near.toml")]) == 0
    return load(folder / "far.jsonl"), load(folder / "near.jsonl")


def test_cancelled_jobs_and_a_killed_controller_change_nothing(tmp_path):
    far, near = cancelled_and_killed(tmp_path, *map(int, os.environ["MOPLS_TEST_SLURM"].split("x")))
    np.testing.assert_array_equal(far.X, near.X)
    np.testing.assert_array_equal(far.fX, far.X)
    assert not far.failures and not jobs(tmp_path)


def test_a_queue_that_does_not_exist_is_named(tmp_path, capsys, caplog):
    study = tmp_path / "study.toml"
    study.write_text(STUDY.format(evals=8, workers=1, seconds=0) + CLUSTER.replace("main", "nowhere"))
    assert main(["run", str(study)]) == 1
    assert "nowhere" in capsys.readouterr().err + caplog.text
    assert load(tmp_path / "study.jsonl").n_evals == 0


def test_the_manuals_script_for_mpi(tmp_path):
    script = re.search(r"(    #!/bin/bash\n(?:    .+\n)+)", (ROOT / "docs/clusters.rst").read_text())[1]
    (tmp_path / "job.sh").write_text(textwrap.dedent(script))
    (tmp_path / "mpi_controller.py").write_text((ROOT / "examples/mpi_controller.py").read_text())
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    subprocess.run(["sbatch", "--wait", "job.sh"], cwd=tmp_path, env=os.environ | {"PATH": path}, timeout=150)
    assert "100 evaluations, 0 failed" in next(tmp_path.glob("slurm-*.out")).read_text()
