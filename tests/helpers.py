"""Problems and independent truths that several test modules share."""

import itertools
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import psutil

from pysot_mopls.auxiliary_problems import Constants, SearchData, TunedSearch
from pysot_mopls.problem.space import Space
from pysot_mopls.surrogate import MultiRBF

ROOT = Path(__file__).resolve().parent.parent
DATA = ROOT / "tests" / "data"
BOX = [(0, 1)] * 3
PRESETS = ["paper", "tuned"]


class WithoutEndGame(TunedSearch):
    """For the tests of the other searches."""

    def steps(self, data, count, rng):
        return None


def bowls(x):
    """Its Pareto set is the line from (0.2, 0.2, ...) to (0.8, 0.8, ...)."""
    return np.sum((x - 0.2) ** 2), np.sum((x - 0.8) ** 2)


def brute_front(F):
    return np.array([not any((g <= f).all() and (g < f).any() for g in F) for f in F], dtype=bool)


def brute_hypervolume(F, ref):
    """Inclusion and exclusion over all subsets."""
    subsets = (s for n in range(1, len(F) + 1) for s in itertools.combinations(F, n))
    return sum((-1) ** (len(s) + 1) * np.prod(np.maximum(ref - np.max(s, axis=0), 0)) for s in subsets)


def all_tried(result):
    return np.vstack([result.X, *(failure.x for failure in result.failures)])


def assert_sound(result, n_evals):
    """The budget is met, points are in bounds and distinct, and the front equals brute force."""
    X = all_tried(result)
    assert result.n_evals == len(X) == len(np.unique(X, axis=0)) == n_evals
    assert ((result.bounds[:, 0] <= X) & (result.bounds[:, 1] >= X)).all()
    F = np.where(result.maximize, -result.fX, result.fX)[result.feasible]
    np.testing.assert_array_equal(result.pareto_X, result.X[result.feasible][brute_front(F)])


def search_data(U, Y, surrogate=None, **constants):
    U, Y = np.array(U, dtype=float), np.array(Y, dtype=float)
    return SearchData(
        U=U,
        Y=Y,
        G=np.zeros((len(U), 0)),
        ref=np.full(Y.shape[1], 1.1),
        focused=False,
        penalized=np.zeros(len(U), dtype=bool),
        progress=0.0,
        failed=U[:0],
        pending=U[:0],
        domain=Space([(0, 1)] * U.shape[1]),
        surrogate=surrogate or MultiRBF(1),
        constants=Constants(**constants),
    )


def python(*arguments, cwd=None):
    """Standard output of a Python run that must succeed."""
    done = subprocess.run(
        [sys.executable, *map(str, arguments)], cwd=cwd, capture_output=True, text=True, timeout=200
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def wait_until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.005)


def is_gone(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


TIMES, DECAY_BOX = np.linspace(0, 4, 40), [(0.5, 3), (1, 5), (0.2, 2), (0.05, 0.8)]


def decay(x):
    return x[0] * np.exp(-x[1] * TIMES) + x[2] * np.exp(-x[3] * TIMES)


OBSERVED = decay([2, 3, 1, 0.3]) + 0.01 * np.sin(7 * TIMES)


def misfits(x, y):
    return np.sum((y - OBSERVED)[:10] ** 2), np.sum((y - OBSERVED)[10:] ** 2)
