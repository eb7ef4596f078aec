"""Which words of a command are programs and scripts, and which files belong to those."""

from __future__ import annotations

import ast
import os
import re
from pathlib import Path

#: Programs that only run another one. Their place and their version are no part of a model.
_RUNNER = re.compile(
    r"(python|pypy|py|rscript|r|julia|java|perl|ruby|node|octave|matlab|[gmn]?awk|(?:ba|da|k|z|t?c)?sh|pwsh"
    r"|powershell|cmd|env|nice|time|timeout|wine|mpiexec|mpirun|srun|singularity|apptainer|docker|conda|uv)"
    r"w?[\d.]*(?:\.exe)?"
)
#: Those of them whose arguments name a program on the PATH.
LAUNCHERS = ("env", "nice", "time", "timeout", "mpiexec", "mpirun", "srun")
#: Scripts and settings. A file with another suffix may be a log, which changes with every run.
_SUFFIX = re.compile(
    r"\.(py|r|jl|m|pl|rb|js|awk|sh|bash|bat|cmd|ps1|jar|exe|sif|toml|ya?ml|ini|cfg|conf|nml|inp|nam|in)"
)


def runner(word: str) -> str | None:
    """The kind of interpreter or launcher that `word` names, if it names one.

    >>> runner("/opt/env/bin/python3.12"), runner("swat")
    ('python', None)
    """
    match = _RUNNER.fullmatch(os.path.basename(word).lower())
    return match[1] if match else None


def is_script(path: Path) -> bool:
    """Whether `path` is a program, a script or a file of settings."""
    if not os.path.isfile(path):  # unlike Path.is_file, this takes a word that is too long for a name
        return False
    if _SUFFIX.fullmatch(path.suffix.lower()):
        return True
    return os.name == "posix" and not path.suffix and os.access(path, os.X_OK)


def with_imports(script: Path) -> list[Path]:
    """The `script` and, if it is Python, the modules of its own folder that it imports."""
    found = [script]
    for path in found:  # which grows meanwhile
        for module in _imported(path):
            parts = module.split(".")
            places = [script.parent.joinpath(*parts[:depth]) for depth in range(1, len(parts) + 1)]
            places.append(path.parent.joinpath(*parts))
            for place in places:
                files = (Path(f"{place}.py"), place / "__init__.py")
                found += [file for file in files if file.is_file() and file not in found]
    return found


def _imported(path: Path) -> list[str]:
    if path.suffix != ".py":
        return []
    try:
        tree = ast.parse(path.read_bytes())
    except (SyntaxError, ValueError, OSError):  # the program itself will tell
        return []
    modules = []
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            modules += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            package = [node.module] if node.module else []
            modules += package + [".".join([*package, alias.name]) for alias in node.names]
    return modules
