"""The problem that a case poses: the variables, objectives and constraints of a new study."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from typing import Any

import numpy as np

from ..calibration.observations import AT_LEAST, EQUAL
from ..problem import checks, windows
from ..problem.space import Space
from . import observed, prior
from .control import Case, Observation
from .parameters import Parameter
from .prior import Searched
from .study import CaseStudy

_PRIOR = "prior"  # the name of the objective that says how far a point is from what was expected
_WAY_ON = "To go on without such an option, delete it from a copy of the control file."
_PROBES = (np.arange(1, 8) * math.sqrt(2)) % 1  # shares of a range that no few digits can write
_COARSE = 1e-3  # of a variable's range: a template that moves a value further gets a remark
_MOST_APART = 4  # groups that stay objectives of their own: more give a front that few runs cannot fill
_STEM = re.compile(r"(?:oname:)?[^\W\d_]+")  # pyemu's PstFrom begins the name of every group with that tag
_EQUALITIES = ("e_", "n_", "equal")  # the beginnings of such groups' names
#: Parameters by which PESTPP-MOU tunes its own search. They are no decisions.
_SELF_ADAPTATION = {"_de_f_", "_cr_", "_mr_"}


#: The name of an objective or a constraint, and its keys for a study file.
Aim = tuple[str, dict[str, Any]]


@dataclass
class Posed:
    """`plausibility` holds the last objective, if there is one. `remarks` are for the user."""

    variables: list[Searched]
    objectives: list[Aim] = field(default_factory=list)
    plausibility: list[Aim] = field(default_factory=list)
    constraints: list[Aim] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)


def pose(case: Case) -> Posed:
    """The problem of the `case`. Raises ValueError for anything that a study could not honour."""
    if refusals := case.options.refusals():
        raise ValueError("\n".join([*map(str, refusals), _WAY_ON]))
    posed = _design_problem(case) if case.options.pose_a_design_problem else _calibration(case)
    posed.remarks += case.options.remarks()
    return posed


def _checked_data(case: Case, parameters: Sequence[Parameter]) -> CaseStudy:
    if len(parameters) > checks.MAX_VARIABLES:
        raise ValueError(
            f"{case.path}: {len(parameters):,} parameters are adjustable, and "
            f"{checks.MAX_VARIABLES:,} may be; fix or tie some"
        )
    bounds = case.bounds()
    data = CaseStudy(
        case, [Searched(own, *bounds[own.name.lower()], own.kind == "log") for own in parameters]
    )
    for error in data.unheeded:
        raise error
    folder = case.path.parent
    for path in data.data_files:
        if ".." in path.parts[len(folder.parts) :] or not path.is_relative_to(folder):
            raise ValueError(f"{path}: files outside the control file's folder are not supported")
    case.files.reader(folder, data.labels)
    return data


def _design_problem(case: Case) -> Posed:
    """That of PESTPP-MOU. A group's side gives an objective's direction, and a constraint's too."""
    objectives = _objectives(case)
    variables = _decisions(case)
    constraints = _constraints(case, objectives)
    for what, count, most in (
        ("objectives", len(objectives), checks.MAX_OBJECTIVES),
        ("constraints", len(constraints), checks.MAX_CONSTRAINTS),
    ):
        if count > most:
            raise ValueError(f"{case.path}: the case has {count:,} {what}, and a study may have {most}")
    data = _checked_data(case, variables)
    posed = Posed(list(data.searched), remarks=_remarks_on_variables(data))
    for own in objectives:
        direction = {"maximize": True} if observed.side(own.group) == AT_LEAST else {}
        posed.objectives.append((own.name, {"observation": own.name} | direction))
    for own in constraints:
        limit = "min" if observed.side(own.group) == AT_LEAST else "max"
        posed.constraints.append((own.name, {"observation": own.name, limit: own.value}))
    return posed


def _decisions(case: Case) -> list[Parameter]:
    variables = [own for own in case.adjustable if own.name.lower() not in _SELF_ADAPTATION]
    option = case.options.get("opt_dec_var_groups")
    if option is None:
        return variables
    groups = option.names({own.group for own in case.parameters.values()}, "not the group of any parameter")
    variables = [own for own in variables if own.group in groups]
    if not variables:
        raise option.error("names no group that has an adjustable parameter")
    return variables


def _objectives(case: Case) -> list[Observation]:
    everything = case.observations + case.equations
    option = case.options.get("mou_objectives")
    if option is None:
        objectives = [own for own in everything if own.weight and observed.side(own.group) != EQUAL]
        if not objectives:
            raise ValueError(f"{case.path}: the case has options of PESTPP-MOU, but no mou_objectives")
        return objectives
    by_name = {own.name: own for own in everything}
    names = option.names(by_name, "neither an observation nor prior information")
    for name in names:
        if observed.side(by_name[name].group) == EQUAL:
            raise option.error(
                f"names {name!r}, which needs a group that begins with 'less_than' or 'greater_than'"
            )
        if not by_name[name].weight and not by_name[name].terms:
            raise option.error(f"names {name!r}, which PESTPP-MOU leaves out for its weight of zero")
    return [by_name[name] for name in names]


