"""Constraints, kinds of variables, directions, regions of interest, and pymoo's problems."""

import numpy as np
import pytest
from helpers import BOX, PRESETS, assert_sound, bowls, python
from pymoo.problems import get_problem

from pysot_mopls import minimize
from pysot_mopls.problem.space import Space

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("preset", PRESETS)
def test_half_a_percent_feasible(seed, preset):
    radius = (0.005 * 2 / np.pi**2) ** 0.25  # a ball of that volume

    def fun(x):
        return *bowls(x), np.linalg.norm(x - [0.7, 0.3, 0.6, 0.25]) - radius

    result = minimize(
        fun, [(0, 1)] * 4, n_constraints=1, max_evals=100, batch_size=4, seed=seed, preset=preset
    )
    assert_sound(result, 100)
    assert len(result.pareto_X) >= 8


@pytest.mark.parametrize("preset", PRESETS)
def test_if_nothing_is_feasible_the_least_violating_point_is_offered(preset):
    result = minimize(
        lambda x: (*bowls(x), 1 + x[0]), BOX, n_constraints=1, max_evals=30, preset=preset, seed=0
    )
    assert len(result.pareto_X) == 0 and "No feasible point" in str(result)
    assert result.least_violating().g[0] == result.gX.min() < 1.01
    with pytest.raises(ValueError, match="least_violating"):
        result.knee()


@pytest.mark.parametrize("preset", PRESETS)
def test_mixed_variables_find_the_best_choice_decade_and_integer(preset):
    def fun(x):
        excess = (np.log10(x[1]) + 4) ** 2 / 4 + (x[2] - 7) ** 2 / 20 + [2, 1, 3, 0, 2][int(x[3])]
        return x[0] + excess, 1 - x[0] + excess

    bounds = [(0, 1), (1e-6, 1), (0.5, 10.5), (0, 4)]
    result = minimize(
        fun, bounds, log_var=[1], int_var=[2], cat_var=[3], max_evals=100, batch_size=4, preset=preset, seed=0
    )
    assert_sound(result, 100)
    assert (result.X[:, 2:] % 1 == 0).all()
    best = result.X[result.fX.sum(axis=1).argmin()]
    assert (round(np.log10(best[1])), best[2], best[3]) == (-4, 7, 3)


def test_categories_have_no_order():
    space = Space([(0, 3)], cat_var=[0])
    Z = space.embed(space.to_unit(np.arange(4.0)[:, None]))
    np.testing.assert_allclose(np.linalg.norm(Z[:, None] - Z, axis=2), 1 - np.eye(4))


def test_rounding_never_leaves_the_bounds():
    space = Space([(0.2, 3.9), (0.1, 0.3), (1, 1000)], int_var=[0, 2], log_var=[1, 2])
    X = space.from_unit(np.array([0, 1e-17, 1 - 1e-16, 1])[:, None] * np.ones(3))
    assert X.min(axis=0).tolist() == [1, 0.1, 1] and X.max(axis=0).tolist() == [3, 0.3, 1000]


@pytest.mark.parametrize("preset", PRESETS)
def test_maximize_equals_negating_by_hand(preset):
    options = {"max_evals": 24, "batch_size": 4, "seed": 0, "preset": preset}
    plain = minimize(bowls, BOX, ref_point=[0.5, 0.6], **options)
    flipped = minimize(
        lambda x: np.multiply(bowls(x), [1, -1]),
        BOX,
        maximize=[False, True],
        ref_point=[0.5, -0.6],
        **options,
    )
    np.testing.assert_array_equal(flipped.X, plain.X)
    np.testing.assert_array_equal(flipped.pareto_fX, plain.pareto_fX * [1, -1])


@pytest.mark.parametrize("preset", PRESETS)
def test_ref_point_concentrates_the_search_on_a_region_that_the_design_misses(preset):
    def inside(**options):
        F = minimize(bowls, [(0, 1)] * 5, max_evals=80, batch_size=4, seed=0, preset=preset, **options).fX
        return (F < [0.15, 1.5]).all(axis=1)

    focused = inside(ref_point=[0.15, 1.5])
    assert not focused[:12].any()
    assert focused.sum() >= max(20, 2 * inside().sum())


def test_a_pymoo_problem_is_taken_as_it_is():
    problem = get_problem("bnh")
    result = minimize(problem, max_evals=14, seed=0)
    F, G = problem.evaluate(result.X)
    np.testing.assert_allclose(np.hstack([result.fX, result.gX]), np.hstack([F, G]))


def test_optional_packages_are_not_imported():
    script = "import sys, pysot_mopls; pysot_mopls.minimize(sum, [(0, 1)], max_evals=6); print(*sys.modules)"
    assert not {"pymoo", "matplotlib", "distributed", "mpi4py"} & set(python("-c", script).split())
