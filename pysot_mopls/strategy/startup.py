"""From the arguments of `MOPLSStrategy` to a run that is ready for its first or next round."""

from typing import Any

import numpy as np

from .. import _checks
from ..archive import Archive
from ..journal import Event, Journal
from ..names import Names
from ..optimization_problems.adapters import as_problem
from ..space import Goals, Space
from .history import History
from .rounds import Rounds
from .settings import Settings, entropy
from .warm_start import warm_start


def open_run(options: dict[str, Any], events: list[Event]) -> Rounds:
    """Check every option, then resume from the journal or a checkpoint's `events`, or begin afresh."""
    archive = _empty_archive(options)
    settings = Settings.of(archive.space, options)
    seed = entropy(options["seed"])
    warm = warm_start(archive.space, archive.goals, options["extra_points"], options["extra_vals"])
    journal = None if options["journal"] is None else Journal(options["journal"])
    try:
        stored = journal.events if journal and journal.events else events
        rounds = Rounds(History(archive, settings.constants, seed, stored, journal), settings)
        rounds.start(warm)
    except BaseException:
        if journal:
            journal.close()
        raise
    return rounds


def _empty_archive(options: dict[str, Any]) -> Archive:
    problem = as_problem(options["opt_prob"])

    def option(name: str) -> Any:
        return getattr(problem, name, None) if options.get(name) is None else options[name]

    if np.shape(problem.lb) != (problem.dim,) or np.shape(problem.ub) != (problem.dim,):
        raise ValueError(f"opt_prob must have bounds lb and ub of shape (dim,) = ({problem.dim},)")
    space = Space(np.column_stack([problem.lb, problem.ub]), *map(option, ("int_var", "log_var", "cat_var")))
    n_constraints = 0 if option("n_constraints") is None else option("n_constraints")
    goals = Goals(option("n_objectives"), n_constraints, option("maximize"), option("ref_point"))

    _checks.instance("names", options["names"], Names)
    names = option("names") if isinstance(option("names"), Names) else Names()
    complete = names.completed(variables=space.dim, constraints=goals.n_constraints)
    if names.objectives:
        goals.expect("names.objectives", len(names.objectives))
    levels = {complete.variables[j]: space.ub[j] - space.lb[j] + 1 for j in space.cat_var}
    for name, choices in names.choices.items():
        if levels.get(name) != len(choices):
            raise ValueError(f"names.choices[{name!r}] must name each choice of a variable in cat_var")
    return Archive(space, goals, names)
