"""Running draws and points of a calibration through another function."""

import sys
import tempfile
import time
from functools import partial
from pathlib import Path
from types import SimpleNamespace

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from helpers import BOX, bowls, python
from straight_line import line, sample

from pysot_mopls import ExternalCommand, JournalError, load, minimize, plots, run_scenario
from pysot_mopls.optimization_problems.adapters import FunctionProblem

YEARS = pd.date_range("2050", periods=3, freq="YS")


@pytest.fixture(scope="module")
def draws():
    return sample()


@pytest.fixture(scope="module")
def result():
    return minimize(bowls, BOX, max_evals=12, seed=0, preset="paper")


def future(x):
    return pd.Series(x[0] + x[1] * np.array([5, 6, 7]), YEARS)


def test_draws_give_real_series_and_a_band(draws):
    found = run_scenario(future, draws, count=39, workers=3)
    np.testing.assert_array_equal(found.outputs, [future(x) for x in draws.X[:39]])
    # The second lowest and the second highest of 39 values hold a fortieth with the chance 0.9.
    np.testing.assert_allclose(found.band(0.9), np.sort(found.outputs, axis=0)[[1, -2]])
    with pytest.raises(ValueError, match="needs runs of 199 draws"):
        found.band(0.99)
    table = found.to_dataframe()
    assert table["key"].str[:4].tolist() == ["2050", "2051", "2052"]
    np.testing.assert_array_equal(table[["low", "high", "draw 38"]].T, [*found.band(), found.outputs[38]])
    assert set(plots.band(found).collections[0].get_paths()[0].vertices[:, 1]) == set(found.band().ravel())
    plt.close("all")


def test_a_journal_keeps_every_run_and_failures_are_named(draws, tmp_path):
    calls = []

    def counted(x):
        calls.append(x)
        return line(x) if (x != draws.X[2]).any() else 1 / 0

    options = {"journal": tmp_path / "dry.jsonl"}
    run_scenario(counted, draws, count=5, **options)
    found = run_scenario(counted, draws, count=8, **options)
    np.testing.assert_array_equal(calls, draws.X[:8])
    assert found.numbers == [0, 1, 3, 4, 5, 6, 7] and "draw 2: ZeroDivisionError" in str(found)
    assert run_scenario(counted, draws, count=2, **options).numbers == [0, 1] and len(calls) == 8
    with pytest.warns(UserWarning, match="the code of the function has changed"):  # it has been mended
        assert not run_scenario(line, draws, count=8, retry_failed=True, **options).failures


def test_a_scenario_that_was_stopped_says_so_and_goes_on(draws, tmp_path):
    options = {"journal": tmp_path / "dry.jsonl", "count": 6}
    stopped = run_scenario(line, draws, max_time=1e-9, **options)
    assert stopped.n_missing > 0 and "stopped by max_time" in str(stopped)
    assert len(run_scenario(line, draws, **options).X) == 6


def test_equal_draws_are_run_once_and_keep_their_weight_and_their_doubt():
    draws = sample(lambda x: line(x / 9), [(0, 9)] * 2, int_var=[0, 1], max_evals=3)
    calls = []
    found = run_scenario(lambda x: calls.append(x) or x, draws, count=100)
    np.testing.assert_array_equal(found.outputs, draws.X[:100])
    assert len(calls) == len(np.unique(draws.X[:100], axis=0)) < 100 and "NOT RELIABLE" in str(found)


def test_a_front_gives_series_and_no_band(result):
    found = run_scenario(np.cumsum, result)
    np.testing.assert_array_equal(found.outputs, result.pareto_X.cumsum(axis=1))
    assert found.table()[0][2:] == [f"point {id}" for id in result.ids[result.is_pareto]]
    with pytest.raises(ValueError, match="a front is not an uncertainty band"):
        found.band()
    np.testing.assert_array_equal(run_scenario(np.cumsum, result, ids=[7, 3]).X, result.X[[7, 3]])


def test_a_calibrations_journal_is_never_taken_for_a_scenarios(tmp_path):
    journal = tmp_path / "run.jsonl"
    result = minimize(np.cumsum, BOX, objectives=lambda x, y: y[0], max_evals=3, journal=journal)
    written = journal.read_bytes()
    with pytest.raises(ValueError, match="is not a scenario's"):
        run_scenario(np.cumprod, result, journal=journal)
    assert journal.read_bytes() == written


