"""``mopls init --from``: a study file for a PEST case, and a copy of the case beside it."""

from __future__ import annotations

import json
import re
import shutil
import stat
import warnings
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from ..files.text import fold
from ..pest import posing
from ..pest.commands import Launch, launch
from ..pest.control import Case
from ..pest.posing import Posed

_MODEL = "model"  # the folder of the study's copy of the case
_BUDGET = 150  # the descent needs about as many runs for thousands of parameters as for ten
_MANY = 50  # variables. With more, a round needs `_LARGE_BATCH` runs to show a direction
_LARGE_BATCH = 16


def write_study(folder: Path, control: Path) -> Path:
    """Copy the case into `folder`, write a study of it, and return the study's path."""
    case = Case(control)
    study = folder / "study.toml"
    for path in (study, folder / _MODEL):
        if path.exists():
            raise ValueError(f"{path} exists already; give another folder")
    source = control.parent.resolve()
    posed = posing.pose(case)
    command = launch(case.commands, source)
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
