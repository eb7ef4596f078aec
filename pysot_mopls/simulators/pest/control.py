"""What a PEST control file says: parameters, observations, prior information, files and commands."""

from __future__ import annotations

import math
import re
import warnings
from collections.abc import Iterable, Mapping
from pathlib import Path, PurePath
from typing import NamedTuple

from ...files import text
from .sections import Entry, Sections, locate, split

_PARAMETER = [
    "parnme",
    "partrans",
    "parchglim",
    "parval1",
    "parlbnd",
    "parubnd",
    "pargp",
    "scale",
    "offset",
    "dercom",
]
_OBSERVATION = ["obsnme", "obsval", "weight", "obgnme"]
_FILES = ["pest_file", "model_file"]
_TERM = re.compile(
    r"\s*([+-]?)\s*([+-]?[\d.]+(?:[ed][+-]?\d+)?)\s*\*\s*(?:log\s*\(\s*([^\s)]+)\s*\)|(\S+))\s*", re.I
)


class Parameter(NamedTuple):
    """`kind` is "none", "log", "fixed" or "tied". The model gets ``value * scale + offset``."""

    name: str
    kind: str
    value: float
    low: float
    high: float
    scale: float
    offset: float
    parent: str | None


class Observation(NamedTuple):
    """Prior information has `terms`: each a factor, a parameter, and whether its logarithm counts."""

    name: str
    value: float
    weight: float
    group: str
    terms: tuple[tuple[float, str, bool], ...] = ()


class Case:
    """A control file in the classic form or in PEST++'s. What is not supported is refused with its line.

    Parameters are held by their names in lower case; observations and groups are in lower case.
    """

    def __init__(self, path: Path) -> None:
        self.path, sections = path, Sections(path)
        _refuse_unsupported(sections)
        self.parameters = _parameters(sections)
        own = [split(entry, _OBSERVATION, 4) for entry in sections.lines["observation data"]]
        entries = [*own, *sections.external("observation data", _OBSERVATION)]
        self.observations = [_observation(entry) for entry in _distinct(entries, "obsnme")]
        self.priors = [self._prior(entry) for entry in _distinct(_prior_entries(sections), "pilbl")]
        self.commands = sections.lines["model command line"]
        self.templates, self.instructions = self._files(sections)
        extra = sections.options.get("additional_ins_delimiters")
        self.delimiters, self.decimals = (
            extra.text.strip("\"'") if extra else "",
            sections.is_set("tpl_force_decimal"),
        )
        parts = {
            "adjustable parameters": self.adjustable,
            "observations": self.observations,
            "model command line": self.commands,
        }
        for what, found in (
            parts | {"template files": self.templates, "instruction files": self.instructions}
        ).items():
            if not found:
                raise ValueError(f"{path}: there is no section with {what}")
        _check_counts(sections, self)

    @property
    def adjustable(self) -> list[Parameter]:
        """The parameters that are neither fixed nor tied."""
        return [parameter for parameter in self.parameters.values() if parameter.kind in ("none", "log")]

    def values(self, given: Mapping[str, float]) -> dict[str, float]:
        """Each parameter's value if some have those `given`. A tied one keeps its ratio to its parent."""
        values = {key: parameter.value for key, parameter in self.parameters.items()} | dict(given)
        for key, parameter in self.parameters.items():
            if parameter.parent:
                values[key] = parameter.value * (
                    values[parameter.parent] / self.parameters[parameter.parent].value
                )
        return values

    def model_values(self, given: Mapping[str, float]) -> dict[str, float]:
        """The same as the model gets them."""
        return {
            key: v * self.parameters[key].scale + self.parameters[key].offset
            for key, v in self.values(given).items()
        }

    def _prior(self, entry: Entry) -> Observation:
        left, _, right = entry.fields["equation"].partition("=")
        terms: list[tuple[float, str, bool]] = []
        at = 0
        while at < len(left) or not terms:
            term = _TERM.match(left, at)
            if not term or (factor := text.number(term[2])) is None or (terms and not term[1]):
                raise entry.error(f"expected terms such as '1.0 * log(k) - 2.0 * s', got {left[at:][:100]!r}")
            name, at = (term[3] or term[4]).lower(), term.end()
            if name not in self.parameters:
                raise entry.error(f"{name!r} is not a parameter")
            if term[3] and min(self.parameters[name].low, self.parameters[name].value) <= 0:
                raise entry.error(f"{name!r} may be zero or less, and so has no logarithm")
            terms.append((-factor if term[1] == "-" else factor, name, bool(term[3])))
        fields = entry.fields | {"obsnme": entry.fields["pilbl"], "obsval": right.strip()}
        return _observation(entry._replace(fields=fields))._replace(terms=tuple(terms))

    def _files(self, sections: Sections) -> list[list[tuple[PurePath, PurePath]]]:
        """Pairs of a PEST file and a model's file.

        Where one section has both kinds, their first word tells.
        """
        pairs: dict[str, list[tuple[PurePath, PurePath]]] = {"model input": [], "model output": []}
        for section in ("model input/output", *pairs):
            own = [split(entry, _FILES, 2) for entry in sections.lines[section]]
            for entry in [*own, *sections.external(section, _FILES)]:
                paths = [PurePath(entry.fields[name].replace("\\", "/")) for name in _FILES]
                if any(
                    path.anchor or ".." in path.parts or re.match("[a-zA-Z]:", str(path)) for path in paths
                ):
                    raise entry.error("files outside the control file's folder are not supported")
                if not (path := locate(self.path.parent, str(paths[0]))).is_file():
                    raise entry.error(f"there is no file {entry.fields['pest_file']!r}")
                with path.open("rb") as file:
                    reads = b"if" in file.read(12).replace(b"\0", b"").lower()
                kind = section if section in pairs else "model output" if reads else "model input"
                pairs[kind].append((path.relative_to(self.path.parent), paths[1]))
        return list(pairs.values())


