import numpy as np
import pytest
from pymoo.problems import get_problem
from pySOT.optimization_problems import OptimizationProblem

from pysot_mopls import optimization_problems as problems


@pytest.mark.parametrize("name", ["ZDT1", "ZDT2", "ZDT3", "ZDT4", "ZDT6", "DTLZ2"])
def test_values_and_fronts_agree_with_pymoo(name):
    ours, theirs = getattr(problems, name)(7), get_problem(name.lower(), n_var=7)
    assert isinstance(ours, OptimizationProblem)
    np.testing.assert_array_equal([ours.lb, ours.ub], theirs.bounds())
    X = np.random.default_rng(0).uniform(ours.lb, ours.ub, (20, 7))
    np.testing.assert_allclose([ours.eval(x) for x in X], theirs.evaluate(X))
    front = ours.pareto_front(20000)
    assert max(np.linalg.norm(front - f, axis=1).min() for f in theirs.pareto_front()) < 0.04


def pareto_set(number, t, d):
    """As Li and Zhang, and the CEC 2009 report, define it."""
    j = np.arange(2, d + 1)
    angle, odd = 6 * np.pi * t + j * np.pi / d, j % 2 == 1
    rest = {
        1: np.sin(angle),
        2: (0.3 * t**2 * np.cos(4 * angle) + 0.6 * t) * np.where(odd, np.cos(angle), np.sin(angle)),
        3: t ** (0.5 * (1 + 3 * (j - 2) / (d - 2))),
        4: np.sin(angle),
        5: 0.8 * t * np.where(odd, np.cos(angle), np.sin(angle)),
        6: 0.8 * t * np.where(odd, np.cos(angle / 3), np.sin(angle)),
    }
    return np.append(t, rest[number])


@pytest.mark.parametrize("number", range(1, 7))
@pytest.mark.parametrize("d", [3, 16])
def test_lzf_pareto_sets_map_to_their_fronts(number, d):
    problem = getattr(problems, f"LZF{number}")(d)
    values = [problem.eval(pareto_set(number, t, d)) for t in np.linspace(0, 1, 9)]
    np.testing.assert_allclose(values, problem.pareto_front(9), atol=1e-12)


def test_lzf1_off_its_pareto_set():
    # At x = 0 the offsets are sin(jπ/4): 1 for j = 2, √½ for j = 3, 0 for j = 4.
    np.testing.assert_allclose(problems.LZF1(4).eval(np.zeros(4)), [2 * 0.5, 1 + 2 * (1 + 0) / 2])
