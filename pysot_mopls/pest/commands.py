"""A control file's command lines as one program with its arguments."""

from __future__ import annotations

import os
import re
import shlex
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from .sections import CaseEntry, locate

_SCRIPT = "mopls-run.bat" if os.name == "nt" else "mopls-run.sh"
_PROGRAM = re.compile(r""""([^"]+)"|'([^']+)'|([^\s<>|&;]+)""")
_SHELL_SIGNS = re.compile(r"""[<>|&;$`*?(){}"'\\~=]""")


class Launch(NamedTuple):
    """What to `run`, and the content of any `scripts` that must be added to the case's folder for that."""

    run: list[str]
    scripts: dict[str, str]


class _Line(NamedTuple):
    """A command line. `file` is where its `program` is, if the case brings that along."""

    program: str
    rest: str
    file: Path

    def needs_shell(self) -> bool:
        if _SHELL_SIGNS.search(self.rest) or "=" in self.program:
            return True
        return os.name != "nt" and self.file.is_file() and not _starts_itself(self.file)

    def for_sh(self) -> str:
        line = f"{shlex.quote(self.program)}{self.rest}\n"
        is_script = self.file.suffix == ".sh" and self.file.is_file()
        if is_script and not (_starts_itself(self.file) and os.access(self.file, os.X_OK)):
            return f"sh {line}"
        return line


def launch(commands: Sequence[CaseEntry], folder: Path) -> Launch:
    """How to carry out the `commands` of the case in `folder`, in a copy of that folder."""
    lines = [_line(entry, folder) for entry in commands]
    if len(lines) == 1 and not lines[0].needs_shell():
        return Launch([lines[0].program, *lines[0].rest.split()], {})
    if os.name == "nt":
        script = "".join(f'call "{line.program}"{line.rest} || exit /b 1\n' for line in lines)
        return Launch([_SCRIPT], {_SCRIPT: script})
    script = 'set -e\nPATH="$PATH:$PWD"\n' + "".join(line.for_sh() for line in lines)
    return Launch(["sh", _SCRIPT], {_SCRIPT: script})


def _line(entry: CaseEntry, folder: Path) -> _Line:
    line = re.sub(r"\s+#.*", "", entry.text)
    inner = line[1:-1]
    is_quoted_whole = line[0] in "'\"" and line[-1] == line[0] and line[0] not in inner
    if is_quoted_whole and not (folder / inner).exists():
        line = inner
    if not (first := _PROGRAM.match(line)):
        raise entry.error(f"the command {line[:200]!r} is not supported")
    program = first[first.lastindex or 1]
    if program.lower().endswith((".bat", ".cmd")) and os.name != "nt":
        raise entry.error(f"the batch file {program!r} is not supported on this system; write a shell script")
    file = locate(folder, program)
    if file.is_file() and file.resolve().is_relative_to(folder):
        program = os.path.join(os.curdir, os.path.relpath(file, folder))
    elif file.is_file():
        program = str(file.resolve())
    elif program in ("python", "python3"):
        program = sys.executable
    return _Line(program, line[first.end() :], file)


def _starts_itself(path: Path) -> bool:
    """Whether it is a binary, or a script that names its interpreter."""
    with path.open("rb") as file:
        start = file.read(200)
    return start.startswith(b"#!") or b"\0" in start
