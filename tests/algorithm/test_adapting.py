from dataclasses import replace

import numpy as np
import pytest
from helpers import WithoutEndGame, search_data

from pysot_mopls import minimize
from pysot_mopls.auxiliary_problems import Adapting, adapting, mixed_moves


def after_searches(design, found):
    """A run in which cautious searches have `found` values after a `design`."""
    Y = np.vstack([design, found])
    data = search_data(np.random.default_rng(0).random((len(Y), 3)), Y)
    return replace(data, kinds=np.array([""] * len(design) + ["cautious"] * len(found)))


LEVELS, ALONG = np.linspace(0, 1, 17)[:, None] * [1, 1], np.linspace([0, 1], [1, 0], 21)


@pytest.mark.parametrize("searches", [0, 9, 21])
def test_a_speck_among_poor_regions_gets_a_near_reference_and_few_bold_searches(searches):
    data = after_searches(0.02 + LEVELS**4, 0.01 * ALONG[:searches])
    ref, share = Adapting()(data)
    assert ref == pytest.approx([0.02 + 0.25**4] * 2)  # the design's lower quartile
    assert share == 0.25


@pytest.mark.parametrize(
    ("design", "found"),
    [(0.3 + 0.7 * LEVELS**4, 0.3 * ALONG), (0.02 + LEVELS, 0.01 * ALONG)],
    ids=["conflict", "no poor regions"],
)
def test_any_other_front_counts_as_broad(design, found):
    assert Adapting()(after_searches(design, found))[1] == 0.5


def test_the_near_reference_lies_a_tenth_beyond_a_front_that_is_wider_than_the_designs_best():
    data = after_searches(0.3 + 0.7 * LEVELS**4, 0.5 * ALONG)
    assert Adapting()(data)[0] == pytest.approx([0.55, 0.55])


def test_the_window_of_the_second_release_is_still_accepted():
    with pytest.warns(UserWarning, match="window has no effect"):
        adapting = Adapting(least=0.1, most=0.6, window=48)
    assert adapting(after_searches(LEVELS, ALONG))[1] == 0.6


def test_the_measures_of_a_front():
    data = after_searches(LEVELS ** [1, 3] * 0.5 + [0.25, 0.0625], 0.1 * ALONG)
    assert adapting.conflict(data) == pytest.approx(0.05)
    assert adapting.evenness(data) == pytest.approx(np.sqrt(0.5 * 0.125))


@pytest.mark.parametrize("seed", range(6))
def test_leaps_go_on_along_the_front_beyond_its_end(seed):
    t = np.linspace(0.45, 0.55, 12)[:, None]
    poor = np.random.default_rng(1).random((20, 4))
    data = search_data(
        np.vstack([[0, 1, 0, 1] + t * [1, -1, 1, -1], poor]), np.vstack([np.c_[t, 1 - t], poor[:, :2] + 1])
    )
    U = mixed_moves.leaps(data, 11, np.random.default_rng(seed))
    np.testing.assert_allclose(U, [0, 1, 0, 1] + U[:, :1] * [1, -1, 1, -1], atol=1e-12)
    assert U[:, 0].min() >= 0.55
    assert U[:, 0].max() > 0.85


def kinds_of_searches(fun, dim, **options):
    kinds = []

    class Watched(WithoutEndGame):
        def settle(self, data, shortlists, take):
            kinds.extend(found.kind for found in shortlists)
            super().settle(data, shortlists, take)

    minimize(fun, [(0, 1)] * dim, seed=0, search=Watched(), progress=False, **options)
    return kinds


def test_searches_on_a_series_turn_bold_only_after_the_descent():
    def score(x, y):
        return np.abs(y - 1.2).sum(), np.abs(y - 1.7).sum()

    kinds = kinds_of_searches(lambda x: 1 + x, 3, objectives=score, max_evals=104, batch_size=8)
    assert set(kinds[:64]) == {"cautious"}
    assert set(kinds[64:]) == {"cautious", "bold"}


@pytest.mark.parametrize("noisy", [False, True])
@pytest.mark.parametrize("series", [False, True])
def test_only_runs_without_noise_leap(monkeypatch, series, noisy):
    def score(x, y):
        return np.abs(y - 1.2).sum(), np.abs(y - 1.7).sum()

    leaps, calls = mixed_moves.leaps, []
    monkeypatch.setattr(mixed_moves, "leaps", lambda *arguments: calls.append(1) or leaps(*arguments))
    fun, objectives = (lambda x: 1 + x, score) if series else (lambda x: score(x, 1 + x), None)
    kinds = kinds_of_searches(fun, 3, objectives=objectives, noisy=noisy, max_evals=104, batch_size=8)
    assert "bold" in kinds
    assert bool(calls) != noisy
