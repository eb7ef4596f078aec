import json

import numpy as np
import pytest
from pySOT.surrogate import RBFInterpolant, Surrogate
from scipy.optimize import approx_fprime
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import Matern

from pysot_mopls.surrogate import MultiGP, MultiRBF, kriging


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def test_rbf_agrees_with_pysot(rng):
    lb, ub = np.array([-1, 0, 5.0]), np.array([1, 100, 6.0])
    X, new = rng.uniform(lb, ub, (60, 3)), rng.uniform(lb, ub, (3000, 3))
    F = np.c_[np.sin(X).sum(axis=1), X[:, 0] * X[:, 2]]
    ours = MultiRBF(3, lb, ub)
    ours.add_points(X[:30], F[:30])
    ours.predict(new)
    ours.add_points(X[30:], F[30:])
    assert isinstance(ours, Surrogate)
    for j in range(2):
        theirs = RBFInterpolant(3, lb, ub)
        theirs.add_points(X, F[:, j])
        np.testing.assert_allclose(ours.predict(new)[:, j], theirs.predict(new)[:, 0], atol=1e-6)
    np.testing.assert_allclose(ours.screen(new), ours.predict(new), atol=5e-3)


@pytest.mark.parametrize("kind", [MultiRBF, MultiGP])
def test_few_points_points_in_a_line_and_constants_are_fitted(kind):
    for X in (np.array([[0.1, 0.2, 0.3], [0.5, 0.5, 0.5]]), np.linspace(0, 1, 9)[:, None] * np.ones(3)):
        model, F = kind(3), np.c_[X[:, 0], np.full(len(X), 4.0)]
        model.add_points(X, F)
        np.testing.assert_allclose(model.predict(X), F, atol=0.02)


@pytest.mark.parametrize("kind", [MultiRBF, MultiGP])
def test_gradients(kind, rng):
    X, model = rng.uniform(0, 2, (30, 2)), kind(2, [0, 0], [2, 2])
    model.add_points(X, X @ [[1, 3], [2, -4]])
    np.testing.assert_allclose(model.predict_deriv([1, 1])[0], [[1, 2], [3, -4]], atol=0.02)


@pytest.mark.parametrize(("rough", "nu"), [(False, 2.5), (True, 1.5)])
def test_posterior_agrees_with_scikit_learn(rough, nu, rng):
    X, new = rng.random((25, 2)), rng.random((10, 2))
    y = np.sin(4 * X[:, 0]) + X[:, 1]
    settings = kriging.Hyperparameters(
        np.log([0.4, 2]).tolist(), 0, -60, np.log(1e-6), -15, y.min(), 1, rough=rough
    )
    posterior = kriging.Posterior(X, y, settings)
    mean, std = posterior.predict(new, with_std=True)
    level = y.min() + posterior._knee * posterior._mean
    kernel = Matern(np.sqrt(2 * nu / 5) * np.array([0.4, 2]), nu=nu)
    theirs = GaussianProcessRegressor(kernel, alpha=1e-6, optimizer=None).fit(X, y - level)
    their_mean, their_std = theirs.predict(new, return_std=True)
    np.testing.assert_allclose(mean, their_mean + level, atol=1e-5)
    np.testing.assert_allclose(std, their_std * posterior._knee * np.sqrt(posterior._variance), rtol=1e-4)


@pytest.mark.parametrize("rough", [False, True])
def test_the_gradient_of_the_fit_agrees_with_differences(rough, rng):
    X = rng.random((30, 3))
    problem = X, kriging._trend(X) @ kriging._trend(X).T, (X**4).sum(axis=1), 0.6, rough
    theta = np.array([0.3, -1, 2, 1, -0.5, 2, *rng.normal(size=6), 0.1, -2, -5, 1])
    differences = approx_fprime(theta, lambda theta: kriging._loss(theta, *problem)[0], 1e-6)
    np.testing.assert_allclose(kriging._loss(theta, *problem)[1], differences, rtol=1e-3, atol=1e-3)


@pytest.mark.parametrize(
    ("part", "f"),
    [
        ("length_scales", lambda X: np.sin(12 * X[:, 0])),
        ("trend", lambda X: ((X - 0.3) ** 2).sum(axis=1) + 0.01 * np.cos(90 * X).sum(axis=1)),
        ("bends", lambda X: np.log(X[:, :3] + 0.02).sum(axis=1)),
        ("oblique", lambda X: np.sin(2 * X @ np.resize([1, -1], 8))),
        ("warp", lambda X: np.exp(3 * X.sum(axis=1))),
    ],
)
def test_each_part_helps_where_it_should(part, f, rng):
    X, new = rng.random((60, 8)), rng.random((300, 8))
    errors = []
    for model in (MultiGP(8), MultiGP(8, **{part: False})):
        model.add_points(X, f(X))
        errors.append(np.median(np.abs(model.predict(new)[:, 0] - f(new))))
    assert errors[0] < 0.7 * errors[1]


def test_settings_are_refitted_only_as_the_data_grow_and_survive_json(rng):
    X, model = rng.random((40, 2)), MultiGP(2)
    first = model.learn(X[:30], X[:30] ** 2, None)
    assert json.loads(json.dumps(first, allow_nan=False)) == first
    assert model.learn(X[:33], X[:33] ** 2, first) is first
    assert model.learn(X, X**2, first)["points"] == 40
