"""Draws that should not be trusted say so, with the reason."""

import numpy as np
import pytest
from straight_line import MEASURED, TIMES, line, sample

from pysot_mopls import Observations, Prior

LONG = np.linspace(0, 1, 100)


def rough(x):
    return line(x) + 0.1 * np.sin(1e6 * x.sum() * (1 + TIMES))


def rough_forecast(x):
    return np.append(line(x)[:11], np.sin(1e6 * x.sum()))


CASES = {
    "too few to test": {"max_evals": 12},
    "misses the log likelihood": {"fun": rough},
    "misses 1 of 1 forecasts": {"fun": rough_forecast},
    "No run fits the observations": {"observed": Observations(MEASURED, sigma=0.01)},
    "No run fits the group 'b'": {
        "observed": Observations(
            MEASURED + 0.2 * (TIMES == 0.5), sigma=0.05, group=["a"] * 5 + ["b"] + ["a"] * 6
        )
    },
    "correlate by": {
        "fun": lambda x: x[0] + x[1] * LONG,
        "observed": Observations(0.4 + 0.6 * LONG + 0.05 * np.sin(20 * LONG), sigma=0.05),
    },
    "3 observations cannot tell": {"observed": np.where(np.arange(12) % 5, np.nan, MEASURED)},
    "linear model misses": {
        "fun": lambda x: np.sin(3 * x[:12] * x[12:24]),
        "bounds": [(-3, 3)] * 40,
        "x0": np.zeros(40),
        "prior": Prior(std=1),
    },
}


@pytest.mark.parametrize("reason", CASES)
def test_each_doubt_is_raised_and_shown(reason):
    draws = sample(**CASES[reason])
    assert not draws.reliable and reason in draws.reason
    assert len(draws.X) >= 200 and np.isfinite(draws.band()).all()
    for shown in (str(draws), draws._repr_html_()):
        assert "NOT RELIABLE" in shown and draws.reason.split()[1] in shown


@pytest.mark.parametrize("is_visited", [False, True])
def test_a_basin_that_nearly_fits_is_a_doubt_until_a_run_lies_at_its_bottom(is_visited):
    def two_basins(x):
        """At -0.5, its misfit is 100."""
        return np.array([1000 * (x[0] ** 2 - 0.25), 10 * (x[0] - 0.5)])

    X = np.array([-1, -0.85, -0.7, -0.3, -0.1, 0.1, 0.3, 0.45, 0.5, 0.55, 0.7, 1] + [-0.5] * is_visited)[
        :, None
    ]
    earlier = {"extra_points": X, "extra_vals": [two_basins(x) for x in X]}
    draws = sample(
        two_basins, [(-1, 1)], observed=Observations([0, 0], sigma=1), x0=[0.9], max_evals=1, **earlier
    )
    assert ("There may be another mode" in draws.reason) != is_visited


def test_a_single_run_gives_draws_that_are_not_reliable():
    assert not sample(max_evals=1).reliable


@pytest.mark.parametrize(
    "options, message",
    [
        ({"observed": None}, "needs observations"),
        ({"observed": Observations(MEASURED, withheld=True), "objectives": max}, "needs observations"),
        ({"noisy": True}, "fix the simulator's seed"),
        ({"cat_var": [0]}, "categorical"),
        ({"preset": "paper"}, "preset steers the search for a front"),
        ({"error_correlation": 1}, "below 1"),
        ({"error_correlation": {"flow": 0.5}}, "names 'flow'"),
        ({"observed": Observations(MEASURED, group=[0] * 10 + [1] * 2)}, "too few to estimate"),
    ],
)
def test_what_has_no_posterior_is_refused_before_any_run(options, message, tmp_path):
    with pytest.raises(ValueError, match=message):
        sample(lambda x: pytest.fail("it was run"), journal=tmp_path / "run.jsonl", **options)
    assert not list(tmp_path.iterdir())
