"""Where both sides have labels, they are paired by those or refused."""

import json
import warnings

import numpy as np
import pandas as pd
import pytest

from pysot_mopls import EvaluationError, Observations, load, metrics, minimize
from pysot_mopls.calibration.lining_up import Mismatch

DAYS = pd.date_range("2001-01-01", periods=6)
FLOW = pd.Series([3.0, 1, 4, 1.5, 9, 2], DAYS)


@pytest.fixture
def xr():
    return pytest.importorskip("xarray")


def misfits(simulated, observed, **options):
    """Those of a run, which its observations give again after the way through a journal's text."""
    data = Observations(observed, **options)
    stored = Observations(**json.loads(json.dumps(data.describe())))
    found = [
        minimize(lambda x: simulated, [(0, 1)], observed=own, max_evals=1).fX[0] for own in (data, stored)
    ]
    assert found[0] == pytest.approx(found[1])
    return found[0].tolist()


def grid(xr, **axes):
    shape = [len(axis) for axis in axes.values()]
    return xr.DataArray(np.arange(float(np.prod(shape))).reshape(shape) ** 2, axes, list(axes))


def test_a_grid_meets_one_whose_axes_are_swapped_turned_and_cut(xr):
    heads = grid(xr, time=DAYS, y=[0.1, 0.2, 0.3], x=[0.1, 0.2, 0.3])
    single = heads.assign_coords(x=heads.x.astype("float32"))
    assert misfits(single.transpose("x", "time", "y"), heads[1:, ::-1, :2] + 1) == [5 * 3 * 2]
    assert misfits(single[0].T, heads[0] + 1) == misfits(heads[0].T.to_series(), heads[0] + 1) == [9]
    assert misfits(heads[0].to_series(), heads[0].T.to_series() + 1) == [3, 3, 3]
    assert misfits(heads.stack(cell=["x", "time"]), heads.stack(cell=["time", "y"]) + 1) == [6 * 9]


def test_each_variable_of_a_dataset_is_a_group(xr):
    heads = grid(xr, time=DAYS, site=["b", "a"])
    simulated = xr.Dataset({"head": heads.T, "salt": 2 * heads, "flow": FLOW.rename_axis("time")})
    observed = simulated[["salt", "flow"]].sortby("site") + 1
    assert misfits(simulated, observed, sigma={"salt": 0.5, "flow": 1}) == [12 * 4, 6]
    assert misfits(simulated, (simulated["salt"] + 1).sel(site=["a"])) == [6]


def test_sigma_goes_by_its_own_coordinates(xr):
    heads = grid(xr, time=DAYS[:2], site=["b", "a"])
    errors = xr.DataArray([0.5, 1], {"site": ["a", "b"]})
    for sigma in (errors, errors.to_series(), errors.broadcast_like(heads).T, [[1, 0.5], [1, 0.5]]):
        assert Observations(heads, sigma).sigma.tolist() == [1, 0.5, 1, 0.5]


@pytest.mark.parametrize("axis", [[1, 2], ["a", "b"]])
def test_a_square_table_is_not_taken_for_its_transpose(xr, axis):
    square = grid(xr, x=axis, y=axis)
    for table, turned in [
        (square.to_pandas(), square.T.to_pandas()),
        (square.to_series(), square.T.to_series()),
    ]:
        assert sum(misfits(table[::-1], table + 1)) == 4
        assert sum(misfits(turned, table + 1)) == 4
    with pytest.raises(Mismatch, match="same names"):
        misfits(square.to_series().rename_axis(["row", "column"]), square.to_series())


def test_a_table_may_have_a_column_for_each_date(xr):
    heads = grid(xr, time=DAYS, site=["007", "7"])
    assert sum(misfits(heads.T.to_pandas(), heads + 1)) == sum(misfits(heads, heads.T.to_pandas() + 1)) == 12


def test_a_long_table_may_place_its_rows_by_several_columns(xr):
    heads = grid(xr, time=DAYS, lat=[1.0, 2], lon=[1.0, 2]).rename("head")
    assert misfits(heads.to_dataframe().reset_index()[::-1], heads + 1) == [24]


