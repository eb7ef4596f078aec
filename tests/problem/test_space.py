import numpy as np
import pytest

from pysot_mopls.problem.space import Space


def test_each_variable_goes_to_its_own_nearest_level():
    rng = np.random.default_rng(0)
    levels = {j: np.sort(rng.uniform(-5, 5, rng.integers(1, 7))) for j in range(1, 40, 2)}
    space = Space([(-5, 5)] * 40, levels=levels)
    X = rng.uniform(-6, 6, (30, 40))
    expected = np.clip(X, -5, 5)
    for j, values in levels.items():
        expected[:, j] = values[np.abs(X[:, [j]] - values).argmin(axis=1)]
    np.testing.assert_array_equal(space.nearest(X), expected)
    np.testing.assert_allclose(space.from_unit(space.to_unit(expected)), expected, atol=1e-14)
    assert space.contains(expected).all() and not space.contains(X).any()


def test_levels_own_equal_cells_of_the_unit_interval():
    space = Space([(1, 100)], levels={0: [1, 2, 10, 100]})
    assert space.to_unit(np.array([[1.0], [2], [10], [100]])).ravel().tolist() == [1 / 8, 3 / 8, 5 / 8, 7 / 8]


def test_choices_have_a_limit_of_their_own():
    assert Space([(1, 500)] * 2, cat_var=[0, 1]).size == 500**2
    with pytest.raises(ValueError, match="1000 choices in all, got 1001"):
        Space([(1, 500), (0, 500)], cat_var=[0, 1])
