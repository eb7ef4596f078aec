import itertools

import numpy as np
import pytest
from helpers import BOX, bowls

from pysot_mopls import minimize

RUN = {"bounds": BOX, "max_evals": 60, "batch_size": 4, "seed": 0, "preset": "paper", "num_cand": 100}


@pytest.mark.parametrize("options", [{}, {"workers": 4}, {"workers": 4, "asynchronous": True}])
def test_an_outage_stops_the_run_and_costs_no_budget(tmp_path, options):
    calls, options = itertools.count(), RUN | options | {"journal": tmp_path / "run.jsonl"}
    broken = minimize(lambda x: bowls(x) if next(calls) < 20 else 1 / 0, **options)
    assert broken.stop_reason == "outage" and next(calls) < 45
    resumed = minimize(bowls, **options)
    assert len(resumed.X) == 60 and not resumed.failures


def test_a_function_that_fails_in_most_of_its_box_runs_to_the_end():
    result = minimize(lambda x: bowls(x) if x[0] < 0.15 else None, **RUN)
    assert result.stop_reason == "max_evals" and result.failures


def test_retries_hide_failures_that_pass():
    calls = itertools.count()
    result = minimize(lambda x: bowls(x) if next(calls) % 3 else None, retries=2, **RUN)
    np.testing.assert_array_equal(result.X, minimize(bowls, **RUN).X)


def test_failed_points_can_be_queued_again(tmp_path):
    options, calls = RUN | {"journal": tmp_path / "run.jsonl"}, []
    first = minimize(lambda x: None if x[0] < 0.2 else bowls(x), **options)
    second = minimize(lambda x: calls.append(x) or bowls(x), retry_failed=True, **options)
    np.testing.assert_array_equal(calls, [failure.x for failure in first.failures])
    assert first.failures and len(second.X) == 60
