"""Temporary keys, by which a Dask scheduler and its workers know each other and shut out everyone else."""

from __future__ import annotations

import os
import shutil
import tempfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from distributed.security import Security

_ROLES = ("client", "scheduler", "worker")
_OWNER_ONLY = 0o600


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
