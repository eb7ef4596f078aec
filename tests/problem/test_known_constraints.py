import numpy as np
import pytest
from helpers import BOX, PRESETS, all_tried, assert_sound, bowls
from scipy.optimize import LinearConstraint, NonlinearConstraint

from pysot_mopls import Names, minimize
from pysot_mopls.problem import formulas

REGIONS = {
    "mixture": (6, LinearConstraint(np.ones(6), 1, 1), {}, lambda X: abs(X.sum(axis=1) - 1) < 1e-9),
    "ordered": (8, LinearConstraint(np.diff(np.eye(8), axis=0), 0), {}, lambda X: np.diff(X) >= 0),
    "shell": (
        5,
        NonlinearConstraint(np.linalg.norm, 0.99, 1),
        {},
        lambda X: abs(np.linalg.norm(X, axis=1) - 0.995) <= 0.005,
    ),
    "3 of 12": (
        12,
        LinearConstraint(np.ones(12), 3, 3),
        {"int_var": range(12)},
        lambda X: np.sort(X) == [0] * 9 + [1] * 3,
    ),
}


@pytest.mark.parametrize("preset", PRESETS)
@pytest.mark.parametrize("name", REGIONS)
def test_no_point_breaks_a_constraint(name, preset):
    dim, constraint, options, holds = REGIONS[name]
    options = options | {"max_evals": 32, "batch_size": 4, "num_cand": 200, "preset": preset, "seed": 0}
    result = minimize(bowls, [(0, 1)] * dim, input_constraints=[constraint], **options)
    assert_sound(result, 32)
    assert holds(all_tried(result)).all()


@pytest.mark.parametrize(
    "constraint", [LinearConstraint(np.ones(3), 4), NonlinearConstraint(np.linalg.norm, 2, 3)]
)
def test_what_nothing_satisfies_is_refused_before_the_run(constraint):
    calls = []
    with pytest.raises(ValueError, match="input_constraints"):
        minimize(calls.append, BOX, max_evals=9, input_constraints=[constraint])
    assert not calls


def test_levels_are_each_evaluated_once():
    sizes, names = [0.1, 0.15, 0.4, 1], Names(variables=["pipe", "pump"])
    result = minimize(bowls, [(0.1, 1), (0, 1)], levels={"pipe": sizes, 1: [0, 1]}, names=names, max_evals=20)
    assert sorted(map(tuple, result.X)) == [(a, b) for a in sizes for b in (0, 1)]
    assert result.stop_reason == "exhausted"


@pytest.mark.parametrize(
    ("formula", "holds"),
    [
        ("a + 2*(pipe size - 1) <= -0.5", lambda a, b: a + 2 * b <= 1.5),
        ("0.2 < a / 2 < pipe size", lambda a, b: 0.4 < a < 2 * b),
        ("a^2 + sqrt(pipe size) ≥ max(a, 0.7)", lambda a, b: a**2 + b**0.5 >= max(a, 0.7)),
    ],
)
def test_a_formula_means_what_it_says(formula, holds):
    parsed = formulas.constraints(formula, ["a", "pipe size"], np.zeros(2, dtype=bool))
    for x in np.random.default_rng(0).random((100, 2)):
        values = [c.A @ x if isinstance(c, LinearConstraint) else c.fun(x) for c in parsed]
        assert all(c.lb <= value <= c.ub for c, value in zip(parsed, values)) == holds(*x)


@pytest.mark.parametrize(
    "formula",
    ["open('x', 'w') < a", "a.real < 1", "a + 1", "c < 1", "a != 1", "9**9**9 < a", "-" * 1990 + "a<"],
)
def test_a_formula_is_never_code(formula):
    with pytest.raises(ValueError):
        formulas.constraints(formula, ["a"], np.zeros(1, dtype=bool))
