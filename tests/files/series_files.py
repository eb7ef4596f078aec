"""Reading a series out of a text, for the tests of this folder."""

import numpy as np

from pysot_mopls.files.keys import are_dates, are_times, starts
from pysot_mopls.files.sources import SeriesSource, read_series


def series_in(folder, content, column="flow", observed=None, decimal=None, **settings):
    path = folder / "gauge.txt"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_series(SeriesSource(path.name, column, **settings), path, observed=observed, decimal=decimal)


def table_of(keys, header="date,flow"):
    """A table whose values count its rows."""
    return header + "\n" + "".join(f"{key},{row}\n" for row, key in enumerate(keys, 1))


def assert_moments(keys, expected):
    moments = starts(keys)
    np.testing.assert_array_equal(
        moments if moments.tz is None else moments.tz_convert(None),
        np.array(expected, dtype="datetime64[us]"),
    )


def kind_of(keys):
    if are_dates(keys) or are_times(keys):
        return "day" if are_dates(keys) else "time"
    return {"period[M]": "month", "period[Y-DEC]": "year", "float64": "number", "object": "name"}[
        str(keys.dtype)
    ]
