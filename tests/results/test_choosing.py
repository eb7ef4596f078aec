"""Decision aids, tables and plots of a result."""

import matplotlib.pyplot as plt
import numpy as np
import pandas
import pytest
from example_runs import TAG, known
from helpers import BOX, DATA, bowls

from pysot_mopls import Names, load, minimize, plots
from pysot_mopls.results.result import Timing


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def test_knee_and_weights_heed_directions_and_not_units():
    result = known([[0, -9000], [0.1, -2000], [0.5, -1000], [1, 0], [1, -5000]], maximize=[False, True])
    assert result.knee().f.tolist() == result.choose([1, 1]).f.tolist() == [0.1, -2000]
    assert (result.choose([1, 0]).f[0], result.choose([1, 100]).f[0]) == (0, 1)
    with pytest.raises(ValueError, match="weights"):
        result.choose([1, 2, 3])


@pytest.mark.parametrize(
    ("constraint", "name", "worst"), [("g", "g", -4), ("head - 9.0", "head", 5), ("1.0 - head", "head", 5)]
)
def test_a_limit_on_a_constraint_brings_dominated_points_back(constraint, name, worst):
    values = [[0, 0, -1], [1, 3, -4], [3, 1, -5], [4, 4, -6]]
    result = known(values, n_constraints=1, names=Names(objectives=["a", "b"], constraints=[constraint]))
    assert result.choose({"b": 1}).id == 0
    assert [result.choose({objective: 1}, {name: worst}).id for objective in "ab"] == [1, 2]
    with pytest.raises(ValueError, match="'c' is not one of the objectives a, b, nor of the constraints"):
        result.choose(limits={"c": 1})


def test_csv_and_dataframe_hold_the_same(tmp_path):
    result = load(DATA / "journal-v1.jsonl")
    result.to_csv(tmp_path / "all.csv")
    frame = result.to_dataframe()
    pandas.testing.assert_frame_equal(pandas.read_csv(tmp_path / "all.csv"), frame)
    assert set(frame["material"]) == {"steel", "oak"} and frame["status"].str.startswith("failed").sum() == 2
    assert len(result.to_dataframe(front=True)) == len(result.pareto_X) == (frame["status"] == "front").sum()


@pytest.mark.parametrize("k", [1, 2, 3, 6])
@pytest.mark.parametrize("kind", ["front", "hypervolume", "timeline", "variables", "series"])
def test_every_plot_renders_with_any_names(kind, k):
    names = Names(objectives=[f"${j}^_\\x$" for j in range(k)])
    options = {"objectives": lambda x, y: y, "maximize": True, "names": names, "seed": 0}
    result = minimize(lambda x: np.sin(x.sum() + np.arange(k) * x[0]), BOX, max_evals=8, **options)
    ax = getattr(plots, kind)(result)
    ax.figure.canvas.draw()
    assert ax.has_data()
    if kind == "front":
        assert len(ax.figure.axes) == max(k * (k - 1) // 2, 1) and "(maximized)" in ax.get_ylabel()


def test_plots_of_a_journal_show_its_data_on_the_axes_given():
    path, axes = DATA / "journal-v1.jsonl", plt.subplots(4)[1]
    result = load(path)
    assert [getattr(plots, kind)(path, ax) for kind, ax in zip(plots.__all__, axes)] == list(axes)
    (front,) = (points for points in axes[0].collections if points.get_label() == "front")
    np.testing.assert_array_equal(front.get_offsets(), result.pareto_fX)
    assert axes[0].get_xlabel() == "cost [€]"
    assert len(axes[2].patches) == result.n_evals
    assert axes[3].images[0].get_array().shape == result.pareto_X.T.shape


def test_the_hypervolume_plot_by_hand():
    values = iter([(2, 2), None, (3, 3), (1, 1)])
    result = minimize(lambda x: next(values), BOX, max_evals=4, ref_point=[3, 3])
    np.testing.assert_allclose(
        plots.hypervolume(result).lines[0].get_xydata(), [[1, 0.25], [3, 0.25], [4, 1]]
    )


def test_the_timeline_shows_a_failure_that_took_no_time():
    result = minimize(bowls, BOX, max_evals=3)
    result.timeline = [Timing(0, 3600, 0, 0, 0), Timing(0, 0.01, 1, 0, None), Timing(0.01, 3000, 1, 0, 1)]
    canvas = plots.timeline(result).figure.canvas
    canvas.draw()
    red, green, blue, _ = np.asarray(canvas.buffer_rgba()).T
    assert ((red > 180) & (green < 120) & (blue < 120)).any()


def test_a_front_without_feasible_points_says_so():
    result = minimize(lambda x: (*bowls(x), 1), BOX, max_evals=8, n_constraints=1)
    assert plots.front(result).get_title() == "No feasible point"


def test_a_notebook_gets_a_summary_in_which_text_stays_text():
    html = known([[0, 1], [1, 0]], names=Names(variables=[TAG]))._repr_html_()
    assert "&lt;/script&gt;&lt;b&gt;" in html and TAG not in html
