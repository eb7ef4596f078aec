"""A model's template and instruction files together."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path, PurePath

from .. import folders
from ..outputs.lines import Found
from .instructions import Instructions
from .templates import PestTemplate

StrPath = str | os.PathLike[str]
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
    """

    templates: Pairs = ()
    instructions: Pairs = ()
    delimiters: str = ""
    decimals: bool = False

    def inputs(self, folder: Path, parameters: Iterable[str]) -> dict[Path, PestTemplate]:
        """The template of each input file."""
        widths: dict[str, int] = {}
        return {
            Path(own): PestTemplate(folder / pest, parameters, widths, self.decimals)
            for pest, own in _pairs(self.templates)
        }

    def reader(self, folder: Path, wanted: Sequence[str]) -> Observations | None:
        """What reads the observations called `wanted`, or by default all."""
        steps = [
            (Instructions(folder / pest, self.delimiters), own) for pest, own in _pairs(self.instructions)
        ]
        return Observations(steps, wanted) if steps else None


def _pairs(pairs: Pairs) -> list[tuple[Path, PurePath]]:
    listed = pairs.items() if isinstance(pairs, Mapping) else pairs
    return [(Path(pest), folders.inside("a model's file", own)) for pest, own in listed]


class Observations:
    """Reads a working folder by instruction files."""

    def __init__(self, steps: list[tuple[Instructions, PurePath]], wanted: Sequence[str]) -> None:
        self._steps, self.files = steps, [own for _, own in steps]
        read = [name for instructions, _ in steps for name in instructions.observations]
        if len(known := set(read)) < len(read):
            twice = Counter(read).most_common(1)[0][0]
            raise ValueError(f"two instruction files read the observation {twice!r}")
        #: The observations in the order in which they are returned. A label may have its group before a
        #: colon.
        self.names = [
            label.lower() if label.lower() in known else label.lower().partition(": ")[2] for label in wanted
        ] or read
        if absent := [label for label, name in zip(wanted, self.names) if name not in known]:
            raise ValueError(f"no instruction file reads {', '.join(map(repr, absent[:8]))}")

    def __call__(self, folder: Path) -> list[Found]:
        found: dict[str, Found] = {}
        for instructions, own in self._steps:
            found |= instructions.read(folder / own)
        return [found[name] for name in self.names]
