"""A new study of a PEST case: a copy of the case, the command that runs its model, and the study file."""

from __future__ import annotations

import json
import os
import re
import shlex
import shutil
import stat
import sys
import warnings
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from ..problem.names import fold
from . import posing
from .control import Case
from .posing import Posed
from .sections import CaseEntry, locate

_MODEL = "model"  # the folder of the study's copy of the case
_BUDGET = 150  # the descent needs about as many runs for thousands of parameters as for ten
_MANY = 50  # variables. With more, a round needs `_LARGE_BATCH` runs to show a direction
_LARGE_BATCH = 16
_SCRIPT = "mopls-run.bat" if os.name == "nt" else "mopls-run.sh"
_PROGRAM = re.compile(r""""([^"]+)"|'([^']+)'|([^\s<>|&;]+)""")
_SHELL_SIGNS = re.compile(r"""[<>|&;$`*?(){}"'\\~=]""")


def write_study(folder: Path, control: Path) -> Path:
    """Copy the case into `folder`, write a study of it, and return the study's path."""
    case = Case(control)
    study = folder / "study.toml"
    for path in (study, folder / _MODEL):
        if path.exists():
            raise ValueError(f"{path} exists already; give another folder")
    source = control.parent.resolve()
    posed = posing.pose(case)
    command = _launch(case.commands, source)
    for remark in posed.remarks:
        warnings.warn(remark, stacklevel=1)
    _copy(source, folder / _MODEL, command)
    study.write_text(_study_text(control.name, posed, command), "utf-8")
    return study


def _copy(source: Path, target: Path, command: Launch) -> None:
    """The study may lie within the case's folder, and is then left out of its own copy."""
    own = {target.parent.resolve(), target.resolve()}
    shutil.copytree(
        source,
        target,
        ignore=lambda at, names: [name for name in names if Path(at, name) in own or name == ".git"],
        ignore_dangling_symlinks=True,
    )
    for path in [target, *target.rglob("*")]:
        path.chmod(path.stat().st_mode | stat.S_IWUSR)
    for name, script in command.scripts.items():
        (target / name).write_text(script, "utf-8")
    program = Path(command.run[0])
    if not program.is_absolute() and (target / program).is_file():
        (target / program).chmod((target / program).stat().st_mode | stat.S_IXUSR)  # archives lose that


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


def _launch(commands: Sequence[CaseEntry], folder: Path) -> Launch:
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


def _value(value: object) -> str:
    """Texts, numbers, flags and lists are the same in JSON and in TOML, but for infinity."""
    if isinstance(value, float):
        return repr(value)
    return json.dumps(value, ensure_ascii=False)


def _table(title: str, comment: str, entries: Mapping[str, Mapping[str, Any]]) -> str:
    lines = [f"[{title}]  # {comment}"]
    for name, keys in entries.items():
        key = name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else _value(name)
        pairs = ", ".join(f"{own} = {_value(value)}" for own, value in keys.items())
        lines.append(f"{key} = {{ {pairs} }}")
    return "\n".join(lines)


def _renamed(entries: Iterable[posing.Aim], taken: set[str]) -> dict[str, dict[str, Any]]:
    """PEST lets a group or an observation have a parameter's name, which a study does not."""
    renamed = {}
    for name, keys in entries:
        while fold(name) in taken:
            name += "_phi" if "groups" in keys else "_value"
        taken.add(fold(name))
        renamed[name] = keys
    return renamed


def _study_text(control: str, posed: Posed, command: Launch) -> str:
    has_many = len(posed.variables) > _MANY
    top = [f"max_evals = {_BUDGET}", "workers = 4"]
    if has_many:
        top.append(f"batch_size = {_LARGE_BATCH}  # runs in a round, however many workers there are")
    top += ["seed = 0", f"pest = {_value(f'{_MODEL}/{control}')}  # its observations, prior, ties and files"]

    variables: dict[str, dict[str, Any]] = {}
    for parameter, low, high, log in posed.variables:
        variables[parameter.name] = {"low": low, "high": high} | ({"log": True} if log else {})
    taken = set(map(fold, variables))
    plausibility = _renamed(posed.plausibility, taken)  # first, so that it gets its name
    objectives = _renamed(posed.objectives, taken) | plausibility
    constraints = _renamed(posed.constraints, taken)

    listed = _table("variables", "a parameter that is left out keeps its initial value", variables)
    aims = [
        _table("objectives", "each is some groups' phi, an observation or a parameter", objectives),
        _table("constraints", "like an objective, with a limit such as max = 100", constraints),
    ]
    tables = [*aims, listed] if has_many else [listed, *aims]  # nothing should hide behind a long list
    return "\n\n".join(["\n".join(top), f"[command]\nrun = {_value(command.run)}", *tables]) + "\n"