def test_a_dict_may_mix_series_and_numbers():
    assert misfits({"peak": 9, "flow": FLOW[::-1]}, {"flow": FLOW + 1, "peak": 7.0}) == [6, 4]


def test_one_site_is_not_taken_for_another(xr):
    heads = grid(xr, time=DAYS, site=["a", "b"]).rename("head")
    with pytest.raises(Mismatch, match="head at b"):
        misfits(heads.sel(site=["a"]), heads.sel(site=["b"]))


def test_units_in_attributes_count(xr):
    def in_units(of_values, of_times):
        return xr.DataArray(
            [1.0, 2], {"time": ("time", [1, 2], {"units": of_times})}, attrs={"units": of_values}
        )

    with pytest.raises(EvaluationError, match="observed in ft, but simulated in m"):
        misfits(in_units("m", "days"), in_units("ft", "days"))
    with pytest.raises(ValueError, match="observed in ft, but simulated in m"):
        metrics.sse(in_units("m", "days"), in_units("ft", "days"))
    assert misfits(in_units("m3 s-1", "days"), in_units("m^3/s", "days")) == [0]
    runs = iter(["m", "m", "cm"])
    data = Observations(in_units("m", "days"))
    result = minimize(lambda x: in_units(next(runs), "days"), [(0, 1)], observed=data, max_evals=3)
    assert ["simulated in cm" in failure.cause for failure in result.failures] == [True]
    for other in ("hours", "days since 2001-01-01"):
        with pytest.raises(Mismatch, match=f"count {other}, and the simulated ones days"):
            misfits(in_units("m", "days"), in_units("m", other))


def test_a_long_table_may_number_its_sites():
    table = pd.DataFrame({"time": [1, 1, 2, 2], "site_no": [7, 8, 7, 8], "head": [1.0, 2, 4, 8]})
    assert misfits(table.iloc[[1, 0, 3, 2]], table + [0, 0, 1]) == [4]


def test_names_beside_a_dimension_label_it(xr):
    heads = xr.DataArray([1.0, 2, 4], {"name": ("well", ["a", "b", "c"])}, "well")
    assert misfits(heads[::-1], heads + 1) == [3]
    assert misfits(heads.assign_coords(name=heads["name"].astype("S"))[::-1], heads + 1) == [3]
    placed = xr.DataArray([1.0, 2, 4], {"lat": ("well", [1, 1, 2]), "lon": ("well", [5, 6, 5])}, "well")
    assert misfits(placed[::-1], placed + 1) == [3]
    cells = grid(xr, time=DAYS, site=[7, 8]).stack(cell=["site", "time"])
    assert misfits(cells[::-1].reset_index("cell"), cells + 1) == [12]


def test_the_bounds_of_a_dataset_s_times_are_no_outputs(xr):
    heads = grid(xr, time=DAYS).to_dataset(name="head")
    assert misfits(heads.assign(bounds=(["time", "end"], np.c_[DAYS, DAYS])), heads + 1) == [6]


def test_each_site_of_an_array_keeps_the_frequency_of_its_weeks(xr):
    flow = grid(xr, time=pd.date_range("2001-01-04", periods=21), site=[1, 2])
    weeks = flow.resample(time="W-WED").mean()
    with pytest.warns(UserWarning, match="last days of their weeks"):
        assert misfits(flow, weeks + 1, stands_for="mean") == pytest.approx([6])


def test_dates_beside_a_dimension_may_repeat(xr):
    samples = xr.DataArray([2.0, 3, 4], {"date": ("sample", DAYS[[1, 1, 0]])}, "sample")
    assert misfits(FLOW, samples) == [1 + 4 + 1]


def test_numbered_sites_are_not_taken_for_the_same_numbers_of_times(xr):
    heads = grid(xr, time=[0, 1], site=[0, 1])
    with pytest.raises(Mismatch, match="transpose"):
        misfits(heads.T.to_pandas(), heads)


