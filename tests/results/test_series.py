"""A point's series as tables and as a plot."""

import example_runs
import hydroeval
import matplotlib.pyplot as plt
import numpy as np
import pandas
import pytest
from example_runs import DAYS, VALIDATION, known, told

from pysot_mopls import Names, Observations, plots


@pytest.fixture(scope="module")
def river():
    return example_runs.river()


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def with_outputs(outputs, labels, observed):
    options = {"objectives": lambda x, y: x, "names": Names(outputs=labels), "observed": observed}
    return told([[0.5]], [outputs], [(0, 1)], **options)


@pytest.mark.parametrize("name", ["series.csv", "series.xlsx"])
def test_a_points_series_is_written_with_observations_and_residuals(river, tmp_path, name):
    river.to_csv(tmp_path / name, kind="series", id=3)
    if name.endswith("csv"):
        table = pandas.read_csv(tmp_path / name, float_precision="round_trip")
    else:
        table = pandas.read_excel(tmp_path / name)
    assert (table["series"] + ": " + table["key"]).tolist() == list(river.names.outputs)
    np.testing.assert_array_equal(table["simulated"], river.outputs[3])
    np.testing.assert_array_equal(table["observed"], river.observations.values)
    np.testing.assert_array_equal(table["residual"], table["simulated"] - table["observed"])
    assert table["period"].value_counts().to_dict() == {"calibration": 420 + 53, "validation": 130}


def test_the_table_of_fit_agrees_with_hydroeval(river):
    table = river.to_dataframe(kind="fit").set_index(["series", "period"])
    assert table["observations"].to_dict() == {
        ("flow", "calibration"): 420,
        ("flow", "validation"): 130,
        ("head", "calibration"): 53,
    }
    days = np.arange(len(DAYS))[VALIDATION]
    pair = river.outputs[river.recommended().row, days], river.observations.values[days]
    expected = [
        hydroeval.nse(*pair),
        hydroeval.kge(*pair)[0, 0],
        -hydroeval.pbias(*pair),
        hydroeval.rmse(*pair),
    ]
    np.testing.assert_allclose(table.loc["flow", "validation"][1:], expected)


def test_monthly_means_are_held_against_the_months_not_their_first_days():
    days = pandas.date_range("2001-01-01", "2001-03-31")
    months = pandas.Series(
        [15.0, 45.0, 70.0], pandas.period_range("2001-01", periods=3, freq="M"), name="flow"
    )
    labels = [f"flow: {day.date()}" for day in days]
    result = with_outputs(np.arange(90.0), labels, Observations(months, stands_for="mean"))
    table = result.to_dataframe(kind="series").dropna()
    assert table["series"].tolist() == ["flow, means"] * 3
    np.testing.assert_allclose(table["residual"], [0, -0.5, 4], atol=1e-9)
    assert result.to_dataframe(kind="fit")["RMSE"].tolist() == pytest.approx([np.sqrt(16.25 / 3)])
    assert [ax.get_ylabel() for ax in plots.series(result).figure.axes] == ["flow", "flow, means"]


def test_the_table_of_variables_has_first_guesses_and_bounds(river):
    header, rows = river.table(kind="variables", id=3)
    assert header[:5] == ["variable", "value", "first guess", "lower", "upper"]
    assert rows[0][:5] == [example_runs.TAG, river.X[3, 0], 2.9, 1, 3]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"kind": "serie"}, "kind"),
        ({"kind": "series"}, "there is no series"),
        ({"kind": "variables", "id": 7}, "no successful point with the id 7"),
        ({"kind": "fit", "front": True}, "of one point"),
        ({"id": 0}, "an id goes with"),
    ],
)
def test_a_table_that_cannot_be_made_is_refused(options, message):
    with pytest.raises(ValueError, match=message):
        known([[0, 1], [1, 0]]).table(**options)


def test_no_line_is_drawn_across_days_that_were_not_stored():
    days = np.r_[DAYS[:300], DAYS[420], DAYS[500:]]
    result = with_outputs(np.ones(len(days)), [f"flow: {day}" for day in days], np.zeros(len(days)))
    for line in plots.series(result).lines:
        assert np.flatnonzero(np.isnan(line.get_ydata())).tolist() == [300, 302]
        assert np.flatnonzero(line.get_markevery()).tolist() == [301]


def test_times_that_spread_out_evenly_are_no_gaps():
    labels = [f"drawdown: {time}" for time in np.logspace(0, 5, 30)]
    for line in plots.series(with_outputs(np.ones(30), labels, np.zeros(30))).lines:
        assert np.isfinite(line.get_ydata()).all()


def test_sparse_observations_get_markers(river):
    readings = plots.series(river).figure.axes[1].lines[0]
    assert readings.get_marker() == "o" and sum(readings.get_markevery()) == 53


def test_of_many_groups_those_with_observations_are_drawn_and_many_variables_stay_brief():
    result = example_runs.aquifer(20_000, 3)
    assert [ax.get_ylabel() for ax in plots.series(result).figure.axes] == ["well3", "well17", "well40"]
    assert len(str(result)) < 1000 and result._repr_html_().count("<th>") < 30
    assert len(result.table(kind="variables")[1]) == 20_000


def test_of_many_variables_the_plot_has_those_that_differ_along_the_front():
    X = np.full((2, 20_000), 0.5)
    X[1, 12_345] = 1
    ax = plots.variables(told(X, [[0, 1], [1, 0]], [(0, 1)] * 20_000, objectives=lambda x, y: y))
    assert ax.get_yticklabels()[-1].get_text() == "x12345" and "30 of 20,000" in ax.get_title()
    assert ax.images[0].get_array()[-1].tolist() == [0.5, 1]


@pytest.mark.parametrize(
    ("names", "places"),
    [
        (
            ["g_20160301", "g_20151231", "g_20160131"],
            np.array(["2015-12-31", "2016-01-31", "2016-03-01"], "M8[D]"),
        ),
        (["o:h_time:4.5", "o:h_time:2", "o:h_time:3"], [2, 3, 4.5]),
        (["a_20160301", "b_20151231", "a_20160131"], [0, 1, 2]),  # two wells
        (["w_20160301", "w_20160331", "w_20160332"], [0, 1, 2]),  # numbers of wells
        (["w_7", "w_20", "w_3"], [0, 1, 2]),
    ],
)
def test_names_that_differ_only_in_a_time_are_drawn_along_it(names, places):
    result = with_outputs(np.arange(3.0), [f"head: {name}" for name in names], np.zeros(3))
    np.testing.assert_array_equal(plots.series(result).lines[-1].get_xdata(), places)
    table = result.to_dataframe(kind="series")
    assert dict(zip(table["key"], table["simulated"])) == dict(zip(names, range(3)))
