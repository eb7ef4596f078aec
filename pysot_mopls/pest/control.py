"""What a PEST control file says: parameters, observations, prior information, files and commands."""

from __future__ import annotations

import re
import warnings
from collections.abc import Sequence
from pathlib import Path, PurePath
from typing import NamedTuple

from ..files import text
from . import matrices, parameters
from .files import PestFiles
from .options import CaseOptions
from .parameters import Parameter, distinct
from .sections import CaseEntry, Sections, locate, split

_OBSERVATION = ["obsnme", "obsval", "weight", "obgnme"]
_EQUATION = ["pilbl", "equation", "weight", "obgnme"]
_FILES = ["pest_file", "model_file"]
_TERM = re.compile(
    r"\s*(?P<sign>[+-]?)\s*(?P<factor>[+-]?[\d.]+(?:[ed][+-]?\d+)?)\s*\*\s*"
    r"(?:log\s*\(\s*(?P<logged>[^\s)]+)\s*\)|(?P<plain>\S+))\s*",
    re.I,
)


class Term(NamedTuple):
    """`factor` times a `parameter`, or times its logarithm to the base 10."""

    factor: float
    parameter: str
    log: bool


class Observation(NamedTuple):
    """An observation, or a piece of prior information: the sum of its `terms` should equal `value`."""

    name: str
    value: float
    weight: float
    group: str
    entry: CaseEntry
    terms: tuple[Term, ...] = ()


class Case:
    """A control file in the classic form or in PEST++'s. What is not supported is refused with its line.

    Attributes
    ----------
    parameters
        By their names in lower case.
    observations, equations
        The observations that the model gives, and the prior information. Names and groups are in lower case.
    commands
        The command lines.
    files
        The templates and instructions.
    tables
        The external tables.
    """

    def __init__(self, path: Path) -> None:
        sections = Sections(path)
        _refuse_sections(sections)
        self.path = path
        self.tables = sections.tables
        self.options = CaseOptions(sections)
        self.parameters = parameters.read(sections, self.options)
        observed = distinct(sections.records("observation data", _OBSERVATION), "obsnme")
        self.observations = [_observation(entry) for entry in observed]
        self.equations = [self._equation(entry) for entry in distinct(_equation_entries(sections), "pilbl")]
        self.commands = sections.lines["model command line"]
        self.files = self._files(sections)
        self._check_whole(sections)

    @property
    def adjustable(self) -> list[Parameter]:
        """The parameters that are neither fixed nor tied."""
        return [parameter for parameter in self.parameters.values() if parameter.is_adjustable]

    def bounds(self) -> dict[str, tuple[float, float]]:
        """Those of the adjustable parameters. With ``enforce_tied_bounds``, ties may narrow them."""
        if self.options.is_on("enforce_tied_bounds"):
            return parameters.bounds_with_ties(self.parameters)
        return {own.name.lower(): (own.low, own.high) for own in self.adjustable}

    def covariance(self, name: str, order: Sequence[str]) -> matrices.Covariance | None:
        """That in the file of the option `name`, if it is given. `order` is as for `matrices.read`."""
        if (option := self.options.get(name)) is None:
            return None
        if not (path := locate(self.path.parent, option.value)).is_file():
            raise option.error(f"names {option.value!r}, but there is no such file")
        return matrices.read(path, self.path.parent, order)

    def _equation(self, entry: CaseEntry) -> Observation:
        left, _, right = entry.fields["equation"].partition("=")
        terms: list[Term] = []
        at = 0
        while at < len(left) or not terms:
            term = _TERM.match(left, at)
            if not term or (factor := text.number(term["factor"])) is None or (terms and not term["sign"]):
                raise entry.error(f"expected terms such as '1.0 * log(k) - 2.0 * s', got {left[at:][:100]!r}")
            name = (term["logged"] or term["plain"]).lower()
            if name not in self.parameters:
                raise entry.error(f"{name!r} is not a parameter")
            if term["logged"] and min(self.parameters[name].low, self.parameters[name].value) <= 0:
                raise entry.error(f"{name!r} may be zero or less, and so has no logarithm")
            terms.append(Term(-factor if term["sign"] == "-" else factor, name, bool(term["logged"])))
            at = term.end()
        value = entry._replace(fields={"obsval": right.strip()}, mark=".").number("obsval")  # as its terms
        fields = entry.fields | {"obsnme": entry.fields["pilbl"], "obsval": "0"}
        return _observation(entry._replace(fields=fields))._replace(value=value, terms=tuple(terms))

    def _files(self, sections: Sections) -> PestFiles:
        templates = self._pairs(sections, "model input")
        instructions = self._pairs(sections, "model output")
        for pair in self._pairs(sections, "model input/output"):
            if _holds_instructions(self.path.parent / pair[0]):
                instructions.append(pair)
            else:
                templates.append(pair)
        delimiters = self.options.get("additional_ins_delimiters")
        return PestFiles(
            templates,
            instructions,
            delimiters=delimiters.value if delimiters else "",
            decimals=self.options.is_on("tpl_force_decimal"),
            zeros=self.options.is_on("fill_tpl_zeros"),
        )

    def _pairs(self, sections: Sections, section: str) -> list[tuple[PurePath, PurePath]]:
        """A section's pairs of a PEST file and a model's file."""
        pairs: list[tuple[PurePath, PurePath]] = []
        for entry in sections.records(section, _FILES):
            pest_file, model_file = (PurePath(entry.fields[name].replace("\\", "/")) for name in _FILES)
            if _leads_outside(pest_file) or _leads_outside(model_file):
                raise entry.error("files outside the control file's folder are not supported")
            path = entry.file(self.path.parent, entry.fields["pest_file"])
            pairs.append((path.relative_to(self.path.parent), model_file))
        return pairs

    def _check_whole(self, sections: Sections) -> None:
        parts = {
            "adjustable parameters": self.adjustable,
            "observations": self.observations,
            "model command line": self.commands,
            "template files": self.files.templates,
            "instruction files": self.files.instructions,
        }
        for what, found in parts.items():
            if not found:
                raise ValueError(f"{self.path}: there is no section with {what}")
        # The classic form states its counts, which show a file that has lost lines.
        listed = {"npar": len(self.parameters), "nobs": len(self.observations)}
        for entry in sections.lines["control data"][1:2]:
            stated = split(entry, list(listed), len(listed))
            for name, count in listed.items():
                if stated.number(name) != count:
                    problem = f"{name.upper()} is {stated.fields[name]}, but the file lists {count}"
                    warnings.warn(str(entry.error(problem)), stacklevel=3)


