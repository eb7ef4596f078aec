import numpy as np
import pytest
from helpers import BOX, bowls, brute_front

from pysot_mopls import AskTell, JournalError, load, minimize
from pysot_mopls.measures import hypervolume


def test_telling_correcting_and_withdrawing(tmp_path):
    journal = tmp_path / "lab.jsonl"
    study = AskTell(BOX, max_evals=8, journal=journal, seed=0)
    X = study.ask()
    study.tell(X[:3].round(1), [[1, 5], [2, 4], [3, 3.125]], ids=[0, 1, 2])
    study.tell([0.5] * 3, [4, 2], ids=[3], exact=True)
    study.tell([0.25] * 3, [5, 1], exact=True)
    with pytest.raises(ValueError, match="correct"):
        study.tell(X[0], [9, 9])
    study.tell(X[0], [9, 9], correct=True)
    study.withdraw([2])
    result = load(journal)
    assert dict(zip(result.ids, map(tuple, result.X))) == {
        **{0: tuple(X[0]), 1: tuple(X[1])},
        **{3: (0.5,) * 3, 8: (0.25,) * 3},
    }
    assert sorted(result.pareto_fX.tolist()) == [[2, 4], [4, 2], [5, 1]]
    assert result.withdrawn == [2] and "3.125" in journal.read_text()


def test_narrowed_bounds_and_a_new_direction(tmp_path):
    options, narrow = {"journal": tmp_path / "run.jsonl", "seed": 0}, [(0.4, 1), (0, 1), (0, 1)]
    first = minimize(bowls, BOX, max_evals=16, **options)
    with pytest.raises(JournalError, match="amend"):
        minimize(bowls, narrow, max_evals=24, **options)
    minimize(bowls, narrow, max_evals=24, maximize=[False, True], amend=True, **options)
    result = load(options["journal"])
    inside = result.X[:, 0] >= 0.4
    np.testing.assert_array_equal(result.fX[:16], first.fX)
    np.testing.assert_array_equal(result.pareto_X, result.X[inside][brute_front(result.fX[inside] * [1, -1])])
    assert inside[16:].all() and not inside.all() and result.n_evals == 24


def test_a_stalled_front_ends_the_run():
    result = minimize(bowls, BOX, max_evals=300, batch_size=4, stall=(12, 0.02), seed=0)
    assert result.stop_reason == "stalled" and 20 <= result.n_evals < 150
    assert hypervolume(result.fX[:-12], [1.2, 1.2]) > 0.95 * hypervolume(result.fX, [1.2, 1.2])


def test_a_noisy_front_rests_on_means():
    def run(noisy):
        rng = np.random.default_rng(0)
        result = minimize(lambda x: rng.normal(bowls(x), 0.1), BOX, max_evals=80, noisy=noisy, seed=0)
        return result, result.pareto_fX - [bowls(x) for x in result.pareto_X]

    (result, errors), (_, lucky) = run(True), run(False)
    assert np.mean(errors**2) < np.mean(lucky**2) / 4
    assert np.mean(abs(errors) < 3 * result.pareto_se) > 0.9
    assert np.std(result.fX - [bowls(x) for x in result.X]) == pytest.approx(0.1, rel=0.2)


def test_repeats_in_earlier_data_give_their_mean():
    values = np.random.default_rng(0).normal([1, 2], 0.1, (30, 2))
    result = AskTell(BOX, max_evals=9, noisy=True, extra_points=[[0.5] * 3] * 30, extra_vals=values).result()
    np.testing.assert_allclose(result.pareto_fX, [values.mean(axis=0)], atol=0.005)
    np.testing.assert_allclose(result.pareto_se, [values.std(axis=0) / 30**0.5], rtol=0.3)
