"""Each part of the search on the objectives, in a case whose answer is known."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import search_data

from pysot_mopls.auxiliary_problems import Cooperation, LocalModels, MixedMoves, Refining, Shortlist
from pysot_mopls.auxiliary_problems.judge import Judge, judge_for
from pysot_mopls.methods.mopls.repeats import worth_repeating
from pysot_mopls.numerics import pareto
from pysot_mopls.surrogate import MultiGP, MultiSurrogate
from pysot_mopls.surrogate.means import Means

NO_FLOORS = np.zeros(2, dtype=bool)


def exact(objectives, std=0.0):
    """A surrogate that knows the `objectives`, and claims a deviation of `std`."""

    class Exact(MultiSurrogate):
        def predict(self, xx):
            return objectives(xx)

        def predict_with_std(self, xx):
            return objectives(xx), np.full((len(xx), 2), std)

    return Exact(1)


def known(U, objectives, std=0.0):
    U = np.array(U, dtype=float)
    return search_data(U, objectives(U), exact(objectives, std))


def on_a_line(U):
    """Every point is on the front, at the place that its first variable gives."""
    return np.column_stack([U[:, 0], 1 - U[:, 0]])


def judge_at(data, center=0, reach=1.0):
    return Judge(data, LocalModels(data, center), 1.0, reach, NO_FLOORS)


# Cooperation


def settled(chance):
    """The places that three searches take between the ends of a line, if all offer the same ones."""
    U = np.array([[0.5], [0.49], [0.25], [0.75], [0.1]])
    offer = Shortlist(U, on_a_line(U), np.zeros((5, 2)), np.full(5, chance))
    taken = []

    def take_first(ranked):
        taken.append(ranked[0, 0])
        return 0

    gap = pareto.gap(np.array([[0.0, 1.0], [1.0, 0.0]]), np.ones(2))
    Cooperation()({"": gap}, [offer] * 3, take_first)
    return taken


def test_cooperating_searches_halve_the_gaps_that_the_earlier_ones_left():
    assert settled(chance=1.0) == [0.5, 0.25, 0.75]


def test_a_pick_that_will_probably_fail_leaves_its_gap_open():
    assert settled(chance=0.3) == [0.5, 0.5, 0.5]


# The judge


def test_the_gain_is_the_area_that_a_candidate_adds():
    ranking = judge_at(known([[0], [1]], on_a_line)).rank(np.array([[0.1], [0.5], [0.8]]))
    assert ranking.U[:, 0] == pytest.approx([0.5, 0.8, 0.1])
    assert ranking.gain == pytest.approx([0.25, 0.16, 0.09])


def test_a_step_is_cut_to_the_reach_and_keeps_its_direction():
    data = known([[0, 0, 0, 0], [1, 1, 1, 1]], on_a_line)
    ranking = judge_at(data, reach=0.25).rank(np.array([[0.6, 0.8, 0, 0], [0.1, 0.1, 0, 0]]))
    np.testing.assert_allclose(ranking.U, [[0.3, 0.4, 0, 0], [0.1, 0.1, 0, 0]])


def test_the_finalists_hold_the_few_good_candidates_among_many():
    def above_the_line(U):
        return on_a_line(U) + U[:, 1:]

    U = np.random.default_rng(0).uniform([0, 0.6], [1, 1], (500, 2))
    U[[123, 456]] = [[0.5, 0], [0.3, 0]]
    ranking = judge_at(known([[0, 0], [1, 0]], above_the_line)).rank(U)
    assert len(ranking.U) < 50
    np.testing.assert_allclose(ranking.U[:2], [[0.5, 0], [0.3, 0]])


@pytest.mark.parametrize(("ties", "prob_floor", "gains"), [(3, 1, False), (3, 0, True), (2, 1, True)])
def test_no_gain_is_expected_below_a_best_value_that_three_points_share(ties, prob_floor, gains):
    data = known([[0, i / 10] for i in range(ties)], on_a_line, std=0.1)
    data = replace(data, ref=np.array([0.001, 1.1]))
    judge = judge_for(data, LocalModels(data, 0), 1.0, 1.0, prob_floor, np.random.default_rng(0))
    gain = judge.rank(np.array([[0, 0.9]])).gain[0]
    assert (gain > 0.001) == gains


def test_a_search_keeps_a_fifth_of_its_boldness_at_the_end():
    data = replace(known([[0], [1]], on_a_line, std=0.1), progress=1.0)
    judge = judge_for(data, LocalModels(data, 0), 3.0, 1.0, 0.0, np.random.default_rng(0))
    np.testing.assert_allclose(judge.rank(np.array([[0.5]])).std, 0.06)


# Moves and refining


def test_mixed_moves_change_few_variables_or_all_or_follow_the_front():
    dim = 30
    U = np.linspace(0.3, 0.7, 12)[:, None] * np.ones(dim)
    steps = MixedMoves()(search_data(U, on_a_line(U)), 5, 0.1, 1000, np.random.default_rng(0)) - U[5]
    changed = np.count_nonzero(steps, axis=1)
    along_the_front = (changed == dim) & (np.ptp(steps, axis=1) < 1e-12)
    in_all_at_random = (changed == dim) & ~along_the_front
    assert np.mean((changed >= 1) & (changed <= 4)) > 0.2
    assert np.mean(along_the_front) > 0.08
    assert np.mean(in_all_at_random) > 0.1


@pytest.mark.parametrize("seed", range(3))
def test_refining_closes_in_on_the_models_optimum(seed):
    optimum = np.array([0.3, 0.6, 0.45, 0.7])

    def distance(U):
        return np.linalg.norm(U - optimum, axis=1)[:, None] * [1, 1]

    rng = np.random.default_rng(seed)
    judge = judge_at(known([[0.5] * 4], distance))
    first = judge.rank(rng.normal(0.5, 0.1, (20, 4)))
    refined = Refining()(judge, first, rng)
    assert distance(first.U)[0, 0] > 0.1
    assert distance(refined.U)[0, 0] < 0.04


# Failed and pending points


@pytest.mark.parametrize("how", ["failed", "penalized"])
def test_candidates_among_failures_come_last(how):
    good, bad = np.linspace(0, 0.3, 7)[:, None], np.linspace(0.5, 1, 8)[:, None]
    if how == "failed":
        data = replace(search_data(good, on_a_line(good), MultiGP(1)), failed=bad)
    else:
        U = np.vstack([good, bad])
        Y = np.vstack([on_a_line(good), np.ones((8, 2))])
        data = replace(search_data(U, Y, MultiGP(1)), penalized=U[:, 0] > 0.4)
    ranking = judge_at(data).rank(np.array([[0.7], [0.125]]))
    assert ranking.U[:, 0].tolist() == [0.125, 0.7]
    assert ranking.chance == pytest.approx([1, 0], abs=1e-6)


def test_a_pending_point_counts_as_part_of_the_front():
    data = replace(known([[0], [1]], on_a_line), pending=np.array([[0.5]]))
    ranking = judge_at(data).rank(np.array([[0.5], [0.51], [0.25]]))
    assert ranking.gain == pytest.approx([0.25 * 0.25, 0.01 * 0.49, 0])
    assert ranking.shortlist(data).U[:, 0].tolist() == [0.25, 0.51]


# Repeats in a noisy run


def repeats(progress=1.0, noise=0.1, sure=(), pending=()):
    """Rows 0 to 3 are the front, and contribute 0.01, 0.04, 0.2 and 0.02. Row 4 is dominated."""
    U = np.array([[0], [0.1], [0.5], [1], [0.7]])
    Y = np.array([[0, 1], [0.1, 0.9], [0.5, 0.5], [1, 0.3], [0.9, 0.9]])
    errors = np.full((5, 2), noise)
    errors[list(sure)] /= 3
    data = replace(search_data(U, Y), progress=progress, pending=U[list(pending)])
    return worth_repeating(data, Means(Y, errors, np.full(2, noise), None), done=0, count=9)


def test_the_points_that_the_front_leans_on_most_are_repeated():
    assert repeats() == [2, 1, 3]


def test_points_that_are_sure_or_under_way_are_not_repeated():
    assert repeats(sure=[2]) == [1, 3, 0]
    assert sorted(repeats(pending=[1])) == [0, 2, 3]


def test_nothing_is_repeated_early_or_without_noise():
    assert repeats(progress=0.0) == []
    assert repeats(noise=1e-6) == []
