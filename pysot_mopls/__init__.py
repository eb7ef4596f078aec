"""Parallel multi-objective optimization of expensive functions: MOPLS as a pySOT strategy."""

from importlib import import_module
from importlib.util import find_spec
from typing import TYPE_CHECKING

from . import _moved
from ._version import __version__

__all__ = [
    "AskTell",
    "Draws",
    "EvaluationError",
    "ExternalCommand",
    "JournalError",
    "MOPLSStrategy",
    "Names",
    "Observations",
    "PestFiles",
    "Prior",
    "Result",
    "Scenario",
    "__version__",
    "load",
    "minimize",
    "run_scenario",
    "sample_posterior",
]

_moved.install()

if TYPE_CHECKING:
    from .algorithm.stopping import EvaluationError
    from .ask_tell import AskTell
    from .calibration.observations import Observations
    from .calibration.priors import Prior
    from .optimize import minimize
    from .pest.files import PestFiles
    from .posterior.draws import Draws
    from .posterior.scenario import Scenario
    from .problem.names import Names
    from .results.result import Result, load
    from .sampling import sample_posterior
    from .scenarios import run_scenario
    from .simulators.command import ExternalCommand
    from .storage.journal import JournalError
    from .strategy import MOPLSStrategy
else:
    # Names are imported at their first use, so that ``mopls --help`` need not wait for NumPy and SciPy.
    _HOMES = {
        "AskTell": "ask_tell",
        "Draws": "posterior.draws",
        "EvaluationError": "algorithm.stopping",
        "ExternalCommand": "simulators.command",
        "JournalError": "storage.journal",
        "MOPLSStrategy": "strategy",
        "Names": "problem.names",
        "Observations": "calibration.observations",
        "PestFiles": "pest.files",
        "Prior": "calibration.priors",
        "Result": "results.result",
        "Scenario": "posterior.scenario",
        "load": "results.result",
        "minimize": "optimize",
        "run_scenario": "scenarios",
        "sample_posterior": "sampling",
    }

    def __getattr__(name: str) -> object:
        if name in _HOMES:
            return getattr(import_module(f".{_HOMES[name]}", __name__), name)
        if name.isidentifier() and not name.startswith("_") and find_spec(f".{name}", __name__):
            return import_module(f".{name}", __name__)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
