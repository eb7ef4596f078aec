import itertools
import json
import os
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from helpers import BOX, PRESETS, assert_sound, bowls, is_gone, wait_until

from pysot_mopls import EvaluationError, minimize


@pytest.mark.parametrize(
    ("wrong", "cause"),
    [
        (lambda: 1 / 0, "ZeroDivisionError"),
        (lambda: sys.exit(3), "SystemExit"),
        (lambda: (np.nan, 1), "NaN"),
        (lambda: (1, -np.inf), "infinity"),
        (lambda: None, "None"),
        (lambda: "oops", "'oops'"),
        (lambda: (1, 2, 3), "wrong number of values: 3, expected 2"),
        (lambda: 1, "wrong number of values: 1, expected 2"),
    ],
)
def test_a_failure_is_recorded_and_the_run_goes_on(wrong, cause):
    calls = itertools.count()
    result = minimize(
        lambda x: wrong() if next(calls) in (0, 12) else bowls(x), BOX, max_evals=20, workers=2, seed=0
    )
    assert_sound(result, 20)
    assert [cause in failure.cause for failure in result.failures] == [True, True]


@pytest.mark.parametrize("preset", PRESETS)
def test_the_design_is_topped_up(preset):
    calls = itertools.count()
    result = minimize(
        lambda x: None if next(calls) < 7 else bowls(x), BOX, max_evals=20, preset=preset, seed=0
    )
    assert_sound(result, 20)
    assert len(result.X) == 13


@pytest.mark.parametrize(("max_evals", "expected"), [(500, 10), (3, 3)])
def test_if_everything_fails_the_first_cause_is_raised_early(max_evals, expected):
    def broken_simulator(x):
        raise KeyError("no licence")

    with pytest.raises(EvaluationError, match=r"(?s)no licence.*Traceback.*broken_simulator") as caught:
        minimize(broken_simulator, BOX, max_evals=max_evals)
    assert caught.value.result.n_evals == expected


def kinds_in(journal):
    entries = map(json.loads, journal.read_text().splitlines())
    return [entry["failure"] for entry in entries if entry.get("failure")]


def test_a_dead_process_is_replaced(tmp_path):
    result = minimize(
        lambda x: os._exit(7) if x[0] < 0.25 else bowls(x),
        BOX,
        max_evals=8,
        workers=2,
        backend="processes",
        seed=0,
        journal=tmp_path / "run.jsonl",
    )
    assert [failure.cause for failure in result.failures] == ["the worker process died with exit code 7"] * 2
    assert kinds_in(tmp_path / "run.jsonl") == ["lost"] * 2
    assert_sound(result, 8)


def test_a_timeout_kills_the_evaluation_with_its_children_and_ignores_start_up(tmp_path):
    class SlowToLoad:
        def __reduce__(self):
            return time.sleep, (1.5,)

    def fun(x, _=SlowToLoad()):  # noqa: B008
        if x[0] < 0.125:
            child = subprocess.Popen([sys.executable, "-c", "import time; time.sleep(300)"])
            (tmp_path / "pids").write_text(f"{child.pid} {os.getpid()}")
            child.wait()
        return bowls(x)

    result = minimize(
        fun, BOX, max_evals=8, backend="processes", timeout=1, seed=0, journal=tmp_path / "run.jsonl"
    )
    assert [failure.cause for failure in result.failures] == ["timeout: killed after 1 s"]
    assert kinds_in(tmp_path / "run.jsonl") == ["timeout"]
    wait_until(lambda: all(is_gone(int(pid)) for pid in (tmp_path / "pids").read_text().split()))


def test_an_executor_that_shuts_down_ends_the_run_with_its_results():
    pool = ThreadPoolExecutor(1)
    result = minimize(
        bowls, BOX, max_evals=30, backend=pool, callback=lambda r: r.n_evals == 5 and pool.shutdown()
    )
    assert (result.stop_reason, result.n_evals, result.failures) == ("backend_error", 5, [])


@pytest.mark.parametrize("preset", PRESETS)
@pytest.mark.parametrize("seed", range(3))
def test_the_search_learns_where_evaluations_fail(preset, seed):
    def fun(x):  # 40% of the box, and a third of the Pareto set
        return None if x[0] < 0.4 else bowls(x)

    result = minimize(fun, [(0, 1)] * 4, max_evals=80, batch_size=4, preset=preset, seed=seed)
    assert len(result.failures) < 0.3 * 80
    assert len(result.pareto_X) >= 10
