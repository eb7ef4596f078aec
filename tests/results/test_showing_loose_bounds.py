"""Bounds that only mean "no limit" leave tables, plots and importances as meaningful as snug ones do."""

import matplotlib.pyplot as plt
import numpy as np
import pytest
from example_runs import far_and_near

from pysot_mopls import plots
from pysot_mopls.report.cautions import on_bounds


@pytest.fixture(params=[1e10, np.inf])
def result(request):
    yield far_and_near(request.param)
    plt.close("all")


def test_the_table_of_variables_has_the_bounds(result):
    table = result.to_dataframe(kind="variables")
    np.testing.assert_array_equal(table[["lower", "upper"]], result.bounds)


def test_a_value_is_on_a_bound_only_if_it_is_near_by_its_own_size(result):
    assert "1 of 3 variables on a bound: x2 (lower)." in on_bounds(result)[0]


def test_far_runs_have_no_say_in_the_importances(result):
    """Near the guess, the variances of 3 x0 and x1 are 9 to 1. Far out, only x1 counts."""
    assert result.importance()[0] == pytest.approx([0.9, 0.1, 0], abs=0.04)


def test_plots_show_the_part_that_matters(result):
    ax = plots.variables(result)
    assert ax.get_yticklabels()[0].get_text() == "x0, 0 to 2"
    np.testing.assert_allclose(ax.images[0].get_array()[:2, 0], result.pareto_X[0, :2] / 2)
    ax = plots.front(result)
    assert "2 far points" in ax.get_xlabel() and ax.get_ylim()[1] < 10
