"""pandas objects as users have them, in `Observations`, as outputs, and in a score's metrics."""

import numpy as np
import pandas as pd
import pytest

from pysot_mopls import EvaluationError, Observations, metrics, minimize
from pysot_mopls.calibration.lining_up import Mismatch

DAYS = pd.date_range("2019-01-01", "2019-08-31", name="date")
FLOW = pd.Series(np.random.default_rng(0).uniform(1, 9, len(DAYS)), DAYS, name="flow")
MONTHS = FLOW.resample("MS").mean()
#: The same days, as they may stand in a table.
FORMS = {
    "column": FLOW.reset_index(),
    "text": FLOW.reset_index().assign(date=DAYS.strftime("%d.%m.%Y")),
    "parts": pd.DataFrame({"Year": DAYS.year, "Mnth": DAYS.month, "Day": DAYS.day, "flow": FLOW.array}),
    "day of the year": pd.DataFrame({"flow": FLOW.array, "yr": 2019.0, "jday": DAYS.day_of_year}),
    "levels": FLOW.groupby([DAYS.year, DAYS.month, DAYS.day]).mean().rename_axis(["year", "month", "day"]),
}


def first_values(simulate, **options):
    return minimize(simulate, [(0, 2)], x0=[1.0], max_evals=1, **options).fX[0]


@pytest.mark.parametrize("form", FORMS)
def test_dates_may_stand_in_columns_or_levels_on_either_side(form):
    table = FORMS[form].iloc[::-1]
    assert metrics.sse(FLOW + 1, table) == metrics.sse(table, FLOW + 1) == pytest.approx(len(DAYS))
    assert first_values(lambda x: FLOW + x[0], observed=Observations(table)) == pytest.approx([len(DAYS)])
    monthly = Observations(MONTHS + 1, stands_for="mean")
    assert first_values(lambda x: table, observed=monthly) == pytest.approx([len(MONTHS)])


def test_months_from_groupby_are_months_and_quarters_are_not():
    months = FLOW.groupby([DAYS.year, DAYS.month]).mean()
    assert metrics.mae(FLOW, months, stands_for="mean") == pytest.approx(0, abs=1e-12)
    with pytest.raises(Mismatch, match="stands_for"):
        metrics.mae(FLOW, months)
    with pytest.raises(Mismatch):
        metrics.mae(FLOW, FLOW.groupby([DAYS.year, DAYS.quarter]).mean(), stands_for="mean")


def test_a_column_of_zone_codes():
    hours = pd.Series(np.arange(72.0), pd.date_range("2019-03-09", periods=72, freq="h", tz="UTC"))
    local = hours.index.tz_convert("America/Denver")
    table = pd.DataFrame(
        {"datetime": local.tz_localize(None), "tz_cd": local.strftime("%Z"), "q": hours.array}
    )
    assert metrics.sse(hours, table) == 0


def test_a_row_that_makes_no_date_is_named():
    with pytest.raises(ValueError, match="row 1: .*'30'.* no date"):
        Observations(pd.DataFrame({"year": 2019, "month": [1, 2], "day": 30, "flow": 1.0}))


def test_a_dict_of_series_with_their_own_steps():
    data = Observations(pd.DataFrame({"level": MONTHS + 2, "flow": MONTHS + 1}), stands_for="mean")
    values = first_values(lambda x: {"flow": FLOW, "level": MONTHS}, observed=data)
    assert values == pytest.approx([4 * len(MONTHS), len(MONTHS)])


def test_a_score_meets_dated_outputs_by_their_dates():
    def score(x, y):
        monthly = metrics.mae(y, MONTHS, stands_for="mean")
        return metrics.mae(y, FLOW[::-1]), metrics.mae(y, FLOW[3::14]), monthly, metrics.mae(y[1:], FLOW[1:])

    result = minimize(lambda x: FLOW + x[0], [(0, 2)], objectives=score, max_evals=8, n_init=4, seed=0)
    assert result.fX == pytest.approx(np.tile(result.X, 4), abs=1e-9) and len(result.X) == 8


def test_what_goes_by_place_against_its_dates_is_questioned():
    with pytest.raises(EvaluationError, match="lacks 1 observed keys"):
        first_values(lambda x: FLOW[:-1], objectives=lambda x, y: metrics.mae(y, FLOW[1:]))
    with pytest.warns(UserWarning, match="lost the outputs' dates"):
        first_values(lambda x: FLOW[:-1], objectives=lambda x, y: metrics.mae(np.array(y), FLOW[1:]))
    with pytest.warns(UserWarning, match="do not rise"):
        first_values(lambda x: FLOW.to_numpy(), observed=Observations(FLOW[::-1]))


def test_a_mark_that_was_read_as_a_number_is_questioned():
    with pytest.warns(UserWarning, match="-9999, which may mark a gap"):
        Observations(FLOW.mask(DAYS.day == 7, -9999))


def test_numbers_that_count_other_units_of_time_do_not_meet():
    with pytest.raises(Mismatch, match="count months, and the simulated ones days"):
        metrics.mae(
            FLOW.set_axis(pd.Index(DAYS.day_of_year, name="doy")),
            MONTHS.set_axis(pd.RangeIndex(1, 9, name="month")),
        )


@pytest.mark.parametrize("rows", [[0, 2, 4, 6], [1, 4]])
def test_months_with_others_absent_between_them_need_their_period(rows):
    with pytest.raises(Mismatch, match="set period"):
        metrics.mae(FLOW, MONTHS.iloc[rows], stands_for="mean")
    assert metrics.mae(FLOW, MONTHS.iloc[rows], stands_for="mean", period="month") < 1e-12
