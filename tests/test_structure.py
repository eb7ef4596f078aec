"""The shape of the package, and the names that releases have promised."""

import ast
import inspect
import pydoc
from importlib import import_module

import pytest
from helpers import ROOT

import pysot_mopls
from pysot_mopls import AskTell, MOPLSStrategy, minimize
from pysot_mopls.algorithm.options import Options

RELEASED = {
    "": "AskTell EvaluationError ExternalCommand JournalError MOPLSStrategy Names Result load minimize",
    ".tables": "read write",
    ".auxiliary_problems": "AuxiliaryProblem CandidateSearch Constants CooperativeSearch ExpectedGainSearch "
    "LocalModels MixedMovesSearch RefiningSearch SearchData Shortlist TunedSearch",
    ".controller": "ExecutorWorker ProcessWorker ThreadWorker",
    ".experimental_design": "LatinHypercube",
    ".measures": "coverage hypervolume hypervolume_curve speed_up",
    ".optimization_problems": "CommandError DTLZ2 ExternalCommand LZF1 LZF6 ZDT1 ZDT6",
    ".plots": "front hypervolume timeline variables",
    ".strategy": "EvaluationError MOPLSStrategy",
    ".surrogate": "MultiGP MultiRBF MultiSurrogate",
}
#: A folder imports only from its own layer and from those below.
LAYERS = [
    "cli __main__ __init__",
    "optimize sampling driver ask_tell plots measures metrics",
    "strategy controller",
    "algorithm",
    "results",
    "methods",
    "auxiliary_problems surrogate experimental_design optimization_problems",
    "storage",
    "calibration",
    "simulators",
    "problem files numerics _typing _version _moved",
]


@pytest.mark.parametrize("module", RELEASED)
def test_released_names_stay(module):
    found = import_module(f"pysot_mopls{module}")
    assert all(getattr(found, name) for name in RELEASED[module].split())


def test_imports_point_one_way_and_the_loop_knows_nothing_of_poap():
    depth = {name: i for i, layer in enumerate(LAYERS) for name in layer.split()}
    for path in (ROOT / "pysot_mopls").rglob("*.py"):
        parts = path.relative_to(ROOT / "pysot_mopls").with_suffix("").parts
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.ImportFrom):
                if node.level == len(parts):
                    assert depth[(node.module or node.names[0].name).split(".")[0]] >= depth[parts[0]], path
                assert depth[parts[0]] < depth["algorithm"] or not (node.module or "").startswith("poap"), (
                    path
                )


@pytest.mark.parametrize("front", [minimize, MOPLSStrategy, AskTell])
def test_help_shows_every_option_with_its_meaning(front):
    text, shown = (
        " ".join(pydoc.render_doc(front).replace("|", "").split()),
        inspect.signature(front).parameters,
    )
    assert set(inspect.signature(Options).parameters) <= set(shown)
    assert "c_tenure Rounds for which a center is tabu" in text
    for name in set(shown) - {"weights", "ei_tol", "dtol", "kappa", "lcb_tol"}:
        assert f"\n{name}\n    " in (front.__doc__ if front is minimize else front.__init__.__doc__)


def test_the_package_lists_its_names():
    assert set(pysot_mopls.__all__) <= set(dir(pysot_mopls))
    assert not hasattr(pysot_mopls, "nothing")
