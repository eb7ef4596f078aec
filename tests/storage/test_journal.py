import json
import multiprocessing
import os
import random
import shutil
import signal
import subprocess
import sys
import time

import numpy as np
import psutil
import pytest
from helpers import BOX, DATA, PRESETS, bowls, is_gone, python, wait_until

from pysot_mopls import EvaluationError, JournalError, MOPLSStrategy, load, minimize
from pysot_mopls.auxiliary_problems import CandidateSearch
from pysot_mopls.optimization_problems import ZDT1
from pysot_mopls.optimization_problems.adapters import FunctionProblem
from pysot_mopls.problem.outcome import stated_units

posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and limits")


@pytest.fixture
def path(tmp_path):
    return tmp_path / "run.jsonl"


def run(path, fun=bowls, bounds=BOX, **options):
    return minimize(fun, bounds, **{"max_evals": 14, "batch_size": 3, "seed": 0, "journal": path} | options)


def patchy(x):
    return None if x[0] > 0.85 else bowls(x)


def logged_run(path, preset):
    def fun(x):
        with open(path.with_suffix(".calls"), "a") as log:
            log.write(x.tobytes().hex() + "\n")
        time.sleep(0.02 * x[1])
        return patchy(x)

    run(path, fun, max_evals=200, workers=3, preset=preset)


@posix
@pytest.mark.parametrize("preset", PRESETS)
def test_twenty_kills_change_nothing_and_repeat_only_what_was_in_flight(path, preset):
    context, moments, calls = (
        multiprocessing.get_context("forkserver"),
        random.Random(0),
        path.with_suffix(".calls"),
    )
    context.set_forkserver_preload(["pysot_mopls.optimize", "pytest"])
    calls.touch()
    for kill in range(21):
        stored = load(path) if path.exists() and kill else None
        finished = [*stored.X, *(failure.x for failure in stored.failures)] if stored else []
        before = len(calls.read_text().split())
        process = context.Process(target=logged_run, args=(path, preset))
        process.start()
        if kill < 20:
            goal = before + moments.randint(1, 5)
            wait_until(lambda n=goal: len(calls.read_text().split()) >= n)
            time.sleep(moments.uniform(0, 0.02))
            process.kill()
        process.join()
        assert process.exitcode == (-9 if kill < 20 else 0)
        assert not set(calls.read_text().split()[before:]) & {x.tobytes().hex() for x in finished}
    np.testing.assert_array_equal(load(path).X, run(None, patchy, max_evals=200, preset=preset).X)
    assert len(calls.read_text().split()) <= 200 + 20 * 3


def test_a_cut_at_every_byte_of_the_last_records(path):
    options = {"bounds": [(0, 1)], "max_evals": 8, "batch_size": 2, "preset": "paper", "num_cand": 20}
    expected, whole = run(path, **options), path.read_bytes()
    for size in range(len(whole) - len(b"".join(whole.splitlines(True)[-5:])), len(whole)):
        path.write_bytes(whole[:size])
        kept = sum(b'"result"' in line and line.endswith(b'"}') for line in whole[:size].splitlines())
        assert load(path).n_evals == kept
        calls = []
        run(path, lambda x, calls=calls: calls.append(x) or bowls(x), **options)
        assert len(calls) == 8 - kept
        np.testing.assert_array_equal(load(path).X, expected.X)


def test_a_cut_in_the_header_starts_afresh(path):
    expected, whole = run(path, max_evals=3), path.read_bytes()
    for size in (0, 1, 20, 60):
        path.write_bytes(whole[:size])
        np.testing.assert_array_equal(run(path, max_evals=3).X, expected.X)


def test_each_result_is_synced_and_loadable_before_its_round_ends(path, monkeypatch):
    synced, sync, seen = [], os.fsync, []
    monkeypatch.setattr(os, "fsync", lambda fd: (sync(fd), synced.append(path.stat().st_size)))
    run(path, lambda x: seen.append((load(path).n_evals, synced[-1] == path.stat().st_size)) or bowls(x))
    assert seen == [(n, True) for n in range(14)]
    assert all(json.loads(line) for line in path.read_text().splitlines())


