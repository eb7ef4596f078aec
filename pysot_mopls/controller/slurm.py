"""An executor whose tasks run in Slurm jobs, through dask-jobqueue."""

from __future__ import annotations

import getpass
import importlib.util
import logging
import os
import shutil
import subprocess
import threading
import warnings
from collections.abc import Callable
from concurrent.futures import Executor, Future
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

from ..problem import checks

try:
    import dask
    from dask_jobqueue import SLURMCluster
    from distributed import Client

    from .slurm_jobs import LOOPBACK, WorkerJob, given_or_configured, memory_options, temporary_keys
except ImportError as error:
    raise ImportError("Slurm needs dask-jobqueue: pip install dask-jobqueue") from error

__all__ = ["SlurmExecutor"]

logger = logging.getLogger("pysot_mopls")

_LOSSES = 5  # of each job, with no task finished meanwhile, after which the cluster is given up
_TASK_REPEATS = 1000  # Dask would give a task up after three lost workers, but a wall time is not its fault
_THREAD_POOLS = ("OMP", "MKL", "OPENBLAS")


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
        Of each job, as ``4``, ``"8G"`` and ``"12:00:00"``. They mean what they mean to Slurm.
    host : str, optional
        The address of this machine at which the jobs reach it.
    poll : float
        Seconds between looks at the queue.
    security : bool or distributed.Security
        By default all connections use mutual TLS, with keys that are made for this run and removed after it.
        False turns that off, so that anyone who can reach this machine can run code in the user's name.
    shared_temp_directory : path, optional
        Where the keys are kept, which all nodes must see. By default ``log_directory`` or the current folder.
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
        security: Any = True,
        shared_temp_directory: str | os.PathLike[str] | None = None,
        **options: Any,
    ) -> None:
        if not all(map(shutil.which, ("sbatch", "squeue", "scancel"))):
            raise ValueError("Slurm's commands sbatch, squeue and scancel were not found on the PATH")
        self._jobs = checks.integer("jobs", jobs)
        self._name = name
        self._poll = checks.positive("poll", poll)
        self._security = _checked_security(security, options.get("protocol"))
        configured = dask.config.get("jobqueue.slurm.shared-temp-directory", None)
        shared = shared_temp_directory or configured or options.get("log_directory") or "."
        self._shared_folder = Path(os.path.expandvars(shared)).expanduser().absolute()

        job = {"job_name": name, "job_cpu": checks.integer("cores", cores), "walltime": walltime}
        worker = {"job_cls": WorkerJob, "cores": 1, "processes": 1, "nanny": False}
        self._options: dict[str, Any] = job | worker | memory_options(memory) | options
        self._options |= _network_options(host, options)
        threads = [f"export {pool}_NUM_THREADS={cores}" for pool in _THREAD_POOLS]
        prologue = given_or_configured(options.get("job_script_prologue"), "job-script-prologue")
        self._options["job_script_prologue"] = [*threads, *(prologue or [])]

        self._lock = threading.Lock()
        self._ended = threading.Event()
        self._held = ExitStack()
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
                    self._release()
                    raise
        future = self._tasks.submit(fn, *args, **kwargs)
        future.add_done_callback(self._finished)
        return future

    def _finished(self, future: Future[Any]) -> None:
        self._losses = 0

    def _start(self) -> Executor:
        self._slurm("scancel")
        security = self._security
        if security is True:
            security = self._held.enter_context(temporary_keys(self._shared_folder, self._name))
        self._held.callback(self._slurm, "scancel")
        self._held.enter_context(dask.config.set({"distributed.deploy.lost-worker-timeout": "1000d"}))
        with dask.config.set({"distributed.scheduler.http.routes": []}):  # a login node has other users
            cluster = SLURMCluster(
                security=security or None,
                shared_temp_directory=str(self._shared_folder),
                **self._options,
            )
        self._held.enter_context(cluster)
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
            listing = self._slurm("squeue", "--all", "--noheader", "--format=%i %T")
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
        """Run one of Slurm's commands on this run's jobs, without the filters of the user's environment."""
        env = {key: value for key, value in os.environ.items() if not key.startswith(("SQUEUE_", "SCANCEL_"))}
        own = [f"--name={self._name}", f"--user={getpass.getuser()}"]
        return subprocess.run(
            [*command, *own], capture_output=True, text=True, stdin=subprocess.DEVNULL, env=env
        )

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        """Cancel the jobs, and with them any tasks."""
        with self._lock:
            self._release()

    def _release(self) -> None:
        self._ended.set()
        with suppress(AssertionError):  # Dask's complaint about a job that sbatch refused
            self._held.close()


def _checked_security(security: Any, protocol: str | None) -> Any:
    """True for temporary keys, False for none, or the user's own."""
    if security is True and protocol and not protocol.startswith("tls"):
        warnings.warn(f"with the protocol {protocol!r}, anyone on the network can use the jobs", stacklevel=3)
        return False
    if security is True and importlib.util.find_spec("cryptography") is None:
        raise ImportError("the keys that protect a Slurm run need cryptography: pip install cryptography")
    return security or False


def _network_options(host: str | None, given: dict[str, Any]) -> dict[str, Any]:
    """Where the scheduler and the workers listen, along with what the user has `given`."""
    scheduler = {"dashboard_address": f"{LOOPBACK}:0", "dashboard": False, "allowed_failures": _TASK_REPEATS}
    if host:
        scheduler["host"] = host
    worker = ["--host", LOOPBACK] if host == LOOPBACK else []
    scheduler |= given_or_configured(given.get("scheduler_options"), "scheduler-options") or {}
    worker += given_or_configured(given.get("worker_extra_args"), "worker-extra-args") or []
    return {"scheduler_options": scheduler, "worker_extra_args": worker}
