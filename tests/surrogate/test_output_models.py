import numpy as np
from scipy.optimize import approx_fprime

from pysot_mopls.surrogate.outputs import gp
from pysot_mopls.surrogate.outputs.table import OutputTable

rng = np.random.default_rng(0)
X, S = rng.random((15, 3)), rng.normal(size=(15, 30))
THETA = np.append(rng.normal(0, 0.5, 12), -3)


def test_the_gradient_agrees_with_differences():
    differences = approx_fprime(THETA, lambda theta: gp._loss(theta, X, S @ S.T)[0], 1e-6)
    np.testing.assert_allclose(gp._loss(THETA, X, S @ S.T)[1], differences, rtol=1e-3, atol=1e-3)


def test_leaving_a_point_out_agrees_with_a_fit_without_it():
    kernel = gp.Kernel.unpacked(THETA, 3)
    E = kernel.embed(X)
    table, rows = OutputTable(S), np.arange(len(X))
    left_out = gp.OutputGP(table, rows, E, kernel).left_out(rows[:1])[0]
    without = gp.OutputGP(table, rows[1:], E[1:], kernel).predict(X[:1])[0]
    np.testing.assert_allclose(left_out, without, atol=1e-5)


def test_outputs_that_are_never_negative_are_never_predicted_so():
    outputs = np.column_stack([S[:, 0] ** 2, S[:, 1]])
    modelled = OutputTable(list(outputs))
    np.testing.assert_allclose(modelled.restored(modelled.S, 0), outputs, atol=1e-5)
    assert (modelled.restored(-9 * modelled.S, 0).min(axis=0) >= 0).tolist() == [True, False]
