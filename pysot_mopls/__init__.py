"""Parallel multi-objective optimization of expensive functions: MOPLS as a pySOT strategy."""

from importlib import import_module
from importlib.util import find_spec
from typing import TYPE_CHECKING

from . import _moved
from ._version import __version__ as __version__

_moved.install()

if TYPE_CHECKING:
    from .algorithm.stopping import EvaluationError as EvaluationError
    from .ask_tell import AskTell as AskTell
    from .calibration.observations import Observations as Observations
    from .calibration.priors import Prior as Prior
    from .optimize import minimize as minimize
    from .pest.files import PestFiles as PestFiles
    from .posterior.draws import Draws as Draws
    from .posterior.scenario import Scenario as Scenario
    from .problem.names import Names as Names
    from .results.result import Result as Result
    from .results.result import load as load
    from .sampling import sample_posterior as sample_posterior
    from .scenarios import run_scenario as run_scenario
    from .simulators.command import ExternalCommand as ExternalCommand
    from .storage.journal import JournalError as JournalError
    from .strategy import MOPLSStrategy as MOPLSStrategy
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
    __all__ = [*_HOMES, "__version__"]

    def __getattr__(name: str) -> object:
        if name in _HOMES:
            return getattr(import_module(f".{_HOMES[name]}", __name__), name)
        if name.isidentifier() and not name.startswith("_") and find_spec(f".{name}", __name__):
            return import_module(f".{name}", __name__)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
