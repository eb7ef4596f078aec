"""A real Dask cluster on loopback, and a real mpiexec."""

import os
import shutil
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
from helpers import BOX, ROOT, bowls, wait_until

from pysot_mopls import minimize


def test_dask_with_a_worker_killed_in_mid_run(tmp_path):
    distributed = pytest.importorskip("distributed")
    marker = str(tmp_path / "killed")

    def fun(x):
        if x[0] < 0.125 and not os.path.exists(marker):
            Path(marker).touch()
            os.kill(os.getpid(), 9)
        time.sleep(0.01)
        return np.sum((x - 0.2) ** 2), np.sum((x - 0.8) ** 2)

    cluster = distributed.LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    )
    with cluster, distributed.Client(cluster) as client:
        result = minimize(fun, BOX, max_evals=20, workers=2, backend=client.get_executor(pure=False), seed=0)
    assert os.path.exists(marker)
    np.testing.assert_array_equal(result.X, minimize(bowls, BOX, max_evals=20, workers=2, seed=0).X)


def mpiexec(script, cwd):
    pytest.importorskip("mpi4py")
    program = shutil.which("mpiexec", path=Path(sys.executable).parent) or shutil.which("mpiexec")
    command = [program, "-n", "3", sys.executable, "-c", script]
    return subprocess.run(command, cwd=cwd, capture_output=True, text=True, timeout=120)


def example_with(evaluation, arguments="20"):
    return f"""
import runpy
from poap.mpiserve import MPISimpleWorker
from pysot_mopls.optimization_problems import ZDT1
class Problem(ZDT1):
    def eval(self, x):
        return {evaluation}
runpy.run_path({str(ROOT / "examples" / "mpi_controller.py")!r})["main"](Problem(3), {arguments})
"""


def test_poaps_own_mpi_workers_with_failures(tmp_path):
    done = mpiexec(
        example_with("1 / 0 if 0.5 < x[0] < 0.625 else super().eval(x)", "20, MPISimpleWorker"), tmp_path
    )
    assert done.returncode == 0, done.stderr
    assert "20 evaluations" in done.stdout and "First failure: cancelled" in done.stdout


@pytest.mark.parametrize(("max_evals", "message"), [(20, "ZeroDivisionError"), (0, "max_evals must be")])
def test_every_rank_exits_after_an_error(tmp_path, max_evals, message):
    done = mpiexec(example_with("1 / 0", max_evals), tmp_path)
    assert done.returncode != 0 and message in done.stderr


def test_a_lost_dask_cluster_costs_no_budget(tmp_path):
    distributed = pytest.importorskip("distributed")
    address, journal = str(tmp_path / "scheduler.json"), tmp_path / "run.jsonl"
    common = ["--scheduler-file", address, "--host", "127.0.0.1", "--no-dashboard"]
    commands = [["scheduler", "--port", "0", "--dashboard-address", "127.0.0.1:0"], ["worker", "--no-nanny"]]
    cluster = [subprocess.Popen([sys.executable, "-m", "dask", *words, *common]) for words in commands]

    def kill(result=None):
        for process in cluster if result is None or result.n_evals >= 10 else []:
            process.kill()
            process.wait()

    def fun(x):
        return np.sum((x - 0.2) ** 2), np.sum((x - 0.8) ** 2)

    options = {"max_evals": 24, "workers": 2, "seed": 0}
    try:
        wait_until(lambda: os.path.exists(address) and Path(address).read_text().endswith("}"))
        with distributed.Client(scheduler_file=address, timeout=5, set_as_default=False) as client:
            backend = client.get_executor(pure=False)
            lost = minimize(fun, BOX, backend=backend, callback=kill, journal=journal, **options)
    finally:
        kill()
    assert lost.stop_reason in ("outage", "backend_error") and lost.n_evals < 14 and not lost.failures
    resumed = minimize(fun, BOX, journal=journal, **options)
    np.testing.assert_array_equal(resumed.X, minimize(fun, BOX, **options).X)
