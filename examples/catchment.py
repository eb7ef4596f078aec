"""A catchment's data as a calibration problem: a warm-up year, then calibration, then validation."""

import daily_data
import hydrology
import numpy as np

FULDA_AREA, FULDA_LATITUDE = 2976.41, 50.7
WARM_UP_DAYS = 365
VALIDATION_SHARE = 1 / 3
HIGH_FLOW_SHARE = 0.1
OBJECTIVES = {
    "flows": ["low-flow error", "high-flow error"],
    "components": ["correlation", "variability", "bias"],
}


class Catchment:
    """`area` is in km², `latitude` in degrees. `calibration` and `validation` index days with a flow."""

    def __init__(self, path, area, latitude, decimal=None):
        self.days, series = daily_data.read(path, decimal=decimal)
        self.observed, self._m3s_per_mm = series["flow"], area / 86.4
        day_of_year = (self.days - self.days.astype("datetime64[Y]")).astype(int) + 1
        demand = hydrology.potential_evaporation(day_of_year, series["t_max"], series["t_min"], latitude)
        self._weather = np.array([series["precipitation"], (series["t_max"] + series["t_min"]) / 2, demand])

        gauged = WARM_UP_DAYS + np.flatnonzero(np.isfinite(self.observed[WARM_UP_DAYS:]))
        if len(gauged) < 90:
            raise ValueError(
                f"{path}: after the warm-up year, 90 days must have observed flow; {len(gauged)} do"
            )
        self.calibration, self.validation = np.split(gauged, [round(len(gauged) * (1 - VALIDATION_SHARE))])
        self.threshold = np.quantile(self.observed[self.calibration], 1 - HIGH_FLOW_SHARE)

    @classmethod
    def fulda(cls):
        return cls(daily_data.fulda_file(), FULDA_AREA, FULDA_LATITUDE)

    def simulate(self, x, n_days=None):
        """Flow in m³/s."""
        return hydrology.runoff(x, *self._weather[:, :n_days]) * self._m3s_per_mm

    def _pair(self, x):
        return self.simulate(x, self.calibration[-1] + 1)[self.calibration], self.observed[self.calibration]

    def flows(self, x):
        """The objectives of the first formulation."""
        return hydrology.low_and_high(*self._pair(x), self.threshold)

    def components(self, x):
        """The objectives of the second formulation."""
        return hydrology.components(*self._pair(x))

    def efficiencies(self, x):
        """Nash-Sutcliffe efficiency in calibration and in validation."""
        flow = self.simulate(x)
        return [
            hydrology.nash_sutcliffe(flow[d], self.observed[d]) for d in (self.calibration, self.validation)
        ]
