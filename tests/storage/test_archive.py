"""The archive's bookkeeping, and its size with many variables."""

import logging
import tracemalloc
from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest

from pysot_mopls import JournalError, load, minimize
from pysot_mopls.algorithm.loop import Loop
from pysot_mopls.algorithm.options import RunOptions
from pysot_mopls.optimization_problems.adapters import FunctionProblem
from pysot_mopls.problem.calibration import Calibration
from pysot_mopls.problem.failures import FailureKind
from pysot_mopls.problem.goals import Goals
from pysot_mopls.problem.names import Names
from pysot_mopls.problem.outcome import TAKEN_BACK, Outcome
from pysot_mopls.problem.space import Space
from pysot_mopls.storage import journal
from pysot_mopls.storage.archive import Archive
from pysot_mopls.storage.events import Finished, Known, Requeue, Revised, Round, Sampled
from pysot_mopls.storage.journal import Journal


def empty(dim):
    return Archive(Space([(0, 1)] * dim), Goals(), Names(), Calibration())


@pytest.mark.parametrize("seed", range(5))
def test_the_table_follows_random_events_as_a_count_from_scratch_does(seed):
    rng = np.random.default_rng(seed)
    archive = empty(2)
    X = rng.random((12, 2))
    archive.apply(Round(X, None))
    values = {}
    for id in rng.integers(12, size=80).tolist():
        row = rng.random(rng.integers(1, 4)).tolist()
        if id not in values:
            values[id] = row
            archive.apply(Finished(id, Outcome(row)))
        elif rng.random() < 0.5:
            del values[id]
            archive.apply(Requeue([id]))
        else:
            values[id] = row
            archive.apply(Revised(id, Outcome(row)))
        widths = [len(row) for row in values.values()]
        width = max(widths, key=lambda n: (widths.count(n), n), default=None)
        ids = sorted(id for id, row in values.items() if len(row) == width)
        table = archive.table()
        assert (table.ids.tolist(), table.values.tolist()) == (ids, [values[id] for id in ids])
        np.testing.assert_array_equal(table.X, X[ids])
        assert [point.id for point in archive.failed()] == sorted(values.keys() - ids)


def test_many_variables_take_little_more_room_than_their_numbers(tmp_path):
    X = np.random.default_rng(0).random((50, 10_000))
    journal = Journal(tmp_path / "run.jsonl")
    journal.append(
        [empty(10_000).header(0), Round(X, None), *(Finished(id, Outcome([1.0])) for id in range(50))]
    )
    journal.close()
    assert journal.path.stat().st_size < 1.4 * X.nbytes
    tracemalloc.start()
    archive = Archive.read(journal.path)
    held = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert held < 1.3 * X.nbytes
    np.testing.assert_array_equal(archive.table().X, X)
    assert X[7] in archive and X[7] / 2 not in archive


def started(dim, **options):
    loop = Loop(FunctionProblem(None, [(0, 1)] * dim), RunOptions(max_evals=2, preset="paper", **options))
    loop.start()
    return loop


def test_a_failure_among_many_variables_is_logged_briefly(caplog):
    loop = started(900)
    with caplog.at_level(logging.WARNING, "pysot_mopls"):
        loop.finished(loop.next_point(), Outcome.of_value([np.nan]))
    assert "900 numbers" in caplog.text and len(caplog.text) < 1000
    assert loop.archive.failure(loop.archive.points[0]) == FailureKind.NOT_FINITE


def test_draws_are_kept_after_the_end_until_a_result_changes(tmp_path):
    loop = started(2, journal=(path := tmp_path / "run.jsonl"))
    loop.finished(loop.next_point(), Outcome.of_value([1.0]))
    loop.stopping.stop("terminate")
    loop.conclude()
    loop.history.record_after_close(Sampled({"count": 3}))
    stored = Archive.read(path)
    assert (stored.sampled.draws, stored.stop_reason) == ({"count": 3}, "terminate")
    stored.apply(Revised(0, TAKEN_BACK))
    assert stored.sampled is None
    Journal(path).close()  # the lock is free again


def test_an_evaluation_keeps_its_case_and_a_run_of_several_is_not_misread(tmp_path):
    path = tmp_path / "run.jsonl"
    header = replace(
        Archive(Space([(0, 1)]), Goals(), Names(), Calibration()).header(0), cases=["wet", "dry"]
    )
    events = [header, Round([[0.5], [0.5]], None, cases=[0, 1]), Known(np.ones(1), Outcome([1.0]), case=1)]
    with closing(Journal(path)) as writer:
        writer.append(events)
    archive = Archive.from_header(journal.read(path)[0])
    for event in journal.read(path)[1:]:
        archive.apply(event)
    assert (archive.cases, [point.case for point in archive.points]) == (["wet", "dry"], [0, 1, 1])
    with pytest.raises(JournalError, match="several cases"):
        load(path)
    with pytest.raises(JournalError, match="other cases"):
        minimize(np.negative, [(0, 1)], max_evals=4, journal=path)
