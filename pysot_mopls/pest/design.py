"""A case of PESTPP-MOU as the design problem that it poses."""

from __future__ import annotations

from typing import NamedTuple

from ..calibration.observations import EQUAL
from .control import Case, Observation
from .observed import side
from .parameters import Parameter

_EQUALITIES = ("e_", "n_", "equal")  # the beginnings of such groups' names
#: Parameters by which PESTPP-MOU tunes its own search. They are no decisions.
_SELF_ADAPTATION = {"_de_f_", "_cr_", "_mr_"}


class Design(NamedTuple):
    """A group's side gives an objective's direction: one that is "less than" is minimized.

    Only for `constraints` does the observed value count, as their limit.
    """

    variables: list[Parameter]
    objectives: list[Observation]
    constraints: list[Observation]


def read(case: Case) -> Design:
    """The decision variables, objectives and constraints of the `case`."""
    objectives = _objectives(case)
    return Design(_variables(case), objectives, _constraints(case, objectives))


def _variables(case: Case) -> list[Parameter]:
    variables = [own for own in case.adjustable if own.name.lower() not in _SELF_ADAPTATION]
    option = case.options.get("opt_dec_var_groups")
    if option is None:
        return variables
    groups = option.names()
    for group in sorted(set(groups) - {own.group for own in case.parameters.values()}):
        raise option.error(f"names {group[:200]!r}, which is not the group of any parameter")
    variables = [own for own in variables if own.group in groups]
    if not variables:
        raise option.error("names no group that has an adjustable parameter")
    return variables


def _objectives(case: Case) -> list[Observation]:
    everything = case.observations + case.equations
    option = case.options.get("mou_objectives")
    if option is None:
        objectives = [own for own in everything if own.weight and side(own.group) != EQUAL]
        if not objectives:
            raise ValueError(f"{case.path}: the case has options of PESTPP-MOU, but no mou_objectives")
        return objectives
    by_name = {own.name: own for own in everything}
    for name in option.names():
        if name not in by_name:
            raise option.error(f"names {name[:200]!r}, which is neither an observation nor prior information")
        if side(by_name[name].group) == EQUAL:
            raise option.error(
                f"names {name!r}, which needs a group that begins with 'less_than' or 'greater_than'"
            )
        if not by_name[name].weight and not by_name[name].terms:
            raise option.error(f"names {name!r}, which PESTPP-MOU leaves out for its weight of zero")
    return [by_name[name] for name in option.names()]


def _constraints(case: Case, objectives: list[Observation]) -> list[Observation]:
    """As in PESTPP-MOU, a weight of zero switches an observation off, but not prior information."""
    taken = {own.name for own in objectives}
    active = [own for own in case.observations if own.weight] + case.equations
    candidates = [own for own in active if own.name not in taken]
    if option := case.options.get("opt_constraint_groups"):
        groups = set(option.names())
        for group in sorted(groups - {own.group for own in case.observations + case.equations}):
            raise option.error(f"names {group[:200]!r}, which is not the group of any observation")
        constraints = [own for own in candidates if own.group in groups]
    else:
        constraints = [own for own in candidates if side(own.group) or own.group.startswith(_EQUALITIES)]
    for own in constraints:
        if side(own.group) == EQUAL:
            raise own.entry.error(
                f"the constraint {own.name!r} must be in a group that begins with 'less_than' or "
                f"'greater_than', not in {own.group!r}; equalities are not supported"
            )
    return constraints
