"""A catchment's data as a calibration problem: a warm-up year, then calibration, then validation."""

import daily_data
import hydrology
import numpy as np

from pysot_mopls import metrics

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

    def calibration_flow(self, x):
        """The flow on the days of the calibration: what the expensive function returns."""
        return self.simulate(x, self.calibration[-1] + 1)[self.calibration]

    def flows(self, x, flow):
        """The objectives of the first formulation."""
        return hydrology.low_and_high(flow, self.observed[self.calibration], self.threshold)

    def components(self, x, flow):
        """The objectives of the second formulation."""
        return hydrology.components(flow, self.observed[self.calibration])

    def efficiencies(self, x):
        """Nash-Sutcliffe efficiency in calibration and in validation."""
        flow = self.simulate(x)
        return [metrics.nse(flow[d], self.observed[d]) for d in (self.calibration, self.validation)]
