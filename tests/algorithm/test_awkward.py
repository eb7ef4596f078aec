"""Awkward problems give a sensible result: no crash, no hang, no point twice."""

import numpy as np
import pytest
from helpers import BOX, PRESETS, assert_sound, bowls
from scipy.spatial.distance import pdist

from pysot_mopls import minimize

SHARED, NOISE = np.zeros(2), np.random.default_rng(0)


def same_array(x):
    SHARED[:] = bowls(x)
    return SHARED


def changes_argument(x):
    values = bowls(x)
    x[:] = 99
    return values


CASES = {
    "one evaluation": (bowls, BOX, {"max_evals": 1}),
    "budget below the design": (bowls, BOX, {"max_evals": 5}),
    "more workers than design points": (bowls, BOX, {"max_evals": 90, "workers": 70}),
    "one variable": (bowls, [(0, 1)], {}),
    "100 variables": (bowls, [(0, 1)] * 100, {"max_evals": 204, "num_cand": 500}),
    "fixed variable": (bowls, [(0, 1), (0.3, 0.3), (0, 1)], {}),
    "tiny and huge ranges": (lambda x: (x[0] * 1e9, x[1] / 1e12 - x[0]), [(0, 1e-9), (-1e12, 1e12)], {}),
    "constant": (lambda x: (1, 2), BOX, {}),
    "one constant": (lambda x: (0, bowls(x)[0]), BOX, {}),
    "in agreement": (lambda x: [bowls(x)[0]] * 2, BOX, {}),
    "noisy": (lambda x: bowls(x) + NOISE.normal(0, 0.3, 2), BOX, {}),
    "steps": (lambda x: np.round(bowls(x)), BOX, {}),
    "extreme values": (lambda x: (1.7e308 * (2 * x[0] - 1), 1e-320 * x[1]), BOX, {}),
    "one objective": (lambda x: bowls(x)[0], BOX, {}),
    "ten objectives": (
        lambda x: [np.sum((x - c) ** 2) for c in np.sin(np.arange(30)).reshape(10, 3)],
        BOX,
        {},
    ),
    "fifty objectives": (lambda x: np.sin(x[0] * np.arange(50) + x[1]), BOX, {"max_evals": 11}),
    "same array": (same_array, BOX, {"workers": 1}),
    "changes its argument": (changes_argument, BOX, {}),
}


@pytest.mark.parametrize("asynchronous", [False, True])
@pytest.mark.parametrize("preset", PRESETS)
@pytest.mark.parametrize("name", CASES)
@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_awkward(name, preset, asynchronous):
    fun, bounds, options = CASES[name]
    options = {"max_evals": 24, "workers": 3} | options
    result = minimize(fun, bounds, preset=preset, asynchronous=asynchronous, seed=0, **options)
    assert_sound(result, options["max_evals"])
    assert not result.failures
    if fun in (same_array, changes_argument):
        np.testing.assert_array_equal(result.fX, [bowls(x) for x in result.X])


@pytest.mark.parametrize("asynchronous", [False, True])
@pytest.mark.parametrize("preset", PRESETS)
@pytest.mark.parametrize(
    ("bounds", "size"), [([(0, 3), (-0.5, 4.5)], 20), ([(1, 1), (2, 2)], 1), ([(0, 1)] * 2, 4)]
)
def test_a_small_integer_space_is_used_up(bounds, size, preset, asynchronous):
    result = minimize(
        bowls,
        bounds,
        int_var=[0, 1],
        max_evals=50,
        workers=3,
        preset=preset,
        asynchronous=asynchronous,
        seed=0,
    )
    assert_sound(result, size)
    assert result.stop_reason == "exhausted"


@pytest.mark.parametrize("preset", PRESETS)
@pytest.mark.parametrize(
    "fun",
    [
        lambda x: np.multiply(bowls(x), [1e10, 1e-10]),
        lambda x: (1e30, 1e30) if x[0] > x[1] + 0.3 else bowls(x),
    ],
    ids=["20 orders apart", "penalty"],
)
def test_the_pareto_set_is_found_despite_the_scale(fun, preset):
    X = minimize(fun, BOX, max_evals=80, batch_size=4, preset=preset, seed=0).pareto_X
    assert len(X) >= 20 and np.median(X.std(axis=1)) < 0.04


def test_a_search_that_has_converged_does_not_crowd_one_point():
    result = minimize(lambda x: [bowls(x)[0]] * 2, [(0, 1)] * 2, max_evals=120, seed=0)
    assert result.fX.min() < 1e-8 and pdist(result.X[result.fX[:, 0].argsort()[:20]]).min() > 9e-7
