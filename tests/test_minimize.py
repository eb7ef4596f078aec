import random
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context

import numpy as np
import pytest
from helpers import BOX, PRESETS, assert_sound, bowls, python

from pysot_mopls import Names, minimize
from pysot_mopls.measures import coverage
from pysot_mopls.optimization_problems import LZF2, ZDT1


@pytest.mark.parametrize("preset", PRESETS)
def test_a_seed_gives_the_same_points_everywhere(preset):
    def points(fun=bowls, **options):
        return minimize(
            fun, BOX, **{"max_evals": 30, "batch_size": 5, "seed": 3, "preset": preset} | options
        ).X

    state, jitter = np.random.get_state()[1].copy(), random.Random(0)  # noqa: NPY002
    expected = points()
    with ThreadPoolExecutor(3) as pool:
        others = [
            points(lambda x: time.sleep(jitter.random() / 100) or bowls(x), workers=8),
            points(lambda x: bowls(x), workers=2, backend="processes"),
            points(workers=3, backend=pool),
            points(lambda x: np.array(bowls(x)) * [2.0**40, 2.0**-30]),
        ]
    for X in others:
        np.testing.assert_array_equal(X, expected)
    assert not np.array_equal(points(seed=4), expected)
    np.testing.assert_array_equal(*(points(seed=np.random.default_rng(1)) for _ in range(2)))
    np.testing.assert_array_equal(np.random.get_state()[1], state)  # noqa: NPY002


def test_a_process_pool_with_spawn_takes_a_lambda():
    with ProcessPoolExecutor(1, mp_context=get_context("spawn")) as pool:
        result = minimize(lambda x: (x[0], 1 - x[0] + x[1]), BOX, max_evals=12, workers=2, backend=pool)
    assert_sound(result, 12)


def test_processes_take_functions_from_an_unguarded_script_and_its_output_arrives():
    script = """
from pysot_mopls import minimize
def f(x):
    print("called")
    return x[0], 1 - x[0]
print(len(minimize(f, [(0, 1)], max_evals=6, backend="processes").X))
"""
    assert python("-c", script).split() == ["called"] * 6 + ["6"]


@pytest.mark.parametrize(
    ("problem", "least"), [(ZDT1(8), {"paper": 0.9, "tuned": 0.98}), (LZF2(8), {"paper": 0.3, "tuned": 0.6})]
)
@pytest.mark.parametrize("preset", PRESETS)
def test_the_front_is_good(problem, least, preset):
    F = minimize(problem, max_evals=120, batch_size=4, seed=0, preset=preset).fX
    assert coverage(F, initial=F[:18], best=problem.pareto_front(), ref=F[:18].max(axis=0)) > least[preset]


@pytest.mark.parametrize(
    "wrong",
    [
        {"max_evals": 0},
        {"max_evals": 2.5},
        {"workers": 0},
        {"batch_size": -1},
        {"backend": "gpu"},
        {"preset": "best"},
        {"seed": "a"},
        {"seed": -1},
        {"asynchronous": "yes"},
        {"timeout": 5},
        {"timeout": -1, "backend": "processes"},
        {"max_time": 0},
        {"callback": 3},
        {"progress": "no"},
        {"journal": 3},
        {"bounds": None},
        {"bounds": [(1, 0)]},
        {"bounds": [(0, np.inf)]},
        {"bounds": [(0, None)]},
        {"bounds": [0, 1]},
        {"bounds": [(0, 1)] * 1001},
        {"int_var": [3]},
        {"log_var": [0]},
        {"cat_var": "a"},
        {"n_constraints": -1},
        {"maximize": [1, 0]},
        {"maximize": [True] * 51},
        {"ref_point": [1, 2, 3], "maximize": [True, False]},
        {"extra_points": [[0, 1]]},
        {"extra_vals": [[0, 1]]},
        {"r_init": 0},
        {"prob_hv": 2},
        {"surrogate": "rbf"},
        {"names": Names(variables=["a"])},
        {"prob_candidate": 0.5},
    ],
    ids=lambda wrong: str(wrong)[:40],
)
def test_a_wrong_argument_is_refused_by_name_before_any_evaluation(wrong):
    calls = []
    with pytest.raises((TypeError, ValueError), match=next(iter(wrong))):
        minimize(calls.append, **{"bounds": BOX, "max_evals": 9} | wrong)
    assert not calls


def test_summary_and_progress_bar(capsys):
    names = Names(objectives=["cost", "mass"], units={"mass": "kg"})
    result = minimize(bowls, BOX, max_evals=9, names=names, progress=True)
    assert "9/9" in capsys.readouterr().err
    assert "9 evaluations" in str(result) and "mass [kg]" in str(result)
    assert len(str(result).splitlines()) == 5 and result.convergence in str(result)
    minimize(bowls, BOX, max_evals=9)
    assert capsys.readouterr().err == ""


def test_a_callback_stops_the_run():
    result = minimize(bowls, BOX, max_evals=99, callback=lambda result: result.n_evals >= 11)
    assert (result.n_evals, result.stop_reason) == (11, "callback")


def test_an_error_in_a_callback_carries_the_results():
    with pytest.raises(ZeroDivisionError) as caught:
        minimize(bowls, BOX, max_evals=99, callback=lambda result: 0 / (result.n_evals - 5))
    assert caught.value.result.n_evals == 5


def test_max_time_lets_running_evaluations_finish():
    started = []
    result = minimize(
        lambda x: started.append(x) or time.sleep(0.1) or bowls(x),
        BOX,
        max_evals=999,
        workers=2,
        max_time=0.3,
    )
    assert result.stop_reason == "max_time"
    assert result.n_evals == len(started) < 999


@pytest.mark.parametrize("preset", PRESETS)
def test_a_large_untidy_warm_start(preset):
    X = np.random.default_rng(0).random((3000, 3))
    F = np.array([bowls(x) for x in X])
    X[1], F[1], X[2, 0], X[3, 1], F[4, 0] = X[0], F[0], 7, np.nan, np.nan
    with pytest.warns(UserWarning, match="used 2996 of 3000") as caught:
        result = minimize(bowls, BOX, max_evals=4, extra_points=X, extra_vals=F, preset=preset, seed=0)
    for cause in ("duplicating", "outside the bounds", "missing coordinate", "values missing"):
        assert cause in str(caught[0].message)
    assert (len(result.X), result.n_evals) == (3000, 4)
    assert result.is_pareto[-4:].any()
