"""The benchmarks: their docs agree with their rows, and their rows with the code that made them."""

import re
import shutil
from collections import Counter

import aquifer_pilot_points
import numpy as np
import pandas as pd
import pytest
from helpers import ROOT
from scipy.stats import norm

import pysot_mopls
from benchmarks import code_key, measuring, plan
from benchmarks.__main__ import RESULTS, main
from benchmarks.experiments import journal, paper, swat
from benchmarks.experiments.summaries import over_seeds
from benchmarks.measuring import CodeChanged, State
from benchmarks.pages import blocks, claims, figures, sentences
from benchmarks.problems import calibration, constrained, oxygen, posteriors, wider
from benchmarks.problems.tasks import Task
from benchmarks.published import Results
from benchmarks.trials import Kind, Measurement, Trial

PAGE = (ROOT / "docs" / "benchmarks.rst").read_text("utf-8")


@pytest.fixture
def results(tmp_path):
    """A copy of the published rows."""
    return Results(shutil.copytree(RESULTS.folder, tmp_path / "results"))


# The docs


@pytest.mark.parametrize("page", blocks.pages(), ids=lambda page: page.name)
def test_a_page_says_what_the_rows_say(page):
    text = page.read_text("utf-8")
    assert text == blocks.regenerated(text, RESULTS), "run: python -m benchmarks docs"


def test_every_table_is_shown_and_no_figure_is_typed_by_hand():
    shown = {block["name"] for block in blocks.BLOCK.finditer(PAGE)}
    assert shown == set(blocks.BLOCKS) - {"headline"}
    prose = blocks.BLOCK.sub("", PAGE)
    assert re.findall(r"\b0\.\d\d+|\d ?%|\d ±", prose) == ["0.344"]  # of the SWAT model as it is given


def test_a_changed_row_changes_the_table_and_the_headline(results):
    rows = results.read("calibration-curves")
    results.replace("calibration-curves", rows[rows.solver == "tuned"].assign(coverage="0.123 " * 20), "new")
    assert re.search(r"^tuned +3 +0\.12 ± 0\.00", blocks.regenerated(PAGE, results), re.MULTILINE)
    assert "objectives alone it has 12%, where NSGA-II has 42%" in " ".join(
        sentences.headline(results).split()
    )
    assert "BoTorch qLogNEHVI on river (0.123 against" in " ".join(sentences.losses(results).split())


def test_what_is_not_measured_is_said_to_be_so(results):
    rows = results.read("posterior")
    rows[rows.solver != "sample_posterior"].to_csv(results.folder / "posterior.csv", index=False)
    (results.folder / "size.csv").unlink(missing_ok=True)
    assert blocks.BLOCKS["posterior"](results).endswith('Not measured yet: "sample_posterior".')
    assert blocks.BLOCKS["size"](results) == "This is not measured yet."
    assert "posterior" not in sentences.headline(results)


def test_the_headline_compares_at_equal_numbers_of_runs(results):
    for name, rival, ours, figure in [
        ("many-parameters", "ES-MDA", "tuned, x0 and prior", {"misfit": lambda rows: rows.runs / 40}),
        ("posterior", "emcee", "sample_posterior", {"parameters": lambda rows: rows.evals / 1000}),
    ]:
        rows = results.read(name)
        results.replace(name, rows[rows.solver == rival].assign(solver=ours, **figure), "new")
    headline = " ".join(sentences.headline(results).split())
    assert "100 runs take the misfit from 242 to 2.5," in headline
    assert "300 runs give the parameters' quantiles to within 0.30 standard" in headline


@pytest.mark.parametrize("page", [".. generated: size\n", ".. generated: nothing\n.. end of generated text"])
def test_a_malformed_block_is_refused(page):
    with pytest.raises(ValueError, match="needs its own line|no block 'nothing'"):
        blocks.regenerated(page, RESULTS)


def test_the_figures_of_the_page_are_drawn(tmp_path):
    figures.draw_all(RESULTS, tmp_path)
    assert {path.name for path in tmp_path.iterdir()} == set(re.findall(r"figures/(\S+)", PAGE))


def test_a_claim_is_judged_by_both_ends_of_its_range():
    rows = [("paper", 30, 36), ("NSGA-III", 12, 16), ("MOEA/D", 10, 12)]
    speed_ups = pd.DataFrame(rows, columns=["solver", "low", "high"]).assign(batch=16)
    verdicts = [claims.verdict(claim, speed_ups) for claim in claims.CLAIMS[:3]]
    assert verdicts == ["yes (1.88–2.25)", "undecided (1.88–3.00)", "no (2.50–3.60)"]


