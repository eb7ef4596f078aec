"""A model's template and instruction files together."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path, PurePath

from ..problem import output_labels
from ..problem.space import Space
from ..simulators import digests, folders
from ..simulators.command import StrPath
from ..simulators.outputs.lines import Found
from .instructions import Instructions
from .templates import PestTemplate, Rounding

Pairs = Mapping[StrPath, StrPath] | Sequence[tuple[StrPath, StrPath]]


@dataclass(frozen=True)
class PestFiles:
    """PEST's files of a model, for `ExternalCommand`. Paths count from its template folder.

    Parameters
    ----------
    templates : dict or list of pairs
        Each template file, and the input file that is written from it.
    instructions : dict or list of pairs
        Each instruction file, and the output file that it reads.
    delimiters : str
        Characters that part the model's numbers, besides spaces, tabs and commas.
    decimals : bool
        Whether to write numbers without exponents.
    zeros : bool
        Whether to fill up a number's space with leading zeros in the place of blanks.
    """

    templates: Pairs = ()
    instructions: Pairs = ()
    delimiters: str = ""
    decimals: bool = False
    zeros: bool = False

    def inputs(self, folder: Path, parameters: Iterable[str]) -> dict[Path, PestTemplate]:
        """The template of each input file."""
        names = list(parameters)
        widths: dict[str, int] = {}
        return {
            Path(own): PestTemplate(folder / pest, names, widths, self.decimals, self.zeros)
            for pest, own in _pairs(self.templates)
        }

    def rounding(self, inputs: Iterable[PestTemplate], names: Sequence[str], space: Space) -> Rounding:
        """What rounds the variables `names` to the digits that the `inputs` hold."""
        return Rounding(inputs, names, space.lb, space.ub, space.discrete)

    def fingerprint(self, folder: Path) -> dict[str, str]:
        """Which of PEST's files goes with which of the model's, and those that lie outside the `folder`."""
        parts = {}
        pairs = []
        for own, model_file in _pairs(self.templates) + _pairs(self.instructions):
            path = Path(os.path.normpath(folder / own))
            is_inside = path.is_relative_to(folder)
            pairs.append([path.relative_to(folder) if is_inside else Path(path.name), Path(model_file)])
            if not is_inside:
                parts[f"the file {path.name} outside the template"] = digests.of_file(path)
        settings = [sorted(pairs), self.delimiters, self.decimals, self.zeros]
        return parts | {"the list of PEST's templates and instructions": digests.digest(settings)}

    def reader(self, folder: Path, wanted: Sequence[str]) -> InstructionReader | None:
        """What reads the observations called `wanted`, or by default all."""
        steps = [
            (Instructions(folder / pest, self.delimiters), own) for pest, own in _pairs(self.instructions)
        ]
        return InstructionReader(steps, wanted) if steps else None


def _pairs(pairs: Pairs) -> list[tuple[Path, PurePath]]:
    listed = pairs.items() if isinstance(pairs, Mapping) else pairs
    return [(Path(pest), folders.inside("a model's file", own)) for pest, own in listed]


class InstructionReader:
    """Reads a working folder by instruction files, each of which comes with the output file that it reads.

    `wanted` holds the names of observations, each perhaps as a label with its group. By default all are read.
    """

    def __init__(self, steps: list[tuple[Instructions, PurePath]], wanted: Sequence[str]) -> None:
        self._steps = steps
        self.files = [own for _, own in steps]
        read = Counter(name for instructions, _ in steps for name in instructions.observations)
        if twice := [name for name, count in read.items() if count > 1]:
            raise ValueError(f"two instruction files read the observation {twice[0]!r}")
        labels = [label.lower() for label in wanted] or list(read)
        #: The observations in the order in which they are returned.
        self.names = [label if label in read else output_labels.split(label).key for label in labels]
        if absent := [label for label, name in zip(wanted, self.names) if name not in read]:
            raise ValueError(f"no instruction file reads {', '.join(map(repr, absent[:8]))}")

    def __call__(self, folder: Path) -> list[Found]:
        found: dict[str, Found] = {}
        for instructions, own in self._steps:
            found |= instructions.read(folder / own)
        return [found[name] for name in self.names]


Observations = InstructionReader  # its name in older checkpoints