def _leads_outside(path: PurePath) -> bool:
    return bool(path.anchor or ".." in path.parts or re.match("[a-zA-Z]:", str(path)))


def _holds_instructions(path: Path) -> bool:
    """Whether its first word is "pif" or "jif", in any encoding."""
    with path.open("rb") as file:
        start = file.read(200).replace(b"\0", b"")
    return bool(re.match(rb"\W*[pj]if", start, re.I))


def _refuse_sections(sections: Sections) -> None:
    for entry in sections.lines["svd assist"]:
        raise entry.error("the section 'svd assist' is not supported; give the base control file")
    for entry in sections.lines["observation groups"]:
        if files := [word for word in entry.words()[1:] if text.number(word) is None]:
            raise entry.error(f"a covariance matrix for a group, {files[0]!r}, is not supported")


def _observation(entry: CaseEntry) -> Observation:
    for column in ("less_than", "greater_than"):
        if entry.has(column):
            raise entry.error(f"the column {column} is not supported; use a group whose name begins with it")
    weight = entry.number("weight")
    group = entry.fields["obgnme"].lower()
    if weight < 0 or not group:
        raise entry.error("an observation needs a weight that is not negative, and a group")
    value = entry.number("obsval", default=None if weight else 0)  # without a weight, it may be left out
    return Observation(entry.fields["obsnme"].lower(), value, weight, group, entry)


def _equation_entries(sections: Sections) -> list[CaseEntry]:
    entries = []
    for entry in sections.lines["prior information"]:
        words = entry.words()
        if len(words) <= len(_EQUATION):
            raise entry.error("expected PILBL, an equation, WEIGHT and OBGNME")
        name, *equation, weight, group = words
        entries.append(entry._replace(fields=dict(zip(_EQUATION, [name, " ".join(equation), weight, group]))))
    return [*entries, *sections.external("prior information", _EQUATION)]
