"""What a Slurm job asks for, the command that starts its Dask worker, and the keys that let that join."""

from __future__ import annotations

import math
import os
import re
import shlex
import shutil
import sys
import tempfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import dask
from dask_jobqueue.slurm import SLURMJob
from distributed.security import Security

LOOPBACK = "127.0.0.1"
_MEMORY = re.compile(r"(\d+(?:\.\d+)?) ?(?:([KMGT])(?:i?B)?)?", re.I)
_MEBIBYTES = {"K": 2**-10, "M": 1, "G": 2**10, "T": 2**20}
_ROLES = ("client", "scheduler", "worker")
_OWNER_ONLY = 0o600


class WorkerJob(SLURMJob):
    """A job whose worker shows nothing over HTTP. Unlike in dask-jobqueue's own, paths may have spaces."""

    def __init__(
        self,
        *arguments: Any,
        security: Any = None,
        python: str | None = None,
        log_directory: str | None = None,
        worker_extra_args: list[str] | None = None,
        job_extra_directives: list[str] | None = None,
        job_script_prologue: list[str] | None = None,
        **options: Any,
    ) -> None:
        words = ["--no-dashboard", "--dashboard-address", f"{LOOPBACK}:0", *(worker_extra_args or [])]
        if security:
            files = security.get_tls_config_for_role("worker")
            for kind in filter(files.get, ("ca_file", "cert", "key")):
                words += [f"--tls-{kind.replace('_', '-')}", shlex.quote(files[kind])]
        directives = list(given_or_configured(job_extra_directives, "job-extra-directives") or [])
        if logs := given_or_configured(log_directory, "log-directory"):
            Path(logs).mkdir(parents=True, exist_ok=True)
            stem = f"{logs}/{options['job_name']}".replace("%", "%%").replace('"', '\\"')
            directives = [f'--output="{stem}-%J.out"', f'--error="{stem}-%J.err"', *directives]
        skipped = list(
            given_or_configured(options.pop("job_directives_skip", None), "job-directives-skip") or []
        )
        skipped += ["#SBATCH -e ", "#SBATCH -o "]
        if any("--mem-per-" in directive for directive in directives):  # Slurm refuses both together
            skipped.append("--mem=")
        # Dask's worker can hang as it closes. As the job's own process, it is then sure to be killed.
        interpreter = given_or_configured(python, "python") or f"exec {shlex.quote(sys.executable)}"
        super().__init__(
            *arguments,
            python=interpreter,
            worker_extra_args=words,
            job_extra_directives=directives,
            job_directives_skip=skipped,
            job_script_prologue=[
                "export DASK_DISTRIBUTED__WORKER__HTTP__ROUTES='[]'",
                *(job_script_prologue or []),
            ],
            **options,
        )


def given_or_configured(value: Any, key: str) -> Any:
    """dask-jobqueue reads its configuration only for what a caller leaves out, so adding to it needs this."""
    return dask.config.get(f"jobqueue.slurm.{key}", None) if value is None else value


def memory_options(memory: str | int) -> dict[str, Any]:
    """The options that ask for `memory` as Slurm means it: a G is 1024 M, and M is the default unit.

    >>> memory_options("1.5G")
    {'memory': '1536MiB', 'job_mem': '1536M'}
    """
    if not isinstance(memory, str):
        return {"memory": memory}  # in bytes
    match = _MEMORY.fullmatch(memory.strip())
    if match is None:
        raise ValueError(f'memory must be like "4G" or "500M", got {memory!r}')
    amount = math.ceil(float(match[1]) * _MEBIBYTES[(match[2] or "M").upper()])
    return {"memory": f"{amount}MiB", "job_mem": f"{amount}M"}


@contextmanager
def temporary_keys(parent: Path, name: str) -> Iterator[Security]:
    """Mutual TLS, with keys in a private folder within `parent`. That folder is removed after this block.

    So are those that a killed run of this `name` has left.
    """
    prefix = f".mopls-keys-{zlib.crc32(name.encode()):08x}-"
    parent.mkdir(parents=True, exist_ok=True)
    for stale in parent.glob(f"{prefix}*"):
        shutil.rmtree(stale, ignore_errors=True)
    fresh = Security.temporary()
    with tempfile.TemporaryDirectory(prefix=prefix, dir=parent, ignore_cleanup_errors=True) as folder:
        certificate = _written(Path(folder, "certificate.pem"), fresh.tls_worker_cert)
        key = _written(Path(folder, "key.pem"), fresh.tls_worker_key)
        files = {f"tls_{role}_cert": certificate for role in _ROLES} | {
            f"tls_{role}_key": key for role in _ROLES
        }
        yield Security(require_encryption=True, tls_ca_file=certificate, **files)


def _written(path: Path, text: str) -> str:
    """Write a new file that nobody else can read at any moment, and return its absolute path."""
    with open(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, _OWNER_ONLY), "w") as file:
        file.write(text)
    return os.path.abspath(path)
