"""A score, observations or a prior that change, or break, cost no simulation and give no wrong number."""

import numpy as np
import pandas as pd
import pytest
from poap.controller import SerialController

from pysot_mopls import (
    AskTell,
    EvaluationError,
    JournalError,
    MOPLSStrategy,
    Names,
    Observations,
    Prior,
    load,
    minimize,
)
from pysot_mopls.calibration.lining_up import Mismatch
from pysot_mopls.optimization_problems.adapters import FunctionProblem
from pysot_mopls.problem.failures import FailureKind
from pysot_mopls.storage.archive import Archive

SQUARE = [(0, 1)] * 2
QUICK = {"preset": "paper", "num_cand": 20, "batch_size": 4, "seed": 0}
DAYS = pd.date_range("2001-01-01", "2001-02-28")


class Simulator:
    """Its outputs are a, b and their product. It counts its runs."""

    def __init__(self):
        self.calls = []

    def __call__(self, x):
        self.calls.append(tuple(x))
        return np.array([x[0], x[1], x[0] * x[1]])


def first_two(x, y):
    return y[:2]


def typo(x, y):
    return y["flow"]


@pytest.fixture
def simulator():
    return Simulator()


@pytest.fixture
def run(tmp_path, simulator):
    def run(max_evals, fun=simulator, **options):
        return minimize(fun, SQUARE, max_evals=max_evals, journal=run.journal, **QUICK | options)

    run.journal = tmp_path / "run.jsonl"
    return run


@pytest.mark.parametrize("options", [{}, {"retries": 2}, {"retry_failed": True}, {"workers": 3}])
@pytest.mark.parametrize(
    "broken", [typo, lambda x, y: [np.nan, 1], lambda x, y: None, lambda x, y: np.ones(60)]
)
def test_a_mended_score_repeats_no_simulation(run, simulator, broken, options):
    with pytest.raises(EvaluationError):
        run(16, objectives=broken, **options)
    result = run(16, objectives=first_two, **options)
    np.testing.assert_array_equal(result.fX, result.X)
    assert len(result.X) == len(simulator.calls) == len(set(simulator.calls)) == 16


def test_points_that_the_mended_score_still_refuses_are_not_run_again(run, simulator):
    with pytest.raises(EvaluationError):
        run(16, objectives=typo)
    result = run(16, objectives=lambda x, y: y[:2] if x[0] > 0.3 else None)
    assert result.failures and len(simulator.calls) == 16


def test_a_mended_simulator_is_run_again_where_its_outputs_were_of_no_use(run):
    with pytest.raises(EvaluationError):
        run(16, lambda x: np.full(3, np.nan), objectives=first_two)
    assert len(run(16, objectives=first_two).X) == 16


def test_a_score_that_breaks_in_the_middle_stops_the_run_and_loses_nothing(run, simulator):
    stopped = run(40, objectives=lambda x, y: y[:2] if len(simulator.calls) <= 10 else 1 / 0)
    assert stopped.stop_reason == "outage" and len(simulator.calls) <= 16
    assert len(run(20, objectives=first_two).X) == len(simulator.calls) == 20


def test_a_score_that_is_mended_in_a_checkpoint_repeats_no_simulation(simulator):
    controller = SerialController(simulator)
    controller.strategy = MOPLSStrategy(14, FunctionProblem(simulator, SQUARE), objectives=typo, **QUICK)
    with pytest.raises(EvaluationError):
        controller.run()
    state = controller.strategy.__getstate__()
    state["options"]["objectives"] = first_two  # as when its module has been edited
    controller = SerialController(simulator)
    controller.strategy = object.__new__(MOPLSStrategy)
    controller.strategy.__setstate__(state)
    controller.run()
    assert len(controller.strategy.X) == len(simulator.calls) == 14


