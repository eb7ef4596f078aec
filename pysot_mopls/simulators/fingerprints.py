"""The parts of a program's fingerprint: named digests of what decides its outputs.

A name reads as the subject of a sentence, such as "the file rain.txt".
"""

from __future__ import annotations

import fnmatch
import os
import re
import shutil
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path, PurePath

from . import digests, folders, programs
from .digests import digest

# Linked files may be far too large to read. These limits keep that work to about a second.
_WHOLE_BYTES = 2**27  # that are read whole, in all
_WHOLE_FILES = 2000
_SAMPLES = 4096  # blocks of the other files, in all
_SAMPLES_PER_FILE = 256

_NAMED_FILES = 1000  # more than these are named in groups, so that a journal stays small
#: What editors, file managers, Python and version control leave in a folder.
_CLUTTER_PATTERNS = (
    "__pycache__ .git .gitignore .gitattributes .hg .svn .idea .vscode .ipynb_checkpoints .DS_Store ._* "
    "Thumbs.db desktop.ini .Rhistory .nfs* *~ .*.sw? ~$* .~lock.* #*# *.bak"
)
_CLUTTER = re.compile("|".join(map(fnmatch.translate, _CLUTTER_PATTERNS.split())))


def of_command(program: Path, arguments: Sequence[str], home: Path | None, start: Path) -> dict[str, str]:
    """The command's words, and the programs and scripts outside the template that they name.

    `home` is the folder that moves with a study. Relative paths count from `start`, a working folder.
    """
    parts = {}
    runner = programs.runner(program.name) if program.is_absolute() else None
    if runner:
        words = [runner]
    elif program.is_absolute():
        words = ["the program"]
        parts["the program"] = _of_script(program)
    else:  # it is one of the template's files
        words = [program.as_posix()]
    for word in arguments:
        path = Path(os.path.normpath(start / word))
        outside = not path.is_relative_to(start)
        if outside and programs.runner(word) and os.path.isfile(path):
            words.append(programs.runner(word) or word)
        elif outside and programs.is_script(path):
            words.append(path.name)
            name = f"the script {path.name}"
            parts[name] = digest([parts.get(name), _of_script(path)])  # two may have one name
        else:
            words.append(_portable(word, home))
            if runner in programs.LAUNCHERS and not programs.runner(word) and (found := _on_path(word)):
                parts[f"the program {word}"] = _of_script(found)
    return {"the command": digest(words)} | parts


def of_environment(variables: Mapping[str, str], home: Path | None) -> dict[str, str]:
    """A part for each of the variables that the user has set."""
    return {
        f"the environment variable {name}": digest(_portable(text, home)) for name, text in variables.items()
    }


def _on_path(word: str) -> Path | None:
    found = shutil.which(word) if os.path.basename(word) == word else None
    return Path(found) if found else None


def _portable(text: str, home: Path | None) -> str:
    """`text` without the path of `home`."""
    if home is None or home == home.parent:
        return text
    return re.sub(rf"{re.escape(str(home))}(?![\w.-])", "<home>", text)


def _of_script(path: Path) -> str:
    if path.stat().st_size > _WHOLE_BYTES:  # such as a container's image
        return _of_file(path, _SAMPLES_PER_FILE)
    return digest([_of_file(file) for file in programs.with_imports(path)])


def _of_file(path: Path, samples: int | None = None) -> str:
    """Of the whole file, or of so many `samples` of it."""
    try:
        return digests.of_file(path) if samples is None else digests.of_samples(path, samples)
    except PermissionError:  # a program may be executable but not readable
        return digests.of_samples(path, 0)


@dataclass(frozen=True)
class _Entry:
    """A file of the template."""

    name: Path  # relative to the template
    linked: bool
    size: int
    modified: int  # in whole seconds, which every file system keeps


class TemplateFiles:
    """The files of a `template` that a program may read.

    `linked` and `skipped` hold names within it. The paths in `ignore` are left out too, along with the files
    beside them whose names only add a suffix, as a journal's lock does.
    """

    def __init__(
        self,
        template: Path,
        linked: Collection[PurePath],
        skipped: Collection[PurePath],
        ignore: Collection[Path],
    ) -> None:
        self._template = template
        self._linked = set(linked)
        self._skipped = set(skipped)
        self._ignored = {os.path.realpath(path) for path in ignore}
        self._aliases: dict[Path, Path] = {}  # links that stay within the template, and their targets
        self._entries = list(self._walk(Path(), linked=False))
        self._sampled = self._too_large()

    def digests(self) -> dict[str, str]:
        """A part for each file, or for each group of files."""
        samples = min(_SAMPLES // max(len(self._sampled), 1), _SAMPLES_PER_FILE)
        values = {
            entry: _of_file(self._template / entry.name, samples if entry in self._sampled else None)
            for entry in self._entries
        }
        aliases = {f"the link {name.as_posix()}": digest(target) for name, target in self._aliases.items()}
        return self._named(values) | aliases

    def times(self) -> dict[str, str]:
        """For the parts that are not read whole, a digest of when their files were last written."""
        return self._named({entry: str(entry.modified) for entry in self._sampled})

    def _walk(self, within: Path, linked: bool) -> Iterator[_Entry]:
        for item in os.scandir(self._template / within):
            name = within / item.name
            if name in self._skipped or _CLUTTER.match(item.name) or self._is_ignored(item.path):
                continue
            if item.is_symlink():
                target = Path(os.path.realpath(item.path))
                if target.is_relative_to(self._template):
                    self._aliases[name] = target.relative_to(self._template)
                    continue
                if folders.loops(self._template / name, target) or self._is_ignored(str(target)):
                    continue
            is_linked = linked or item.is_symlink() or name in self._linked
            if item.is_dir():
                if os.access(item.path, os.R_OK):
                    yield from self._walk(name, is_linked)
            elif item.is_file():
                status = item.stat()
                yield _Entry(name, is_linked, status.st_size, int(status.st_mtime))

    def _is_ignored(self, path: str) -> bool:
        return path in self._ignored or os.path.splitext(path)[0] in self._ignored

    def _too_large(self) -> set[_Entry]:
        """The linked files that are only sampled. The others are copied for each run, which costs more."""
        linked = sorted((e for e in self._entries if e.linked), key=lambda entry: (entry.size, entry.name))
        total = 0
        for count, entry in enumerate(linked):
            total += entry.size
            if total > _WHOLE_BYTES or count == _WHOLE_FILES:
                return set(linked[count:])
        return set()

    def _named(self, values: Mapping[_Entry, str]) -> dict[str, str]:
        groups: dict[str, dict[str, str]] = defaultdict(dict)
        for entry, value in values.items():
            groups[self._part_of(entry.name)][entry.name.as_posix()] = value
        return {part: digest(groups[part]) for part in sorted(groups)}

    def _part_of(self, name: Path) -> str:
        if len(self._entries) <= _NAMED_FILES:
            return f"the file {name.as_posix()}"
        folder = f"{name.parts[0]}/" if len(name.parts) > 1 else ""
        return f"a file {folder}*{name.suffix}"
