"""The shape of the package, as docs/architecture.rst describes it."""

import ast
import inspect
import pydoc
import re
from collections import Counter
from functools import cache
from graphlib import TopologicalSorter
from pathlib import Path

import pytest
from helpers import ROOT, python

import pysot_mopls
from pysot_mopls import AskTell, MOPLSStrategy, _upward, minimize
from pysot_mopls.algorithm.options import Options

PACKAGE = ROOT / "pysot_mopls"
PAGE = (ROOT / "docs/architecture.rst").read_text("utf-8")
#: A folder imports only from its own layer and from those below.
UPPER_LAYERS = [
    "cli __main__",
    "optimize sampling scenarios ask_tell given_points driver plots measures metrics",
    "report pest",
    "posterior",
    "calibration",
    "simulators files",
]
CORE_LAYERS = [
    "strategy controller",
    "algorithm",
    "methods results",
    "auxiliary_problems surrogate experimental_design optimization_problems",
    "storage",
    "problem numerics _typing _version _moved _upward",
]
LAYERS = ["__init__", *UPPER_LAYERS, *CORE_LAYERS]
#: What a pySOT user does. It prints the files of the package that this has loaded.
PLAIN_RUN = """
import sys
from poap.controller import SerialController
from pysot_mopls import MOPLSStrategy
from pysot_mopls.optimization_problems import ZDT1

problem = ZDT1(dim=3)
for preset in ("paper", "tuned"):
    controller = SerialController(problem.eval)
    controller.strategy = MOPLSStrategy(16, problem, preset=preset, journal=f"{preset}.jsonl", seed=0)
    controller.run()
    controller.strategy.save("checkpoint")
    assert "16 evaluations" in str(controller.strategy.result())
print(*(module.__file__ for name, module in sys.modules.items() if name.startswith("pysot_mopls")), sep="\\n")
"""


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


def is_core(path):
    return depth(path) > len(UPPER_LAYERS)


def test_imports_point_one_way():
    upward = [(path, to) for path in sources() for to in imported_files(path) if depth(to) < depth(path)]
    assert not upward


def test_a_plain_run_loads_only_the_core_and_not_too_much_of_it(tmp_path):
    loaded = [Path(line).resolve() for line in python("-c", PLAIN_RUN, cwd=tmp_path).splitlines()]
    assert PACKAGE / "methods/mopls/centers.py" in loaded
    assert [path for path in loaded if not is_core(path)] == [PACKAGE / "__init__.py"]
    assert sum(len(path.read_text("utf-8").splitlines()) for path in loaded) <= 16_000


def test_the_core_has_one_way_up():
    """The other tests see only relative imports. This one rules out the rest."""
    for path in filter(is_core, sources()):
        for node in ast.walk(sources()[path]):
            match node:
                case ast.Import(names):
                    assert not any(alias.name.startswith("pysot_mopls") for alias in names), path
                case ast.ImportFrom(module, level=0):
                    assert not module.startswith("pysot_mopls"), path
                case ast.Call(ast.Name("import_module" | "__import__") | ast.Attribute(attr="import_module")):
                    is_foreign = re.fullmatch(r"'(?!pysot_mopls)\w+'", ast.unparse(node.args[0]))
                    assert is_foreign or path.name in ("_upward.py", "_moved.py"), path


def test_each_way_up_leads_somewhere_and_is_used():
    core = "".join(
        path.read_text("utf-8") for path in filter(is_core, sources()) if path.name != "_upward.py"
    )
    for name in _upward.HOMES:
        assert getattr(_upward, name) and re.search(rf'_upward\.{name}\b|"{name}"', core), name


def test_the_page_has_these_layers():
    tables = PAGE[PAGE.index("Built on the core:") : PAGE.index("The boundary\n")]
    shown = [name for line in tables.splitlines() for name in re.findall(r"``(\w+)(?:/|\.py)``", line)]
    unlisted = {"plots", "measures", "metrics"}  # these only pass on names
    assert shown == [name for name in " ".join(LAYERS).split() if name[0] != "_" and name not in unlisted]


def test_the_files_and_methods_on_the_page_exist():
    for name in re.findall(r"``([\w/]+\.py)``", PAGE):
        assert (PACKAGE / name).exists() or (ROOT / name).exists(), name
    classes = [node for tree in sources().values() for node in tree.body if isinstance(node, ast.ClassDef)]
    methods = {f"{each.name}.{getattr(node, 'name', '')}" for each in classes for node in each.body}
    assert not set(re.findall(r"``([A-Z]\w+\.\w+)``", PAGE)) - methods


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
    trees = [tree for path, tree in sources().items() if path.name != "kriging.py"]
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
