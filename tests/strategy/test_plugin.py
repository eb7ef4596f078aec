"""MOPLSStrategy in pySOT's scripts, under POAP's own controllers."""

import itertools
import shutil
import threading
import time

import numpy as np
import pytest
from helpers import DATA, PRESETS, assert_sound
from poap.controller import BasicWorkerThread, SerialController, SimTeamController, ThreadController
from pySOT import experimental_design, surrogate
from pySOT.controller import CheckpointController
from pySOT.strategy import SurrogateBaseStrategy

from pysot_mopls import MOPLSStrategy, minimize
from pysot_mopls.auxiliary_problems import AuxiliaryProblem, CandidateSearch, Shortlist
from pysot_mopls.controller import ThreadWorker
from pysot_mopls.optimization_problems import ZDT1, ZDT4

PROBLEM, DELAYS = ZDT4(3), np.random.default_rng(0)


def threads(count, worker=BasicWorkerThread, fun=PROBLEM.eval):
    controller = ThreadController()
    for _ in range(count):
        controller.launch_worker(worker(controller, fun), daemon=True)
    return controller


def run(controller, max_evals=26, problem=PROBLEM, **options):
    controller.strategy = MOPLSStrategy(
        max_evals, problem, **{"batch_size": 4, "seed": 1, "asynchronous": False} | options
    )
    return controller.run(), controller.strategy


CONTROLLERS = {
    "serial": lambda: SerialController(PROBLEM.eval),
    "fewer workers": lambda: threads(2),
    "more workers": lambda: threads(7),
    "our workers": lambda: threads(3, ThreadWorker),
    "simulated": lambda: SimTeamController(PROBLEM.eval, lambda *_: DELAYS.random(), 3),
}


@pytest.mark.parametrize("preset", PRESETS)
@pytest.mark.parametrize("name", CONTROLLERS)
def test_every_controller_gives_the_points_of_minimize(name, preset):
    controller = CONTROLLERS[name]()
    record, strategy = run(controller, preset=preset)
    expected = minimize(PROBLEM, max_evals=26, batch_size=4, seed=1, preset=preset)
    assert isinstance(strategy, SurrogateBaseStrategy)
    np.testing.assert_array_equal(strategy.X, expected.X)
    np.testing.assert_array_equal(strategy.fX, expected.fX)
    assert list(record.value) in expected.pareto_fX.tolist()
    assert len(controller.fevals) == strategy.num_evals == 26
    for record in controller.fevals:
        np.testing.assert_array_equal(record.value, PROBLEM.eval(*record.params))


@pytest.mark.parametrize("name", CONTROLLERS)
def test_asynchronous_runs_meet_the_budget(name):
    assert_sound(run(CONTROLLERS[name](), asynchronous=True)[1].result(), 26)


@pytest.mark.parametrize(("worker", "on_controller"), [(ThreadWorker, False), (BasicWorkerThread, True)])
def test_where_searches_run(worker, on_controller):
    places = []

    class Watched(CandidateSearch):
        def search(self, *arguments):
            places.append(threading.current_thread())
            return super().search(*arguments)

    run(threads(2, worker), search=Watched())
    assert [place is threading.current_thread() for place in places] == [on_controller] * 18


def test_the_controller_does_not_spin_while_workers_are_busy():
    _, strategy = run(threads(1, fun=lambda x: time.sleep(0.02) or PROBLEM.eval(x)), 12)
    assert strategy.rejected_count <= 12


@pytest.mark.parametrize(
    "parts",
    [
        lambda: {"exp_design": experimental_design.LatinHypercube(3, 9)},
        lambda: {"exp_design": experimental_design.SymmetricLatinHypercube(3, 8)},
        lambda: {"exp_design": experimental_design.TwoFactorial(3)},
        lambda: {"surrogate": surrogate.RBFInterpolant(3, PROBLEM.lb, PROBLEM.ub)},
        lambda: {"surrogate": surrogate.PolyRegressor(3, PROBLEM.lb, PROBLEM.ub)},
        lambda: {"surrogate": surrogate.GPRegressor(3, PROBLEM.lb, PROBLEM.ub, n_restarts_optimizer=0)},
        lambda: {"ncenters": 2, "num_cand": 50, "use_restarts": False},
    ],
)
@pytest.mark.parametrize("preset", PRESETS)
def test_pysots_parts(parts, preset):
    assert_sound(run(CONTROLLERS["serial"](), 16, preset=preset, **parts())[1].result(), 16)


