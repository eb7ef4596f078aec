"""What `ExternalCommand` asks of templates and readers in another program's format, such as PEST's."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path, PurePath
from typing import Any, Protocol, runtime_checkable

from .._typing import Array
from ..problem.space import Space
from .outputs.lines import Found


class InputFile(Protocol):
    """A template of an input file, with the variables that it has `used` and its formatted `fields`."""

    used: set[str]
    fields: set[tuple[str, str, str]]

    def fill(self, values: Mapping[str, Any]) -> bytes:
        """The file with the `values` in place."""


class OutputReader(Protocol):
    """Reads the outputs called `names` from the `files` of a working folder."""

    names: list[str]
    files: list[PurePath]

    def __call__(self, folder: Path) -> list[Found]: ...


@runtime_checkable
class ModelFiles(Protocol):
    """A model's templates and readers. Their paths count from the template `folder`."""

    def inputs(self, folder: Path, parameters: Iterable[str]) -> Mapping[Path, InputFile]:
        """The template of each input file."""

    def rounding(self, inputs: Iterable[Any], names: Sequence[str], space: Space) -> Callable[[Array], Array]:
        """What turns points into those that the templates among the `inputs` hold."""

    def reader(self, folder: Path, wanted: Sequence[str]) -> OutputReader | None:
        """What reads the outputs called `wanted`, or by default all."""

    def fingerprint(self, folder: Path) -> dict[str, str]:
        """Named digests of what decides the outputs, beyond the files in the `folder`."""