@pytest.mark.parametrize(
    "name", ["time", "totim", "Time (h)", "t", "elapsed_days", "day", "hours", "time_s", "time, d"]
)
def test_a_numeric_column_of_times_holds_the_keys(name):
    def table(times):
        return pd.DataFrame({"level": np.square(times), name: times})

    assert misfits(table([0.0, 1, 2, 3, 4]), table([4, 2]) + [1, 0]) == [2]
    with pytest.raises(Mismatch, match="lacks 2"):
        misfits(table([0.0, 1]), table([5.0, 6]))


@pytest.mark.parametrize("name", ["T", "time_to_peak"])
def test_a_result_is_not_taken_for_the_times(name):
    table = pd.DataFrame({name: [20.0, 25], "level": [1.0, 2]})
    assert misfits(table, table + [1, 2]) == [2, 8]


def test_the_column_time_comes_before_others_that_count_time():
    table = pd.DataFrame({"days": [20.0, 25], "time": [1.0, 2]})
    assert misfits(table[::-1].reset_index(drop=True), table + [1, 0]) == [2]


@pytest.mark.parametrize(
    "ids",
    [
        ["007", "7", "07"],
        [10**17 + 1, 10**17 + 2, 10**17 + 3],
        [385512104010101, 385512104010102, 385512104010103],
        ["1.1", "1.10", "1.2"],
        ["Main: 1", "Main: 2", "weir"],
    ],
)
def test_awkward_ids_stay_apart(ids):
    heads = pd.Series([1.0, 5, 20], ids)
    assert misfits(heads[::-1], heads + 1) == [3]
    assert misfits(pd.DataFrame({"q": heads, "h": heads})[::-1], {"h": heads + 1}) == [3]
    table = pd.DataFrame([heads, 2 * heads], [1.5, 2.5])
    assert misfits(table.iloc[:, ::-1], table + 1) == [2, 2, 2]


def test_an_id_whose_zeros_pandas_has_dropped_is_found_only_if_it_is_the_only_one():
    assert misfits(pd.Series([1.0, 5], [12, 7]), pd.Series([6.0, 1], ["007", "012"])) == [1]
    with pytest.warns(UserWarning, match="1 of 2 observations are left out.*'007'"):
        assert misfits(pd.Series([1.0, 5], [12, 7]), pd.Series([9.0, 6], ["007", "7"])) == [1]


@pytest.mark.parametrize("labels", [list("abcdef"), pd.RangeIndex(6, name="time"), np.arange(6) + 0.5])
def test_labels_of_another_kind_go_by_place_only_in_a_run_that_warns(labels):
    with pytest.warns(UserWarning, match="matched by their places"):
        assert misfits(FLOW.set_axis(labels), FLOW + 1) == [6]
    with pytest.raises(Mismatch):
        misfits(FLOW.set_axis(labels), FLOW[1:])
    with pytest.raises(Mismatch):
        metrics.sse(FLOW.set_axis(labels), FLOW)


def test_other_dates_never_go_by_place():
    later = FLOW.shift(10, "D")
    for simulated, observed in [(later, FLOW), ({"a": later, "b": later}, {"c": FLOW, "d": FLOW})]:
        with pytest.raises(Mismatch):
            misfits(simulated, observed)


def test_labels_that_repeat_must_be_the_same_on_both_sides():
    twice = FLOW.iloc[[0, 0, 1]]
    assert misfits(twice, twice + 1) == [3]
    with pytest.raises(EvaluationError, match="repeat"):
        misfits(twice, FLOW[:3])


def test_tables_that_only_count_their_rows_still_meet_by_their_columns():
    table = pd.DataFrame({"a": FLOW, "b": 10 * FLOW})
    with pytest.warns(UserWarning, match="row by row"):
        assert misfits(table, table[["b", "a"]].reset_index(drop=True) + [1, 2]) == [6, 24]


def test_keys_that_count_another_unit_in_a_later_run_fail():
    units = iter(["hours", "days"])
    data = Observations(pd.Series([1.0], [0.5]))
    result = minimize(
        lambda x: pd.Series([1.0, 2], pd.Index([0.5, 1], name=next(units))),
        [(0, 1)],
        observed=data,
        max_evals=2,
    )
    assert "count days, where the run has had hours" in result.failures[0].cause


