import numpy as np
import pandas as pd
import pytest
from helpers import BOX, assert_sound, bowls, python

from pysot_mopls import AskTell, Observations, minimize


@pytest.mark.parametrize("stored", [False, True])
def test_telling_backwards_gives_the_points_of_minimize(stored, tmp_path):
    study = AskTell(BOX, max_evals=18, batch_size=4, seed=0, journal=tmp_path / "j" if stored else None)
    while len(X := study.ask()):
        for x in X[::-1]:
            study.tell(x, bowls(x))
    np.testing.assert_array_equal(
        study.result().X, minimize(bowls, BOX, max_evals=18, batch_size=4, seed=0).X
    )
    assert study.result().stop_reason == "max_evals"


def test_another_process_tells_rounded_points(tmp_path):
    study = AskTell(BOX, max_evals=12, journal=tmp_path / "j")
    X = study.ask()
    opening = (
        f"from pysot_mopls import AskTell; AskTell({BOX}, max_evals=12, journal={str(tmp_path / 'j')!r})"
    )
    python("-c", f"{opening}.tell({X[2:4].round(4).tolist()}, [(1, 2), None])")
    np.testing.assert_array_equal(study.result().X, X[2:3])
    np.testing.assert_array_equal(study.pending(), np.delete(X, [2, 3], axis=0))
    assert len(study.result().failures) == 1


def test_asking_ahead_of_the_results():
    study = AskTell(BOX, max_evals=30, seed=0)
    first = np.vstack([study.ask(3), study.ask(9)])
    study.tell(first[:7], [bowls(x) for x in first[:7]])
    assert [len(study.ask(10)) for _ in range(3)] == [10, 8, 0]
    study.tell(X := study.pending(), [bowls(x) for x in X])
    assert_sound(study.result(), 30)


def test_a_wrong_row_stores_nothing_and_telling_again_is_harmless():
    study = AskTell(BOX, max_evals=12, seed=0)
    X = study.ask()
    study.tell(X[0], (1, 2))
    study.tell(X[0], (1, 2))
    for point, values, message in [
        (X[0], (1, 3), "already has"),
        ([2, 2, 2], (1, 2), "not a point that was asked for"),
        (X[2], (1, 2, 3), "expected 2 values"),
        (X[2], "abc", "must be numbers"),
    ]:
        with pytest.raises(ValueError, match=f"row 1 of X.*{message}"):
            study.tell([X[1], point], [(5, 5), values])
    assert study.result().n_evals == 1


def test_a_rounded_point_goes_to_the_one_that_waits_though_a_finished_one_is_nearer():
    close = [[0.50001, 0.3], [0.50003, 0.3], [0.5004, 0.3]]
    study = AskTell([(0, 1)] * 2, max_evals=3, extra_points=close, seed=0)
    study.ask()
    study.tell([0.5, 0.3], (1, 2))
    study.tell([0.5, 0.3], (1, 2))
    assert study.pending_ids() == [1, 2]
    with pytest.raises(ValueError, match="already has"):  # this is no rounding of one that waits
        study.tell(close[0], (1, 3))
    study.tell([0.5, 0.3], (1, 3))
    np.testing.assert_array_equal(study.result().X, close[:2])


def test_points_are_told_apart_within_infinite_bounds():
    study = AskTell([(-np.inf, np.inf)], x0=[2.0], max_evals=8, seed=0)
    X = study.ask()
    with pytest.raises(ValueError, match="not a point that was asked for"):
        study.tell([1e4], (1, 2))
    with pytest.raises(ValueError, match="point 0 is"):
        study.tell([2.5], (1, 2), ids=[0])
    study.tell(X.round(5), [(x, -x) for (x,) in X])
    np.testing.assert_array_equal(study.result().X, X)


@pytest.mark.parametrize("form", ["dict", "xarray"])
def test_told_series_keep_their_labels(form):
    def backwards(x):
        series = pd.Series([2 * x[0], x[0]], pd.to_datetime(["2001-01-02", "2001-01-01"]), name="flow")
        return {"flow": series} if form == "dict" else pytest.importorskip("xarray").DataArray(series)

    data = Observations(pd.Series([1.0, 5.0], pd.date_range("2001-01-01", periods=2), name="flow"))
    study = AskTell([(0, 1)], observed=data, max_evals=4, seed=0)
    X = study.ask()
    study.tell(X[:1], backwards(X[0]))
    study.tell(X[1], backwards(X[1]))
    study.tell(X[2:], [backwards(x) for x in X[2:]])
    np.testing.assert_allclose(study.result().fX, (X - 1) ** 2 + (2 * X - 5) ** 2)


@pytest.mark.parametrize("high", [1000, np.inf])
def test_points_may_be_rounded_where_the_bounds_lie_far_from_the_first_guess(high):
    study = AskTell([(0, high)] * 2, x0=[1.2345, 2.3456], max_evals=20, seed=0)
    X = study.ask()
    study.tell(X.round(2), X)
    np.testing.assert_array_equal(study.result().fX, study.result().X)
    assert len(study.result().X) == len(X)
    with pytest.raises(ValueError, match="not a point that was asked for"):
        study.tell(study.ask(1).round(2) + 0.311, [[1, 1]])
