"""Each Boxed Algorithm of the paper on a small example, worked out step by step."""

import numpy as np
import pytest
from helpers import BOX, bowls, search_data

from pysot_mopls import MOPLSStrategy, minimize
from pysot_mopls.auxiliary_problems import CandidateSearch, Constants, LocalModels, candidates
from pysot_mopls.methods.mopls.centers import select_centers
from pysot_mopls.methods.mopls.memory import Memory, improves
from pysot_mopls.optimization_problems import ZDT1

# Against the reference point (5, 5), the first front contributes 0: 1 * 1, 1: 2 * 2, 2: 1 * 1.5.
# Point 3 is the second front, and point 4 the third.
Y = np.array([[1, 4], [2, 2], [4, 0.5], [3, 3], [4, 4]])
Z = np.array([[0.0], [0.5], [0.65], [0.9], [0.3]])


def centers(count, d_thresh, tabu=(), violation=(0,) * 5, radius=(0.2,) * 5):
    is_tabu = np.isin(range(5), tabu)
    return select_centers(
        Z, Y, np.array(violation), np.full(2, 5.0), np.array(radius), is_tabu, count, d_thresh
    )


def test_centers_go_by_rank_then_contribution():
    assert centers(5, d_thresh=0) == [1, 2, 0, 3, 4]


def test_the_radius_rule_relaxes():
    assert centers(3, d_thresh=0.9) == [1, 0, 3]  # 2 is 0.15 from 1, within 0.18
    assert centers(3, d_thresh=0.5) == [1, 2, 0]  # but not within 0.1
    assert centers(3, d_thresh=0.9, radius=[0.2, 0.1, 0.2, 0.2, 0.2]) == [1, 2, 0]  # the chosen one's radius


def test_tabu_points_are_passed_over_unless_all_are_tabu():
    assert centers(2, d_thresh=0.9, tabu=[1]) == [2, 0]
    assert centers(2, d_thresh=0, tabu=range(5)) == [1, 2]


def test_too_few_centers_are_reused_in_order():
    assert centers(5, d_thresh=0, tabu=[0, 3, 4]) == [1, 2, 1, 2, 1]


def test_feasible_centers_come_first():
    assert centers(5, d_thresh=0, violation=[0.2, 0.3, 0.1, 0, 0]) == [3, 4, 2, 0, 1]


class Given(CandidateSearch):
    def generate(self, data, center, radius, rng):
        return np.array([[0.1, 0.0], [0.45, 0.0], [0.8, -0.3], [0.5, 0.9], [0.65, 0.1]])


@pytest.mark.parametrize(
    ("prob_hv", "expected"),
    [
        # Gains over the front (0, 1), (0.2, 0.8), (1, 0): 0.55 * 0.25, 0.2 * 0.6, 0.35 * 0.35, 0.1 * 0.1.
        (1, [[0.45, 0], [0.65, 0.1], [0.8, 0], [0.1, 0]]),
        # Distances to the nearest evaluated point: 0.364, 0.25, 0.2, 0.1.
        (0, [[0.65, 0.1], [0.45, 0], [0.8, 0], [0.1, 0]]),
    ],
)
def test_search_clips_filters_and_ranks(prob_hv, expected):
    # f = (u1, 1 - u1 + u2) is linear, so the RBF is exact. (0.5, 0.9) is dominated; (0.8, -0.3) is clipped.
    U = np.array([[0, 0], [0.2, 0], [1, 0], [0.5, 0.5], [0, 1]])
    data = search_data(U, np.c_[U[:, 0], 1 - U[:, 0] + U[:, 1]], prob_cand=1, prob_hv=prob_hv)
    found = Given().search(data, 1, 0.2, np.random.default_rng(0))
    np.testing.assert_allclose(found.U[:4], expected)
    assert [0.5, 0.9] not in found.U.tolist()


def test_the_model_sees_only_the_nearest_points():
    U = np.linspace(0, 1, 11)[:, None]
    model = LocalModels(search_data(U, np.abs(U - 0.5), max_train=4), center=0)
    assert model.predict(np.array([[1.0]]))[0, 0] == pytest.approx(-0.5, abs=1e-4)


def test_candidates_are_spherical_or_elliptical():
    rng = np.random.default_rng(0)
    spreads = np.array([candidates.gaussian(np.zeros(6), 0.2, 3000, rng).std(axis=0) for _ in range(200)])
    spherical = (np.abs(spreads - 0.2) < 0.015).all(axis=1)
    assert spherical.mean() == pytest.approx(0.5, abs=0.1)
    assert (spreads[~spherical].mean(), spreads[~spherical].std()) == pytest.approx((0.2, 0.1), abs=0.015)
    data = search_data(np.eye(6), np.eye(6)[:, :2])
    assert CandidateSearch().generate(data, 0, 0.2, rng).shape == (3000, 6)


def test_mutation_changes_each_variable_with_probability_one_in_d_and_at_least_one():
    data = search_data(np.full((1, 10), 0.5), [[0, 0]], prob_cand=0)
    U = np.vstack([CandidateSearch().search(data, 0, 0.2, np.random.default_rng(s)).U for s in range(100)])
    changed = (U != 0.5).sum(axis=1)
    assert changed.min() == 1
    assert changed.mean() == pytest.approx(1 + 0.9**10, abs=0.05)


def test_memory_halves_the_radius_and_makes_the_fourth_failure_tabu_for_five_rounds():
    memory, ids, seen = Memory(Constants()), np.array([7, 8]), []
    for failed in [[7], [7, 7], [], [7], [7], [], [], [], [], []]:
        memory.update(failed)
        seen.append((memory.radii(ids)[0], memory.is_tabu(ids)[0]))
        assert (memory.radii(ids)[1], memory.is_tabu(ids)[1]) == (0.2, False)
    assert seen == [
        (0.1, False),
        (0.05, False),
        (0.05, False),
        (0.025, False),
        *[(0.2, True)] * 5,
        (0.2, False),
    ]


@pytest.mark.parametrize(
    ("f", "expected"), [([1.5, 3], True), ([2, 2], False), ([2, 3], False), ([9, 0], True)]
)
def test_a_point_improves_unless_it_is_weakly_dominated(f, expected):
    assert improves(np.array(f), np.zeros(0), Y, np.zeros((5, 0))) == expected


def test_a_run_has_a_latin_hypercube_and_then_rounds_of_n():
    result = minimize(bowls, BOX, max_evals=19, batch_size=4, preset="paper", seed=0)
    assert np.bincount([timing.round for timing in result.timeline]).tolist() == [8, 4, 4, 3]
    assert (np.arange(8) == np.sort((result.X[:8] * 8).astype(int), axis=0).T).all()


def test_the_papers_constants_and_their_names():
    def constants(**options):
        return MOPLSStrategy(20, ZDT1(3), preset="paper", **options)._loop.rounds.settings.parts.constants

    assert constants() == Constants(0.2, 0.9, 0.65, 3, 5, None, 500)
    given = {
        "r_init": 0.1,
        "prob_cand": 0.5,
        "prob_hv": 1,
        "c_thresh": 1,
        "c_tenure": 2,
        "num_cand": 9,
        "max_train": 50,
    }
    assert constants(**given) == Constants(**given)
