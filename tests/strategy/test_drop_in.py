"""Scripts written for pySOT, POAP and pymoo, in which only the strategy's class has changed."""

import shutil
import sys
import threading
import warnings

import dill
import numpy as np
import pytest
from helpers import DATA, assert_sound, bowls
from poap import strategy as poap
from poap.controller import BasicWorkerThread, SerialController, SimTeamController, ThreadController
from pymoo.constraints.as_obj import ConstraintsAsObjective
from pymoo.constraints.as_penalty import ConstraintsAsPenalty
from pymoo.core import variable
from pymoo.core.problem import ElementwiseProblem
from pymoo.problems import get_problem
from pySOT import experimental_design, surrogate
from pySOT.controller import CheckpointController

from pysot_mopls import MOPLSStrategy, load, minimize
from pysot_mopls.controller import ThreadWorker
from pysot_mopls.optimization_problems import ZDT1
from pysot_mopls.optimization_problems.adapters import FunctionProblem
from pysot_mopls.surrogate.per_objective import PerObjective

P = ZDT1(3)


def serial(strategy, fun=P.eval):
    controller = SerialController(fun)
    controller.strategy = strategy
    return controller


def threads(count, worker=BasicWorkerThread):
    controller = ThreadController()
    for _ in range(count):
        controller.launch_worker(worker(controller, P.eval), daemon=True)
    return controller


CONTROLLERS = {
    "serial": lambda: serial(None),
    "threads": lambda: threads(2, ThreadWorker),
    "simulated": lambda: SimTeamController(P.eval, lambda record: 1 + record.params[0][0], 3),
}
WRAPPERS = {
    "check": poap.CheckWorkerStrategy,
    "input": poap.InputStrategy,
    "arguments": lambda controller, inner: poap.AddArgStrategy(inner, "more"),
    "merged": lambda c, inner: poap.SimpleMergedStrategy(c, [poap.MaxEvalStrategy(c, 99), inner]),
    "starts": lambda c, inner: poap.MultiStartStrategy(c, [MOPLSStrategy(9, P, seed=1), inner]),
}


@pytest.mark.parametrize("wrapper", WRAPPERS)
@pytest.mark.parametrize("kind", CONTROLLERS)
def test_a_wrapped_strategy_gives_the_same_points(kind, wrapper):
    controller, inner = CONTROLLERS[kind](), MOPLSStrategy(14, P, seed=0)
    controller.strategy = WRAPPERS[wrapper](controller, inner)
    best = controller.run()
    np.testing.assert_array_equal(inner.X, minimize(P, max_evals=14, batch_size=4, seed=0).X)
    np.testing.assert_array_equal(best.value, P.eval(best.params[0]))
    assert len(controller.fevals) == (23 if wrapper == "starts" else 14)


@pytest.mark.parametrize("kind", CONTROLLERS)
def test_records_of_others_are_compared_too(kind):
    controller = CONTROLLERS[kind]()
    for value in (np.array([9.0, 9]), [8, 9], np.array([np.nan, 0]), np.ones(3)):
        controller.fevals.append(poap.EvalRecord((np.ones(3),), status="completed"))
        controller.fevals[-1].value = value
    inner = MOPLSStrategy(12, P, seed=0)
    controller.strategy = poap.InputStrategy(controller, inner)
    controller.strategy.eval(np.full(3, 0.5))
    assert list(controller.run().value) in inner.result().pareto_fX.tolist()
    assert len(inner.X) == 12


@pytest.mark.parametrize("kind", CONTROLLERS)
def test_a_wrapper_ends_the_run_and_the_journal_goes_on(kind, tmp_path):
    controller, path = CONTROLLERS[kind](), tmp_path / "j"
    inner = MOPLSStrategy(20, P, seed=0, journal=path)
    controller.strategy = poap.SimpleMergedStrategy(controller, [poap.MaxEvalStrategy(controller, 10), inner])
    assert len(controller.run().value) == 2
    assert load(path).stop_reason == "terminate"
    resumed = minimize(P, max_evals=20, batch_size=4, journal=path)
    np.testing.assert_array_equal(resumed.X, minimize(P, max_evals=20, batch_size=4, seed=0).X)


def test_a_controller_that_raised_frees_the_journal_and_can_run_again(tmp_path):
    calls = iter(range(99))
    strategy = MOPLSStrategy(12, P, journal=tmp_path / "j")
    controller = serial(strategy, lambda x: P.eval(x) if next(calls) != 3 else 1 / 0)
    with pytest.raises(ZeroDivisionError):
        controller.run()
    assert load(tmp_path / "j").stop_reason is None
    MOPLSStrategy(12, P, journal=tmp_path / "j").close()
    controller.run()
    assert_sound(load(tmp_path / "j"), 12)


@pytest.mark.parametrize("stored", [False, True])
def test_a_larger_budget_goes_on(stored, tmp_path):
    strategy = MOPLSStrategy(12, P, journal=tmp_path / "j" if stored else None)
    controller = serial(strategy)
    controller.run()
    strategy.max_evals, strategy.terminate = 16, False
    controller.run()
    assert_sound(load(tmp_path / "j") if stored else strategy.result(), 16)
    assert len(controller.fevals) == len(strategy.fevals) == 16


