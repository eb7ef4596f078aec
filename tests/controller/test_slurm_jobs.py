"""What is asked of Slurm. Scripts stand in for its commands, so no job runs."""

import os
import re
import shlex

import dask
import pytest
from helpers import wait_until

from pysot_mopls.controller.slurm import SlurmExecutor
from pysot_mopls.controller.slurm_jobs import WorkerJob, memory_options

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs shell scripts")

COMMANDS = {
    "sbatch": 'echo $$ >> jobs; cp "$1" script; echo Submitted batch job $$',
    "squeue": 'echo >> polls; [ "$1$SQUEUE_PARTITION" != --all ] || sed "s/$/ PENDING/" jobs',
    "scancel": "",
}


@pytest.fixture
def slurm(tmp_path, monkeypatch):
    """Its jobs wait for ever in a hidden partition."""
    for name, body in COMMANDS.items():
        (tmp_path / name).write_text(f'#!/bin/sh\ncd "$(dirname "$0")"\n{body}\n')
        (tmp_path / name).chmod(0o755)
    (tmp_path / "polls").touch()
    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")
    monkeypatch.setattr("distributed.utils._get_ip", lambda *_, **__: "127.0.0.1")
    monkeypatch.chdir(tmp_path)
    return tmp_path


def test_jobs_that_squeue_hides_by_default_are_not_replaced(slurm, monkeypatch):
    monkeypatch.setenv("SQUEUE_PARTITION", "another")
    with SlurmExecutor(2, "run", host="127.0.0.1", poll=0.02) as executor:
        executor.submit(abs, -1)
        wait_until(lambda: len((slurm / "polls").read_text()) >= 3)
    assert len((slurm / "jobs").read_text().split()) == 2


@pytest.mark.parametrize(("options", "scheme"), [({}, "tls"), ({"security": False}, "tcp")])
def test_a_workers_command(slurm, options, scheme):
    options |= {"shared_temp_directory": slurm / "it's $hared", "worker_extra_args": ["--lifetime", "1h"]}
    with SlurmExecutor(1, "run", host="127.0.0.1", **options) as executor:
        executor.submit(abs, -1)
        words = shlex.split((slurm / "script").read_text(), comments=True)
        keys = [word for word in words if word.endswith(".pem")]
        assert len(keys) == (3 if scheme == "tls" else 0) and all(map(os.path.isfile, keys))
    assert not any(map(os.path.exists, keys))
    assert any(word.startswith(f"{scheme}://127.0.0.1:") for word in words) and "--lifetime" in words
    assert words[words.index("--dashboard-address") + 1] == "127.0.0.1:0"


@pytest.mark.parametrize(
    ("memory", "asked"),
    [("64G", "65536M"), ("64GB", "65536M"), ("1t", "1048576M"), ("4000", "4000M"), ("1500 K", "2M")],
)
def test_memory_means_what_it_means_to_slurm(memory, asked):
    job = WorkerJob("tcp://127.0.0.1:1", cores=1, job_name="run", **memory_options(memory))
    assert f"--mem={asked}\n" in job.job_script()


def test_memory_for_each_core_takes_the_place_of_that_for_the_job():
    job = WorkerJob("tcp://127.0.0.1:1", cores=1, memory="2GB", job_extra_directives=["--mem-per-cpu=3G"])
    assert "--mem=" not in job.job_script() and "--mem-per-cpu=3G" in job.job_script()


def test_dasks_configuration_reaches_the_script_unless_an_argument_replaces_it(slurm):
    configured = {"job-script-prologue": ["module load swat"], "worker-extra-args": ["--lifetime", "1h"]}
    scripts = []
    for options in ({}, {"job_script_prologue": ("module load mf6",)}):
        with (
            dask.config.set({f"jobqueue.slurm.{key}": value for key, value in configured.items()}),
            SlurmExecutor(1, "run", host="127.0.0.1", security=False, **options) as executor,
        ):
            executor.submit(abs, -1)
            scripts.append((slurm / "script").read_text())
    assert [re.findall("module load .*", script) for script in scripts] == [
        ["module load swat"],
        ["module load mf6"],
    ]
    assert all("--lifetime 1h" in script and "OMP_NUM_THREADS=1" in script for script in scripts)
