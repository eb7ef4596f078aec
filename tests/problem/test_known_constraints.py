from fractions import Fraction

import numpy as np
import pytest
from helpers import BOX, PRESETS, all_tried, assert_sound, bowls
from scipy.optimize import LinearConstraint, NonlinearConstraint

from pysot_mopls import Names, minimize
from pysot_mopls.problem import formulas
from pysot_mopls.problem.region import Region
from pysot_mopls.problem.space import Space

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


def sampled(space, constraints):
    X = Region(space, constraints).sample(32, np.random.default_rng(0))
    assert space.contains(X).all()
    return X


@pytest.mark.parametrize("seed", range(4))
def test_units_do_not_matter_to_linear_constraints(seed):
    """Constraints that hold at a known point of the unit cube, in random units of each variable and row."""
    rng = np.random.default_rng(seed)
    for _ in range(12):
        A = rng.normal(size=(4, 5)) * (rng.random((4, 5)) < 0.8)
        inside = A @ rng.random(5)
        low = inside - [0, 0.01, np.inf, 0.1]
        high = inside + [0, 0.01, 0.01, np.inf]
        units, row_units = 10 ** rng.uniform(-25, 25, 5), 10 ** rng.uniform(-25, 25, 4)
        constraint = LinearConstraint(A * row_units[:, None] / units, low * row_units, high * row_units)
        U = sampled(Space([(0, unit) for unit in units]), constraint) / units
        assert len(np.unique(U, axis=0)) >= 16
        assert (low - 1e-9 <= U @ A.T).all() and (high + 1e-9 >= U @ A.T).all()
        too_high = LinearConstraint(row_units[0] / units, 5.01 * row_units[0])
        with pytest.raises(ValueError, match="meets the linear ones"):
            sampled(Space([(0, unit) for unit in units]), too_high)


@pytest.mark.parametrize(
    ("bounds", "kinds", "row", "low", "high", "tolerance"),
    [
        ([(0, 1e12)] * 3, {"int_var": [0, 1, 2]}, [1, 1, 1], 1e12, 1e12, 0),
        ([(0, 1e12)] * 2, {"int_var": [0, 1]}, [1, 1], 0, 1000, 0),
        ([(1e9, 1e9 + 50)] * 2, {"int_var": [0, 1]}, [2e-12, -1e-12], 1.00000001e-3, 1.00000001e-3, 1e-17),
        ([(0, 20)] * 3, {"int_var": [0, 1, 2]}, [3e22, 5e22, 7e22], 9.9e23, 1.01e24, 1e9),
        ([(0, 1e10), (0, 5)], {"int_var": [0]}, [1e-10, 1], 2, 2, 1e-9),
        ([(1e9, 1e9 + 1)] * 2, {}, [1, -1], 0.5, 0.5, 1e-5),
        ([(1e9, 1e9 + 1)] * 2, {}, [1, -1], 0.9, np.inf, 0),
        ([(0, 1e10)] * 2, {}, [1, 1], 1e-3, 1e-3, 1e-9),
        ([(0, 1e10)] * 2, {}, [1, 1], -np.inf, 1e-3, 0),
        ([(1e-20, 1)] * 2, {"log_var": [0, 1]}, [1, 1], 0.3, 0.3, 1e-9),
        ([(1e-20, 1)] * 2, {"log_var": [0, 1]}, [1, 1], -np.inf, 1e-17, 0),
        ([(1e25, 1e25), (0, 1), (0, 1)], {}, [1e-25, 1, 1], 2.99, np.inf, 0),
    ],
)
def test_a_constraint_far_finer_than_its_terms_is_met(bounds, kinds, row, low, high, tolerance):
    X = sampled(Space(bounds, **kinds), LinearConstraint(row, low, high))
    sums = [sum(Fraction(a) * Fraction(value) for a, value in zip(row, x)) for x in X]
    assert low - tolerance <= min(sums) and max(sums) <= high + tolerance
    assert len(np.unique(X, axis=0)) >= 8


@pytest.mark.parametrize("formula", ["a < b", "0.5 * a - 0.5 * b < 0", "a * a < a * b"])
@pytest.mark.parametrize("unit", [1e-15, 1, 1e15])
def test_a_strict_comparison_shuts_out_only_its_limit(formula, unit):
    space = Space([(unit, 3 * unit)] * 2, levels=dict.fromkeys([0, 1], np.array([1, 2, 3]) * unit))
    region = Region(space, formulas.constraints(formula, ["a", "b"], space.discrete))
    X = np.array(list(space.first_points(9)))
    np.testing.assert_array_equal(region.allows(X), X[:, 0] < X[:, 1])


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
