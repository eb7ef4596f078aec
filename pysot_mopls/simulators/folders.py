"""A template folder, and the working folders that are made of it."""

from __future__ import annotations

import itertools
import os
import shutil
import stat
import tempfile
from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from pathlib import Path, PurePath

from ..problem import checks


def inside(name: str, path: str | os.PathLike[str]) -> PurePath:
    """Return `path`, which must lie within a working folder."""
    found = PurePath(path)
    if found.anchor or ".." in found.parts or not found.parts:
        raise ValueError(f"{name} must be a path within the working folder, got {found}")
    return found


def matching(template: Path | None, name: str, patterns: Sequence[str]) -> list[Path]:
    """What the glob `patterns` match in the template, relative to it. Each must match something."""
    found = []
    for pattern in checks.names(name, patterns):
        if template is None:
            raise ValueError(f"{name} needs a template folder")
        outside = PurePath(pattern).anchor or ".." in PurePath(pattern).parts
        if outside or not (matches := list(template.glob(pattern))):
            raise ValueError(f"{name}: no file of the template matches {pattern!r}")
        found += [path.relative_to(template) for path in matches]
    return found


def files_of(template: Path, skipped: Collection[PurePath], within: PurePath = PurePath()) -> Iterator[Path]:  # noqa: B008
    """The template's files, relative to it. Links that lead out of it are followed, unless they loop."""
    for entry in os.scandir(template / within):
        name, target = Path(within, entry.name), Path(os.path.realpath(entry.path))
        if (
            name in skipped
            or entry.is_symlink()
            and (target.is_relative_to(template) or _loops(template / name, target))
        ):
            continue
        if entry.is_dir():
            yield from files_of(template, skipped, name)
        elif entry.is_file():
            yield name


def _loops(link: Path, target: Path) -> bool:
    return any(parent.resolve().is_relative_to(target) for parent in link.parents)


def make(workdir: Path | None, id: int | None) -> Path:
    """A new, empty working folder, named by its point's id if it has one."""
    name = "trial" if id is None else f"point-{id}"
    if workdir is None:
        return Path(tempfile.mkdtemp(prefix=f"mopls-{name}-"))
    for attempt in itertools.count(1):
        folder = workdir / (name if attempt == 1 else f"{name}.{attempt}")
        try:
            folder.mkdir(parents=True)
            break
        except (FileExistsError, FileNotFoundError):  # the latter: another run has just tidied `workdir` away
            if attempt > 10**5 or workdir.is_symlink() and not workdir.exists():
                raise
    return folder


def copy(
    template: Path,
    folder: Path,
    linked: Collection[PurePath],
    own: Collection[PurePath],
    within: PurePath = PurePath(),  # noqa: B008
) -> None:
    """Copy the template, as writable files. Its links, and what is to be `linked`, become links.

    No link may lead out of the folder to one of the files that each evaluation must have for its `own`.
    """
    for entry in os.scandir(template / within):
        name, target = within / entry.name, Path(os.path.realpath(entry.path))
        shared = not any(path.is_relative_to(name) for path in own)
        if entry.is_symlink() and target.is_relative_to(template) and name not in own:
            if _link(Path(os.path.relpath(target, template / within)), folder / name, entry.is_dir()):
                continue
        elif (
            shared and (entry.is_symlink() or name in linked) and _link(target, folder / name, entry.is_dir())
        ):
            continue
        if entry.is_dir():
            (folder / name).mkdir()
            copy(template, folder, linked, own, name)
        elif entry.is_file():
            shutil.copyfile(entry.path, folder / name)
            os.chmod(folder / name, stat.S_IMODE(entry.stat().st_mode) | stat.S_IWUSR)


def _link(target: Path, link: Path, is_folder: bool) -> bool:
    """Windows lets only some users make links, and some file systems have none."""
    with suppress(OSError):
        link.symlink_to(target, is_folder)
        return True
    return False


def remove_if_empty(*paths: Path | None) -> None:
    """Remove those of the files and folders that hold nothing."""
    for path in filter(None, paths):
        with suppress(OSError):
            if path.is_dir():
                path.rmdir()
            elif path.stat().st_size == 0:
                path.unlink()