def test_told_outputs_wait_for_a_mended_score(run, simulator):
    study = AskTell(SQUARE, max_evals=6, objectives=typo, journal=run.journal)
    X = study.ask()
    study.tell(X, [simulator(x) for x in X])
    assert {Archive.read(run.journal).failure(p) for p in Archive.read(run.journal).points} == {
        FailureKind.SCORE
    }
    mended = AskTell(SQUARE, max_evals=6, objectives=first_two, journal=run.journal)
    np.testing.assert_array_equal(mended.result().fX, X)


def test_observed_values_of_a_wrong_number_are_mended_without_a_run(run, simulator):
    with pytest.raises(EvaluationError, match="3, expected 2"):
        run(12, observed=Observations([0.5, 0.5]))
    result = run(12, observed=Observations([0.5, np.nan, np.nan]))
    np.testing.assert_allclose(result.fX[:, 0], (result.X[:, 0] - 0.5) ** 2)
    assert len(result.X) == len(simulator.calls) == 12


# Outputs that bear the objectives' names

NAMED = {"objectives": lambda x, y: (100 * y[0], -y[1]), "names": Names(objectives=["cost", "flow"])}


def test_what_the_function_returns_is_always_scored(run):
    result = run(4, lambda x: {"cost": x[0], "flow": x[1]}, **NAMED)
    np.testing.assert_array_equal(result.fX, result.X * [100, -1])


def test_told_and_earlier_outputs_are_scored_and_exported_values_are_not():
    outputs = {"cost": 2.0, "flow": 3.0, "other": 4.0}
    exported = {"x0": 0.2, "x1": 0.2, "cost": 7.0, "flow": 8.0, "id": 5}
    study = AskTell(
        SQUARE, max_evals=6, extra_points=[[0.2] * 2, [0.1] * 2], extra_vals=[exported, outputs], **NAMED
    )
    X = study.ask()
    study.tell(X[:2], [outputs | {"cost": 5.0}, {"cost": 5.0, "flow": 6.0}])
    assert study.result().fX.tolist() == [[7, 8], [200, -3], [500, -3], [5, 6]]


def test_a_told_row_that_could_be_either_is_questioned():
    study = AskTell(SQUARE, max_evals=6, **NAMED)
    with pytest.warns(UserWarning, match="Names"):
        study.tell(study.ask()[0], {"cost": 2.0, "flow": 3.0})
    named = AskTell(
        SQUARE, max_evals=6, **NAMED | {"names": Names(objectives=["cost", "flow"], outputs=["cost", "flow"])}
    )
    named.tell(named.ask()[0], {"cost": 2.0, "flow": 3.0})
    assert (study.result().fX.tolist(), named.result().fX.tolist()) == ([[2, 3]], [[200, -3]])


# A score's keys


def keyed(*keys):
    return lambda x, y: {key: y["abc".index(key)] for key in keys}


@pytest.mark.parametrize(
    ("keys", "maximize", "expected"),
    [
        ("ba", [True, False], {"b": True, "a": False}),
        ("ba", [False, True], {"a": False, "b": True}),  # these flags were written for the old order
        ("abc", [False, True, False], {"a": False, "b": True, "c": False}),
        ("c", True, {"c": True}),
    ],
)
def test_a_score_with_other_keys(run, keys, maximize, expected):
    run(8, objectives=keyed(*"ab"), maximize=[False, True])
    for result in (run(9, objectives=keyed(*keys), maximize=maximize), load(run.journal)):
        assert dict(zip(result.names.objectives, result.maximize.tolist())) == expected
        columns = ["abc".index(key) for key in result.names.objectives]
        np.testing.assert_array_equal(result.fX, result.outputs[:, columns])


def test_a_key_that_is_only_renamed(run):
    run(4, objectives=lambda x, y: {"old": y[0]})
    assert run(4, objectives=lambda x, y: {"new": y[0]}).names.objectives == ("new",)


