"""Labels, and pandas' indexes of them, as plain JSON. A journal must hold no pickle, which can run code."""

from __future__ import annotations

import datetime
from numbers import Integral, Real
from typing import Any

import numpy as np


def is_label(value: Any) -> bool:
    """Whether `value` is a text or a time."""
    return isinstance(value, str | datetime.date | np.datetime64)


def stored_label(label: Any) -> Any:
    """A text, a number and None stand for themselves. Anything else is a list that begins with its kind."""
    if label is None or isinstance(label, str | bool):
        return label
    if isinstance(label, Real):
        return int(label) if isinstance(label, Integral) else float(label)
    if isinstance(label, tuple):
        return ["tuple", [stored_label(part) for part in label]]
    if isinstance(label, np.datetime64):
        return ["datetime64", str(label)]
    if isinstance(label, datetime.datetime):
        return ["datetime", label.isoformat()]
    if isinstance(label, datetime.date):
        return ["date", label.isoformat()]
    raise TypeError(f"a simulation's labels must be texts, numbers, times or tuples of those, got {label!r}")


def restored_label(label: Any) -> Any:
    """The reverse of `stored_label`."""
    match label:
        case ["tuple", parts]:
            return tuple(map(restored_label, parts))
        case ["datetime64", text]:
            return np.datetime64(text)
        case ["datetime", text]:
            return datetime.datetime.fromisoformat(text)
        case ["date", text]:
            return datetime.date.fromisoformat(text)
    return label


def stored(labels: Any) -> list[Any]:
    """An index or a column of pandas."""
    import pandas as pd

    index = labels if isinstance(labels, pd.Index) else pd.Index(labels)
    if isinstance(index, pd.MultiIndex):
        return ["levels", [stored(index.get_level_values(i)) for i in range(index.nlevels)]]
    name = stored_label(index.name)
    if isinstance(index, pd.PeriodIndex):
        return ["periods", name, index.asi8.tolist(), index.freqstr]
    if isinstance(index, pd.DatetimeIndex):
        zone = None if index.tz is None else _zone_name(index.tz)
        return ["times", name, index.asi8.tolist(), index.unit, index.freqstr, zone]
    if isinstance(index, pd.TimedeltaIndex):
        return ["durations", name, index.asi8.tolist(), index.unit]
    return ["labels", name, [stored_label(label) for label in index]]


def restored(labels: list[Any]) -> Any:
    """The reverse of `stored`, as an index."""
    import pandas as pd

    match labels:
        case ["levels", levels]:
            return pd.MultiIndex.from_arrays([restored(level) for level in levels])
        case ["periods", _, ordinals, step]:
            index = pd.PeriodIndex([pd.Period(ordinal=ordinal, freq=step) for ordinal in ordinals], freq=step)
        case ["times", _, ticks, unit, step, zone]:
            index = pd.DatetimeIndex(np.array(ticks, dtype=f"datetime64[{unit}]"))
            if zone is not None:
                index = index.tz_localize("UTC").tz_convert(zone)
            index = pd.DatetimeIndex(index, freq=step)
        case ["durations", _, ticks, unit]:
            index = pd.TimedeltaIndex(np.array(ticks, dtype=f"timedelta64[{unit}]"))
        case _:
            index = pd.Index([restored_label(label) for label in labels[2]], tupleize_cols=False)
    return index.set_names([restored_label(labels[1])])


def _zone_name(zone: datetime.tzinfo) -> str:
    """As pandas reads it: an offset such as "+01:00", or else a name such as "Europe/Zurich"."""
    if zone.utcoffset(None) is not None:
        offset = datetime.datetime(2000, 1, 1, tzinfo=zone).strftime("%z")
        return "UTC" if offset == "+0000" else f"{offset[:3]}:{offset[3:5]}"
    file = getattr(zone, "_filename", None)  # dateutil's zones have no name
    return f"dateutil/{file}" if file else str(zone)
