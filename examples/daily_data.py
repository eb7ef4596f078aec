"""Reading daily weather and river flow from CSV files, however a spreadsheet saved them."""

import re
from contextlib import suppress
from datetime import date, datetime, timedelta
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from pysot_mopls.files import tables

# name: its spellings, the lowest and the highest plausible value
COLUMNS = {
    "precipitation": (["precipitation_mm", "precipitation", "precipitation [mm]", "prec"], 0, 2000),
    "t_max": (["tmax_c", "tmax", "tmax [°C]"], -90, 60),
    "t_min": (["tmin_c", "tmin", "tmin [°C]"], -90, 60),
    "flow": (["flow_m3s", "flow", "flow [m3/s]", "q"], 0, 1e6),
}
_NO_FLOW = (-99, -999, -9999)
_DATE_FORMATS = ["%Y-%m-%d", "%Y%m%d", "%d-%m-%Y", "%m-%d-%Y", "%d-%m-%y", "%m-%d-%y", "%d-%b-%Y", "%d-%b-%y"]


def fulda_file():
    """Ten years of the river Fulda in Germany, from the spotpy package."""
    spotpy = find_spec("spotpy")
    if spotpy is None:
        raise ValueError("the Fulda data come with spotpy: pip install spotpy")
    return Path(spotpy.origin).parent / "examples" / "cmf_data" / "fulda_climate.csv"


def read(path, names=tuple(COLUMNS), decimal=None):
    """The days in order, and a series for each of `names`. Only the flow may have gaps, which become NaN."""
    columns = {"date": ["date", "day"]} | {name: COLUMNS[name][0] for name in names}
    table = tables.read(path, columns, textual=["date"], decimal=decimal)
    days = _days(table)
    series = {}
    for name in names:
        values, (_, low, high) = table.numbers(name), COLUMNS[name]
        wrong = ~((low <= values) & (values <= high))
        if name == "flow":
            values[np.isin(values, _NO_FLOW)] = np.nan
            wrong &= ~np.isnan(values)
        if wrong.any():
            raise table.error(wrong.argmax(), name, f"must be a number from {low:g} to {high:g}")
        series[name] = values[np.argsort(days)]
    return np.sort(days), series


def _days(table):
    """The one reading of the dates under which they follow each other day by day, forwards or backwards."""
    if len(table.lines) < 2:
        raise ValueError(f"{table.path}: there must be at least two days")
    cells = [re.sub(r"[ T]\d?\d:\d\d.*", "", cell) for cell in table.cells["date"]]
    cells = [re.sub(r"[./ ]+", "-", cell) for cell in cells]
    readings = {tuple(_consecutive(cells, form)) for form in [*_DATE_FORMATS, None]}
    longest = max(readings, key=len)
    if len(longest) < len(cells):
        problem = f"is not the day next to {longest[-1]}" if longest else "is not a date such as 1998-10-31"
        raise table.error(len(longest), "date", problem)
    if sum(len(reading) == len(cells) for reading in readings) > 1:
        raise table.error(0, "date", "can be read in more than one way; write dates as 1998-10-31")
    return np.array(longest, dtype="datetime64[D]")


def _consecutive(cells, form):
    days = []
    with suppress(ValueError):
        for cell in cells:
            day = _date(cell, form)
            if (
                len(days) > 1
                and day - days[-1] != days[1] - days[0]
                or days
                and abs(day - days[-1]).days != 1
            ):
                break
            days.append(day)
    return days


def _date(cell, form):
    """Without a format, a spreadsheet's serial number."""
    if form is None and re.fullmatch(r"\d{5}", cell):
        return date(1899, 12, 30) + timedelta(int(cell))
    if form is None or (form == "%Y%m%d" and len(cell) != 8):
        raise ValueError(cell)
    return datetime.strptime(cell, form).date()
