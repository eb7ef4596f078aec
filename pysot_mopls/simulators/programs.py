"""Finding a program, and the mistakes in a command that show before it runs."""

from __future__ import annotations

import os
import re
import shutil
import warnings
from collections.abc import Iterable, Sequence
from pathlib import Path

_SHELL_WORD = re.compile(r"[12&]?(?:>>?|<<?)(?:&[12])?|\|\|?|&&?|;|[12]?>>?[\w./-]+|<[\w./-]+\.\w+")
_SPECIAL_TO_CMD = re.compile(r'[&|<>^%!"()\r\n]')
WINDOWS = os.name == "nt"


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
