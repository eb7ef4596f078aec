"""What a problem may offer beside pySOT's interface. `ExternalCommand` offers all of it."""

import os
from collections.abc import Collection, Mapping
from typing import Protocol, Self, TypeGuard, runtime_checkable

from .._typing import Array

Paths = Collection[str | os.PathLike[str]]


class Fingerprinted(Protocol):
    """A problem that can tell whether it has changed."""

    def fingerprint(self, ignore: Paths) -> Mapping[str, str]:
        """A digest of each thing that decides its outputs, by name. The paths in `ignore` do not count."""


@runtime_checkable
class SamplesFiles(Protocol):
    """A problem whose fingerprint holds only samples of its large files."""

    def file_times(self, ignore: Paths) -> Mapping[str, str]:
        """For those parts of the fingerprint, a digest of when their files were last written."""


@runtime_checkable
class RoundsPoints(Protocol):
    """A problem whose input files hold few digits."""

    def as_written(self, X: Array) -> Array:
        """The rows of points that the simulator will really get."""


@runtime_checkable
class ConvertsUnits(Protocol):
    """A problem whose program states the units of its values, and may choose others in each run."""

    def expect_units(self, units: Mapping[str, str]) -> None:
        """From now on, convert the values of these names to these `units`."""

    def expect_unconverted_results(self) -> None:
        """Warn if a number is converted, since the run's earlier results were not."""


@runtime_checkable
class Killable(Protocol):
    """A problem that can end its own evaluations, on any back end."""

    def for_one_run(self, timeout: float | None) -> Self:
        """A copy that heeds `timeout`."""

    def kill_running(self) -> None:
        """End the evaluations that are under way."""


def is_fingerprinted(problem: object) -> TypeGuard[Fingerprinted]:
    """``isinstance`` would also pass a problem whose data are called ``fingerprint``, as a molecule's are."""
    return callable(getattr(problem, "fingerprint", None))


def as_written(problem: object, X: Array) -> Array:
    """The rows of points that the `problem` will really get."""
    return problem.as_written(X) if isinstance(problem, RoundsPoints) else X
