"""Each part of the searches on the outputs, in a case whose answer is known."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import search_data
from scipy.optimize import lsq_linear
from scipy.optimize import minimize as scipy_minimize

from pysot_mopls import Prior
from pysot_mopls.auxiliary_problems import TunedSearch
from pysot_mopls.auxiliary_problems.descent import DESCENDING, Descent, leader
from pysot_mopls.auxiliary_problems.first_points import around_first_guess
from pysot_mopls.auxiliary_problems.output_search import GaussianFit, OutputSearch
from pysot_mopls.auxiliary_problems.refining import _newton_steps, _white_basis
from pysot_mopls.numerics.quadratics import Quadratics, with_multipliers
from pysot_mopls.problem.space import Space
from pysot_mopls.surrogate import MultiGP
from pysot_mopls.surrogate.frame import Frame
from pysot_mopls.surrogate.outputs.influence import Influence
from pysot_mopls.surrogate.outputs.linear import Expansion, LocalLinear, fit_expansion
from pysot_mopls.surrogate.outputs.linear_fit import LinearFit
from pysot_mopls.surrogate.outputs.scored import ModelledRuns, wild
from pysot_mopls.surrogate.outputs.slopes import Groups, Neighbours, SlopePrior
from pysot_mopls.surrogate.outputs.table import OutputTable
from pysot_mopls.surrogate.search_data import Outputs


def points(count, dim, width=1.0):
    return 0.5 + width * (np.random.default_rng(0).random((count, dim)) - 0.5)


def with_outputs(U, simulate, score):
    """What a search knows of the runs at `U`. Both functions take a row for each run."""
    outputs = simulate(U)
    data = search_data(U, score(U, outputs), MultiGP(1), prob_cand=1.0)
    kinds = np.full(len(U), "")
    return replace(data, frame=Frame(data.domain), outputs=Outputs(list(outputs), score), kinds=kinds)


def halves(U, outputs):
    """The sums of squares of the first and of the second half of the outputs."""
    return (outputs.reshape(len(outputs), 2, -1) ** 2).sum(axis=2)


def linear(dim):
    """A simulator whose outputs are zero where all variables are 0.4."""
    slopes = np.random.default_rng(1).normal(size=(dim, 12)) / dim
    return lambda U: (U - 0.4) @ slopes


# Which model is used


@pytest.mark.parametrize(("count", "expected"), [(4, Descent), (30, OutputSearch)])
def test_the_gaussian_process_takes_over_from_the_descent(count, expected):
    data = TunedSearch().prepare(with_outputs(points(count, 8), linear(8), halves))
    assert isinstance(data.prepared, expected)


def test_the_linear_model_stays_while_it_predicts_better():
    data = with_outputs(points(40, 24), linear(24), halves)
    assert isinstance(TunedSearch().prepare(data).prepared, Descent)


def test_the_objectives_are_modelled_where_the_outputs_cannot_be():
    def simulate(U):
        phase = 300 * U.sum(axis=1)  # no model follows it, and the score does not see it
        return np.column_stack([r * f(phase) for r in U.T for f in (np.sin, np.cos)])

    search = TunedSearch()
    data = search.prepare(with_outputs(points(40, 2), simulate, halves))
    assert search.model_in_use(data) == "a surrogate of the objectives"


def test_a_run_that_has_blown_up_is_left_out():
    def simulate(U):
        return linear(3)(U) * np.where(np.arange(len(U)) == 7, 1e6, 1)[:, None]

    data = with_outputs(points(20, 3), simulate, halves)
    assert set(ModelledRuns.of(data, data.outputs).rows) == set(range(20)) - {7}


@pytest.mark.filterwarnings("error")
def test_an_output_that_has_all_but_died_out_hides_no_wild_run():
    outputs = np.array([[1, 1e-320]] * 7 + [[1e6, 0]])
    assert wild(outputs).tolist() == [False] * 7 + [True]


def test_newton_steps_lead_to_the_minimum_of_a_sum_of_squares():
    data = with_outputs(points(40, 3), linear(3), halves)
    model = GaussianFit.of(data, ModelledRuns.of(data, data.outputs)).around(data, 0)
    start = np.full(3, 0.6)
    steps = _newton_steps(model, start, np.ones(3, dtype=bool), None, 32, np.random.default_rng(0))
    assert (steps.sum(axis=1) < 0).all()
    assert np.abs(start + steps - 0.4).max(axis=1).min() < 0.1


def test_newton_steps_take_a_prior_for_what_it_is():
    """Its distance is then the same along each of their directions, with no mixed terms."""
    covariance = 0.01 * np.exp(-np.abs(np.arange(5)[:, None] - np.arange(5)) / 4)
    prior = Prior(covariance=covariance).around(np.full(5, 0.5), Space([(0, 1)] * 5))
    basis = _white_basis(prior, np.arange(5) != 2)
    products = basis @ np.linalg.inv(covariance) @ basis.T
    np.testing.assert_allclose(products / products[0, 0], np.eye(4), atol=1e-9)
    assert not basis[:, 2].any()


# What each output does to the score


def test_the_curvature_of_a_weighted_sum_of_squares():
    outputs = np.random.default_rng(0).normal(size=(30, 3)) * [1, 1000, 5]
    weights = np.array([2, 1e-6, 0])
    influence = Influence.of(OutputTable(outputs), lambda U, S: (S**2 @ weights)[:, None], np.zeros(1))
    np.testing.assert_allclose(influence.curvature[:, 0], 2 * weights * outputs.var(axis=0), rtol=1e-4)


def test_a_few_scored_outputs_are_found_among_many():
    outputs, scored = np.random.default_rng(0).normal(size=(5, 50_000)), [3, 4, 20_000, 49_999]
    influence = Influence.of(OutputTable(outputs), lambda U, S: S[:, scored] ** 2, np.zeros(1))
    assert np.flatnonzero(influence.shares()).tolist() == scored


# The local linear model


def fitted(Z, outputs, groups=None):
    table = OutputTable(outputs)
    expansion = fit_expansion(Z - Z[0], table.gram, groups)
    return LocalLinear(table, np.arange(len(Z)), Z, expansion)


def test_with_enough_runs_its_jacobian_is_that_of_a_linear_simulator():
    Z, slopes = points(12, 5) - 0.5, np.random.default_rng(1).normal(size=(5, 4))
    np.testing.assert_allclose(fitted(Z, Z @ slopes).jacobian(Z[0], np.eye(5)), slopes, atol=0.02)


def test_leaving_a_run_out_agrees_with_a_model_without_it():
    Z = points(10, 20) - 0.5
    model = fitted(Z, np.sin(Z[:, :6]))
    without = LocalLinear(model.table, np.arange(9), Z[:9], model.expansion)
    np.testing.assert_allclose(model.left_out(np.array([9]))[0], without.predict(Z[9:])[0], atol=1e-5)


def test_the_runs_tell_which_variables_matter():
    Z = points(20, 40) - 0.5
    relevance = fitted(Z, Z[:, [7, 23]] @ [[1, 2, -1], [1, -1, 3]]).expansion.slopes.relevance
    assert set(np.argsort(relevance)[-2:]) == {7, 23}


def test_the_runs_tell_which_variables_act_alike():
    Z, groups = points(20, 60) - 0.5, np.arange(60) % 3
    by_group = fitted(Z, Z @ (groups[:, None] == np.arange(3)), groups)
    by_place = fitted(Z, Z @ np.sin(np.arange(60)[:, None] / [9, 12, 15]), groups)
    assert isinstance(by_group.expansion.slopes.likeness, Groups)
    assert isinstance(by_place.expansion.slopes.likeness, Neighbours)


@pytest.mark.parametrize(
    ("likeness", "matrix"),
    [
        (Neighbours(3), np.exp(-np.abs(np.arange(6)[:, None] - np.arange(6)) / 3)),
        (Groups(np.arange(6) % 2), np.arange(6)[:, None] % 2 == np.arange(6) % 2),
    ],
)
def test_a_likeness_acts_as_its_matrix(likeness, matrix):
    root = likeness.colour(np.eye(6))
    np.testing.assert_allclose(root.T @ root, matrix, atol=1e-12)
    prior = SlopePrior(np.arange(1.0, 7), likeness, 0.75)
    expected = (0.25 * np.eye(6) + 0.75 * matrix) * np.outer(prior.relevance, prior.relevance)
    np.testing.assert_allclose(prior.times(np.eye(6)), expected, atol=1e-12)


def test_a_direction_that_was_run_is_not_untried():
    Z = points(8, 30) - 0.5
    model = LocalLinear(OutputTable(Z), np.arange(8), Z, Expansion(SlopePrior(np.ones(30)), bend=1e-6))
    tried, fresh = Z[1:] - Z[0], np.random.default_rng(2).normal(size=(5, 30))
    assert np.linalg.norm(model.untried(tried)) < 0.01 * np.linalg.norm(tried)
    assert np.linalg.norm(model.untried(fresh)) > 0.7 * np.linalg.norm(fresh)


# The descent


def test_a_constrained_step_agrees_with_slsqp():
    rng = np.random.default_rng(0)
    root = rng.normal(size=(4, 4))
    curvatures = np.array([root @ root.T, np.zeros((4, 4)), np.eye(4)])
    slopes = np.array([[-3.0, -2, 1, 0], [1, 0, 0, 0], [0, 0, 0, 1]])
    functions = Quadratics(np.array([0, -0.1, -5]), slopes, curvatures)

    def values(step):
        return functions.here + functions.slopes @ step + step @ curvatures @ step / 2

    limits = {"type": "ineq", "fun": lambda step: np.append(-values(step)[1:], 0.5**2 - step @ step)}
    exact = scipy_minimize(lambda step: values(step)[0], np.zeros(4), constraints=limits).x
    step = functions.steps(with_multipliers(functions, np.ones(1), 0.5), np.array([0.5]))[0]
    np.testing.assert_allclose(step, exact, atol=0.07)
    assert values(step)[1] == pytest.approx(0, abs=0.01)


def test_the_leader_is_good_in_all_simulated_objectives_and_not_tabu():
    def score(U, outputs):
        return np.column_stack([outputs, 1 - U[:, 0]])  # the last needs no run

    U = np.array([[0.0, 0.9], [0.1, 0.1], [0.9, 0.0], [0.2, 0.2], [1.0, 0.3]])
    data = with_outputs(U, lambda U: U.copy(), score)
    runs = ModelledRuns.of(data, data.outputs)
    assert leader(data, runs) == 1
    assert leader(data, runs, allowed=np.arange(5) != 1) == 3


def test_later_steps_start_from_the_front_too():
    U = points(140, 400)
    data = TunedSearch().prepare(with_outputs(U, lambda U: np.column_stack([U[:, 0], 1 - U[:, 0]]), halves))
    ranked, tabu = [10, 11, 12, 13], np.zeros(140, dtype=bool)
    first = leader(data, data.prepared.fit.runs)
    assert data.prepared.centers(data, ranked, tabu) == [first] * 4
    later = replace(data, kinds=np.full(140, DESCENDING))
    assert data.prepared.centers(later, ranked, tabu) == [first, first, 10, 11]


@pytest.mark.parametrize("bound", [0, 1])
def test_a_step_along_a_bound_reaches_the_minimum_there(bound):
    def mirrored(U):
        return 1 - U if bound else U

    def simulate(U):
        return (mirrored(U) - [-0.2, 0.3]) @ [[1, 0.1], [1, -0.1]] - 9  # below zero, so that no root is taken

    def score(U, outputs):
        return halves(U, np.tile(outputs + 9, 2))  # a narrow valley that leaves the box

    data = with_outputs(mirrored(np.vstack([[0, 0.8], points(12, 2)])), simulate, score)
    fit = LinearFit(data, ModelledRuns.of(data, data.outputs), 0)
    lengths = np.full(3, 5.0)
    step = Descent(far=data.ref, fit=fit)._path(fit.around(data, 0), data.U[0], np.ones(2), lengths)[0]
    best = lsq_linear([[1, 1], [0.1, -0.1]], [0.1, -0.05], (0, 1)).x
    np.testing.assert_allclose(mirrored(data.U[0] + step), best, atol=0.03)


def test_the_slope_of_an_objective_that_needs_no_run_is_known_at_once():
    cost = np.random.default_rng(2).normal(size=50)
    data = with_outputs(points(5, 50), linear(50), lambda U, S: np.column_stack([S[:, 0], U @ cost]))
    around = TunedSearch().prepare(data).prepared.fit.around(data, 0)
    np.testing.assert_allclose(around.quadratics.slopes[1] @ around.white_axes, cost / np.sqrt(12), atol=1e-6)


def test_the_design_moves_groups_together_around_the_first_guess():
    space, guess = Space([(0, 1)] * 40), np.full(40, 0.3)
    prior = Prior(std=0.1, group=np.arange(40) % 2, correlation=0).around(guess, space)
    U = around_first_guess(Frame(space, guess, prior), 200, np.random.default_rng(0))
    assert np.abs(U - guess).max() < 0.2
    np.testing.assert_allclose(np.corrcoef(U.T)[0, 1:3], [0, 0.9], atol=0.15)


def test_the_radius_limits_a_step():
    data = TunedSearch().prepare(with_outputs(points(10, 50), linear(50), halves))

    def length(radius):
        found = data.prepared.search(data, 0, radius, np.random.default_rng(0))
        return np.linalg.norm(found.U[0] - data.U[0])

    assert length(0.001) < 0.001 * np.sqrt(50) < length(0.2)