# The key of the code

SEARCH = 'def step(x):\n    """Halves."""\n    return x / 2\n'


@pytest.mark.parametrize(
    ("file", "text", "outdates"),
    [
        ("pysot_mopls/methods/step.py", SEARCH.replace("2", "3"), {"search", "sampling"}),
        ("pysot_mopls/methods/step.py", SEARCH.replace("2", "2.0"), {"search", "sampling"}),
        ("pysot_mopls/methods/step.py", SEARCH.replace("Halves", "Divides") + "\n# why\n", set()),
        ("pysot_mopls/methods/step.py", SEARCH.replace("(x)", "(\n x: float,\n) -> float"), set()),
        ("pysot_mopls/a_new_folder/more.py", SEARCH, {"search", "sampling"}),
        ("pysot_mopls/posterior/chains.py", SEARCH, {"sampling"}),
        ("pysot_mopls/results/result.py", SEARCH, {"search", "sampling"}),
        ("pysot_mopls/report/page.py", SEARCH, set()),
        ("pysot_mopls/files/tables.py", SEARCH, set()),
        ("benchmarks/problems/river.py", "SIZE = 2", {"search", "sampling"}),
        ("benchmarks/scales.csv", "other", {"search", "sampling"}),
        ("benchmarks/pages/tables.py", SEARCH, set()),
    ],
)
def test_which_edits_outdate_trials(tmp_path, file, text, outdates):
    def write(name, content):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(content)

    def keys():
        experiment = tmp_path / "benchmarks/experiments/one.py"
        places = {"root": tmp_path, "package": tmp_path / "pysot_mopls"}
        return {
            "search": code_key.key(experiment, samples=False, **places),
            "sampling": code_key.key(experiment, samples=True, **places),
        }

    for name in code_key.PROBLEM_FILES:
        write(name, "")
    write("pysot_mopls/methods/step.py", SEARCH)
    write("benchmarks/experiments/one.py", "from ..solvers import SOLVERS")
    write("benchmarks/solvers.py", "from .problems import river")
    write("benchmarks/problems/river.py", "SIZE = 1")
    before = keys()
    write(file, text)
    assert {name for name, key in keys().items() if key != before[name]} == outdates


class Scene:
    """A measurement of two trials, on code whose key the test sets. A figure counts the runs."""

    def __init__(self, folder, monkeypatch):
        self.key = "old"
        self.runs = 0
        self.stop_at = None
        self.store = folder / "runs"
        self.results = Results(folder)
        trials = [Trial("ours", "ZDT1", 2, 1, evals, 0) for evals in (10, 20)]
        self.measurement = Measurement(journal, Kind.TUNED, trials)
        monkeypatch.setattr(measuring, "present_key", lambda experiment: self.key)
        monkeypatch.setattr(journal, "run", self.run)

    def run(self, trial):
        self.runs += 1
        if self.runs == self.stop_at:
            raise KeyboardInterrupt
        return {"file_mb": self.runs, "resume_s": 0, "resume_mb": 0}

    def measure(self):
        measuring.measure(self.measurement, self.key, self.store, self.results)

    def state(self):
        return measuring.state(self.measurement, self.results)

    def rows(self):
        return self.results.read("journal")[["solver", "file_mb", "code"]].values.tolist()


def test_new_code_makes_new_trials_and_an_interrupted_measurement_resumes(tmp_path, monkeypatch):
    scene = Scene(tmp_path, monkeypatch)
    scene.results.replace("journal", pd.DataFrame([{"solver": "rival", "file_mb": 9}]), "0123456789")
    rival = ["rival", 9, "0123456789"]
    assert scene.state() is State.MISSING
    scene.measure()
    assert scene.state() is State.CURRENT

    scene.key = "new"
    scene.stop_at = 4
    with pytest.raises(KeyboardInterrupt):
        scene.measure()
    assert scene.state() is State.STALE
    assert scene.rows() == [rival, ["ours", 1, "old"], ["ours", 2, "old"]]

    scene.measure()
    assert scene.state() is State.CURRENT
    assert scene.rows() == [rival, ["ours", 3, "new"], ["ours", 5, "new"]]


def test_a_trial_is_not_stored_if_the_code_changed_meanwhile(tmp_path, monkeypatch):
    scene = Scene(tmp_path, monkeypatch)
    with pytest.raises(CodeChanged):
        measuring.measure(scene.measurement, "as it was imported", scene.store, scene.results)
    assert not list(scene.store.rglob("*.json"))
    assert scene.state() is State.MISSING