def test_wrong_arguments(draws, result):
    for of, options, message in [
        (draws, {"count": 5000}, "count"),
        (draws, {"ids": [0]}, "give a count"),
        (result, {"count": 3}, "result.draws"),
        (result, {"ids": [99]}, "id 99"),
        (result, {"max_evals": 3}, "takes no max_evals"),
        (result.X, {}, "Draws or of a Result"),
    ]:
        with pytest.raises((ValueError, TypeError), match=message):
            run_scenario(np.cumsum, of, **options)


def test_a_scenarios_journal_is_never_taken_for_a_calibrations(result, tmp_path):
    journal = tmp_path / "dry.jsonl"
    found = run_scenario(np.cumsum, result, journal=journal)
    with pytest.raises(ValueError, match="is a scenario's"):
        minimize(np.cumprod, BOX, objectives=lambda x, y: y[0], max_evals=3, journal=journal)
    stored = load(journal)
    np.testing.assert_array_equal(stored.outputs, found.outputs)
    assert stored.fX.shape == (len(found.X), 0)


class Model:
    """Running it changes two of its attributes."""

    def __init__(self, factor):
        self.factor, self.count = factor, 0

    def run(self, x):
        self.count += 1
        self.cache = self.factor
        return self.cache * x

    __call__ = run


def scaled(x, factor=1):
    return factor * x


def with_global(factor):
    scope = {"FACTOR": factor, "__name__": "__main__"}
    exec("def helper(x): return FACTOR * x\ndef fun(x): return helper(x)", scope)
    return scope["fun"]


def with_file(factor):
    Path("factor.txt").write_text(str(factor))
    return lambda x: Path("log.txt").write_text(str(x)) and float(Path("factor.txt").read_text()) * x


def closure(settings, read):
    return lambda x: read(settings) * x


#: Each makes the function ``factor * x``, and holds the factor in another way.
WAYS = {
    "code": lambda factor: (lambda x: 2 * x) if factor == 2 else (lambda x: x / 2),
    "closure": lambda factor: lambda x: factor * x,
    "default": lambda factor: lambda x, factor=factor: factor * x,
    "partial": lambda factor: partial(scaled, factor=factor),
    "array": lambda factor: closure(np.full(5000, factor), np.mean),
    "dict": lambda factor: closure({"rain": {"factor": factor}}, lambda settings: settings["rain"]["factor"]),
    "table": lambda factor: closure(pd.DataFrame({"rain": factor}, YEARS), lambda table: table.iloc[1, 0]),
    "namespace": lambda factor: closure(SimpleNamespace(factor=factor), lambda settings: settings.factor),
    "object": Model,
    "method": lambda factor: Model(factor).run,
    "global of a helper": with_global,
    "file": with_file,
    "program": lambda factor: closure(
        ExternalCommand([sys.executable, "-Sc", f"print({factor})", "{{x0}}"], [(0, 1)]),
        lambda command: command.eval(np.zeros(1))[0],
    ),
}


