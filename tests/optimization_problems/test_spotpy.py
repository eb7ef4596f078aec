"""spotpy's own example setups, unchanged."""

import importlib

import numpy as np
import pandas as pd
import pytest
import spotpy
from spotpy.parameter import Constant, Exponential, Normal, Triangular, Uniform, generate, logNormal

from pysot_mopls import Observations, minimize, sample_posterior
from pysot_mopls.optimization_problems import SpotpyProblem


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", ["hymod_python", "hymod_python_pareto", "rosenbrock", "ackley", "dtlz1"])
def test_an_example_setup_gets_the_values_that_spotpy_gives_it(name):
    setup = importlib.import_module(f"spotpy.examples.spot_setup_{name}").spot_setup()
    result = minimize(setup, maximize=False, max_evals=9, n_init=7, seed=0)
    simulation = setup.simulation(result.X[-1])
    expected = setup.objectivefunction(simulation=simulation, evaluation=setup.evaluation())
    assert result.n_evals == 9 and not result.failures
    np.testing.assert_allclose(result.fX[-1], expected)
    np.testing.assert_array_equal(result.outputs[-1], np.ravel(simulation))


class Setup:
    rate = spotpy.parameter.Uniform(low=0.12345, high=9.87654)

    def simulation(self, parameters):
        return [parameters.rate, parameters["rate"] ** 2]

    def evaluation(self):
        return [2, 4]

    def objectivefunction(self, simulation, evaluation):
        return -spotpy.objectivefunctions.rmse(evaluation, simulation)


def test_the_true_bounds_and_the_callers_direction():
    with pytest.raises(ValueError, match="maximize"):
        minimize(Setup(), max_evals=5)
    result = minimize(Setup(), maximize=True, max_evals=16, seed=0)
    assert result.bounds.tolist() == [[0.12345, 9.87654]] and list(result.names.variables) == ["rate"]
    assert result.knee().x == pytest.approx(2, abs=0.05)


DAYS = pd.date_range("2020-01-01", periods=6)
RAIN = pd.Series([0.0, 9, 1, 0, 7, 2], DAYS)


class Dated:
    """Its gauge starts a day later than its model, and pandas lines the two up."""

    share = Uniform(0.1, 1, optguess=0.25)

    def __init__(self, log):
        self.log = log

    def simulation(self, parameters):
        with open(self.log, "a") as file:
            file.write("run\n")
        return {"flow": parameters[0] * RAIN[:-1], "storage": [1.0, 2.0]}

    def evaluation(self):
        return 0.6 * RAIN[1:]

    def objectivefunction(self, simulation, evaluation):
        return ((simulation["flow"] - evaluation) ** 2).sum()


def test_a_setup_gets_its_simulation_back_from_other_processes_and_from_the_journal(tmp_path):
    options = {"maximize": False, "journal": tmp_path / "run.jsonl", "seed": 0}
    minimize(Dated(tmp_path / "log"), max_evals=4, backend="processes", **options)
    result = minimize(Dated(tmp_path / "log"), max_evals=7, **options)
    np.testing.assert_allclose(result.fX[:, 0], (result.X[:, 0] - 0.6) ** 2 * (81 + 1 + 49), atol=1e-20)
    assert (tmp_path / "log").read_text().count("run") == len(result.X) == 7
    assert result.X[0, 0] == 0.25


def problem_of(*parameters):
    setup = type("Setup", (Setup,), {"rate": None, "parameters": lambda self: generate(parameters)})
    return SpotpyProblem(setup())


@pytest.mark.filterwarnings("ignore:.*has no bounds")
@pytest.mark.parametrize(
    ("make", "bounds"),
    [
        (lambda: Uniform("k", 1e-16, 1e-13), (1e-16, 1e-13)),
        (lambda: Uniform("k", -1e-11, -1e-14), (-1e-11, -1e-14)),
        (lambda: Uniform("k", 1000.01, 1000.02), (1000.01, 1000.02)),
        (lambda: Triangular("k", 1e-15, 2e-15, 9e-13), (1e-15, 9e-13)),
        (lambda: Uniform("k", 0, 1, minbound=np.float64(0.01), maxbound=np.float32(0.5)), (0.01, 0.5)),
        (lambda: Normal("k", 3, 2, minbound=np.float64(0), maxbound=np.int64(8)), (0, 8)),
        (lambda: Exponential("k", 1, minbound=0), (0, np.log(1000))),
        (lambda: logNormal("k", -35, 1), np.exp([-35 - 3.090232306168, -35 + 3.090232306168])),
        (lambda: Constant("k", 1e-15), (1e-15, 1e-15)),
    ],
)
def test_bounds_are_the_authors_and_never_spotpys_estimates(make, bounds):
    problem = problem_of(make())
    np.testing.assert_allclose([problem.lb[0], problem.ub[0]], bounds, rtol=1e-11)
    assert problem.x0 is None


def test_only_an_optguess_that_was_given_makes_a_first_guess():
    guessed = [
        Uniform("a", -1, 1, optguess=0),
        Uniform("b", 0, 1, default=np.float64(0.25)),
        Uniform("c", 1, 9, optguess=3.2, as_int=True),
    ]
    assert [problem_of(parameter).x0.tolist() for parameter in guessed] == [[0], [0.25], [3]]
    assert problem_of(guessed[1], Uniform("d", 0, 1 / 3), Constant("e", 7)).x0.tolist() == [0.25, 1 / 6, 7]


class Backwards(Dated):
    """Its simulation is a Series that runs backwards, and starts before its gauge."""

    share = Dated.share

    def simulation(self, parameters):
        return parameters[0] * RAIN[::-1]


def test_a_setup_has_the_misfits_of_a_plain_function_and_keeps_them_on_resuming(tmp_path):
    setup = Backwards(None)
    options = {"observed": Observations(setup.evaluation(), sigma=2), "max_evals": 4, "seed": 0}
    plain = minimize(setup.simulation, [(0.1, 1)], x0=[0.25], **options)
    np.testing.assert_array_equal(minimize(setup, journal=tmp_path / "run.jsonl", **options).fX, plain.fX)
    result = minimize(setup, journal=tmp_path / "run.jsonl", max_evals=6)
    np.testing.assert_allclose(
        result.fX[:, 0], (result.X[:, 0] - 0.6) ** 2 * (81 + 1 + 49 + 4) / 2**2, atol=1e-20
    )


class Gauges(Setup):
    rate = Setup.rate

    def simulation(self, parameters):
        return [parameters.rate * np.ones(8), parameters.rate * np.full(8, 2)]

    def evaluation(self):
        return [3 + 0.1 * np.sin(2 * np.arange(8)), 6 + 0.1 * np.cos(2 * np.arange(8))]


def test_a_setups_evaluation_is_what_its_draws_are_held_against():
    draws = sample_posterior(Gauges(), max_evals=24, batch_size=8, seed=0)
    np.testing.assert_array_equal(draws.observations.values, np.ravel(Gauges().evaluation()))
    assert draws.X.mean() == pytest.approx(3, abs=0.03)