def test_the_status_names_stale_rows_and_no_rival_is_among_them(monkeypatch, capsys):
    monkeypatch.setattr(measuring, "present_key", lambda experiment: "edited")
    assert main(["status"]) == 0
    lines = capsys.readouterr().out.splitlines()
    assert re.fullmatch(r"stale .* calibration: tuned, series", lines[0])
    for line, measurement in zip(lines, plan.MEASUREMENTS, strict=True):
        assert line.startswith("measured once") == (measurement.kind is Kind.ONCE)


# The experiments


@pytest.mark.filterwarnings("ignore:maxfun <= npt")
def test_every_solver_runs_and_its_rows_can_be_shown(tmp_path, results):
    assert main(["check", "--out", str(tmp_path / "check")]) == 0
    checked = Results(tmp_path / "check")
    for measurement in plan.quick():
        assert measuring.published_keys(measurement, checked) == {
            measuring.present_key(measurement.experiment)
        }
    for path in RESULTS.folder.glob("*.csv"):
        made = checked.read(path.stem)
        if len(made) and path.stem != "coverage-by-problem":  # which has a column for each problem
            assert set(made) == set(RESULTS.read(path.stem))
    assert re.search(r"^1,000 +\d", blocks.BLOCKS["size"](checked), re.MULTILINE)


def test_the_rivals_rows_hold_every_trial_of_the_plan():
    once = [each for each in plan.MEASUREMENTS if each.experiment is paper and each.kind is Kind.ONCE]
    planned = Counter((t.dim, t.solver, t.batch, t.evals) for each in once for t in each.trials)
    rows = RESULTS.read("coverage").query("solver != 'tuned'")
    assert planned == {(r.dim, r.solver, r.batch, r.evals): r.problems * r.trials for r in rows.itertuples()}


def test_rounds_count_from_the_end_of_the_design():
    runs = np.arange(1, 2000)
    assert paper.by_round(runs, design=18, batch=16)[[0, -1]].tolist() == [34, 978]
    assert paper.by_round(runs, design=0, batch=16)[[0, -1]].tolist() == [16, 960]


def test_the_speed_up_is_against_the_published_parego(tmp_path):
    results = Results(tmp_path)
    targets = pd.DataFrame([{"dim": 8, "solver": "ParEGO", "ZDT1": 0.395, "ZDT2": 2}])
    results.replace("coverage-by-problem", targets, "any")
    curve = np.arange(1, 401) / 400  # which reaches the first target at run 158, and never the second
    figures = {"curve": curve.tolist(), "by_round": paper.by_round(curve, 0, 4).tolist(), "cpu_ms": 1}
    trials = pd.DataFrame(Trial("tuned", name, 8, 4, 400, 0)._asdict() | figures for name in ["ZDT1", "ZDT2"])
    tables = paper.summarize(trials, results)
    assert tables["coverage"][["at_200", "at_400", "round_60"]].values.tolist() == [[0.5, 1, 0.6]]
    speed_up = tables["speed-up"].iloc[0]
    assert (speed_up.low, speed_up.high) == pytest.approx((400 / 40 / 2, (400 / 40 + 400 / 61) / 2))


def test_swats_scale_runs_from_the_designs_to_all_runs():
    design = [[4, 2], [2, 4], [3, 3]]  # hypervolume 1
    ends = {"NSGA-III": [[3, 3], [2, 2]], "tuned": [[1, 1], [3, 3]]}  # 4 and 9
    trials = pd.DataFrame(
        Trial(solver, "TBROOK1", 15, 3, 5, 0)._asdict() | {"F": design + end, "best_nse": 0.5}
        for solver, end in ends.items()
    )
    rows = swat.summarize(trials, RESULTS)["swat"]
    assert rows[["coverage", "evals_to_nsga3"]].values.tolist() == [[3 / 8, 5], [1, 4]]


def test_standard_errors_are_between_seeds():
    runs = pd.DataFrame({"solver": "a", "problem": list("pqpq"), "seed": [0, 0, 1, 1], "v": [0, 2, 2, 4]})
    assert over_seeds(runs, ["solver"], ["v"]).values.tolist() == [["a", 2, 2, 2, 1]]


# The problems

#: A figure of each problem at one point. If one of them changes, the rivals must be measured again.
AS_THE_RIVALS_SAW_THEM = {
    "river": 1.988859,
    "epidemic": 4.775034,
    "reactor": 4.230528,
    "building": 69.57046,
    "aquifer": 4.91985,
    "tracer": 1.456089,
    "bbob-5": 3083.811,
    "bbob-14": 4994021,
    "bbob-22": 154044.9,
    "bbob-31": 138287.1,
    "bbob-37": 2006.331,
    "bbob-47": 562.5536,
    "concave-ellipsoid": 1.856426,
    "convex-ripples": 1.550698,
    "convex-cone": 1.432958,
    "bowls-2": 18.6525,
    "dtlz-5": 3.891868,
    "bowls-3": 17.65868,
    "fulda-components": 0.1409693,
    "soil": -832.5993,
    "drug": -1266.744,
    "oxygen": 648.615,
    "mixture": 4.185185,
}