@pytest.mark.parametrize("way", WAYS)
def test_a_journal_goes_on_with_the_same_function_and_refuses_another(way, result, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    make, options = WAYS[way], {"journal": "scenario.jsonl"}
    run_scenario(used := make(2), result, ids=[0, 1], **options)
    for same in (used, make(2)):
        found = run_scenario(same, result, ids=[0, 1, 2], **options)
        np.testing.assert_array_equal(found.outputs, 2 * result.X[:3])
    written = Path("scenario.jsonl").read_bytes()
    with pytest.raises(JournalError, match="another model: the .* has changed"):
        run_scenario(make(0.5), result, ids=[0, 1], **options)
    assert Path("scenario.jsonl").read_bytes() == written
    with pytest.warns(UserWarning, match="takes them as this model's"):
        assert len(run_scenario(make(0.5), result, ids=[0, 1], amend=True, **options).X) == 2


def timed(factor, noise=0.0, log=None):
    """A function with a setting that is another each time, and does not matter."""
    start, rng = time.perf_counter(), np.random.default_rng(next(SEEDS))
    note = (log if log is not None else []).append
    return lambda x: note(start) or factor * x + noise * rng.normal(size=len(x))


SEEDS = iter(range(100))


@pytest.mark.parametrize(("noise", "evidence", "repeats"), [(0, "same outputs", 1), (1e-5, "is random", 2)])
def test_a_harmless_setting_is_told_from_one_that_matters(noise, evidence, repeats, result, tmp_path):
    options, log = {"journal": tmp_path / "dry.jsonl", "ids": [0, 1, 2]}, []
    before = run_scenario(timed(2, noise), result, **options)
    with pytest.warns(UserWarning, match=f"the setting start has changed.*{evidence}"):
        found = run_scenario(same := timed(2, noise, log), result, **options)
    run_scenario(same, result, **options)
    np.testing.assert_array_equal(found.outputs, before.outputs)
    assert len(log) == repeats
    with pytest.raises(JournalError, match="the setting factor has changed"):
        run_scenario(timed(3, noise), result, **options)


def test_other_code_is_refused_even_if_a_run_comes_out_the_same(result, tmp_path):
    run_scenario(lambda x: x, result, journal=tmp_path / "dry.jsonl")
    with pytest.raises(JournalError, match="the code of the function has changed"):
        run_scenario(lambda x: np.minimum(x, 99), result, journal=tmp_path / "dry.jsonl")


@pytest.mark.filterwarnings("error")
def test_a_temporary_folder_counts_by_its_content(result, tmp_path):
    def run(factor):
        with tempfile.TemporaryDirectory(dir=tmp_path) as folder:
            Path(folder, "factor").write_text(str(factor))
            fun = closure(folder, lambda folder: float(Path(folder, "factor").read_text()))
            return run_scenario(fun, result, ids=[0], journal=tmp_path / "dry.jsonl").outputs

    np.testing.assert_array_equal(run(2), run(2))
    with pytest.raises(JournalError, match="factor has changed"):
        run(3)


def test_data_that_are_called_fingerprint_are_none(result, tmp_path):
    problem = FunctionProblem(np.negative, BOX)
    problem.fingerprint = np.ones(8)
    assert len(minimize(problem, max_evals=2, preset="paper").X) == 2
    assert len(run_scenario(problem, result, ids=[0], journal=tmp_path / "dry.jsonl").X) == 1


def test_a_problems_first_guess_is_no_point_of_a_scenario(result):
    calls = []
    problem = FunctionProblem(lambda x: calls.append(x) or x, BOX)
    problem.x0 = [0.1, 0.2, 0.3]
    run_scenario(problem, result, ids=[4])
    np.testing.assert_array_equal(calls, result.X[[4]])


def test_infinite_bounds_need_no_first_guess_here():
    result = minimize(bowls, [(-np.inf, np.inf)], x0=[0.5], max_evals=4, seed=0)
    np.testing.assert_array_equal(run_scenario(np.negative, result, ids=[0]).outputs, [[-0.5]])


SCRIPT = """
import dataclasses, enum, functools, logging, threading
import numpy as np, pandas as pd
from scipy.interpolate import CubicSpline
from spotpy.examples.spot_setup_rosenbrock import spot_setup
from pysot_mopls.simulators.function_fingerprint import of_function

Season = enum.Enum("Season", "WET DRY")
log, lock, rng, setup = logging.getLogger("model"), threading.Lock(), np.random.default_rng(), spot_setup()
rain = pd.Series([1.0, 2.0], pd.date_range("2050", periods=2, tz="UTC"))
curve = CubicSpline([0, 1, 2], [1, 3, 2])

@dataclasses.dataclass(slots=True)
class Settings:
    season: Season
    wells: frozenset

@functools.cache
def helper(name, settings=Settings(Season.WET, frozenset("abcd"))):
    return name in {"a", "b", "c"}

print(of_function(lambda x: (log, lock, rng, setup, rain, curve, helper, object())))
"""


def test_a_functions_fingerprint_is_the_same_in_another_process():
    first, second = (python("-c", SCRIPT) for _ in range(2))
    assert first == second and "the setting helper.settings.wells" in first