def test_a_journal_keeps_row_numbers_that_look_like_the_times(tmp_path):
    table = pd.DataFrame({"time": [1, 2], "level": [3.0, 4]})
    run = {"bounds": [(0, 1)], "objectives": lambda x, y: y[2], "journal": tmp_path / "run.jsonl"}
    minimize(lambda x: {"time: 0": 1, "time: 1": 2, "level: 0": 3, "level: 1": 4}, max_evals=1, **run)
    assert minimize(lambda x: table, max_evals=2, **run).fX.tolist() == [[3], [3]]


def test_a_journal_keeps_the_labels_that_it_has(tmp_path):
    """It was begun when a column of times was among the outputs."""
    table = pd.DataFrame({"time": [0.5, 1.5], "level": [3.0, 4]})
    run = {"bounds": [(0, 1)], "objectives": lambda x, y: y[2:].sum(), "journal": tmp_path / "run.jsonl"}
    minimize(lambda x: {"time: 0": 0.5, "time: 1": 1.5, "level: 0": 3, "level: 1": 4}, max_evals=1, **run)
    minimize(lambda x: table, max_evals=2, **run)
    assert load(run["journal"]).fX.tolist() == [[7], [7]]
    run |= {"objectives": None, "observed": Observations(table + [0.5, 1])}
    with pytest.warns(UserWarning, match="row by row"):
        assert minimize(lambda x: table, max_evals=3, **run).fX.tolist() == [[2]] * 3


def scored(score, simulated=FLOW):
    with warnings.catch_warnings(action="error", category=UserWarning):
        return minimize(lambda x: simulated, [(0, 1)], objectives=score, max_evals=1).fX[0, 0]


@pytest.mark.parametrize(
    "same",
    [
        lambda y: (2 * y + y) / 3,
        lambda y: np.maximum(y, 0),
        lambda y: np.clip(y, 0, None).copy().astype(float),
        lambda y: y[1:][::-1],
        lambda y: y.series().rolling(1).mean(),
        lambda y: y[2:].series(),
    ],
)
def test_a_score_s_outputs_keep_their_dates(same):
    assert scored(lambda x, y: metrics.sse(same(y), FLOW.iloc[[4, 2]] + 1)) == pytest.approx(2)


@pytest.mark.parametrize("in_order", [np.sort, lambda y: y[np.argsort(y)]])
def test_sorted_outputs_have_no_dates(in_order):
    """A flow duration curve compares the two by their ranks."""
    ranks = pd.Series(np.sort(FLOW), DAYS)
    assert scored(lambda x, y: metrics.sse(in_order(y), ranks), FLOW.iloc[::-1].set_axis(DAYS)) == 0
    assert scored(lambda x, y: metrics.sse(in_order(y), ranks), FLOW.set_axis(DAYS[[0, 2, 1, 3, 5, 4]])) == 0


def test_a_score_finds_a_column_of_times_in_its_place_and_is_lined_up_by_it():
    table = pd.DataFrame({"time": [0.5, 1, 2], "level": [3.0, 4, 9]})
    assert scored(lambda x, y: np.interp(1.5, y[:3], y[3:]), table) == 6.5
    assert scored(lambda x, y: y.series()[2.0], table) == 9
    for part in (slice(None), slice(3, None)):
        assert scored(lambda x, y, part=part: metrics.sse(y[part], table[:0:-1] + [0, 1]), table) == 2
    long = pd.DataFrame({"time": [1, 1, 2, 2], "site_no": [7, 8, 7, 8], "head": [1.0, 2, 4, 8]})
    assert scored(lambda x, y: y[8:][y[4:8] == 8].sum(), long) == 10


def test_a_score_may_read_times_that_a_solver_chooses():
    def simulate(x):
        return pd.DataFrame({"t": [0, x[0], 2], "level": [0, 3 * x[0], 6]})

    with pytest.warns(UserWarning, match="times differ between runs"):
        result = minimize(simulate, [(0.1, 1)], objectives=lambda x, y: y[4] / y[1], max_evals=3)
    assert result.fX[:, 0] == pytest.approx([3, 3, 3])


