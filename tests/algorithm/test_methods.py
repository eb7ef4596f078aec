"""The loop with a method that is not MOPLS, and the parts that a user may give to MOPLS."""

import inspect
import json
from dataclasses import dataclass

import numpy as np
import pytest
from helpers import BOX, DECAY_BOX, bowls, decay, misfits
from pySOT.strategy import SurrogateBaseStrategy

from pysot_mopls import MOPLSStrategy, minimize
from pysot_mopls.algorithm.loop import Loop
from pysot_mopls.algorithm.options import RunOptions
from pysot_mopls.auxiliary_problems import (
    Adapting,
    CandidateSearch,
    MixedMoves,
    NewtonRefining,
    Refining,
    TunedSearch,
)
from pysot_mopls.methods.base import Method, Plan, Settled
from pysot_mopls.optimization_problems.adapters import FunctionProblem
from pysot_mopls.problem.outcome import evaluate
from pysot_mopls.storage.events import Reason, Round
from pysot_mopls.surrogate import MultiGP

TARGET = 0.6875


@dataclass
class Step:
    start: np.ndarray
    offset: float
    takes_turns = False

    def __call__(self):
        return self.start + self.offset


class Halving(Method):
    """Steps to both sides of the best point, half as far in each round."""

    name = "halving"

    def __init__(self, settings):
        self.step = 0.25

    def observe(self, event, archive):
        if isinstance(event, Round) and event.method == self.name and event.learned:
            self.step = event.learned["step"]

    def design(self, run, room):
        return np.array([[0.5]])

    def missing(self, run):
        return int(not run.archive.succeeded())

    def top_up(self, run, count, rng):
        return np.array([[0.25], [0.75]])

    def review(self, run):
        return []

    def plan(self, run, count, under_way):
        points = [run.archive.points[id] for id in run.archive.succeeded()]
        best = min(points, key=lambda point: point.outcome.values)
        return Plan(count, [Step(best.x, self.step), Step(best.x, -self.step)][:count])

    def settle(self, run, plan):
        X = [plan.results[slot] for slot in range(plan.size)]
        state = {"step": self.step / 2}
        return Settled(Round(X, centers=None, learned=state, method=self.name, reason=Reason.SEARCH))

    def progress(self, run):
        return f"step {self.step}"


def distance(x):
    return abs(x[0] - TARGET)


def halved(fun, **options):
    """Drives the loop as its docstring shows."""
    loop = Loop(FunctionProblem(fun, [(0, 1)]), RunOptions(batch_size=2, **options), method_for=Halving)
    loop.start()
    while not loop.over:
        if count := loop.due():
            loop.begin_round(count)
        loop.run_searches()
        while point := loop.next_point():
            loop.started(point)
            loop.finished(point, evaluate(fun, point.x))
    loop.conclude()
    return loop.result()


def rounds_in(journal):
    entries = map(json.loads, journal.read_text().splitlines())
    return [(entry["method"], entry["reason"]) for entry in entries if entry.get("event") == "round"]


def test_another_method_proposes_the_rounds_and_resumes_from_its_state(tmp_path):
    journal = tmp_path / "run.jsonl"
    halved(distance, max_evals=3, journal=journal)
    result = halved(distance, max_evals=7, journal=journal)
    assert result.X[:, 0].tolist() == [0.5, 0.75, 0.25, 0.875, 0.625, 0.8125, TARGET]
    assert rounds_in(journal) == [("halving", "design")] + [("halving", "search")] * 3


def test_a_method_gets_points_without_a_model_for_as_long_as_it_misses_some(tmp_path):
    result = halved(
        lambda x: None if x[0] == 0.5 else distance(x), max_evals=3, journal=tmp_path / "run.jsonl"
    )
    assert result.X[:, 0].tolist() == [0.25, 0.75]
    assert rounds_in(tmp_path / "run.jsonl") == [("halving", "design"), ("halving", "top-up")]


def test_two_methods_take_turns_in_one_journal(tmp_path):
    journal = tmp_path / "run.jsonl"
    first = halved(distance, max_evals=5, journal=journal)
    second = minimize(distance, [(0, 1)], max_evals=7, batch_size=2, journal=journal)
    assert second.X[:5].tolist() == first.X.tolist()
    assert halved(distance, max_evals=9, journal=journal).n_evals == 9
    assert rounds_in(journal)[-2:] == [("mopls", "search"), ("halving", "search")]


def test_a_surrogate_that_ends_the_modelling_of_outputs_is_announced():
    with pytest.warns(UserWarning, match="will not model the outputs"):
        minimize(decay, DECAY_BOX, objectives=misfits, surrogate=MultiGP(4), max_evals=2)


@pytest.mark.parametrize("noisy", [False, True])
@pytest.mark.parametrize(("preset", "search"), [("tuned", TunedSearch), ("paper", CandidateSearch)])
def test_a_preset_is_its_search(preset, search, noisy):
    def fun(x):
        return bowls(x) + np.random.default_rng(list(x.tobytes())).normal(0, 0.05 * noisy, 2)

    options = {"max_evals": 14, "seed": 0, "noisy": noisy}
    by_name = minimize(fun, BOX, preset=preset, **options)
    assert by_name.X.tolist() == minimize(fun, BOX, search=search(), **options).X.tolist()


@pytest.mark.parametrize(
    ("place", "part"),
    [
        ("refining", NewtonRefining()),
        ("refining", Refining),
        ("moves", Refining()),
        ("series_refining", MixedMoves()),
        ("adapting", lambda: None),
        ("cooperation", Adapting()),
    ],
)
def test_a_part_in_the_wrong_place_is_refused_by_that_place(place, part):
    with pytest.raises((TypeError, ValueError), match=place):
        TunedSearch(**{place: part})


def test_the_strategys_methods_keep_the_argument_names_of_pysot():
    hooks = [
        name for name, _ in inspect.getmembers(SurrogateBaseStrategy, inspect.isfunction) if name[0] != "_"
    ]
    assert "on_adapt_accept" in hooks
    for name in hooks:
        own, theirs = (
            inspect.signature(getattr(kind, name)) for kind in (MOPLSStrategy, SurrogateBaseStrategy)
        )
        assert list(own.parameters) == list(theirs.parameters), name
