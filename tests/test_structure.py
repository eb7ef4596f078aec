"""The shape of the package, and the names that releases have promised."""

import ast
import inspect
import pydoc
from collections import Counter
from functools import cache
from graphlib import TopologicalSorter

import pytest
from helpers import ROOT

import pysot_mopls
from pysot_mopls import AskTell, MOPLSStrategy, minimize
from pysot_mopls.algorithm.options import Options

PACKAGE = ROOT / "pysot_mopls"
#: The parts that are built on the core.
UPPER = "report posterior pest calibration simulators files"
#: A folder imports only from its own layer and from those below.
LAYERS = [
    "cli __main__ __init__",
    "optimize sampling scenarios given_points driver ask_tell plots measures metrics",
    UPPER,
    "strategy controller",
    "algorithm",
    "results methods",
    "auxiliary_problems surrogate experimental_design optimization_problems",
    "storage",
    "problem series numerics _typing _version _moved _upward",
]
#: Files of the core that still import from above.
UNMOVED = "objectives returned labels scenario"


@cache
def sources():
    """The syntax tree of each file of the package."""
    return {path: ast.parse(path.read_text("utf-8")) for path in PACKAGE.rglob("*.py")}


def file_of(stem):
    return next((path for path in (stem.with_suffix(".py"), stem / "__init__.py") if path in sources()), None)


def imported_files(path):
    """The package's files that one imports: at its top, within a function, or only for type checking."""
    found = set()
    for node in ast.walk(sources()[path]):
        if isinstance(node, ast.ImportFrom) and node.level:
            stem = path.parents[node.level - 1].joinpath(*(node.module or "").split("."))
            found |= {file_of(stem / name.name) or file_of(stem) for name in node.names}
    return found


def depth(path):
    folder = path.relative_to(PACKAGE).with_suffix("").parts[0]
    (layer,) = (i for i, names in enumerate(LAYERS) if folder in names.split())
    return layer


def test_imports_point_one_way():
    upward = [(path, to) for path in sources() for to in imported_files(path) if depth(to) < depth(path)]
    assert not [pair for pair in upward if pair[0].stem not in UNMOVED.split()]


def test_no_files_import_each_other_in_a_cycle():
    imports = {path: imported_files(path) for path in sources()}
    assert PACKAGE / "methods/base.py" in imports[PACKAGE / "algorithm/loop.py"]
    TopologicalSorter(imports).prepare()  # raises CycleError, which names the files


def test_the_loop_knows_nothing_of_poap():
    for path, tree in sources().items():
        modules = [node.module or "" for node in ast.walk(tree) if isinstance(node, ast.ImportFrom)]
        if depth(path) >= depth(PACKAGE / "algorithm"):
            assert not any(module.startswith("poap") for module in modules), path


def test_no_two_classes_share_a_name():
    """Old checkpoints hold the names of kriging's classes, so those stay."""
    trees = [tree for path, tree in sources().items() if path.name not in ("kriging.py", "calibration.py")]
    names = Counter(node.name for tree in trees for node in tree.body if type(node) is ast.ClassDef)
    assert not [name for name, count in names.items() if count > 1 and not name.startswith("_")]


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