@pytest.mark.filterwarnings("ignore::scipy.linalg.LinAlgWarning")
def test_pysots_rbf_with_points_in_a_plane():
    lb, ub = np.array([0, 1.0, 0]), np.ones(3)
    rbf = surrogate.RBFInterpolant(3, lb, ub)
    assert_sound(minimize(ZDT1(3).eval, np.c_[lb, ub], max_evals=12, surrogate=rbf, seed=0), 12)


def test_extra_points_with_values_are_free_and_the_others_come_first():
    points = np.array([[0.1, 0, 0], [0.9, 1, 1]])
    controller = CONTROLLERS["serial"]()
    _, strategy = run(controller, 12, extra_points=points, extra_vals=[PROBLEM.eval(points[0]), [np.nan] * 2])
    np.testing.assert_array_equal(strategy.X[:2], points)
    np.testing.assert_array_equal(controller.fevals[0].params[0], points[1])
    assert (len(strategy.X), len(controller.fevals)) == (13, 12)


def test_a_search_of_the_users_own():
    class Halfway(AuxiliaryProblem):
        def search(self, data, center, radius, rng):
            return Shortlist(data.U[[center]] / 2)

    X = minimize(ZDT1(3), max_evals=9, search=Halfway(), seed=0).X
    assert (2 * X[8]).tolist() in X[:8].tolist()


@pytest.mark.parametrize("name", ["serial", "threads"])
def test_failures_under_plain_controllers_count_and_keep_what_cause_there_is(name):
    def fun(x):
        return 1 / 0 if x[0] < 0.2 else [np.nan, 0] if x[0] > 0.8 else PROBLEM.eval(x)

    controller = SerialController(fun) if name == "serial" else threads(2, fun=fun)
    strategy = controller.strategy = MOPLSStrategy(26, PROBLEM, seed=1)
    record = controller.run(reraise=False) if name == "serial" else controller.run()
    assert_sound(strategy.result(), 26)
    assert list(record.value) in strategy.result().pareto_fX.tolist()
    causes = " ".join(failure.cause for failure in strategy.result().failures)
    assert "NaN" in causes and ("ZeroDivisionError" if name == "serial" else "cancelled") in causes


def test_a_checkpoint_resumes_to_the_same_points_and_repeats_nothing(tmp_path):
    calls, path = itertools.count(1), str(tmp_path / "checkpoint.pysot")

    def crashing(x):
        if next(calls) == 15:
            raise KeyboardInterrupt
        return PROBLEM.eval(x)

    first = SerialController(crashing)
    first.strategy = MOPLSStrategy(26, PROBLEM, batch_size=4, seed=1)
    with pytest.raises(KeyboardInterrupt):
        CheckpointController(first, fname=path).run()
    second = threads(2, fun=crashing)
    record = CheckpointController(second, fname=path).resume()
    expected = minimize(PROBLEM, max_evals=26, batch_size=4, seed=1)
    np.testing.assert_array_equal(second.strategy.X, expected.X)
    assert next(calls) == 28 and len(second.fevals) == 26
    assert list(record.value) in expected.pareto_fX.tolist()


def test_a_checkpoint_of_format_2_resumes(tmp_path):
    calls = []
    controller = SerialController(lambda x: calls.append(x) or ZDT1(3).eval(x))
    CheckpointController(controller, fname=shutil.copy(DATA / "checkpoint-v2.pysot", tmp_path)).resume()
    assert len(controller.strategy.X) == 12 and len(calls) == 2
    np.testing.assert_allclose(controller.strategy.fX, [ZDT1(3).eval(x) for x in controller.strategy.X])


def test_a_checkpoint_of_format_1_resumes(tmp_path):
    controller = CONTROLLERS["serial"]()
    CheckpointController(controller, fname=shutil.copy(DATA / "checkpoint-v1.pysot", tmp_path)).resume()
    assert len(controller.strategy.X) == 20
    np.testing.assert_allclose(controller.strategy.fX, [PROBLEM.eval(x) for x in controller.strategy.X])
