"""Runs with ``objectives``: the function gives outputs, and a cheap score gives the objectives."""

import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from helpers import DECAY_BOX, OBSERVED, ROOT, TIMES, assert_sound, decay, misfits, wait_until
from poap.controller import SerialController
from pySOT.optimization_problems import OptimizationProblem

from pysot_mopls import AskTell, EvaluationError, MOPLSStrategy, Names, load, minimize
from pysot_mopls.surrogate import MultiRBF

RUN = {"objectives": misfits, "max_evals": 24, "batch_size": 4, "seed": 1}


@pytest.fixture(scope="module")
def plain():
    return minimize(decay, DECAY_BOX, **RUN)


def test_outputs_and_objectives_belong_to_their_points(plain):
    assert_sound(plain, 24)
    np.testing.assert_array_equal(plain.outputs, [decay(x) for x in plain.X])
    np.testing.assert_array_equal(plain.fX, [misfits(x, decay(x)) for x in plain.X])


def test_modelling_the_series_pays():
    def best(fun, **options):
        runs = [minimize(fun, DECAY_BOX, max_evals=28, batch_size=4, seed=s, **options) for s in range(3)]
        return np.median([run.fX.sum(axis=1).min() for run in runs])

    assert best(decay, objectives=misfits) < best(lambda x: misfits(x, decay(x))) / 3


def test_every_front_and_back_end_gives_the_same_points(plain):
    class Problem(OptimizationProblem):
        eval = staticmethod(decay)

        def __init__(self):
            self.dim, (self.lb, self.ub) = 4, np.transpose(DECAY_BOX)
            self.int_var, self.cont_var = np.array([]), np.arange(4)

    study, controller = AskTell(DECAY_BOX, **RUN), SerialController(decay)
    while len(X := study.ask()):
        study.tell(X[::-1], [decay(x) for x in X[::-1]])
    controller.strategy = MOPLSStrategy(opt_prob=Problem(), **RUN)
    controller.run()
    results = [study.result(), controller.strategy.result()]
    with ThreadPoolExecutor(2) as pool:
        results += [minimize(decay, DECAY_BOX, workers=2, backend=b, **RUN) for b in (pool, "processes")]
    for result in results:
        np.testing.assert_array_equal(result.X, plain.X)


@pytest.mark.parametrize("options", [{"preset": "paper"}, {"surrogate": MultiRBF(4)}])
def test_other_searches_store_the_outputs_and_model_the_objectives(options):
    result = minimize(decay, DECAY_BOX, **RUN, **options)
    scored = minimize(lambda x: misfits(x, decay(x)), DECAY_BOX, **RUN | {"objectives": None}, **options)
    np.testing.assert_array_equal(result.X, scored.X)
    np.testing.assert_array_equal(result.outputs, [decay(x) for x in result.X])


def test_a_killed_run_resumes_to_the_same_points_and_outputs(tmp_path, plain):
    journal = tmp_path / "run.jsonl"
    script = f"""
import time
from helpers import *
from pysot_mopls import minimize
minimize(lambda x: time.sleep(0.05) or decay(x), DECAY_BOX, objectives=misfits, max_evals=24, batch_size=4,
         workers=2, seed=1, journal={str(journal)!r})"""
    with subprocess.Popen([sys.executable, "-c", script], cwd=ROOT / "tests") as process:
        wait_until(lambda: journal.exists() and journal.read_text().count('"result"') >= 15)
        process.send_signal(signal.SIGKILL)
    stored, calls = load(journal).n_evals, []
    minimize(lambda x: calls.append(x) or decay(x), DECAY_BOX, journal=journal, **RUN)
    assert len(calls) == 24 - stored
    np.testing.assert_array_equal(load(journal).X, plain.X)
    np.testing.assert_array_equal(load(journal).outputs, plain.outputs)


def test_another_score_costs_no_simulation(tmp_path, plain):
    def other(x, y):
        return np.abs(y - OBSERVED).max(), x[0], y[0]

    options, calls = RUN | {"journal": tmp_path / "run.jsonl"}, []
    minimize(decay, DECAY_BOX, **options)
    options |= {"objectives": other, "max_evals": 28}
    minimize(lambda x: calls.append(x) or decay(x), DECAY_BOX, **options)
    result = load(options["journal"])
    assert len(calls) == 4
    np.testing.assert_array_equal(result.X[:24], plain.X)
    np.testing.assert_array_equal(result.fX, [other(x, decay(x)) for x in result.X])


@pytest.mark.parametrize("refusal", [lambda: 1 / 0, lambda: (np.nan, np.inf)])
def test_a_score_may_refuse_every_predicted_series(refusal):
    def score(x, y):
        return misfits(x, y) if np.array_equal(y, decay(x)) else refusal()

    result = minimize(decay, DECAY_BOX, **RUN | {"objectives": score})
    assert result.n_evals == 24 and not result.failures


def test_gaps_stay_gaps_and_a_changed_length_is_a_failure():
    def fun(x):
        y = np.where((TIMES == 0) | (abs(TIMES - x[0]) < 0.05), np.nan, decay(x))
        return y[:-1] if 0.5 < x[2] < 0.65 else y

    def score(x, y):
        return [np.nanmean(part**2) for part in np.array_split(y - OBSERVED[: len(y)], 2)]

    result = minimize(fun, DECAY_BOX, extra_points=[[1, 2, 1, 0.2]], **RUN | {"objectives": score})
    np.testing.assert_array_equal(result.outputs, [fun(x) for x in result.X])
    assert result.failures and all("39" in f.cause and "40" in f.cause for f in result.failures)


def test_with_constraints_kinds_earlier_outputs_and_asynchronous_workers():
    earlier = np.array([[1, 2, 1, 0.2, 1, 0], [2, 1, 1, 0.1, 2, 1]])

    def fun(x):
        return decay(x[:4]) * x[4] + x[5]

    result = minimize(
        fun,
        [*DECAY_BOX, (1, 3), (0, 2)],
        **RUN | {"objectives": lambda x, y: (*misfits(x, y), y[0] - 4)},
        **{"n_constraints": 1, "log_var": [1], "int_var": [4], "cat_var": [5]},
        **{"extra_points": earlier, "extra_vals": [fun(x) for x in earlier]},
        asynchronous=True,
        workers=3,
    )
    assert len(result.X) == 26 and not (result.X[:, 4:] % 1).any()
    np.testing.assert_array_equal(result.outputs, [fun(x) for x in result.X])
    np.testing.assert_array_equal(result.feasible, result.outputs[:, 0] <= 4)


def test_too_many_outputs_are_refused_at_the_first_evaluation():
    calls = []
    with pytest.raises((EvaluationError, ValueError), match="200,000"):
        minimize(lambda x: calls.append(x) or np.zeros(200_001), DECAY_BOX, **RUN)
    assert len(calls) == 1


def test_another_score_keeps_the_names_of_the_variables(tmp_path):
    options = RUN | {"journal": tmp_path / "run.jsonl", "max_evals": 10}
    minimize(decay, DECAY_BOX, names=Names(variables=list("abcd"), units={"a": "m"}), **options)
    minimize(decay, DECAY_BOX, **options | {"objectives": lambda x, y: y[:3]})
    names = load(options["journal"]).names
    assert list(names.variables) == list("abcd") and names.label("a") == "a [m]"
