"""Studies of PEST cases: writing one, and its objectives."""

from __future__ import annotations

import json
import os
import re
import shlex
import shutil
import stat
import sys
import warnings
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from .._typing import Array
from ..files.text import fold
from ..problem import checks
from ..simulators.pest.control import Case, Observation, prior_value
from ..simulators.pest.files import PestFiles
from ..simulators.pest.sections import locate

_MODEL = "model"  # the folder of the study's copy of the case
_SCRIPT = "mopls-run.bat" if os.name == "nt" else "mopls-run.sh"
#: PEST++ takes the observations of groups whose names begin so for inequalities.
_AT_MOST, _AT_LEAST = ("l_", "less"), ("g_", "greater")


def label(observation: Observation) -> str:
    """Its name among the outputs."""
    return f"{observation.group}: {observation.name}"


def files(case: Case) -> PestFiles:
    """The case's templates and instructions."""
    return PestFiles(case.templates, case.instructions, case.delimiters, case.decimals)


class WeightedSquares:
    """PEST's objective function over some groups: the sum of (weight * residual)²."""

    def __init__(
        self,
        where: str,
        groups: Sequence[str],
        case: Case | None,
        variables: Sequence[str],
        places: dict[str, int],
    ):
        if case is None:
            raise ValueError(f"{where}.groups needs the key 'pest', which names a control file")
        known = dict.fromkeys(o.group for o in case.observations + case.priors)
        wanted = {checks.choice(f"{where}.groups", group.lower(), known) for group in groups}
        observations, self._priors = (
            [o for o in own if o.group in wanted and o.weight] for own in (case.observations, case.priors)
        )
        if not observations + self._priors:
            raise ValueError(f"{where}.groups has no observation with a weight above zero")
        by_name = {
            label.partition(": ")[2]: place for label, place in places.items()
        }  # groups may have changed
        if absent := [o.name for o in observations if o.name not in by_name]:
            raise ValueError(f"{where}: the journal's outputs have no {absent[0]!r}; give a new journal")
        self._case, self._variables = case, [name.lower() for name in variables]
        self._places, both = (
            np.array([by_name[o.name] for o in observations], dtype=int),
            observations + self._priors,
        )
        self._observed, self._weights = np.array([(o.value, o.weight) for o in both]).T
        self._least = np.array([0 if o.group.startswith(_AT_MOST) else -np.inf for o in both])
        self._most = np.array([0 if o.group.startswith(_AT_LEAST) else np.inf for o in both])

    def __call__(self, x: Array, y: Array) -> float:
        simulated = y[self._places]
        if self._priors:
            values = self._case.values(dict(zip(self._variables, x.tolist())))
            simulated = np.append(simulated, [prior_value(prior, values) for prior in self._priors])
        residuals = (
            np.minimum(np.maximum(simulated - self._observed, self._least), self._most) * self._weights
        )
        return float(residuals @ residuals)


def write_study(folder: Path, control: Path) -> Path:
    """Copy the case into `folder`, write a study of it, and return the study's path."""
    case, study, source = Case(control), folder / "study.toml", control.resolve().parent
    for path in (study, folder / _MODEL):
        if path.exists():
            raise ValueError(f"{path} exists already; give another folder")
    if len(case.adjustable) > checks.MAX_VARIABLES:
        raise ValueError(
            f"{control}: {len(case.adjustable):,} parameters are adjustable, and "
            f"{checks.MAX_VARIABLES:,} may be; fix or tie some"
        )
    files(case).inputs(source, case.parameters)
    files(case).reader(source, list(map(label, case.observations)))
    run, script = _command(case, source)
    content = _study_text(case, run)

    own = {folder.resolve(), (folder / _MODEL).resolve()}
    shutil.copytree(
        source,
        folder / _MODEL,
        ignore=lambda at, names: [n for n in names if Path(at, n) in own or n == ".git"],
        ignore_dangling_symlinks=True,
    )
    for path in [folder / _MODEL, *(folder / _MODEL).rglob("*")]:
        path.chmod(path.stat().st_mode | stat.S_IWUSR)
    if script:
        (folder / _MODEL / _SCRIPT).write_text(script, "utf-8")
    if (program := folder / _MODEL / run[0]).is_file() and not Path(run[0]).is_absolute():
        program.chmod(program.stat().st_mode | stat.S_IXUSR)  # archives lose that
    study.write_text(content, "utf-8")
    return study


