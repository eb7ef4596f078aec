"""The report's series: their panels, and the outputs and the fit of as many points as there is room for."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._typing import Array
from ..calibration.observations import Observations
from ..results.findings import Findings
from .packing import ROOM_FOR_OUTPUTS, packed, rows_to_hold
from .panels import KeyKind, Panel, panels, with_observations
from .point_tables import MEASURES, fit_measures, fit_parts

_MOST_OBSERVED = 50  # panels that are open at first
_MOST_UNOBSERVED = 6  # the same, of the series without observations
_MOST_FORECASTS = 6  # that are marked in a panel
_OVERHEAD = 4  # the keys, places and observations take the room of that many points' outputs


def described(run: Findings) -> dict[str, Any] | None:
    """None for a run without outputs."""
    if run.n_outputs == 0:
        return None
    data = run.measurements
    found = panels(run.names.outputs, data)
    parts = fit_parts(found, data)
    opening = _open_at_first(found, data)
    row_length = len(data) + len(parts) * len(MEASURES)
    rows = rows_to_hold(run, ROOM_FOR_OUTPUTS - _OVERHEAD * len(data), row_length)
    held = {row: outputs for row in rows if (outputs := run.outputs_of(row)) is not None}
    return {
        "panels": [_panel(panel, panel.label(run.names), data) for panel in found],
        "opening": [found.index(panel) for panel in opening],
        "observed": packed(data.values),
        "withheld": data.withheld.astype(int).tolist(),
        "rows": {row: packed(data.simulated(outputs)) for row, outputs in held.items()},
        "fit": {
            "measures": list(MEASURES),
            "parts": [{"series": p.series, "period": p.period, "count": len(p.places)} for p in parts],
            "rows": {row: packed(fit_measures(parts, data, outputs)) for row, outputs in held.items()},
        },
    }


def _open_at_first(found: list[Panel], data: Observations) -> list[Panel]:
    """The panels of the series that have observations, and then of those with forecasts if they are few."""
    if not data.measured.any():
        return found[:_MOST_UNOBSERVED]
    observed = with_observations(found, data)[:_MOST_OBSERVED]
    forecast = [panel for panel in found if data.forecast[panel.places].any() and panel not in observed]
    return observed + forecast if len(forecast) <= _MOST_UNOBSERVED else observed


def _panel(panel: Panel, label: str, data: Observations) -> dict[str, Any]:
    keys, slots = panel.slots()
    periods = []
    for period in panel.periods(data):
        first, last = _keys(np.array([period.first, period.last]), panel.kind)
        periods.append({"name": period.name, "first": first, "last": last})
    return {
        "name": label,
        "kind": panel.kind,
        "keys": _keys(keys, panel.kind),
        "slots": slots.tolist(),
        "periods": periods,
        "forecasts": _keys(_named_forecasts(panel, data), panel.kind),
    }


def _named_forecasts(panel: Panel, data: Observations) -> Array:
    """The keys of a few outputs that were singled out. By default, every gap counts as a forecast."""
    keys = panel.keys[data.forecast[panel.places]]
    is_default = np.array_equal(data.forecast, ~data.measured)
    return keys[:0] if is_default or len(keys) > _MOST_FORECASTS else keys


def _keys(keys: Array, kind: KeyKind) -> list[Any]:
    return (np.datetime_as_string(keys, unit="auto") if kind is KeyKind.DATES else keys).tolist()
