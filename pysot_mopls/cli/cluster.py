"""Where a study's evaluations run: here, on a Dask scheduler, or on Slurm."""

from __future__ import annotations

import re
import zlib
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ..problem import checks
from .toml_tables import checked

_KEYS: dict[str, dict[str, Any]] = {
    "local": {},
    "dask": {"scheduler": str},
    "slurm": {"cores": int, "poll": float, "tls": bool, "directives": list, "setup": list}
    | dict.fromkeys(["queue", "account", "memory", "walltime", "interface", "host"], str),
}
#: The pattern of a setting, and an example.
_FORMS = {
    "walltime": (r"(\d+-)?\d+(:\d+){0,2}", "12:00:00"),
    "memory": (r"(?i)\d+(\.\d+)? ?([KMGT](i?B)?)?", "4G"),
}
#: The keys that `SlurmExecutor` knows by another name.
_RENAMED = {"directives": "job_extra_directives", "setup": "job_script_prologue", "tls": "security"}


def check(table: dict[str, Any]) -> None:
    """Refuse a wrong ``[cluster]``."""
    kind = checks.choice("cluster.kind", table.get("kind"), _KEYS)
    checked("cluster", table, {"kind": str} | _KEYS[kind], ["scheduler"] if kind == "dask" else [])
    checks.integer("cluster.cores", table.get("cores", 1))
    for key, (pattern, example) in _FORMS.items():
        if not re.fullmatch(pattern, table.get(key, example)):
            raise ValueError(f'cluster.{key} must be like "{example}", got {table[key]!r}')


@contextmanager
def backend(table: dict[str, Any], workers: int, journal: Path) -> Iterator[Executor | None]:
    """The back end for `minimize`, which ends with this block."""
    options = dict(table)
    kind = options.pop("kind", "local")
    if kind == "local":
        yield None
    elif kind == "dask":
        try:
            from distributed import Client
        except ImportError as error:
            raise ImportError("Dask needs distributed: pip install distributed") from error
        with Client(options["scheduler"], set_as_default=False) as client:
            yield client.get_executor(pure=False)
    else:
        from ..controller.slurm import SlurmExecutor

        options = {_RENAMED.get(key, key): value for key, value in options.items()}
        logs = journal.absolute().with_name(f"{journal.stem}-logs")
        name = f"mopls-{zlib.crc32(bytes(journal.resolve())):08x}"  # the same when the study is resumed
        with SlurmExecutor(workers, name, log_directory=str(logs), **options) as executor:
            yield executor