def _constraints(case: Case, objectives: list[Observation]) -> list[Observation]:
    """As in PESTPP-MOU, a weight of zero switches an observation off, but not prior information."""
    taken = {own.name for own in objectives}
    active = [own for own in case.observations if own.weight] + case.equations
    candidates = [own for own in active if own.name not in taken]
    if option := case.options.get("opt_constraint_groups"):
        known = {own.group for own in case.observations + case.equations}
        groups = option.names(known, "not the group of any observation")
        constraints = [own for own in candidates if own.group in groups]
    else:
        constraints = [
            own for own in candidates if observed.side(own.group) or own.group.startswith(_EQUALITIES)
        ]
    for own in constraints:
        if observed.side(own.group) == EQUAL:
            raise own.entry.error(
                f"the constraint {own.name!r} must be in a group that begins with 'less_than' or "
                f"'greater_than', not in {own.group!r}; equalities are not supported"
            )
    return constraints


def _calibration(case: Case) -> Posed:
    data = _checked_data(case, case.adjustable)
    weighted = [own for own in data.observations + case.equations if own.weight]
    groups = list(dict.fromkeys(own.group for own in weighted))
    measured = [group for group in groups if not observed.regularizes(group)]
    regularizing = [group for group in groups if observed.regularizes(group)]
    if not measured:
        raise ValueError(f"{case.path}: no observation has a weight above zero")

    posed = Posed(list(data.searched), remarks=_remarks_on_variables(data) + _remarks_on_weights(data))
    posed.objectives = [(name, {"groups": own}) for name, own in merged(measured, groups).items()]
    if len(posed.objectives) < len(measured):
        names = ", ".join(name for name, _ in posed.objectives)
        posed.remarks.append(
            f"the case has {len(measured)} groups with weights, which are merged into: {names}; "
            "edit [objectives] to merge them otherwise"
        )
    if regularizing:
        posed.plausibility = [(_PRIOR, {"groups": _patterns("regul*", regularizing, groups)})]
    elif prior.is_stated(case) or len(data.searched) > len(weighted):
        posed.plausibility = [(_PRIOR, {"prior": True})]

    limits = [group for group in measured if observed.side(group) != EQUAL]
    posed.remarks += [
        f"as in PEST++, the name of the group {group!r} makes its observations inequalities"
        for group in limits
    ]
    if limits == measured:
        posed.remarks.append("if the case is a design problem, name its objectives in mou_objectives")
    return posed


def merged(groups: Sequence[str], all_groups: Sequence[str]) -> dict[str, list[str]]:
    """At most `_MOST_APART` objectives of the weighted `groups`, each with its groups' names or patterns.

    More groups are merged by the letters with which their names begin, or else all into one.

    >>> groups = ["head_1", "head_2", "head3", "flow_a", "flow_b", "lake"]
    >>> merged(groups, groups)
    {'head': ['head*'], 'flow': ['flow*'], 'lake': ['lake']}
    """
    if len(groups) <= _MOST_APART:
        return {group: [group] for group in groups}
    by_stem: dict[str, list[str]] = {}
    for group in groups:
        stem = _STEM.match(group)
        by_stem.setdefault(stem[0] if stem else group, []).append(group)
    if len(by_stem) > _MOST_APART:
        return {"phi": _patterns("*", groups, all_groups)}
    return {
        stem if len(members) > 1 else members[0]: _patterns(f"{stem}*", members, all_groups)
        for stem, members in by_stem.items()
    }


def _patterns(pattern: str, members: Sequence[str], all_groups: Sequence[str]) -> list[str]:
    """The `pattern`, if it matches several `members` and none of the other groups; or else their names."""
    matched = {group for group in all_groups if fnmatchcase(group, pattern)}
    return [pattern] if len(members) > 1 and matched == set(members) else list(members)


def _remarks_on_variables(data: CaseStudy) -> list[str]:
    names = np.array([variable.parameter.name for variable in data.searched])
    low, high = np.transpose([(variable.low, variable.high) for variable in data.searched])
    initial = np.array([variable.parameter.value for variable in data.searched])
    space = Space(np.column_stack([low, high]), log_var=np.flatnonzero([own.log for own in data.searched]))
    start, end = windows.around(space, np.clip(initial, low, high)).window
    data.as_written(np.array([start, end]))  # a space that holds no value within the bounds shows now
    probes = start + np.outer(_PROBES, end - start)
    is_coarse = (abs(data.as_written(probes) - probes) > _COARSE * (end - start)).any(axis=0)
    is_outside = (initial < low) | (initial > high)
    findings = {
        "the initial value lies outside the bounds, so the search starts at the bound": is_outside,
        "a space in a template holds very few digits, so the search takes coarse steps": is_coarse,
    }
    return [f"for {_some(names[found].tolist())}, {what}" for what, found in findings.items() if found.any()]


def _remarks_on_weights(data: CaseStudy) -> list[str]:
    remarks = []
    lowered = [own.name for own, was in zip(data.observations, data.case.observations) if own != was]
    if lowered:
        remarks.append(f"as in PESTPP-IES, obscov lowers the weight of {_some(lowered)}")
    differing = [
        own.name
        for own in data.observations
        if own.weight
        and (deviation := own.entry.number("standard_deviation", 0)) > 0
        and not math.isclose(deviation * own.weight, 1, rel_tol=0.01)
    ]
    if differing:
        remarks.append(
            f"for {_some(differing)}, the error is one over the weight, not the column standard_deviation"
        )
    return remarks


def _some(names: Sequence[str]) -> str:
    return repr(names[0]) if len(names) == 1 else f"{names[0]!r} and {len(names) - 1:,} more"