@pytest.mark.parametrize("name", ["weights", "ei_tol", "dtol", "kappa", "lcb_tol"])
def test_arguments_of_other_strategies_get_a_warning(name):
    with pytest.warns(UserWarning, match=f"{name} steers one of pySOT's") as caught:
        MOPLSStrategy(12, P, **{name: 1})
    assert caught[0].filename == __file__


@pytest.mark.parametrize("design", ["LatinHypercube", "SymmetricLatinHypercube"])
def test_numpys_seed_repeats_a_run(design):
    def points(seed):
        np.random.seed(seed)  # noqa: NPY002
        strategy = MOPLSStrategy(12, P, getattr(experimental_design, design)(3, 8))
        serial(strategy).run()
        return strategy.X.tolist()

    assert points(0) == points(0) != points(1)


def test_hooks_are_called_in_pysots_order_and_may_change_a_value():
    calls = []

    def noting(name):
        def hook(self, *arguments):
            calls.append(name)
            return getattr(MOPLSStrategy, name)(self, *arguments)

        return hook

    start = ["check_input", "sample_initial"]
    initial = ["init_proposal", "make_proposal", "on_initial_proposal", "on_initial_accepted"]
    initial += ["on_initial_update", "on_initial_completed", "log_completion"]
    adapt = ["generate_evals", "adapt_proposal", "make_proposal", "on_adapt_proposal", "on_adapt_accept"]
    adapt += ["on_adapt_update", "on_adapt_completed", "log_completion"]

    class Shifting(type("Noting", (MOPLSStrategy,), {n: noting(n) for n in start + initial + adapt})):
        def on_adapt_completed(self, record):
            record.value = record.value + 100
            super().on_adapt_completed(record)
            assert self.num_evals == len(self.fX) == 9

    strategy = Shifting(9, P, n_init=8)
    serial(strategy).run()
    assert calls == start + 8 * initial + adapt
    np.testing.assert_array_equal(strategy.fX[8], P.eval(strategy.X[8]) + 100)


def test_hooks_that_choose_points_end_the_run_or_raise():
    class Own(MOPLSStrategy):
        def generate_evals(self, num_pts):
            self.batch_queue.append(np.full(3, self.num_evals / 100))

        def check_termination(self):
            self.terminate = self.num_evals >= 10

    class Broken(MOPLSStrategy):
        def on_initial_completed(self, record):
            raise KeyError("mine")

    own, broken = Own(50, P, n_init=8), Broken(50, P)
    serial(own).run()
    assert own.X[8:, 0].tolist() == [0.08, 0.09]
    with pytest.raises(KeyError, match="mine"):
        serial(broken).run()
    assert len(broken.X) == 1


class Counting(MOPLSStrategy):
    def __init__(self, *arguments):
        self.seen, self.lock, self.me = [], threading.local(), [self]
        super().__init__(*arguments)

    def log_completion(self, record):
        self.seen.append(record.point_id)


def test_a_checkpoint_keeps_a_subclass_with_its_attributes():
    strategy = Counting(5, P)
    serial(strategy).run()
    copy = dill.loads(dill.dumps(strategy))
    assert copy.seen == [0, 1, 2, 3, 4] and copy.me == [copy]


@pytest.mark.parametrize("name", ["numbers", "json", "regex"])
def test_checkpoints_of_format_1_with_a_command_and_parts_resume(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "model").mkdir()
    (tmp_path / "model" / "in.txt").write_text("{{b:.17g}}")
    controller = SerialController(lambda x: controller.strategy.opt_prob.eval(x))
    CheckpointController(controller, shutil.copy(DATA / f"checkpoint-v1-{name}.pysot", tmp_path)).resume()
    result = controller.strategy.result()
    assert result.n_evals == 14 and result.names.label("f") == "f [kg]"
    np.testing.assert_array_equal(result.fX, result.X)


@pytest.mark.parametrize("maximize", [False, True])
def test_an_output_transformation_sees_the_users_objectives(maximize):
    seen = []
    rbf = surrogate.RBFInterpolant(3, P.lb, P.ub, output_transformation=lambda f: seen.append(f) or np.log(f))
    result = minimize(
        lambda x: None if x[0] > 0.85 else (*P.eval(x) + 5, x[1] - 0.9),
        [(0, 1)] * 3,
        max_evals=14,
        n_constraints=1,
        maximize=maximize,
        surrogate=rbf,
        seed=0,
    )
    assert seen and all(np.isclose(f, result.fX.ravel()).any(axis=1).all() for f in seen)


class WatchedRBF(surrogate.RBFInterpolant):
    fits = []

    def add_points(self, xx, fx):
        super().add_points(xx, fx)
        self.fits.append((self.X, self._X))