def _command(case: Case, source: Path) -> tuple[list[str], str | None]:
    """The program and its arguments, and the script that they name if the command lines need a shell."""
    lines = []
    for entry in case.commands:
        line = re.sub(r"\s+#.*", "", entry.text)
        line = (
            line[1:-1]
            if line[0] == line[-1] in "'\""
            and line[0] not in line[1:-1]
            and not (source / line[1:-1]).exists()
            else line
        )
        if not (first := re.match(r""""([^"]+)"|'([^']+)'|([^\s<>|&;]+)""", line)):
            raise entry.error(f"the command {line[:200]!r} is not supported")
        program = first[first.lastindex or 1]
        if program.lower().endswith((".bat", ".cmd")) and os.name != "nt":
            raise entry.error(
                f"the batch file {program!r} is not supported on this system; write a shell script"
            )
        if (path := locate(source, program)).is_file():
            program = (
                os.path.relpath(path, source)
                if path.resolve().is_relative_to(source)
                else str(path.resolve())
            )
            program = os.path.join(os.curdir, program)
        elif program in ("python", "python3"):
            program = sys.executable
        lines.append((program, line[first.end() :], path))
    program, rest, path = lines[0]
    plain = len(lines) == 1 and not re.search(r"""[<>|&;$`*?(){}"'\\~=]""", rest) and "=" not in program
    if plain and (os.name == "nt" or not path.is_file() or _starts_itself(path)):
        return [program, *rest.split()], None
    if os.name == "nt":
        return [_SCRIPT], "".join(f'call "{program}"{rest} || exit /b 1\n' for program, rest, _ in lines)
    shells = [
        "sh "
        * (
            path.is_file()
            and not (_starts_itself(path) and os.access(path, os.X_OK))
            and path.suffix == ".sh"
        )
        for _, _, path in lines
    ]
    commands = [f"{shell}{shlex.quote(program)}{rest}\n" for shell, (program, rest, _) in zip(shells, lines)]
    return ["sh", _SCRIPT], "".join(['set -e\nPATH="$PATH:$PWD"\n', *commands])


def _starts_itself(path: Path) -> bool:
    """Whether it is a binary, or a script that names its interpreter."""
    with path.open("rb") as file:
        start = file.read(200)
    return start.startswith(b"#!") or b"\0" in start


def _quoted(value: object) -> str:
    return json.dumps(value, ensure_ascii=False)


def _key(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else _quoted(name)


def _study_text(case: Case, run: list[str]) -> str:
    groups = list(dict.fromkeys(o.group for o in case.observations + case.priors if o.weight))
    if not groups:
        raise ValueError(f"{case.path}: no observation has a weight above zero")
    objectives = (
        {group: [group] for group in groups} if len(groups) <= checks.MAX_OBJECTIVES else {"phi": groups}
    )
    if len(groups) > 4:
        warnings.warn(
            f"the case has {len(groups)} groups; merge them into two to four objectives in the study",
            stacklevel=1,
        )
    for group in (group for group in groups if group.startswith(_AT_MOST + _AT_LEAST)):
        warnings.warn(
            f"as in PEST++, the name of the group {group!r} makes its observations inequalities", stacklevel=1
        )
    taken = {fold(parameter.name) for parameter in case.adjustable}
    lines = [
        f"max_evals = {max(150, 10 * len(case.adjustable))}",
        "workers = 4",
        "seed = 0",
        f"pest = {_quoted(f'{_MODEL}/{case.path.name}')}  # its observations, "
        "weights, ties, scales and files",
        "",
        "[command]",
        f"run = {_quoted(run)}",
        "",
        "[variables]  # a parameter that is left out keeps its initial value",
        *(
            f"{_key(p.name)} = {{ low = {p.low!r}, high = {p.high!r}{', log = true' * (p.kind == 'log')} }}"
            for p in case.adjustable
        ),
        "",
        "[objectives]  # weighted sums of squares; list several groups to merge them",
        *(
            f"{_key(name + '_phi' * (fold(name) in taken))} = {{ groups = {_quoted(own)} }}"
            for name, own in objectives.items()
        ),
        "",
        "[constraints]  # a line from above becomes a constraint here, with a limit such as max = 100",
    ]
    return "\n".join(lines) + "\n"
