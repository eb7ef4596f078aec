import numpy as np
import pytest
from helpers import brute_front, brute_hypervolume

from pysot_mopls import measures
from pysot_mopls.numerics import pareto


def cases(k):
    """On a coarse grid, for ties and duplicates, and off it; some points lie beyond the reference."""
    rng = np.random.default_rng(k)
    for i in range(10):
        points = rng.integers(0, 5, (12, k)) / 3.5 if i % 2 else rng.random((12, k)) * 1.1
        yield points[:6], points[6:], np.ones(k)


@pytest.mark.parametrize("k", [1, 2, 3, 5])
def test_front_hypervolume_and_improvement_agree_with_brute_force(k):
    close = {"atol": 1e-12} if k <= 3 else {"atol": 0.01, "rtol": 0.1}
    for F, Y, ref in cases(k):
        base = brute_hypervolume(F, ref)
        assert (pareto.nondominated(F) == brute_front(F)).all()
        assert pareto.hypervolume(F, ref) == pytest.approx(base)
        gains = [brute_hypervolume([*F, y], ref) - base for y in Y]
        np.testing.assert_allclose(pareto.gap(F, ref).improvement(Y), gains, **close)
        np.testing.assert_allclose(
            pareto.gap(F[2:], ref).without(F[0]).without(F[1]).improvement(Y), gains, **close
        )
        front = np.unique(F[brute_front(F)], axis=0)
        lost = [base - brute_hypervolume(np.delete(front, i, 0), ref) for i in range(len(front))]
        np.testing.assert_allclose(pareto.contributions(front, ref), lost, **close)


@pytest.mark.parametrize("k", [1, 2, 3])
def test_expected_improvement_is_the_mean_improvement(k):
    F, Y, ref = next(cases(k))
    gap, errors = pareto.gap(F, ref), 0.2 * np.random.default_rng(0).standard_normal((40000, k))
    sampled = [gap.improvement(y + errors).mean() for y in Y]
    np.testing.assert_allclose(
        gap.expected_improvement(Y, np.full_like(Y, 0.2)), sampled, rtol=0.05, atol=3e-4
    )
    np.testing.assert_allclose(gap.expected_improvement(Y, 0 * Y), gap.improvement(Y), atol=1e-12)


def test_equal_points_keep_their_common_contribution():
    assert pareto.contributions(np.array([[1.0, 2], [1, 2], [2, 1]]), np.array([3.0, 3])).tolist() == [
        1,
        0,
        1,
    ]


def test_measures():
    F, _, ref = next(cases(3))
    expected = [brute_hypervolume(F[:n], ref) for n in range(1, 7)]
    np.testing.assert_allclose(measures.hypervolume_curve(F, ref), expected)
    assert np.isnan(measures.speed_up([0.1, 0.2], 0.3, 400))
    with pytest.raises(ValueError, match="best must"):
        measures.coverage(F, initial=F, best=F, ref=ref)


@pytest.mark.parametrize("count", [6, 40])
def test_more_objectives_than_moocore_takes(count):
    F = np.random.default_rng(0).dirichlet([1, 1, 1], count)
    padded = np.c_[F, np.full((count, 47), 0.5)]
    expected = pareto.hypervolume(F, np.ones(3)) * 0.5**47
    assert measures.hypervolume(padded, np.ones(50)) == pytest.approx(
        expected, rel=1e-9 if count < 9 else 0.01, abs=0
    )
