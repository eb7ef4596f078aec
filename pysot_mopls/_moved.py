"""Modules that have moved stay importable under their old names, because checkpoints hold those."""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType

_PREFIX = f"{__package__}."
#: Each old module, and the modules that have its content now.
_MOVED = {
    "algorithm.centers": ["methods.mopls.centers"],
    "algorithm.memory": ["methods.mopls.memory"],
    "archive": ["storage.archive"],
    "auxiliary_problems.data": ["surrogate.search_data"],
    "auxiliary_problems.extending": ["auxiliary_problems.mixed_moves"],
    "auxiliary_problems.models": ["surrogate.local_models"],
    "auxiliary_problems.newton": ["auxiliary_problems.refining"],
    "auxiliary_problems.scaling": ["problem.scaling"],
    "auxiliary_problems.selection": ["auxiliary_problems.paper"],
    "calibration.knowledge": ["calibration.misfits"],
    "decision": ["results.decision"],
    "journal": ["storage.journal"],
    "names": ["problem.names"],
    "optimization_problems.base": ["optimization_problems.analytic"],
    "optimization_problems.dtlz": ["optimization_problems.analytic"],
    "optimization_problems.external": ["simulators.command"],
    "optimization_problems.lzf": ["optimization_problems.analytic"],
    "optimization_problems.outputs": ["simulators.outputs"],
    "optimization_problems.templates": ["simulators.templates"],
    "optimization_problems.zdt": ["optimization_problems.analytic"],
    "methods.posterior": ["posterior"],
    "methods.posterior.stored_draws": ["posterior.conclusion"],
    "outcome": ["problem.outcome"],
    "pareto": ["numerics.pareto"],
    "result": ["results.result"],
    "results.draws": ["posterior.draws"],
    "results.draws_data": ["posterior.draws_data"],
    "results.scenario": ["posterior.scenario"],
    "simulators.pest": ["pest"],
    "simulators.pest.files": ["pest.files"],
    "simulators.pest.instructions": ["pest.instructions"],
    "simulators.pest.rounding": ["pest.templates"],
    "simulators.pest.templates": ["pest.templates"],
    "space": ["problem.space", "problem.goals"],
    "strategy.centers": ["methods.mopls.centers"],
    "strategy.memory": ["methods.mopls.memory"],
    "tables": ["files.tables", "files.writing"],
    "text": ["files.text"],
}
#: The present name of each class that was renamed as it moved.
_RENAMED = {"Knowledge": "ObservationsAndPrior"}


class _Forwarder:
    """Finds and loads the old modules, for Python's import system."""

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        moved = name.startswith(_PREFIX) and name.removeprefix(_PREFIX) in _MOVED
        return ModuleSpec(name, self, is_package=True) if moved else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        for home in _MOVED[module.__name__.removeprefix(_PREFIX)]:
            content = vars(import_module(_PREFIX + home))
            vars(module).update({name: value for name, value in content.items() if not name.startswith("__")})
            vars(module).update({old: content[new] for old, new in _RENAMED.items() if new in content})


def install() -> None:
    """Make the old names importable."""
    sys.meta_path.append(_Forwarder())