def test_a_larger_budget_extends_a_run_without_searching_again(path):
    searches = []

    class Counted(CandidateSearch):
        def search(self, *arguments):
            searches.append(1)
            return super().search(*arguments)

    first = run(path, search=Counted())
    whole = path.read_bytes()
    assert run(path, search=Counted()).stop_reason == "max_evals" and path.read_bytes() == whole
    longer = run(path, search=Counted(), max_evals=20)
    np.testing.assert_array_equal(longer.X[:14], first.X)
    assert (longer.n_evals, len(searches)) == (20, 12)


def test_an_asynchronous_run_without_a_seed_resumes(path):
    options = {"asynchronous": True, "workers": 3, "seed": None, "max_evals": 25}
    first = run(path, callback=lambda result: result.n_evals >= 12, **options)
    second = run(path, **options)
    assert second.n_evals == 25 and all(x in second.X.tolist() for x in first.X.tolist())


def test_a_broken_set_up_after_a_restart_stops_early_and_misleads_no_later_search(path):
    class Unaware(CandidateSearch):
        def prepare(self, data):
            assert len(data.failed) == 0
            return data

    run(path)
    with pytest.raises(EvaluationError, match="outage.*ZeroDivisionError"):
        run(path, lambda x: 1 / 0, max_evals=500)
    result = run(path, max_evals=30, search=Unaware())
    assert (len(result.X), len(result.failures)) == (30, 0)
    assert len(run(path, lambda x: None, max_evals=32).failures) == 2  # a few last failures are no error


def without_line(data, number):
    return b"".join(line for i, line in enumerate(data.splitlines(True), 1) if i != number)


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda data: data.replace(b'"id":3,', b'"id":4,'), {}, "damaged at line 6"),
        (lambda data: without_line(data, 4), {}, "damaged at line 4"),
        (lambda data: data.replace(b'"version":4', b'"version":5'), {}, "version 5"),
        (lambda data: data.replace(b"\n", b"\r"), {}, "end in CR alone"),
        (lambda data: b"x,y\n1,2\n", {}, "not a pysot_mopls journal"),
        (lambda data: b'{"my": "notes"}', {}, "not a pysot_mopls journal"),
        (lambda data: data[:-9], {"bounds": [(0, 2)] * 3}, "other bounds"),
        (lambda data: data, {"int_var": [0]}, "other int_var"),
        (lambda data: data, {"maximize": True}, "other maximize"),
        (lambda data: data, {"n_constraints": 1}, "other n_constraints"),
    ],
)
def test_refusals_leave_the_file_untouched(path, change, options, message):
    run(path)
    path.write_bytes(changed := change(path.read_bytes()))
    with pytest.raises(JournalError, match=message):
        run(path, max_evals=20, **options)
    assert path.read_bytes() == changed


def test_a_second_writer_is_refused(path):
    first = MOPLSStrategy(9, ZDT1(3), journal=path)
    whole = path.read_bytes()
    with pytest.raises(JournalError, match="in use"):
        run(path)
    assert path.read_bytes() == whole
    first.close()


@posix
def test_a_forked_child_does_not_keep_the_lock_of_a_killed_run(path):
    script = f"""
import os, time
from pysot_mopls import MOPLSStrategy, optimization_problems
strategy = MOPLSStrategy(9, optimization_problems.ZDT1(3), journal={str(path)!r}, seed=0)
if not os.fork():
    print(os.getpid(), flush=True)
time.sleep(60)
"""
    with subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE) as parent:
        child = psutil.Process(int(parent.stdout.readline()))
        parent.kill()
    try:
        assert run(path).n_evals == 14
    finally:
        child.kill()


def test_a_journal_that_went_through_windows(path):
    run(path)
    path.write_bytes(b"\xef\xbb\xbf" + path.read_bytes().replace(b"\n", b"\r\n"))
    assert run(path, max_evals=16).n_evals == load(path).n_evals == 16


@posix
def test_a_full_disk_stops_the_run_and_keeps_its_results(path):
    script = f"""
import resource
from pysot_mopls import minimize
calls = []
resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000))
result = minimize(lambda x: calls.append(x) or x[:2], {BOX}, max_evals=14, journal={str(path)!r}, seed=0)
print(result.stop_reason, len(result.X), len(calls))
"""
    reason, kept, calls = python("-B", "-c", script).split()
    assert reason == "journal_error" and kept == calls and int(kept) == load(path).n_evals + 1
    assert run(path, lambda x: x[:2]).n_evals == 14