def test_a_function_with_a_further_key_after_resuming_is_remarked_on(run):
    run(4, lambda x: {"a": x[0], "b": x[1]})
    with pytest.warns(UserWarning, match="goes on with 'a', 'b'"):
        result = run(6, lambda x: {"c": 1.0, "b": x[1], "a": x[0]})
    np.testing.assert_array_equal(result.fX, result.X)


def test_results_without_outputs_are_set_aside_only_on_request(run):
    options = {"names": Names(objectives=["a", "b"]), "extra_points": [[0.5, 0.5]]}
    options["extra_vals"] = [{"a": 0.5, "b": 0.5, "id": 0}]
    run(4, objectives=first_two, **options)
    with pytest.raises(JournalError, match="without those 1, give amend=True"):
        run(4, objectives=lambda x, y: 2 * y[:2], **options)
    with pytest.warns(UserWarning, match="count as failed"):
        result = run(4, objectives=lambda x, y: 2 * y[:2], amend=True, **options)
    np.testing.assert_array_equal(result.fX, 2 * result.X)
    assert len(result.X) == 4


# Observations and the prior


def test_naming_what_observations_stand_for_repeats_no_simulation(run):
    calls = []

    def daily(x):
        calls.append(x)
        return pd.Series(x[0] * DAYS.day + x[1], DAYS)

    monthly = pd.Series([8.0, 7.0], pd.period_range("2001-01", periods=2, freq="M"))
    with pytest.raises(Mismatch, match="stands_for"):
        run(8, daily, observed=Observations(monthly))
    assert len(calls) == 1
    with pytest.raises(JournalError, match="stands_for"):
        run(8, daily, observed=Observations(monthly))
    result = run(8, daily, observed=Observations(monthly, stands_for="mean"))
    a, b = result.X.T
    np.testing.assert_allclose(result.fX[:, 0], (16 * a + b - 8) ** 2 + (14.5 * a + b - 7) ** 2)
    assert len(result.X) == len(calls) == 8


def test_a_score_is_fitted_to_the_labels_once_and_serves_the_search_too(run):
    fitted, predictions = [], []

    class ByLabel:
        def for_outputs(self, labels):
            fitted.append(list(labels))
            return lambda x, y: predictions.append(1) or (y[labels.index("a")], y[labels.index("b")])

        __call__ = None

    result = run(
        8, lambda x: {"b": x[1], "a": x[0]}, objectives=ByLabel(), preset="tuned", n_init=6, batch_size=2
    )
    np.testing.assert_array_equal(result.fX, result.X)
    assert fitted == [["b", "a"]] and len(predictions) > 8


CALIBRATION = {
    "observed": Observations([0.2, 0.4, np.nan], sigma=0.5),
    "x0": [0.5, 0.5],
    "prior": Prior(std=0.25),
}


@pytest.mark.parametrize("left_out", [["x0"], ["observed"], ["observed", "x0", "prior"]])
def test_a_resumed_calibration_keeps_what_is_left_out(run, left_out):
    run(4, **CALIBRATION)
    result = run(6, **{name: value for name, value in CALIBRATION.items() if name not in left_out})
    expected = [((result.X - [0.2, 0.4]) ** 2).sum(axis=1) / 0.25, ((result.X - 0.5) ** 2).sum(axis=1) * 16]
    np.testing.assert_allclose(result.fX.T, expected)
    assert result.n_evals == 6


def test_a_prior_that_is_dropped_is_remarked_on(run, simulator):
    first = run(4, **CALIBRATION)
    with pytest.warns(UserWarning, match="prior"):
        result = run(4, observed=CALIBRATION["observed"])
    np.testing.assert_array_equal(result.fX, first.fX[:, :1])
    assert len(simulator.calls) == 4


def test_the_users_own_score_is_never_replaced_by_the_misfits(run):
    run(4, objectives=first_two, observed=CALIBRATION["observed"])
    with pytest.raises(JournalError, match="give objectives"):
        run(6)
