"""The one place where the core reaches the parts that are built on it.

A released call may need such a part: ``MOPLSStrategy(observed=...)``, ``load`` of a calibration's journal,
or ``Result.to_html``. The core then reads an attribute of this module, which imports the part at that
moment. The adapters for pymoo and spotpy come the same way. A plain pySOT problem needs none of these.
"""

from importlib import import_module
from typing import Any

#: Each attribute, and the module that it comes from. A module's own name stands for the whole module.
HOMES = {
    "CommandError": "simulators.command",
    "Draws": "posterior.draws",
    "ExternalCommand": "simulators.command",
    "MisfitJudge": "calibration.fit",
    "Observations": "calibration.observations",
    "ObservationsAndPrior": "calibration.misfits",
    "Prior": "calibration.priors",
    "PymooProblem": "optimization_problems.pymoo_problem",
    "SpotpyProblem": "optimization_problems.spotpy_problem",
    "frames": "files.frames",
    "report": "report",
}


def __getattr__(name: str) -> Any:
    if name not in HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    module = import_module(f".{HOMES[name]}", __package__)
    return module if HOMES[name].rpartition(".")[2] == name else getattr(module, name)
