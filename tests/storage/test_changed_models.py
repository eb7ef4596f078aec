"""A resumed run whose simulator, or whose earlier data, are no longer the same."""

import shutil

import numpy as np
import pytest
from poap.controller import SerialController

from pysot_mopls import (
    AskTell,
    EvaluationError,
    ExternalCommand,
    JournalError,
    MOPLSStrategy,
    Names,
    load,
    minimize,
)
from pysot_mopls.algorithm.aspects import Aspect
from pysot_mopls.optimization_problems.adapters import FunctionProblem

SQUARE = [(0, 1)] * 2
QUICK = {"preset": "paper", "num_cand": 20, "batch_size": 4, "seed": 0}

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


class Model(FunctionProblem):
    def __init__(self, fun=lambda x: x, bounds=SQUARE, time="noon", **parts):
        super().__init__(fun, bounds)
        self.parts = parts
        self.time = time

    def fingerprint(self, ignore):
        return self.parts

    def file_times(self, ignore):
        return {"rain": self.time}


@pytest.fixture
def path(tmp_path):
    return tmp_path / "run.jsonl"


def with_strategy(problem, **options):
    controller = SerialController(problem.eval)
    controller.strategy = MOPLSStrategy(opt_prob=problem, **options)
    controller.run()


def with_ask_and_tell(problem, **options):
    study = AskTell(problem, **options)
    while len(X := study.ask()):
        study.tell(X, [problem.eval(x) for x in X])


@pytest.mark.parametrize("front", [minimize, with_strategy, with_ask_and_tell])
def test_another_model_is_refused_by_name_until_it_is_accepted(front, path):
    options = QUICK | {"journal": path}
    front(Model(rain="1", soil="1", wells="1"), max_evals=4, **options)
    whole = path.read_bytes()
    other = Model(rain="2", soil="1", snow="1")
    with pytest.raises(
        JournalError, match="rain has changed, snow is new, wells is gone.*amend=True"
    ) as caught:
        front(other, max_evals=6, **options)
    assert caught.value.aspects == {Aspect.MODEL} and path.read_bytes() == whole
    with pytest.warns(UserWarning, match="rain has changed"):
        front(other, max_evals=6, amend=True, **options)
    front(other, max_evals=8, **options)
    assert load(path).n_evals == 8


def test_the_refusal_names_all_that_amending_would_accept(path):
    minimize(Model(rain="1"), max_evals=4, journal=path)
    with pytest.raises(JournalError, match="rain has changed.*other bounds"):
        minimize(Model(bounds=[(0, 2)] * 2, rain="2"), max_evals=6, journal=path)


def test_a_finished_run_opens_but_does_not_accept_the_change(path):
    minimize(Model(rain="1"), max_evals=4, journal=path)
    with pytest.warns(UserWarning, match="as it was"):
        minimize(Model(rain="2"), max_evals=4, journal=path)
    with pytest.raises(JournalError):
        minimize(Model(rain="2"), max_evals=5, journal=path)


def test_a_journal_without_a_fingerprint_gets_one(path):
    minimize(lambda x: x, SQUARE, max_evals=4, journal=path)
    minimize(Model(rain="1"), max_evals=4, journal=path)
    with pytest.raises(JournalError):
        minimize(Model(rain="2"), max_evals=5, journal=path)


def test_a_model_that_never_worked_is_mended_freely_and_its_outputs_are_dropped(path):
    options = QUICK | {"max_evals": 12, "journal": path}
    with pytest.raises(EvaluationError):
        minimize(Model(lambda x: x + 5, rain="1"), objectives=lambda x, y: None, **options)
    result = minimize(Model(rain="2"), objectives=lambda x, y: y, **options)
    np.testing.assert_array_equal(result.fX, result.X)
    assert len(result.X) == 12


def test_a_large_file_that_was_written_to_is_remarked_on_once(path):
    minimize(Model(rain="1"), max_evals=4, journal=path)
    with pytest.warns(UserWarning, match="rain: written to"):
        minimize(Model(rain="1", time="night"), max_evals=4, journal=path)
    minimize(Model(rain="1", time="night"), max_evals=4, journal=path)


def test_a_checkpoint_warns_of_another_model():
    strategy = MOPLSStrategy(6, model := Model(rain="1"), **QUICK)
    controller = SerialController(model.eval)
    controller.strategy = strategy
    controller.run()
    state = strategy.__getstate__()
    state["options"]["max_evals"] = 8
    model.parts = {"rain": "2"}
    with pytest.warns(UserWarning, match="rain has changed"):
        object.__new__(MOPLSStrategy).__setstate__(state)


@pytest.mark.skipif(not shutil.which("cat"), reason="needs cat")
def test_a_program_whose_template_holds_the_journal(tmp_path):
    (template := tmp_path / "model").mkdir()

    def run(max_evals, text):
        (template / "in.txt").write_text(text)
        names = Names(objectives=["a", "b"])
        program = ExternalCommand(["cat", "in.txt"], SQUARE, template=template, names=names)
        return minimize(program, max_evals=max_evals, journal=template / "run.jsonl")

    run(2, "{{x0}} {{x1}}\n")
    assert run(3, "{{x0}} {{x1}}\n").n_evals == 3
    with pytest.raises(JournalError, match="the file in.txt has changed"):
        run(4, "{{x1}} {{x0}}\n")