def prior_value(prior: Observation, values: Mapping[str, float]) -> float:
    """The left side of a piece of prior information."""
    return sum(
        factor * (math.log10(values[name]) if log else values[name]) for factor, name, log in prior.terms
    )


def _refuse_unsupported(sections: Sections) -> None:
    for option in ("tie_by_group", "enforce_tied_bounds"):
        if sections.is_set(option):
            raise sections.options[option].error(f"the option {option} is not supported")
    for entry in sections.lines["svd assist"]:
        raise entry.error("the section 'svd assist' is not supported; give the base control file")
    for entry in sections.lines["observation groups"]:
        if files := [word for word in entry.words()[1:] if text.number(word) is None]:
            raise entry.error(f"a covariance matrix for a group, {files[0]!r}, is not supported")


def _check_counts(sections: Sections, case: Case) -> None:
    """The classic form states its counts, which show a file that has lost lines."""
    for entry in sections.lines["control data"][1:2]:
        counts = split(entry, ["npar", "nobs"], 2)
        for name, found in (("npar", case.parameters), ("nobs", case.observations)):
            if counts.number(name) != len(found):
                problem = f"{name.upper()} is {counts.fields[name]}, but the file lists {len(found)}"
                warnings.warn(str(entry.error(problem)), stacklevel=3)


def _distinct(entries: Iterable[Entry], name: str) -> list[Entry]:
    seen: dict[str, Entry] = {}
    for entry in entries:
        if not entry.fields[name] or seen.setdefault(entry.fields[name].lower(), entry) is not entry:
            raise entry.error(f"the name {entry.fields[name][:200]!r} is empty, or is there twice")
    return list(seen.values())


def _parameters(sections: Sections) -> dict[str, Parameter]:
    lines = sections.lines["parameter data"]
    ties = {words[0].lower(): words[1] for entry in lines if len(words := entry.words()) == 2}
    own = [split(entry, _PARAMETER, 9) for entry in lines if len(entry.words()) != 2]
    needed = [name for name in _PARAMETER[:6] if name != "parchglim"]
    entries, found = _distinct([*own, *sections.external("parameter data", needed)], "parnme"), {}
    for entry in entries:
        name, kind = entry.fields["parnme"], entry.fields["partrans"].lower()
        value, low, high = map(entry.number, ("parval1", "parlbnd", "parubnd"))
        if kind not in ("none", "log", "fixed", "tied"):
            raise entry.error(f"the transformation {kind[:100]!r} is not supported")
        if kind in ("none", "log") and (low > high or kind == "log" and low <= 0):
            raise entry.error(f"the bounds of {name!r} must be in order, and above zero for a logarithm")
        if entry.number("dercom", 1) > 1:
            raise entry.error("a command of its own for a parameter's derivatives, DERCOM, is not supported")
        parent = ties.get(name.lower(), entry.fields.get("partied", "")).lower() if kind == "tied" else None
        found[name.lower()] = Parameter(
            name, kind, value, low, high, entry.number("scale", 1), entry.number("offset", 0), parent
        )
    for entry, parameter in zip(entries, found.values()):
        tied_to = found.get(parameter.parent or "")
        if parameter.kind == "tied" and not (tied_to and tied_to.kind != "tied" and tied_to.value):
            raise entry.error(
                f"{parameter.name!r} must be tied to a parameter that is not tied, and not zero"
            )
    return found


def _observation(entry: Entry) -> Observation:
    for column in ("less_than", "greater_than"):
        if entry.fields.get(column, "").lower() not in ("", "nan"):
            raise entry.error(f"the column {column} is not supported; use a group whose name begins with it")
    if (weight := entry.number("weight")) < 0 or not entry.fields["obgnme"]:
        raise entry.error("an observation needs a weight that is not negative, and a group")
    return Observation(
        entry.fields["obsnme"].lower(), entry.number("obsval"), weight, entry.fields["obgnme"].lower()
    )


def _prior_entries(sections: Sections) -> list[Entry]:
    columns, entries = ["pilbl", "equation", "weight", "obgnme"], []
    for entry in sections.lines["prior information"]:
        if len(words := entry.words()) < 5:
            raise entry.error("expected PILBL, an equation, WEIGHT and OBGNME")
        entries.append(
            entry._replace(fields=dict(zip(columns, [words[0], " ".join(words[1:-2]), *words[-2:]])))
        )
    return [*entries, *sections.external("prior information", columns)]
