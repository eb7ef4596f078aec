"""The last steps to an optimum, and the model that they are made on."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import assert_sound, search_data
from scipy.optimize import least_squares, lsq_linear, rosen

from pysot_mopls import AskTell, Observations, minimize
from pysot_mopls.auxiliary_problems.adapting import CAUTIOUS, FINISHING
from pysot_mopls.auxiliary_problems.end_game import _companions
from pysot_mopls.auxiliary_problems.turns import end_game_has_turn
from pysot_mopls.measures import hypervolume
from pysot_mopls.numerics.quadratics import Quadratics
from pysot_mopls.problem.goals import Goals
from pysot_mopls.problem.scaling import Scale
from pysot_mopls.surrogate.frame import Frame
from pysot_mopls.surrogate.taylor import Orders, Taylor
from pysot_mopls.surrogate.vicinity import OfObjectives

KELVIN = np.linspace(290, 330, 16)
TRUTH, GUESS, SIGMA = np.array([4e9, 6.2e4]), [1e9, 5.7e4], 0.002
BOX = [(1e8, 2e10), (5e4, 7e4)]
NO_LIMITS = [(None, None)] * 2


def rates(x):
    """Arrhenius's law, whose two parameters offset each other along a thin, curved valley."""
    return x[0] * np.exp(-x[1] / (8.314 * KELVIN))


MEASURED = rates(TRUTH) + SIGMA * np.sin(5 * KELVIN)
DATA = Observations(MEASURED, sigma=SIGMA)


def residuals(x):
    return (rates(x) - MEASURED) / SIGMA


def best_fit(weights=1.0):
    return TRUTH * least_squares(lambda v: weights * residuals(v * TRUTH), [1, 1], xtol=1e-14, ftol=1e-14).x


LEAST = np.sum(residuals(best_fit()) ** 2)


@pytest.mark.parametrize("batch, evals", [(1, 60), (4, 60), (16, 160)])
def test_it_follows_a_curved_valley_to_its_end_in_rounds_of_any_size(batch, evals):
    result = minimize(rates, BOX, x0=GUESS, observed=DATA, max_evals=evals, batch_size=batch, seed=0)
    assert_sound(result, evals)
    assert result.misfit.min() == pytest.approx(LEAST, abs=1e-3)


def test_it_does_so_for_free_workers_too():
    """Three points are always under way when the next is asked for."""
    loop = AskTell(BOX, x0=GUESS, observed=DATA, max_evals=100, batch_size=4, seed=0)
    waiting = list(loop.ask(4))
    while waiting:
        x = waiting.pop(0)
        loop.tell([x], [rates(x)])
        waiting += list(loop.ask(1))
    assert loop.result().misfit.min() < LEAST + 1


def test_a_score_of_the_users_serves_as_well():
    def rmse(x, y):
        return np.sqrt(np.mean((y - MEASURED) ** 2))

    result = minimize(rates, NO_LIMITS, x0=GUESS, objectives=rmse, max_evals=100, batch_size=4, seed=0)
    np.testing.assert_allclose(result.pareto_X[0], best_fit(), rtol=1e-3)


def test_it_fills_a_front_that_lies_in_the_valley():
    cold = KELVIN < 310
    fits = [best_fit(np.sqrt(np.where(cold, share, 1 - share))) for share in np.linspace(0.05, 0.95, 30)]
    best = np.array([[np.sum(residuals(x)[side] ** 2) for side in (cold, ~cold)] for x in fits])
    ref = best.max(axis=0) + np.ptp(best, axis=0) / 5
    data = Observations(MEASURED, sigma=SIGMA, group=np.where(cold, "cold", "warm"))
    result = minimize(rates, NO_LIMITS, x0=GUESS, observed=data, max_evals=120, batch_size=4, seed=0)
    assert hypervolume(result.fX, ref) > 0.8 * hypervolume(best, ref)


def test_it_reaches_the_last_digits_from_the_objective_alone():
    result = minimize(rosen, NO_LIMITS, x0=[-1.2, 1], max_evals=160, batch_size=4, seed=0)
    np.testing.assert_allclose(result.pareto_X[0], 1, atol=1e-4)


def test_it_finds_an_optimum_on_a_bound():
    A = np.vander(np.linspace(1, 2, 9), 4)
    wanted = A @ [0.3, 1.4, -0.5, 0.6]
    data = Observations(wanted, sigma=1e-3)
    result = minimize(A.dot, [(0, 1)] * 4, x0=[0.5] * 4, observed=data, max_evals=32, batch_size=4, seed=0)
    np.testing.assert_allclose(result.pareto_X[0], lsq_linear(A, wanted, (0, 1), method="bvls").x, atol=1e-5)


