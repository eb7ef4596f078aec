"""`Observations`, `Prior` and ``x0``: their numbers, their refusals, and their way through a journal."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

from pysot_mopls import AskTell, Names, Observations, Prior, load, minimize
from pysot_mopls.problem.space import Space

BOUNDS = [(0, 10), (0.01, 100), (-4, 4)]
X0 = np.array([4.0, 2.0, -1.0])
STD = np.array([2, 0.5, 1.5])
COVARIANCE = np.array([[1, 0.6, 0], [0.6, 1, 0], [0, 0, 1]]) * np.outer(STD, STD)
#: Three ways to say that covariance.
PRIORS = {
    "dense": Prior(covariance=COVARIANCE),
    "sparse": Prior(covariance=sparse.csr_array(COVARIANCE)),
    "grouped": Prior(std=STD, group=["k", "k", "r"], correlation=0.6),
}


def simulate(x):
    return np.array([x[0], x[1], x[2], x[0] + x[1]])


def offsets(X):
    """From the first guess, with the second variable in decades."""
    return np.column_stack([X[:, 0] - X0[0], np.log10(X[:, 1] / X0[1]), X[:, 2] - X0[2]])


def distances(X):
    return np.einsum("ij,jk,ik->i", offsets(X), np.linalg.inv(COVARIANCE), offsets(X))


def test_misfits_of_a_worked_example():
    data = Observations(
        np.ma.masked_equal([4, np.e, 10, 10, -9, 1, 1], -9),
        sigma=[0.5, 0.1, 2, 2, 1, np.nan, 1],
        group=[7, 7, 3, 3, 3, 5, 5],
        transform=["sqrt", "log", None, None, None, None, None],
        side=[0, 0, 1, -1, 0, 0, 0],
        withheld=np.arange(7) == 6,
    )
    outputs = [9, 1, 14, 14, 99, 4, 99]
    assert data.residuals(outputs) == pytest.approx([2, -10, 2, 0, 3])
    assert dict(zip(data.groups, data.misfits(outputs))) == pytest.approx({"3": 4, "5": 9, "7": 104})
    assert not data.errors_known and data.forecast.nonzero()[0].tolist() == [4]
    stored = Observations(**json.loads(json.dumps(data.describe(), allow_nan=False)))
    assert stored.groups == data.groups and stored.misfits(outputs).tolist() == data.misfits(outputs).tolist()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"values": []}, "values must be a number for each"),
        ({"values": [[1, 2], [3, 4]]}, r"shape \(2, 2\)"),
        ({"values": ["1", "Ice"]}, "values must be numbers"),
        ({"values": pd.Series([1, "Ice"])}, "'Ice'"),
        ({"values": [1, np.inf]}, "finite.*entry 1"),
        ({"sigma": 0}, "sigma must be above zero"),
        ({"sigma": [1, -1]}, "sigma.*entry 1"),
        ({"sigma": [1, 2, 3]}, "sigma must be one value, or one for each of the 2"),
        ({"group": ["a"]}, "group must be one value"),
        ({"transform": "log10"}, "transform"),
        ({"values": [1, 0], "transform": "log"}, "logarithm; entry 1"),
        ({"values": [-1, 0], "transform": "sqrt"}, "root; entry 0"),
        ({"side": 2}, "side"),
        ({"withheld": [0, 1]}, "withheld must be True or False"),
        ({"stands_for": "mean"}, "stands_for needs"),
        ({"labels": ["2001", "2002"], "stands_for": "average"}, "stands_for"),
        ({"labels": ["2001", "2002"], "period": "year"}, "period and stamp need"),
    ],
)
def test_wrong_observations_are_refused(arguments, message):
    with pytest.raises((ValueError, TypeError), match=message):
        Observations(**{"values": [1, 2]} | arguments)


@pytest.mark.parametrize("kind", PRIORS)
def test_a_prior_agrees_with_its_covariance(kind):
    space = Space(BOUNDS, log_var=[1])
    prior = Prior.described(json.loads(json.dumps(PRIORS[kind].describe()))).around(X0, space)
    rng = np.random.default_rng(0)
    U = rng.random((9, 3))
    assert prior.distance(U) == pytest.approx(distances(space.from_unit(U)))
    widths = np.array([10, 4, 8])
    unit_covariance = COVARIANCE / np.outer(widths, widths)
    assert prior.covariance_times(np.eye(3)) == pytest.approx(unit_covariance)
    assert np.cov(prior.draw(20_000, rng).T) == pytest.approx(unit_covariance, abs=0.001)


def test_a_fixed_variable_leaves_the_prior():
    space = Space([(4, 4), *BOUNDS[1:]], log_var=[1])
    U = space.to_unit(np.array([[4, 20, 2.0]]))
    for prior in PRIORS.values():
        assert prior.around(X0, space).distance(U) == pytest.approx([(1 / 0.5) ** 2 + (3 / 1.5) ** 2])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({}, "either std or covariance"),
        ({"std": 1, "covariance": np.eye(2)}, "either std or covariance"),
        ({"std": -1}, "above zero"),
        ({"std": [1, np.nan]}, "finite"),
        ({"std": np.eye(2)}, "one for each variable"),
        ({"std": 1, "group": [0, 0], "correlation": 1}, "below 1"),
        ({"covariance": [1, 2]}, "square"),
        ({"covariance": [[1, 0.5], [0, 1]]}, "symmetric"),
        ({"covariance": [[1, 2], [2, 1]]}, "positive definite"),
        ({"covariance": [[-1, 0], [0, 1]]}, "negative variance"),
        ({"covariance": np.eye(2), "group": [0, 0]}, "group goes with std"),
    ],
)
def test_a_wrong_prior_is_refused(arguments, message):
    with pytest.raises(ValueError, match=message):
        Prior(**arguments)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"x0": [1, 2]}, "x0"),
        ({"x0": [X0, X0]}, "x0 must be one point"),
        ({"x0": [4, 2, np.nan]}, "x0"),
        ({"x0": [11, 2, 0]}, "x0 has 11.0 for 'x0'; the nearest .* 10"),
        ({"x0": [4.5, 2, 0], "int_var": [0]}, "x0 has 4.5"),
        ({"prior": Prior(std=1)}, "prior needs x0"),
        ({"x0": X0, "prior": 0.5}, "prior"),
        ({"x0": X0, "prior": Prior(std=[1, 2])}, "of 3 variables"),
        ({"x0": X0, "prior": Prior(std=[1, 0, 1])}, "variable 1 is zero"),
        ({"x0": X0, "prior": Prior(std=1, group=[0, 1])}, "3 labels"),
        ({"x0": X0, "prior": Prior(std=1), "cat_var": [0]}, "cat_var"),
        ({"observed": Observations([np.nan] * 4)}, "no value to fit"),
        ({"observed": Observations([1] * 4), "maximize": True}, "minimized"),
        (
            {"observed": Observations([1] * 4, group="prior"), "x0": X0, "prior": Prior(std=1)},
            "group 'prior'",
        ),
    ],
)
def test_what_does_not_fit_the_problem_is_refused_before_any_run(options, message, tmp_path):
    tried = []
    with pytest.raises((ValueError, TypeError), match=message):
        minimize(tried.append, BOUNDS, max_evals=5, journal=tmp_path / "run.jsonl", **options)
    assert not tried and not (tmp_path / "run.jsonl").exists()


@pytest.mark.parametrize("preset", ["paper", "tuned"])
@pytest.mark.parametrize("x0", [X0, {"c": -1, "a": 4, "b": 2}, pd.Series([2, -1, 4], ["b", "c", "a"])])
def test_the_first_guess_comes_first_and_exactly(x0, preset):
    search = AskTell(
        BOUNDS, x0=x0, log_var=[1], names=Names(variables=list("abc")), max_evals=9, preset=preset
    )
    assert search.ask()[0].tolist() == X0.tolist()


@pytest.mark.parametrize("kind", PRIORS)
def test_a_journal_holds_the_whole_calibration(kind, tmp_path):
    data = Observations([5, 3, np.nan, 8], sigma=[0.5, 1, 1, 2], group=["z", "a", "a", "z"])
    options = {"log_var": [1], "journal": tmp_path / "run.jsonl", "seed": 0}
    minimize(simulate, BOUNDS, observed=data, x0=X0, prior=PRIORS[kind], max_evals=3, **options)
    minimize(simulate, BOUNDS, max_evals=5, **options)
    result = load(options["journal"])
    a, b, _ = result.X.T
    expected = [(2 * (a - 5)) ** 2 + ((a + b - 8) / 2) ** 2, (b - 3) ** 2, distances(result.X)]
    assert list(result.names.objectives) == ["z", "a", "prior"]
    assert pytest.approx(np.array(expected)) == result.fX.T and len(result.X) == 5
    assert result.observations.describe() == data.describe()
    assert (result.X == X0).all(axis=1).tolist() == [True, False, False, False, False]