@posix
@pytest.mark.parametrize(
    ("backend", "sent"),
    [
        ("threads", signal.SIGINT),
        ("processes", signal.SIGINT),
        ("processes", signal.SIGTERM),
        ("processes", 9),
    ],
)
def test_a_signal_keeps_what_is_finished_and_leaves_no_process(path, backend, sent):
    script = f"""
import pathlib, signal, time
from pysot_mopls import load, minimize
signal.signal(signal.SIGINT, signal.default_int_handler)
def fun(x):
    if load({str(path)!r}).n_evals == 3:
        pathlib.Path({str(path)!r} + ".hanging").touch()
        time.sleep(300)
    return x[:2]
result = minimize(fun, {BOX}, max_evals=14, journal={str(path)!r}, backend={backend!r})
print(result.stop_reason, result.n_evals, len(result.failures))
"""
    with subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE, text=True) as process:
        wait_until(path.with_suffix(".jsonl.hanging").exists)
        children = psutil.Process(process.pid).children(recursive=True)
        process.send_signal(sent)
        assert process.communicate(timeout=60)[0] == ("" if sent == 9 else "interrupted 3 0\n")
    wait_until(lambda: all(is_gone(child.pid) for child in children))
    assert load(path).n_evals == 3


def test_a_journal_of_format_1_opens_whole_and_resumes(path):
    shutil.copy(DATA / "journal-v1.jsonl", path)
    stored = load(path)
    assert (stored.n_evals, len(stored.X), len(stored.failures), len(stored.pending_X)) == (21, 20, 2, 2)
    assert stored.names.label("cost") == "cost [€]" and stored.maximize.tolist() == [False, True]
    np.testing.assert_allclose(
        np.hstack([stored.fX, stored.gX]), [[a + c, a * b, b - 3] for a, b, c in stored.X]
    )
    options = {"log_var": [0], "int_var": [1], "cat_var": [2], "n_constraints": 1, "maximize": [False, True]}
    resumed = run(
        path, lambda x: [x[0] + x[2], x[0] * x[1], x[1] - 3], stored.bounds, max_evals=26, **options
    )
    np.testing.assert_array_equal(resumed.X[:22], np.vstack([stored.X, stored.pending_X]))
    assert resumed.n_evals == 26


def test_a_journal_of_format_2_opens_whole_and_resumes(path):
    shutil.copy(DATA / "journal-v2.jsonl", path)
    stored = load(path)
    assert (len(stored.X), stored.withdrawn, len(stored.pending_X)) == (8, [0], 2)
    np.testing.assert_array_equal(stored.outputs, [[a, b, a**2] for a, b in stored.X])
    np.testing.assert_array_equal(stored.barred, stored.X[:, 0] < 0.2)
    assert stored.extras == [{"note": "ok"}] * 8 and stored.observed.tolist() == [0, 0, 0]
    options = {"objectives": lambda x, y: (y[0] + y[1], y[2]), "levels": {1: [0, 0.25, 1]}, "max_evals": 13}
    resumed = minimize(lambda x: [*x, x[0] ** 2], stored.bounds, journal=path, **options)
    assert resumed.n_evals == 13 and set(stored.pending_ids) < set(resumed.ids)


class Timer(FunctionProblem):
    """States its value in `unit`, and notes which units it is told to expect."""

    def __init__(self, unit):
        super().__init__(None, [(0, 1)])
        self.unit, self.expected = unit, {}

    def eval(self, x):
        stated_units.get()["delay"] = self.unit
        return x

    def expect_units(self, units):
        self.expected = dict(units)

    def expect_unconverted_results(self):
        raise AssertionError("its journal is no older release's")


def test_the_first_stated_unit_outlasts_resuming_and_no_other_is_taken_for_it(path):
    minimize(first := Timer("ms"), max_evals=2, preset="paper", journal=path)
    result = minimize(second := Timer("s"), max_evals=3, preset="paper", journal=path)
    assert first.expected == second.expected == {"delay": "ms"}
    assert len(result.X) == 2 and "delay is in s, but was in ms" in result.failures[0].cause