def test_a_cost_of_the_point_itself_counts():
    A = np.vander(np.linspace(1, 2, 9), 3)

    def ridge(x, y):
        return np.sum((y - 1) ** 2) + 0.1 * np.sum(x**2)

    options = {"x0": [1] * 3, "objectives": ridge, "max_evals": 20, "batch_size": 4, "seed": 0}
    result = minimize(A.dot, [(None, None)] * 3, **options)
    best = np.linalg.solve(A.T @ A + 0.1 * np.eye(3), A.sum(axis=0))
    np.testing.assert_allclose(result.pareto_X[0], best, atol=1e-5)


def test_it_shortens_its_steps_where_runs_fail():
    def fun(x):
        return np.nan if x[0] > 2 else (x[0] - 5) ** 2 + (x[1] - 2) ** 2

    result = minimize(fun, NO_LIMITS, x0=[1, 1], max_evals=60, batch_size=4, seed=0)
    assert result.pareto_X[0, 0] > 1.9
    assert len(result.failures) < 24


def test_the_expansion_has_the_slopes_and_curvatures_of_a_cubic():
    V = np.random.default_rng(0).normal(size=(30, 2))
    changes = (V[:, 0] - 2 * V[:, 1] + 3 * V[:, 0] * V[:, 1] + 0.1 * V[:, 0] ** 3)[:, None]
    model = Taylor.fitted(V, changes, Orders(1, 1, 4), [[{"bend": 1e-3}, {"bend": 1e-12}]])
    v = np.array([0.5, -1.0])
    assert model.terms.bend == 1e-3
    np.testing.assert_allclose(model.slopes(v), [[1 - 3 + 0.075, -2 + 1.5]], atol=1e-3)
    np.testing.assert_allclose(model.curvatures(v), [[[0.3, 3], [3, 0]]], atol=1e-3)
    near, far = model.predict(np.array([v, 10 * v]))[1]
    assert near < far / 100


def vicinity_of(U, f):
    """Around the first of the points `U`."""
    data = search_data(U, f(np.array(U) - U[0])[:, None])
    return OfObjectives(replace(data, frame=Frame(data.domain)), 0, np.arange(len(U)), np.eye(len(U[0])))


def test_companions_go_where_no_run_has_been():
    U = np.array([[0.5, 0.5], [0.4, 0.5], [0.45, 0.5], [0.55, 0.5], [0.6, 0.5], [0.5, 0.9]])
    vicinity = vicinity_of(U, lambda V: np.sum(V**2 + V, axis=1))
    (step,) = _companions(vicinity, np.zeros(2), 1.0, np.zeros((0, 2)), 1, np.random.default_rng(0))
    assert abs(step[1]) > abs(step[0])


def test_the_axes_grow_long_along_a_valley():
    U = np.vstack([[0.5, 0.5], np.random.default_rng(0).uniform(0.4, 0.6, (12, 2))])
    vicinity = vicinity_of(U, lambda V: (V @ [1, 1]) ** 2 + 100 * (V @ [1, -1]) ** 2)
    _, lengths, directions = np.linalg.svd(vicinity.next_axes(np.ones(1), 1.0))
    assert lengths[0] / lengths[1] == pytest.approx(100 ** (0.3 / 2), rel=0.05)
    assert directions[0, 0] == pytest.approx(directions[0, 1], abs=0.01)


def test_shifted_quadratics_are_the_same_functions():
    rng = np.random.default_rng(0)
    root, (shift, step) = rng.normal(size=(2, 3, 3)), rng.normal(size=(2, 1, 3))
    first = Quadratics(rng.normal(size=2), rng.normal(size=(2, 3)), root @ root.transpose(0, 2, 1))
    second = first.shifted(shift[0])
    np.testing.assert_allclose(second.here + second.changes(step), first.here + first.changes(shift + step))


@pytest.mark.parametrize("gaining", [FINISHING, CAUTIOUS])
def test_the_round_goes_to_the_search_that_has_gained_lately(gaining):
    kinds = np.array([""] * 4 + [FINISHING, CAUTIOUS] * 8)
    Y = np.where(kinds == gaining, np.linspace(0.5, 0, len(kinds)), 1)[:, None]
    data = replace(search_data(np.linspace(0, 1, len(kinds))[:, None], Y), kinds=kinds)
    assert end_game_has_turn(data, 4) == (gaining == FINISHING)


def test_runs_that_agree_to_many_digits_make_no_penalty_of_the_others():
    values = np.append([5.0, 6, 7], [1e-12, 2e-12, 3e-12])[:, None]
    goals = Goals(1, 0, None, None, None, None)
    assert Scale(values, goals).penalized.sum() == 3
    assert not Scale(values, goals, early=values[:3]).penalized.any()
