"""A study's program on other input files, which a folder holds under the names they have in the template."""

from __future__ import annotations

import filecmp
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from .._typing import Array
from ..problem import labels
from ..simulators import folders
from . import messages
from .simulator import PlainCommand, unscored_command_of
from .study import Study


@contextmanager
def scenario_command(study: Study, folder: Path | None, x: Array) -> Iterator[PlainCommand]:
    """The program with the files of `folder`, for as long as this block lasts. `x` is any valid point."""
    usual = unscored_command_of(study)
    if folder is None:
        yield usual
        return
    if usual.template is None:
        raise ValueError("other input files need a study whose [command] has a template")
    if not folder.is_dir():
        raise ValueError(f"{folder} is not a folder; a scenario is one, with the input files that differ")

    files = sorted(folders.files_of(folder.resolve(), ()))
    new = [str(file) for file in files if not (usual.template / file).is_file()]
    # Among the working folders, since the nodes of a cluster see those.
    usual.workdir.mkdir(parents=True, exist_ok=True)
    try:
        with tempfile.TemporaryDirectory(prefix="scenario-", dir=usual.workdir) as scratch:
            template = Path(scratch)
            folders.copy(usual.template, template, usual.linked, files)
            _lay_over(folder, files, template)
            command = unscored_command_of(study, template)
            _check_effect(usual, command, x, folder, [file for file in files if str(file) not in new])
            if new:
                messages.note(f"the template has no {labels.listed(new)}; the scenario adds that")
            yield command
    finally:
        folders.remove_if_empty(usual.workdir)


def _lay_over(folder: Path, files: list[Path], template: Path) -> None:
    for file in files:
        (template / file).parent.mkdir(parents=True, exist_ok=True)
        (template / file).unlink(missing_ok=True)
        shutil.copy2(folder / file, template / file)


def _check_effect(
    usual: PlainCommand, other: PlainCommand, x: Array, folder: Path, files: list[Path]
) -> None:
    """Refuse a scenario whose runs would get the `usual` inputs, as if nothing had changed."""
    assert usual.template
    changed = [file for file in files if not _same(folder / file, usual.template / file)]
    with tempfile.TemporaryDirectory() as before, tempfile.TemporaryDirectory() as after:
        usual.write_inputs(x, Path(before))
        other.write_inputs(x, Path(after))
        lost = [str(file) for file in changed if _same(Path(before, file), Path(after, file))]
    if not changed:
        raise ValueError(
            f"{folder} changes no file of the template {usual.template}; its files must have the same "
            "names and subfolders as those that they replace"
        )
    if lost:
        text = f"each run writes {labels.listed(lost)} anew, so the scenario's own has no effect"
        if len(lost) == len(changed):
            raise ValueError(f"{text}; if a template file is its source, change that")
        messages.note(text)


def _same(first: Path, second: Path) -> bool:
    if not first.is_file() or not second.is_file():
        return first.is_file() == second.is_file()
    return filecmp.cmp(first, second, shallow=False)
