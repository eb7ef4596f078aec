"""spotpy's own example setups, unchanged."""

import importlib

import numpy as np
import pytest
import spotpy

from pysot_mopls import minimize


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