@pytest.mark.parametrize("far", [1e10, np.inf])
def test_a_surrogate_with_loose_bounds_gets_true_points_and_the_window_as_its_box(far):
    problem = FunctionProblem(lambda x: ((x - [9, -4]) ** 2).sum(), [(-far, far)] * 2)
    rbf = WatchedRBF(2, problem.lb, problem.ub)
    WatchedRBF.fits.clear()
    controller = SerialController(problem.eval)
    controller.strategy = MOPLSStrategy(60, problem, surrogate=rbf, x0=[1, 1], seed=0)
    controller.run()
    result = controller.strategy.result()
    assert result.fX.min() < 0.1  # it is at least 65 in the first window
    assert WatchedRBF.fits
    for X, unit in WatchedRBF.fits:
        assert np.isclose(X[:, None], result.X).all(axis=2).any(axis=1).all()
        assert np.abs(unit).max() < 10 and np.ptp(unit, axis=0).min() > 1e-3
    assert (rbf.ub == far).all()


def test_predictions_come_back_from_the_transformed_scale():
    U = np.linspace(0, 1, 30)[:, None]
    model = PerObjective(surrogate.RBFInterpolant(1, P.lb[:1], P.ub[:1], np.log), lambda U: U)
    model.units = np.array([[1], [np.e**3]])
    model.add_points(U, np.expm1(3 * U) / np.expm1(3))
    assert model.predict([[0.51]])[0, 0] == pytest.approx(np.expm1(1.53) / np.expm1(3), abs=5e-4)


@pytest.mark.filterwarnings("error")
def test_pysots_gaussian_process_gives_its_uncertainty_quietly():
    U, theirs = (
        np.random.default_rng(0).random((9, 3)),
        surrogate.GPRegressor(3, P.lb, P.ub, n_restarts_optimizer=0),
    )
    ours = PerObjective(theirs, lambda U: U)
    for model in (ours, theirs):
        model.add_points(U, U[:, :1])
    std = ours.predict_with_std(np.ones((1, 3)))[1]
    with warnings.catch_warnings(action="ignore"):
        np.testing.assert_allclose(std, theirs.predict_std(np.ones(3)))
    assert std > 0


@pytest.mark.parametrize(
    ("workers", "options", "count"),
    [(6, {}, 1), (4, {}, 0), (6, {"batch_size": 6}, 0), (6, {"asynchronous": False}, 0)],
)
def test_idle_workers_get_one_warning(workers, options, count, recwarn):
    controller = threads(workers)
    controller.strategy = MOPLSStrategy(20, P, **options)
    controller.run()
    said = [str(w.message) for w in recwarn if w.category is UserWarning]
    assert ["2 of 6 workers are idle" in text for text in said] == [True] * count


class Whole(ElementwiseProblem):
    def _evaluate(self, x, out):
        assert x.dtype.kind in "ib"
        out["F"] = bowls(x)


class Mixed(ElementwiseProblem):
    def __init__(self):
        kinds = {"a": variable.Real(bounds=(0, 1)), "n": variable.Integer(bounds=(2, 5))}
        kinds |= {"on": variable.Binary(), "kind": variable.Choice(options=["oak", None, 7])}
        super().__init__(vars=kinds, n_obj=2, n_ieq_constr=1)

    def _evaluate(self, x, out):
        assert (type(x["n"]), type(x["on"])) == (int, bool)
        out["F"], out["G"] = [x["a"] + x["on"], {"oak": 0, None: 1, 7: 2}[x["kind"]]], [x["n"] - 4]


PYMOO = {
    "constrained": (lambda: get_problem("bnh"), 2),
    "as objective": (lambda: ConstraintsAsObjective(get_problem("bnh")), 3),
    "as penalty": (lambda: ConstraintsAsPenalty(get_problem("g6")), 1),
    "int32": (lambda: Whole(n_var=4, n_obj=2, xl=0, xu=3, vtype=np.int32), 2),
    "bool": (lambda: Whole(n_var=6, n_obj=2, vtype=np.bool_), 2),
    "mixed": (Mixed, 2),
}


@pytest.mark.parametrize("name", PYMOO)
def test_pymoos_problems_in_minimize_and_under_a_controller(name):
    if name.startswith("as ") and sys.version_info[:3] == (3, 13, 0):
        pytest.skip("pymoo's wrappers lose their attributes in a garbage collection of Python 3.13.0")
    problem, k = PYMOO[name][0](), PYMOO[name][1]
    result, strategy = (
        minimize(problem, max_evals=16, batch_size=4, seed=0),
        MOPLSStrategy(16, problem, seed=0),
    )
    assert result.fX.shape == (16, k)
    evaluate = strategy.opt_prob.eval if name.startswith("as ") else problem.evaluate
    serial(strategy, evaluate).run()
    np.testing.assert_array_equal(strategy.fX, result.fX)
    if name == "mixed":
        a, n, on, kind = result.X.T
        np.testing.assert_array_equal(np.c_[result.fX, result.gX], np.c_[a + on, kind, n - 4])
        assert result.names.choices == {"kind": ("oak", "None", "7")}
