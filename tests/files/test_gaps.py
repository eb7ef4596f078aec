"""Marks of gaps are questioned, and floods and poor simulations are not."""

import numpy as np
import pytest
from series_files import series_in

from pysot_mopls.files import gaps

FLOWS = np.array([1.5, 2.5, 4.0, 3.25, 8.5, 6.0, 2.0])
MARKS = [-99, -999.9, -9999.99, -999999, -28316.8, -5432, -32768, 9999, 8888, 65535, 1e6, 9.96921e36, -1e30]


def with_values(*values):
    return "time,flow\n" + "".join(f"{time},{value}\n" for time, value in enumerate([*FLOWS, *values]))


@pytest.mark.parametrize("mark", MARKS)
@pytest.mark.parametrize("repeats", [1, 20])
def test_a_mark_is_questioned_however_often_it_comes(mark, repeats):
    values = np.append(FLOWS, [mark] * repeats)
    assert gaps.doubtful_observations(values) == [mark]
    assert gaps.doubtful_simulations(values, FLOWS) == [mark]
    assert gaps.doubtful_simulations(values, np.empty(0)) == [mark]


def test_marks_do_not_hide_each_other():
    marks = [-1e30, -9999, -4321, 123456, 3e30]
    assert gaps.doubtful_observations(np.append(FLOWS, marks)) == marks


@pytest.mark.parametrize(
    ("rest", "mark"),
    [
        (np.geomspace(50, 80_000, 400), -999.9),
        (np.geomspace(0.5, 300, 400), -999 * 0.0283168),
        (np.geomspace(0.5, 300, 400), -1),
        (np.linspace(351, 353, 12), 0),
        (np.linspace(851, 853, 12), 9999),
        (np.linspace(-25, 30, 50), -99.9),
        (np.linspace(-6, -4, 5), -777),
    ],
)
def test_a_mark_is_judged_by_its_series(rest, mark):
    assert gaps.doubtful_observations(rest) == []
    assert gaps.doubtful_observations(np.append(rest, mark)) == [mark]


@pytest.mark.parametrize(
    "values",
    [
        [*FLOWS, 812.5],
        [*FLOWS, 99.9],
        [*FLOWS, 4200, 950, 120],
        [*FLOWS, -0.4],
        [0, 0, 0.01, 0.02, 0.01, 0.03, 85],
        [0, 0, 0, 0, 140],
        [-110, -99, -95.5, -80],
        [700, 850, 999, 640],
        [-9.9, -3, 4, 12],
        [1e25, 2e25, 3.1415e25, 2.718e25],
        [1e-9, 1e-7, 1e-5, 1e-3, 0.1, 10],
    ],
)
def test_true_values_pass(values):
    assert gaps.doubtful_observations(np.array(values, dtype=float)) == []


def test_random_rivers_and_temperatures_pass():
    generator = np.random.default_rng(0)
    for size in [12, 50, 400, 4000] * 50:
        river = generator.lognormal(2, generator.uniform(0.3, 1.8), size).round(2)
        temperature = generator.normal(generator.uniform(-10, 20), 8, size).round(1)
        assert gaps.doubtful_observations(river) == []
        assert gaps.doubtful_observations(temperature) == []


@pytest.mark.parametrize(
    "values",
    [
        FLOWS * 1e7,
        -FLOWS * 1e4,
        [5000.0] * 7,
        [0.0] * 7,
        [*FLOWS * 1e-9, 5],
        [0, *FLOWS + 900],
        37.3 ** np.arange(40),
    ],
)
def test_a_poor_simulation_passes(values):
    assert gaps.doubtful_simulations(np.array(values), FLOWS) == []


@pytest.mark.parametrize("mark", [3e30, -1e30, -999])
def test_a_simulation_of_marks_alone_is_questioned(mark):
    assert gaps.doubtful_simulations(np.full(5, mark), FLOWS) == [mark]


def test_a_converted_mark_in_the_simulation_of_a_large_river():
    river = np.geomspace(200, 30_000, 400)
    assert gaps.doubtful_simulations(np.append(river, [-28316.8] * 2), river) == [-28316.8]


def test_the_message_gives_the_setting_that_settles_it(tmp_path):
    with pytest.raises(ValueError, match=r"row 10.*'-9999'.*missing = \[-999, -9999\].*valid"):
        series_in(tmp_path, with_values(-999, -9999), missing=-999)
    assert np.isnan(series_in(tmp_path, with_values(-999, -9999), missing=[-999, -9999]).values[-2:]).all()
    assert series_in(tmp_path, with_values(9999), valid=[0, 1e4]).values[-1] == 9999
    assert series_in(tmp_path, with_values(9999), missing=[]).values[-1] == 9999
    with pytest.raises(ValueError, match="row 9.*outside valid"):
        series_in(tmp_path, with_values(-2), valid=[0, 1e4])


def test_only_a_simulation_may_be_infinite(tmp_path):
    assert series_in(tmp_path, with_values("Infinity"), observed=FLOWS).values[-1] == np.inf
    with pytest.raises(ValueError, match="row 9.*not finite"):
        series_in(tmp_path, with_values("Infinity"))
