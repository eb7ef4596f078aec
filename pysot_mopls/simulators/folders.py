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
        name = Path(within, entry.name)
        if name in skipped:
            continue
        if entry.is_symlink():
            target = Path(os.path.realpath(entry.path))
            if target.is_relative_to(template) or loops(template / name, target):
                continue
        if entry.is_dir():
            yield from files_of(template, skipped, name)
        elif entry.is_file():
            yield name


def loops(link: Path, target: Path) -> bool:
    """Whether a `link` leads to a folder that it lies in."""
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


def copy(template: Path, folder: Path, linked: Collection[PurePath], own: Collection[PurePath]) -> None:
    """Copy the template, as writable files. Its links, and what is to be `linked`, become links.

    No link may lead out of the folder to one of the files that each evaluation must have for its `own`.
    """
    own_files = set(own)
    unshared = own_files.union(*(path.parents for path in own_files))

    def link_target(entry: os.DirEntry[str], name: PurePath) -> Path | None:
        if not entry.is_symlink() and name not in linked:
            return None
        target = Path(os.path.realpath(entry.path))
        if entry.is_symlink() and target.is_relative_to(template) and name not in own_files:
            return Path(os.path.relpath(target, template / name.parent))
        return None if name in unshared else target

    def copy_folder(within: PurePath) -> None:
        for entry in os.scandir(template / within):
            name = within / entry.name
            target = link_target(entry, name)
            if target and _link(target, folder / name, entry.is_dir()):
                continue
            if entry.is_dir():
                (folder / name).mkdir()
                copy_folder(name)
            elif entry.is_file():
                shutil.copyfile(entry.path, folder / name)
                os.chmod(folder / name, stat.S_IMODE(entry.stat().st_mode) | stat.S_IWUSR)

    copy_folder(PurePath())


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
