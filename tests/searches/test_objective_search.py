"""The search on the objectives alone: how it starts, where it searches, and how much it dares."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import search_data
from pySOT.surrogate import RBFInterpolant

from pysot_mopls import AskTell, minimize
from pysot_mopls.auxiliary_problems import LocalModels, TunedSearch, mixed_moves
from pysot_mopls.surrogate import MultiGP, MultiRBF

DIM = 60


def first_rounds(**options):
    """The design, and the round of 8 that follows it."""
    study = AskTell([(0, 1)] * DIM, max_evals=200, batch_size=8, seed=0, **options)
    design = study.ask()
    study.tell(design, np.column_stack([design.sum(axis=1), (1 - design[:, 1:]).sum(axis=1)]))
    return design, study.ask()


def test_the_search_starts_after_16_runs_however_many_variables_there_are():
    design, searched = first_rounds()
    assert (len(design), len(searched)) == (16, 8)


@pytest.mark.parametrize(
    "surrogate", [MultiRBF(DIM), RBFInterpolant(DIM, np.zeros(DIM), np.ones(DIM))], ids=["ours", "pySOT's"]
)
def test_a_surrogate_with_a_linear_tail_still_gets_its_points(surrogate):
    design, _ = first_rounds(surrogate=surrogate)
    assert len(design) == DIM + 1


@pytest.mark.parametrize("seed", range(2))
def test_a_first_guess_is_much_improved_in_fewer_runs_than_there_are_variables(seed):
    rng = np.random.default_rng(seed)
    best, weights = rng.uniform(0.2, 0.8, DIM), rng.permutation(np.logspace(0, -3, DIM))
    guess = np.full(DIM, 0.5)

    def misfits(x):
        squares = weights * (x - best) ** 2
        return squares.sum() + squares[::2].sum(), squares.sum() + squares[1::2].sum()

    result = minimize(misfits, [(0, 1)] * DIM, x0=guess, max_evals=56, batch_size=8, seed=0, progress=False)
    assert result.fX.sum(axis=1).min() < 0.6 * sum(misfits(guess))


def test_fewer_points_than_variables_show_the_model_a_bowl():
    rng = np.random.default_rng(0)
    X = 0.5 + rng.uniform(0.05, 0.25, (12, 1)) * rng.standard_normal((12, 30)).clip(-2, 2)
    new = 0.5 + np.linspace(0.05, 0.25, 20)[:, None] * rng.standard_normal((20, 30)).clip(-2, 2)
    model = MultiGP(30)
    model.add_points(X, ((X - 0.5) ** 2).sum(axis=1))
    assert np.corrcoef(model.predict(new)[:, 0], ((new - 0.5) ** 2).sum(axis=1))[0, 1] > 0.95


# Centers


def prepared(search, surrogate=None):
    """Rows 0 to 2 are the front."""
    Y = np.array([[0, 1], [0.4, 0.4], [1, 0], [0.5, 0.5], [0.9, 0.9], [1, 1]])
    U = np.random.default_rng(0).random((6, 3))
    return search.prepare(search_data(U, Y, surrogate or MultiGP(1), num_cand=20))


@pytest.mark.parametrize(("ranked", "centers"), [([1, 0, 3, 4], [1, 0]), ([3, 4, 5], [3])])
def test_searches_start_from_the_front_or_else_from_the_best_point_that_is_not_tabu(ranked, centers):
    search = TunedSearch()
    assert search.centers(prepared(search), ranked, np.zeros(6, dtype=bool)) == centers


def test_all_centers_search_while_no_point_is_feasible():
    search = TunedSearch()
    data = replace(prepared(search), G=np.ones((6, 1)))
    assert search.centers(data, [1, 0, 3, 4], np.zeros(6, dtype=bool)) == [1, 0, 3, 4]


def test_centers_share_a_model_of_all_points_but_not_one_of_their_neighbours():
    data = prepared(TunedSearch())
    at = data.U[:1]
    assert LocalModels(data, 0).predict(at) == pytest.approx(LocalModels(data, 5).predict(at))
    assert list(data.shared_models) == ["values"]

    data = replace(data, constants=replace(data.constants, max_train=3))
    predictions = {LocalModels(data, center).predict(at)[0, 0] for center in range(6)}
    assert len(predictions) > 1


# Daring


@pytest.mark.parametrize(("share", "boldness", "leaps"), [(0.25, {0.7, 1.5}, False), (0.5, {0.7, 3}, True)])
def test_bold_searches_dare_half_as_much_on_a_narrow_front_and_never_leap(
    monkeypatch, share, boldness, leaps
):
    class Doubtful(MultiRBF):
        def predict_with_std(self, xx):
            return self.predict(xx), np.ones((len(xx), 2))

    leaped, leaping = [], mixed_moves.leaps
    monkeypatch.setattr(mixed_moves, "leaps", lambda *arguments: leaped.append(1) or leaping(*arguments))
    search = TunedSearch(adapting=lambda data: (data.ref, share))
    data = prepared(search, Doubtful(1))
    data, rng = replace(data, constants=replace(data.constants, prob_cand=1)), np.random.default_rng(0)
    assert {search.search(data, 1, 0.2, rng).std[0, 0] for _ in range(40)} == boldness
    assert bool(leaped) == leaps


def test_bold_searches_look_far_beyond_the_worst_values_unless_the_user_has_set_limits():
    data = prepared(TunedSearch())
    assert data.prepared.as_seen_by("bold", data).ref.tolist() == [3, 3]

    data = TunedSearch().prepare(replace(data, focused=True, ref=np.array([0.5, 0.6])))
    assert data.prepared.as_seen_by("bold", data).ref.tolist() == [0.5, 0.6]


def test_with_three_objectives_bold_searches_look_just_beyond_the_worst_values():
    data = TunedSearch().prepare(search_data(np.eye(3), np.eye(3), MultiGP(1)))
    assert data.prepared.as_seen_by("bold", data).ref.tolist() == [1.1] * 3
