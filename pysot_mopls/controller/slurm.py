"""An executor whose tasks run in Slurm jobs, through dask-jobqueue."""

from __future__ import annotations

import getpass
import logging
import shutil
import subprocess
import threading
from collections.abc import Callable
from concurrent.futures import Executor, Future
from contextlib import ExitStack, suppress
from typing import Any

from ..problem import checks

try:
    import dask
    from dask_jobqueue import SLURMCluster
    from distributed import Client
except ImportError as error:
    raise ImportError("Slurm needs dask-jobqueue: pip install dask-jobqueue") from error

__all__ = ["SlurmExecutor"]

logger = logging.getLogger("pysot_mopls")

_LOSSES = 5  # of each job, with no task finished meanwhile, after which the cluster is given up


class SlurmExecutor(Executor):
    """Keeps `jobs` Slurm jobs in the queue from its first task until it is shut down.

    Each runs one task at a time.

    A job that is cancelled or reaches its wall time is replaced, and Dask repeats its task elsewhere.

    Parameters
    ----------
    jobs : int
    name : str
        The jobs' name. The user's earlier jobs of that name, which a killed run has left, are cancelled.
    cores, memory, walltime
        Of each job, as ``4``, ``"8GB"`` and ``"12:00:00"``.
    host : str, optional
        The address of this machine at which the jobs reach it.
    poll : float
        Seconds between looks at the queue.
    **options
        For ``dask_jobqueue.SLURMCluster``, such as ``queue``, ``account`` and ``log_directory``.
    """

    runs_searches = False  # they would wait in the queue, and another processor may round differently

    def __init__(
        self,
        jobs: int,
        name: str,
        *,
        cores: int = 1,
        memory: str = "2GB",
        walltime: str = "01:00:00",
        host: str | None = None,
        poll: float = 10,
        **options: Any,
    ) -> None:
        if not all(map(shutil.which, ("sbatch", "squeue", "scancel"))):
            raise ValueError("Slurm's commands sbatch, squeue and scancel were not found on the PATH")
        self._jobs, self._name, self._poll = checks.integer("jobs", jobs), name, checks.positive("poll", poll)
        scheduler = {"dashboard_address": "127.0.0.1:0", "dashboard": False, "allowed_failures": 1000} | (
            {"host": host} if host else {}
        )
        threads = [
            f"export {pool}_NUM_THREADS={checks.integer('cores', cores)}"
            for pool in ("OMP", "MKL", "OPENBLAS")
        ]
        self._options: dict[str, Any] = (
            {
                "job_name": name,
                "cores": 1,
                "processes": 1,
                "job_cpu": cores,
                "memory": memory,
                "walltime": walltime,
                "nanny": False,
                "scheduler_options": scheduler,
                "worker_extra_args": ["--no-dashboard", *(["--host", host] if host == "127.0.0.1" else [])],
            }
            | options
            | {"job_script_prologue": threads + options.get("job_script_prologue", [])}
        )
        self._lock, self._ended, self._held = threading.Lock(), threading.Event(), ExitStack()
        self._tasks: Executor | None = None
        self._losses = 0

    def submit(self, fn: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        """The first task starts the jobs. By then a run holds its journal, so that it has no live twin."""
        with self._lock:
            if self._ended.is_set():
                raise ConnectionError("the Slurm jobs have been given up")
            if self._tasks is None:
                try:
                    self._tasks = self._start()
                except BaseException:
                    self._ended.set()
                    raise
        future = self._tasks.submit(fn, *args, **kwargs)
        future.add_done_callback(self._finished)
        return future

    def _finished(self, future: Future[Any]) -> None:
        self._losses = 0

    def _start(self) -> Executor:
        self._slurm("scancel")
        self._held.callback(self._slurm, "scancel")
        self._held.enter_context(dask.config.set({"distributed.deploy.lost-worker-timeout": "1000d"}))
        cluster = self._held.enter_context(SLURMCluster(**self._options))
        self._client = self._held.enter_context(Client(cluster, set_as_default=False))
        self._fill(cluster)
        threading.Thread(target=self._watch, args=(cluster,), daemon=True).start()
        return self._client.get_executor(pure=False)

    def _fill(self, cluster: Any) -> None:
        async def submitted() -> None:
            cluster.scale(jobs=self._jobs)
            await cluster  # waits for sbatch, and raises what it says

        cluster.sync(submitted)

    def _watch(self, cluster: Any) -> None:
        """dask-jobqueue does not notice a job that ends before its worker has joined, and replaces none."""
        while not self._ended.wait(self._poll):
            listing = self._slurm("squeue", "--noheader", "--format=%i %T")
            alive = {line.split()[0] for line in listing.stdout.splitlines() if "COMPLETING" not in line}
            with self._lock, suppress(RuntimeError):  # sbatch may fail for a moment
                if listing.returncode or self._ended.is_set():
                    continue
                for name in [name for name, job in cluster.workers.items() if job.job_id not in alive]:
                    del cluster.worker_spec[name], cluster.workers[name]
                self._losses += self._jobs - len(cluster.workers)
                self._fill(cluster)
            if self._losses > _LOSSES * self._jobs:
                logger.error(
                    "Slurm's jobs keep ending before any evaluation does; see their logs and wall time"
                )
                self.shutdown()

    def _slurm(self, *command: str) -> subprocess.CompletedProcess[str]:
        own = [f"--name={self._name}", f"--user={getpass.getuser()}"]
        return subprocess.run([*command, *own], capture_output=True, text=True, stdin=subprocess.DEVNULL)

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        """Cancel the jobs, and with them any tasks."""
        with self._lock, suppress(AssertionError):  # Dask's complaint about a job that sbatch refused
            self._ended.set()
            self._held.close()
