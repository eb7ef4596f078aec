"""A real Slurm, which ``.ci/slurm`` starts. No job goes to any other."""

import getpass
import os
import random
import re
import shlex
import socket
import ssl
import stat
import subprocess
import sys
import textwrap
from contextlib import suppress
from pathlib import Path

import distributed
import numpy as np
import psutil
import pytest
from helpers import ROOT, wait_until

from pysot_mopls import load
from pysot_mopls.cli import main
from pysot_mopls.controller.slurm_jobs import temporary_keys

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
    command = [
        "squeue",
        "--all",
        "--noheader",
        "--format=%i %Z",
        f"--states={state}",
        f"--user={getpass.getuser()}",
    ]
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
    assert not list(tmp_path.rglob(".mopls-keys*"))  # not even those of the killed controller


def slurm(*command):
    return subprocess.check_output(command, text=True)


def assert_only_the_keys_let_a_client_in(words):
    """`words` are those of a worker's command."""
    (address,) = (word for word in words if word.startswith("tls://127.0.0.1:"))
    key, certificate = (words[words.index(option) + 1] for option in ("--tls-key", "--tls-cert"))
    assert [stat.S_IMODE(path.stat().st_mode) for path in (Path(key), Path(key).parent)] == [0o600, 0o700]

    def greeting(own_keys):
        """Dask speaks first. This client trusts any server, so only the server can refuse."""
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
        context.check_hostname = False
        context.verify_mode = ssl.CERT_NONE
        if own_keys:
            context.load_cert_chain(*own_keys)
        plain = socket.create_connection(("127.0.0.1", int(address.rpartition(":")[2])), 30)
        with plain, suppress(ssl.SSLError, ConnectionError), context.wrap_socket(plain) as secured:
            return secured.recv(8)
        return b""

    assert greeting((certificate, key))
    assert not greeting(None)
    with temporary_keys(Path(key).parents[1], "another run") as other:
        assert not greeting((other.tls_client_cert, other.tls_client_key))
    with pytest.raises(OSError):
        distributed.Client(address.replace("tls", "tcp"), timeout=1, set_as_default=False)


def test_a_study_runs_over_tls_and_loses_nothing_at_a_wall_time(tmp_path):
    (folder := tmp_path / "my 100% study").mkdir()
    first_waits = "mkdir ../../waiting && echo $SLURM_JOB_ID $PPID > ../../job && sleep 150;"
    study = STUDY.format(evals=6, workers=1, seconds=0).replace("sleep 0;", first_waits)
    (folder / "s.toml").write_text(study + CLUSTER + 'memory = "64G"\n')
    with subprocess.Popen([sys.executable, "-m", "pysot_mopls", "run", "s.toml"], cwd=folder) as controller:
        try:
            wait_until(lambda: (folder / "job").exists() and (folder / "job").read_text())
            job, worker = (folder / "job").read_text().split()
            assert psutil.Process(int(worker)).parent().name() == "slurmstepd"  # so Slurm can kill it
            assert "MinMemoryNode=64G" in slurm("scontrol", "show", "job", job)
            for pid in (controller.pid, int(worker)):
                sockets = psutil.Process(pid).net_connections()
                assert {s.laddr.ip for s in sockets if s.status == psutil.CONN_LISTEN} == {"127.0.0.1"}
            script = slurm("scontrol", "write", "batch_script", job, "-")
            assert_only_the_keys_let_a_client_in(shlex.split(script, comments=True))
            slurm("scontrol", "update", f"job={job}", "EndTime=now")  # Slurm looks at it twice a minute
            assert controller.wait(150) == 0
        finally:
            controller.kill()
    assert "JobState=TIMEOUT" in slurm("scontrol", "show", "job", job)
    result = load(folder / "s.jsonl")
    assert len(result.X) == 6 and not result.failures and not jobs(folder)
    np.testing.assert_array_equal(result.fX, result.X)
    assert not list(folder.rglob(".mopls-keys*")) and list(folder.glob(f"s-logs/*-{job}.err"))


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
