"""Parts whose faults a whole run would hide, since its other parts make up for them."""

import numpy as np
import pytest
from scipy.optimize import approx_fprime
from scipy.stats import norm, truncnorm
from straight_line import DATA, DESIGN, line, true_draws

from pysot_mopls import Prior, minimize
from pysot_mopls.posterior import chains, conclusion
from pysot_mopls.posterior.cube_prior import CutNormal
from pysot_mopls.posterior.emulators import CurvedEmulator, LinearEmulator
from pysot_mopls.posterior.evidence import Evidence
from pysot_mopls.posterior.tempering import Density, Population
from pysot_mopls.problem.space import Space
from pysot_mopls.storage.archive import Archive


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def test_cooling_alone_gives_each_mode_its_share(rng):
    def log_likelihood(U):
        return np.log(0.8 * norm.pdf(U[:, 0], 0.25, 0.02) + 0.2 * norm.pdf(U[:, 0], 0.75, 0.04))

    def anywhere(U):
        return np.ones(len(U), dtype=bool)

    density = Density(anywhere, lambda U: np.zeros(len(U)), log_likelihood, anywhere)
    population = Population(density, rng.random((20_000, 1)), rng)
    population.cool(1.0, moves=0)
    left = population.U[population.U < 0.5]
    assert (len(left) / 20_000, left.std()) == pytest.approx((0.8, 0.02), rel=0.04)


@pytest.mark.parametrize("kind", [CurvedEmulator, LinearEmulator])
def test_the_gradient_of_an_emulators_fit_agrees_with_differences(kind, rng):
    U, far, values, axes = rng.random((20, 3)), rng.random(20), rng.normal(size=(20, 4)), rng.random((3, 3))
    settings = np.append(rng.normal(0, 0.5, len(kind._guess(3)[0])), [-4, -3, -3])

    def loss(settings):
        return kind(U, far, settings, axes)._loss(values, 2.0)

    differences = approx_fprime(settings, lambda settings: loss(settings)[0], 1e-6)
    np.testing.assert_allclose(loss(settings)[1], differences, rtol=1e-3, atol=1e-3)


def test_a_prior_near_one_bound_is_cut_as_scipys_is():
    space = Space([(0, 1)])
    prior = CutNormal(space.limits, Prior(std=0.3).around(np.array([0.1]), space))
    scores = np.linspace(-3, 3, 13)[:, None]
    expected = truncnorm.ppf(norm.cdf(scores), -1 / 3, 3, loc=0.1, scale=0.3)
    np.testing.assert_allclose(prior.points(scores), expected)
    np.testing.assert_allclose(prior.scores(expected), scores, atol=1e-9)


def test_populations_that_differ_in_one_variable_are_a_doubt(rng):
    first, second = rng.normal(size=(2, 512, 3))
    assert chains._disagreement(first, second) is None
    assert "disagree" in chains._disagreement(first, second + [0, 1, 0])


def test_real_runs_that_fit_better_or_worse_than_the_draws_are_a_doubt(tmp_path):
    good, poor = true_draws(20), true_draws(20) + 0.2
    X, journal = np.vstack([good, poor]), tmp_path / "run.jsonl"
    earlier = {"extra_points": X, "extra_vals": X @ DESIGN.T}
    minimize(line, [(0, 1)] * 2, observed=DATA, max_evals=1, seed=0, journal=journal, **earlier)
    evidence = Evidence(Archive.read(journal), set(), None, 100)
    good_rows, poor_rows = evidence.rows_of(range(20)), evidence.rows_of(range(20, 40))

    assert conclusion._unsettled(evidence, good_rows, good @ DESIGN.T) is None
    assert "not settled" in conclusion._unsettled(evidence, poor_rows, good @ DESIGN.T)
    assert "not settled" in conclusion._unsettled(evidence, good_rows, poor @ DESIGN.T)