def test_a_score_finds_a_series_by_its_name():
    table = pd.DataFrame({"a": FLOW, "b": 10 * FLOW})
    assert scored(lambda x, y: metrics.sse(y, table["b"][::-1] + 1), table) == 6
    assert scored(lambda x, y: y.series("b")["2001-01-03"], table) == 40
    assert scored(lambda x, y: (y[1:] - y[:-1])[0] + y[-1] + y.sum() * isinstance(y.sum(), np.ndarray)) == 0


@pytest.mark.parametrize("sigma", [0.5, {"time": 1, "level": 0.5}, [0.5, 1], [0.5] * 3 + [1] * 3])
def test_an_array_may_include_the_times_of_the_observed_table(sigma):
    table = pd.DataFrame({"level": [4.0, 5, 11], "time": [0.5, 1, 2]})
    assert misfits([3, 4, 9], table, sigma=sigma) == [24]
    assert misfits([3, 4, 9, 0.5, 1, 2], table, sigma=sigma) == [24]
    with pytest.raises(EvaluationError, match="output 5 is 3, where the observed table has the key 2"):
        misfits([3, 4, 9, 0.5, 1, 3], table, sigma=sigma)


def test_rows_of_other_depths_are_not_paired_in_silence():
    table = pd.DataFrame({"depth": [0.5, 1, 2], "T": [3.0, 4, 9]})
    turned = table[::-1].reset_index(drop=True)
    with warnings.catch_warnings(action="error", category=UserWarning):
        assert misfits(table[::-1], table + [0, 1]) == [0, 3]
        assert misfits(turned.set_index("depth"), table.set_index("depth") + 1) == [3]
    with pytest.raises(EvaluationError, match="'depth' has the same values in another order"):
        misfits(turned, table)
    with pytest.warns(UserWarning, match="'depth' has other values"):
        metrics.sse(table * [2, 1], table)
    with pytest.warns(UserWarning, match="'load' has the same values in another order"):
        metrics.sse(*(own.set_axis(["load", "T"], axis=1) * [1, 0] for own in (turned, table)))


def test_further_coordinates_must_agree(xr):
    curved = xr.DataArray([[1.0, 2], [4, 8]], {"lat": (["y", "x"], [[1.1, 1.2], [2.1, 2.3]])}, ["y", "x"])
    named = grid(xr, time=DAYS, site=[0, 1]).assign_coords(name=("site", ["a", "b"]))
    heads = grid(xr, time=DAYS, site=["a", "b"])
    assert misfits(curved.T.assign_coords(lat=curved.lat.astype("float32")), curved + 1) == [4]
    assert misfits(named[:, ::-1], named[1:] + 1) == [10]
    for name, simulated, observed in [
        ("lat", curved[::-1], curved),
        ("lat", curved.assign_coords(lat=curved.lat + 1), curved[:1]),
        ("name", named[:, ::-1].assign_coords(site=[0, 1]), named[1:]),
    ]:
        with pytest.raises(EvaluationError, match=f"coordinate '{name}' differs"):
            misfits(simulated, observed)
        with pytest.raises(Mismatch, match=f"coordinate '{name}' differs"):
            metrics.sse(simulated, observed)
    with pytest.warns(UserWarning, match="coordinate 'site' differs"):
        misfits(heads.sel(site="a"), heads.sel(site="b"))
    gauge = heads.sel(site="a").assign_coords(lat=47.1)
    with pytest.warns(UserWarning, match="coordinate 'lat' differs"):
        assert misfits(gauge.assign_coords(lat=47), gauge + 1) == [6]


def test_a_selected_site_is_found_among_all(xr):
    heads = grid(xr, time=DAYS, site=["a", "b"])
    for simulated in (heads, heads.rename("head"), heads.to_dataset(name="head")):
        assert misfits(simulated, simulated.sel(site="b") + 1) == [6]
    cells = grid(xr, time=DAYS, lat=[1.0, 2], lon=[1.0, 2])
    assert metrics.sse(cells, cells.sel(lat=2, lon=1) + 1) == 6
