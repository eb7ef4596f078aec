import numpy as np
import pytest
from helpers import BOX, assert_sound, bowls, python

from pysot_mopls import AskTell, minimize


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
