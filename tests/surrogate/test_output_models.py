import numpy as np
from scipy.optimize import approx_fprime

from pysot_mopls.surrogate.outputs import gp

rng = np.random.default_rng(0)
X, S = rng.random((15, 3)), rng.normal(size=(15, 30))
THETA = np.append(rng.normal(0, 0.5, 12), -3)


def test_the_gradient_agrees_with_differences():
    differences = approx_fprime(THETA, lambda theta: gp._loss(theta, X, S @ S.T)[0], 1e-6)
    np.testing.assert_allclose(gp._loss(THETA, X, S @ S.T)[1], differences, rtol=1e-3, atol=1e-3)


def test_leaving_a_point_out_agrees_with_a_fit_without_it():
    kernel = gp.Kernel.unpacked(THETA, 3)
    E = kernel.embed(X)
    weights = gp.Smoother(E, kernel).left_out(np.array([0]))[0]
    np.testing.assert_allclose(weights[:, 1:], gp.Smoother(E[1:], kernel).weights(E[:1])[0], atol=1e-8)


def test_outputs_that_are_never_negative_are_never_predicted_so():
    outputs = np.column_stack([S[:, 0] ** 2, S[:, 1]])
    modelled = gp.Series(list(outputs))
    np.testing.assert_allclose(modelled.restored(modelled.S, 0), outputs, atol=1e-5)
    assert (modelled.restored(-9 * modelled.S, 0).min(axis=0) >= 0).tolist() == [True, False]
