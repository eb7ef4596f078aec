"""Sampling as a run: its journal, its budget and its workers."""

import numpy as np
import pytest
from straight_line import DATA, MEASURED, SIGMA, error, line, sample, true_draws

from pysot_mopls import Observations, load, minimize


@pytest.fixture
def journal(tmp_path):
    return tmp_path / "run.jsonl"


def never(x):
    raise SystemExit("it was run")


def test_a_run_that_was_stopped_within_a_round_ends_with_the_same_draws(journal):
    whole = sample()
    stopped = sample(journal=journal, callback=lambda result: result.n_evals >= 35)
    assert (stopped.n_evals, stopped.stop_reason) == (35, "callback")
    np.testing.assert_array_equal(sample(journal=journal).X, whole.X)

    written = journal.read_bytes()
    for again in (load(journal).draws, sample(never, journal=journal)):
        np.testing.assert_array_equal(again.X, whole.X)
        np.testing.assert_array_equal(again.band(), whole.band())
        assert str(again) == str(whole)
    assert journal.read_bytes() == written


@pytest.mark.parametrize(
    "calibration", [{"observed": DATA}, {"observed": MEASURED, "objectives": lambda x, y: (y[0], -y[10])}]
)
def test_it_goes_on_from_a_calibration_and_repeats_no_run(calibration, journal):
    before = minimize(line, [(0, 1)] * 2, max_evals=16, seed=0, journal=journal, **calibration)
    calls = []
    draws = sample(lambda x: calls.append(x) or line(x), journal=journal)
    assert len(calls) == 32 and draws.reliable and error(draws.X, true_draws()) < 0.12
    np.testing.assert_array_equal(load(journal).X, np.vstack([before.X, calls]))


def test_after_a_calibration_runs_from_the_prior_give_its_forecasts_and_can_be_resumed(journal, tmp_path):
    found = []
    for path, stop in ((journal, 99), (tmp_path / "stopped.jsonl", 13)):
        minimize(line, [(0, 1)] * 2, observed=DATA, max_evals=4, seed=0, preset="paper", journal=path)
        sample(journal=path, max_evals=88, callback=lambda result, stop=stop: result.n_evals >= stop)
        found.append(sample(journal=path, max_evals=88))
    np.testing.assert_array_equal(found[0].X, found[1].X)
    (forecast,) = found[0].forecasts(0.8)
    assert (forecast.prior_low, forecast.prior_high) == pytest.approx((0.63, 2.37), abs=0.3)


def test_stored_draws_know_of_later_runs_and_end_with_their_observations(journal):
    sample(journal=journal)
    later = minimize(line, [(0, 1)] * 2, observed=DATA, max_evals=52, journal=journal)
    assert "They do not use the 4 later runs" in later.draws.verdict()
    other = Observations(MEASURED + 0.1, sigma=SIGMA)
    assert minimize(never, [(0, 1)] * 2, observed=other, max_evals=52, journal=journal).draws is None
    assert not sample(never, observed=other, max_evals=52, journal=journal).reliable


def test_asynchronous_workers_and_a_progress_bar(capsys):
    draws = sample(workers=3, batch_size=None, asynchronous=True, max_evals=56, progress=True)
    assert draws.n_evals == 56 and draws.reliable and error(draws.X, true_draws()) < 0.15
    assert "draws from the posterior" in capsys.readouterr().err


def test_an_outage_costs_no_budget_and_shuts_out_no_region(journal):
    calls = []

    def licensed(x):
        calls.append(x)
        return line(x) if len(calls) <= 26 else 1 / 0

    assert sample(licensed, journal=journal).stop_reason == "outage"
    draws = sample(journal=journal)
    assert draws.n_failed == 0 and draws.reliable and error(draws.X, true_draws()) < 0.12