def test_the_problems_are_those_that_the_rivals_were_measured_on():
    def point(dim):
        return np.linspace(0.2, 0.7, dim)

    found = {}
    for name in calibration.ORDINARY:
        found[name] = calibration.make(name)(point(calibration.DIMENSIONS[name])).sum()
    for name, dim in wider.CASES:
        found[name] = Task.of(wider.make(name, dim))(point(dim)).sum()
    for name, problem in posteriors.PROBLEMS.items():
        found[name] = problem.log_likelihood(problem.simulate(point(problem.dim)))
    found["oxygen"] = oxygen.calibration().misfit(oxygen.simulate(point(oxygen.DIM)))
    found["mixture"] = sum(constrained.blend(np.full(6, 1 / 6)))
    assert found == pytest.approx(AS_THE_RIVALS_SAW_THEM, rel=1e-5)


def test_the_rivers_oxygen_agrees_with_a_balance_reach_by_reach():
    u = np.random.default_rng(0).random(oxygen.DIM)
    loads, decays, aerations = oxygen.GUESSES * 10 ** (2 * u.reshape(3, -1) - 1)
    waste = deficit = 0
    for load, decay, aeration in zip(loads, decays, aerations):  # the third survey: mean flow, 20 °C
        decayed = (waste + load) * (1 - np.exp(-0.15 * decay))
        waste += load - decayed
        deficit = (deficit + decayed) * np.exp(-0.15 * aeration)
    at_last_station = oxygen.simulate(u).reshape(2, 5, 20)[:, 2, -1]
    assert at_last_station == pytest.approx([np.log(waste), 468 / 51.6 - deficit])


def test_the_true_posterior_of_a_linear_model_is_the_normal_one():
    matrix = np.array([[1, 0], [1, 1], [1, 2], [1, 5.0]])  # a line through three points, and a forecast
    problem = posteriors.Inference(lambda u: u @ matrix.T, truth=(0.4, 0.6), sigma=0.02, n_forecasts=1)
    covariance = problem.sigma**2 * np.linalg.inv(matrix[:3].T @ matrix[:3])
    mean = np.linalg.lstsq(matrix[:3], problem.observed)[0]
    std = np.sqrt(np.diag(covariance))

    parameters, forecasts = problem.posterior
    assert parameters.std == pytest.approx(std, rel=0.01)
    assert parameters.quantiles == pytest.approx(norm.ppf(posteriors.LEVELS[:, None], mean, std), abs=3e-4)
    assert forecasts.std == pytest.approx([np.sqrt(matrix[3] @ covariance @ matrix[3])], rel=0.01)
    shifted_draws = np.random.default_rng(0).multivariate_normal(mean + std / 2, covariance, 20000)
    assert parameters.error(shifted_draws) == pytest.approx(0.5, abs=0.02)


# The example with pilot points


def test_conductivity_is_the_geometric_mean_halfway_between_pilot_points():
    at_pilot_points = np.ones(64)
    at_pilot_points[aquifer_pilot_points.PILOT_POINTS.index((2, 6))] = 16
    field = aquifer_pilot_points.conductivity_field(at_pilot_points)
    assert field[1:4, 5:8] == pytest.approx(np.array([[2, 4, 2], [4, 16, 4], [2, 4, 2]]))


@pytest.mark.skipif(not shutil.which("mf6"), reason="needs MODFLOW 6's mf6")
def test_the_pilot_points_are_calibrated_from_the_first_guess(tmp_path):
    aquifer_pilot_points.main([str(tmp_path), "--evals", "104"])
    result = pysot_mopls.load(tmp_path / "aquifer.jsonl")
    guess = np.flatnonzero(np.isclose(result.X, [10] * 64 + [100, 200, 200]).all(axis=1))[0]
    heads, flows, prior = result.fX.T
    assert prior[guess] == pytest.approx(0, abs=1e-12)
    assert (heads + flows).min() < (heads + flows)[guess] / 2
    # In a steady state, the river takes all of the rain: 200 mm a year on 1.5 km by 1.5 km.
    assert -result.outputs[guess, -5:].sum() == pytest.approx(0.2 / 365 * 1500**2, rel=1e-4)
