"""A `Result` and `Draws` that the third release has pickled. Both are of a straight line with a prior."""

import pickle

import numpy as np
import pytest
from helpers import DATA


@pytest.fixture
def pickled():
    return pickle.loads((DATA / "result-and-draws-v3.pickle").read_bytes())


def test_the_result_is_whole_and_gets_a_verdict(pickled):
    result, _ = pickled
    outputs = result.X @ [np.ones(4), np.arange(4)]
    np.testing.assert_allclose(result.outputs, outputs)
    np.testing.assert_allclose(result.misfit, (((outputs[:, :3] - [1, 1.6, 1.9]) / 0.1) ** 2).sum(axis=1))
    assert result.recommended().id == 22 and result.is_pareto.sum() == 10
    assert not result.converged and "still improving" in str(result)
    assert len(result.table()[1]) == 24 and result.predict([[1, 0.5]]).shape == (1, 2)


def test_the_draws_give_the_figures_that_the_release_gave(pickled):
    _, draws = pickled
    assert draws.forecasts()[0][1:4] == pytest.approx((2.1430196, 2.4071967, 2.6519221))
    assert [round(interval.narrowed, 2) for interval in draws.parameters()] == [0.91, 0.93]
    assert "NOT RELIABLE" in str(draws) and "100%" in str(draws)