# The number of values


@pytest.mark.parametrize("stored", [2, 10])  # before the first search, and after it
@pytest.mark.parametrize("options", [{}, {"objectives": lambda x, y: y[:2]}])
def test_a_wrong_number_after_resuming_stops_the_run_and_costs_no_budget(path, stored, options):
    options = QUICK | options | {"journal": path}
    minimize(lambda x: x, SQUARE, max_evals=stored, **options)
    with pytest.raises(EvaluationError, match="3, expected 2"):
        minimize(lambda x: [*x, 0], SQUARE, max_evals=100, **options)
    assert (load(path).n_evals, len(load(path).X)) == (stored, stored)


@pytest.mark.parametrize("returned", [np.ones(51), {f"day {i}": 1.0 for i in range(51)}])
def test_too_many_objectives_are_refused_at_the_first_result(path, returned):
    with pytest.raises(ValueError, match="at most 50 objectives.*give objectives") as caught:
        minimize(lambda x: returned, SQUARE, max_evals=6, journal=path)
    assert caught.value.result.n_evals == 1
    assert len(minimize(lambda x: {"cost": x[0]}, SQUARE, max_evals=6, journal=path).X) == 6
    study = AskTell(SQUARE, max_evals=6)
    with pytest.raises(ValueError, match="at most 50 objectives"):
        study.tell(study.ask()[:1], [returned])


# Earlier data

EARLIER = {(0.1, 0.1): [1, 9], (0.2, 0.2): [2, 8]}


def earlier(path, rows, **options):
    rows = list(rows.items()) if isinstance(rows, dict) else rows
    points, values = zip(*rows)
    return AskTell(SQUARE, max_evals=6, journal=path, extra_points=points, extra_vals=values, **options)


def stored_rows(path):
    result = load(path)
    return dict(zip(map(tuple, result.X.tolist()), result.fX.tolist()))


@pytest.mark.parametrize(
    "corrected",
    [
        EARLIER | {(0.2, 0.2): [2, 7]},
        EARLIER | {(0.3, 0.3): [3, 3]},
        {(0.1, 0.1): [1, 9], (0.2, 0.9): [2, 8]},
    ],
    ids=["value", "added", "coordinate"],
)
def test_corrected_earlier_data_are_taken_in_once(path, corrected):
    earlier(path, EARLIER)
    earlier(path, corrected)
    whole = path.read_bytes()
    earlier(path, corrected)
    assert stored_rows(path) == corrected and path.read_bytes() == whole


def test_an_earlier_point_that_is_no_longer_given_stays_with_a_warning(path):
    earlier(path, EARLIER)
    with pytest.warns(UserWarning, match="no longer hold the points 1"):
        earlier(path, {(0.1, 0.1): [1, 9]})
    assert stored_rows(path) == EARLIER


def test_unchanged_earlier_data_do_not_undo_what_was_told_since(path):
    study = earlier(path, EARLIER)
    study.tell([0.1, 0.1], [5, 5], correct=True)
    study.withdraw([1])
    earlier(path, EARLIER)
    assert stored_rows(path) == {(0.1, 0.1): [5, 5]}


def test_earlier_data_do_not_replace_the_runs_own_result(path):
    study = AskTell(SQUARE, max_evals=6, journal=path)
    done, failed = map(tuple, study.ask()[:2].tolist())
    study.tell([done, failed], [[1, 2], None])
    with pytest.warns(UserWarning, match="keeps its own"):
        earlier(path, {done: [3, 4], failed: [5, 6]})
    assert stored_rows(path) == {done: [1, 2], failed: [5, 6]}


def test_one_corrected_repeat_of_a_noisy_point(path):
    x = (0.5, 0.5)
    earlier(path, [(x, [1, 1]), (x, [2, 2]), (x, [2, 2])], noisy=True)
    earlier(path, [(x, [1, 1]), (x, [2, 2]), (x, [3, 3])], noisy=True)
    assert load(path).fX[:, 0].tolist() == [1, 2, 3]


def test_corrected_outputs_are_taken_in_though_their_score_is_the_same(path):
    options = {"objectives": lambda x, y: y[:2]}
    earlier(path, {(0.1, 0.1): [1, 2, 99]}, **options)
    study = earlier(path, {(0.1, 0.1): [1, 2, 3]}, **options)
    study.tell(x := study.ask()[0], [4, 5, 99])
    with pytest.raises(ValueError, match="other outputs.*correct=True"):
        study.tell(x, [4, 5, 6])
    study.tell(x, [4, 5, 6], correct=True)
    assert load(path).outputs.tolist() == [[1, 2, 3], [4, 5, 6]]
