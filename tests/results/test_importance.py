import numpy as np
import pytest
from example_runs import told
from SALib.test_functions import Ishigami
from scipy.stats import qmc

from pysot_mopls import Observations


def result_of(fun, bounds, count, **options):
    X = qmc.scale(qmc.Sobol(len(bounds), rng=0).random(count), *np.transpose(bounds))
    return told(X, fun(X), bounds, **options)


def test_importances_are_the_known_sobol_indices_and_predictions_have_the_users_units():
    def fun(X):
        return np.column_stack([Ishigami.evaluate(X), 1e6 + 100 * (X[:, 1] + 2 * X[:, 2])])

    result = result_of(fun, [(-np.pi, np.pi)] * 3, 256, maximize=[False, True])
    totals = np.array([0.5576, 0.4424, 0.2437])  # Ishigami's, in closed form
    np.testing.assert_allclose(result.importance(), [totals / totals.sum(), [0, 0.2, 0.8]], atol=0.03)
    X = np.random.default_rng(0).uniform(-2, 2, (20, 3))
    np.testing.assert_allclose(result.predict(X), fun(X), atol=1)
    assert result.model_quality().min() > 0.9


def test_a_model_of_noise_says_that_it_is_poor():
    result = result_of(lambda X: np.random.default_rng(0).normal(size=(len(X), 2)), [(0, 1)] * 3, 64)
    with pytest.warns(UserWarning, match="predicts poorly"):
        result.importance()
    assert result.model_quality().max() < 0.2


def test_the_model_of_the_outputs_is_taken_where_it_predicts_better():
    """The outputs are linear, so their model is all but exact. Their misfit is a narrow valley."""
    slopes = np.array([[3.0, 1, 1, 1, 0, 0], [1, -1, 0, 0, 0, 0]]).T
    box = [(-1, 1)] * 6
    direct = result_of(lambda X: ((X @ slopes) ** 2).sum(axis=1, keepdims=True), box, 32)
    result = result_of(lambda X: X @ slopes, box, 32, observed=Observations([0.0, 0.0]))
    assert 1 - result.model_quality()[0] < (1 - direct.model_quality()[0]) / 10

    A, B = np.random.default_rng(0).uniform(result.X.min(axis=0), result.X.max(axis=0), (2, 100_000, 6))
    misfits = [((np.where(np.arange(6) == j, B, A) @ slopes) ** 2).sum(axis=1) for j in range(-1, 6)]
    effects = ((misfits[1:] - misfits[0]) ** 2).mean(axis=1)
    np.testing.assert_allclose(result.importance()[0], effects / effects.sum(), atol=0.03)
    np.testing.assert_allclose(result.predict(A[:5])[:, 0], misfits[0][:5], atol=0.3)


def test_a_variable_that_was_never_varied_gets_no_share():
    X = np.random.default_rng(0).random((24, 3)) * [1, 0, 1]
    result = told(X, (X[:, :1] - 0.4) ** 2 + X[:, 2:], [(0, 1)] * 3)
    assert result.importance()[0, 1] < 1e-9


def test_no_variable_has_a_share_in_a_constant_objective():
    X = np.random.default_rng(0).random((15, 2))
    shares = told(X, np.column_stack([X[:, 0], np.full(15, 3.0)]), [(0, 1)] * 2).importance()
    assert shares[0, 0] > 0.99 and not shares[1].any()
