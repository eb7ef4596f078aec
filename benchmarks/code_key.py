"""A short digest of the code that a trial depends on, so that old trials cannot pass for new ones.

The digest is of syntax trees without their docstrings and annotations, so comments and layout do not count
either. Every file of the package counts unless it is listed here. A file that is forgotten therefore costs
a needless measurement, and never gives a wrong one.
"""

import ast
import hashlib
from fnmatch import fnmatchcase
from functools import cache
from pathlib import Path
from typing import Any

import pysot_mopls

from . import ROOT

PACKAGE = Path(pysot_mopls.__file__).parent
KEY_LENGTH = 10  # hexadecimal digits

#: Files of the package that only read and line up users' files, run users' programs, or show results.
BYSTANDERS = [
    "_version.py",
    "calibration/criteria.py",
    "calibration/fit.py",
    "calibration/gauges.py",
    "calibration/lining_up.py",
    "calibration/matching.py",
    "calibration/network.py",
    "calibration/periods.py",
    "calibration/scorecards.py",
    "cli/*",
    "controller/mpi.py",
    "controller/slurm*",
    "files/*",
    "optimization_problems/spotpy*",
    "pest/*",
    "plots.py",
    "report/*",
    "results/*",
    "simulators/*",
]
#: The exceptions among them: the experiments read their figures from these.
NO_BYSTANDERS = ["results/measures.py", "results/result.py"]
#: Files that count only for an experiment that samples a posterior.
SAMPLING = ["calibration/error*", "posterior/*", "sampling.py"]
#: What the problems consist of, beside the modules that an experiment imports.
PROBLEM_FILES = [
    "benchmarks/scales.csv",
    "examples/catchment.py",
    "examples/hydrology.py",
]

_WITHOUT_EFFECT = {"annotation", "returns", "type_comment"}  # fields of a syntax tree's nodes


def key(experiment_file: Path, *, samples: bool, root: Path = ROOT, package: Path = PACKAGE) -> str:
    """The digest for the experiment in this file. `samples` says whether it samples a posterior."""
    own_files = _imported_by(experiment_file) | {root / name for name in PROBLEM_FILES}
    files = {path.relative_to(root).as_posix(): path for path in own_files}
    for path in package.rglob("*.py"):
        name = path.relative_to(package).as_posix()
        if _counts(name, samples):
            files[f"pysot_mopls/{name}"] = path

    digest = hashlib.sha256()
    for name, path in sorted(files.items()):
        text = path.read_text("utf-8")
        content = essence(text) if path.suffix == ".py" else text
        digest.update(f"{name}\n{content}\n".encode())
    return digest.hexdigest()[:KEY_LENGTH]


def _counts(name: str, samples: bool) -> bool:
    def among(patterns: list[str]) -> bool:
        return any(fnmatchcase(name, pattern) for pattern in patterns)

    if among(SAMPLING):
        return samples
    return among(NO_BYSTANDERS) or not among(BYSTANDERS)


def _imported_by(first: Path) -> set[Path]:
    """The file, and all that it reaches by relative imports."""
    found = set()
    waiting = [first]
    while waiting:
        path = waiting.pop()
        if path in found or not path.is_file():
            continue
        found.add(path)
        for level, name in _relative_imports(path.read_text("utf-8")):
            waiting.append(path.parents[level - 1] / f"{name}.py")
    return found


@cache
def _relative_imports(source: str) -> list[tuple[int, str]]:
    """The number of dots and the path of each module that might be meant: ``from .a import b`` has two."""
    candidates = []
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.ImportFrom) and node.level:
            module = node.module.split(".") if node.module else []
            candidates.append((node.level, "/".join(module)))
            candidates += [(node.level, "/".join([*module, alias.name])) for alias in node.names]
    return candidates


@cache
def essence(source: str) -> str:
    """What Python code does, as text. Unlike `ast.dump`, this is the same in all versions of Python."""
    return repr(_plain(ast.parse(source)))


def _plain(node: Any) -> Any:
    if isinstance(node, list):
        return [_plain(item) for item in node if not _is_docstring(item)]
    if isinstance(node, ast.Constant):
        return ascii(node.value)
    if not isinstance(node, ast.AST):
        return node
    fields = {name: _plain(value) for name, value in ast.iter_fields(node) if name not in _WITHOUT_EFFECT}
    return type(node).__name__, {name: value for name, value in fields.items() if value not in (None, [])}


def _is_docstring(node: Any) -> bool:
    return isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)
