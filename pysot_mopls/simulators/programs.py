"""Finding a command's program and scripts, and the mistakes in it that show before it runs."""

from __future__ import annotations

import ast
import os
import re
import shutil
import warnings
from collections.abc import Iterable, Sequence
from pathlib import Path

_SHELL_WORD = re.compile(r"[12&]?(?:>>?|<<?)(?:&[12])?|\|\|?|&&?|;|[12]?>>?[\w./-]+|<[\w./-]+\.\w+")
_SPECIAL_TO_CMD = re.compile(r'[&|<>^%!"()\r\n]')
WINDOWS = os.name == "nt"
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


def find(program: str, template: Path | None) -> Path:
    """In the template, and then relative to it; or else in the current folder or on the PATH."""
    if template and (own := _executable(template / program)):
        inside = Path(os.path.abspath(own)).is_relative_to(template)
        return Path(os.path.relpath(own, template) if inside else own)
    found = _executable(Path(os.path.abspath(program))) or shutil.which(program)
    if found is None:
        hint = "; give the program and each argument as items of their own" if " " in program else ""
        raise ValueError(f"command: the program {program!r} was not found, or is not executable{hint}")
    return Path(found).absolute()


def _executable(path: Path) -> str | None:
    """Before Python 3.12, ``shutil.which`` does not try Windows' extensions on a path with a folder."""
    extensions = os.environ.get("PATHEXT", ".COM;.EXE;.BAT;.CMD").split(";") if WINDOWS else []
    return next(filter(None, (shutil.which(f"{path}{extension}") for extension in [*extensions, ""])), None)


def check_text_stays_text(program: Path, arguments: Iterable[str]) -> None:
    """Windows runs a batch file through cmd.exe, for which no quoting of the arguments is safe."""
    if WINDOWS and program.suffix.lower() in (".bat", ".cmd"):
        for argument in filter(_SPECIAL_TO_CMD.search, arguments):
            raise ValueError(
                f"command: cmd.exe would interpret {argument!r} for {program.name}; put it in a file"
            )


def question(program: Path, arguments: Sequence[str], template: Path | None) -> None:
    """Warn of what needs a shell, and of scripts that Windows has saved."""
    for word in filter(_SHELL_WORD.fullmatch, arguments):
        warnings.warn(
            f"command: there is no shell, so the program gets {word!r} as an argument; "
            "use stdin and output, or run a script",
            stacklevel=3,
        )
    is_shell = program.name in ("sh", "bash", "dash", "ksh", "zsh", "csh", "tcsh")
    for script in [] if WINDOWS else [program, *map(Path, arguments[: 1 if is_shell else 0])]:
        path = (template or Path()) / script
        if len(str(script)) < 250 and path.is_file() and os.access(path, os.R_OK):
            with path.open("rb") as file:
                first = file.readline(500)
            if first.endswith(b"\r\n") and (first.startswith(b"#!") or script != program):
                warnings.warn(f"command: {script} has Windows line ends; save it with LF ends", stacklevel=3)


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
