"""A daily rainfall-runoff model in the manner of HBV, and the paper's two ways to judge such a model.

Water passes through snow, soil, a fast store and a groundwater store. Depths are in mm, times in days.
"""

import numpy as np

from pysot_mopls import metrics

# name: low, high, unit
PARAMETERS = {
    "rain_factor": (0.8, 1.3, ""),
    "snow_factor": (0.6, 1.6, ""),
    "snow_below": (-3, 3, "°C"),
    "melt_above": (-3, 3, "°C"),
    "melt_rate": (0.5, 8, "mm/°C/day"),
    "evaporation_factor": (0.5, 1.4, ""),
    "soil_capacity": (30, 500, "mm"),
    "soil_shape": (0.5, 6, ""),
    "stress_below": (0.3, 1, ""),
    "percolation": (0, 6, "mm/day"),
    "spill_above": (0, 80, "mm"),
    "spill_rate": (0.05, 0.6, "1/day"),
    "fast_rate": (0.01, 0.4, "1/day"),
    "groundwater_rate": (0.001, 0.15, "1/day"),
    "travel_time": (1, 7, "day"),
}
BOUNDS = [(low, high) for low, high, _ in PARAMETERS.values()]


def potential_evaporation(day_of_year, t_max, t_min, latitude):
    """Hargreaves' formula, with the radiation at the top of the atmosphere from FAO paper 56."""
    season, phi = 2 * np.pi * day_of_year / 365, np.radians(latitude)
    declination = 0.409 * np.sin(season - 1.39)
    sunset = np.arccos(np.clip(-np.tan(phi) * np.tan(declination), -1, 1))
    height = sunset * np.sin(phi) * np.sin(declination) + np.cos(phi) * np.cos(declination) * np.sin(sunset)
    radiation = 15.34 * (1 + 0.033 * np.cos(season)) * height  # as mm of water evaporated
    return 0.0023 * radiation * np.maximum((t_max + t_min) / 2 + 17.8, 0) * np.sqrt(np.abs(t_max - t_min))


def runoff(x, precipitation, temperature, demand):
    """Daily runoff for the parameters `x`. The soil starts half full, and the other stores empty."""
    p = dict(zip(PARAMETERS, map(float, x)))
    cold = temperature < p["snow_below"]
    snowfall, rain = precipitation * cold * p["snow_factor"], precipitation * ~cold * p["rain_factor"]
    thaw = p["melt_rate"] * np.maximum(temperature - p["melt_above"], 0)
    capacity, unstressed = p["soil_capacity"], p["soil_capacity"] * p["stress_below"]

    snow, soil, fast, ground, flow = 0.0, capacity / 2, 0.0, 0.0, []
    for fall, water, may_melt, may_evaporate in np.c_[
        snowfall, rain, thaw, demand * p["evaporation_factor"]
    ].tolist():
        melt = min(snow + fall, may_melt)
        snow, water = snow + fall - melt, water + melt
        recharge = max(water * (soil / capacity) ** p["soil_shape"], soil + water - capacity)
        soil += water - recharge
        soil -= min(soil, may_evaporate * min(soil / unstressed, 1))
        percolation = min(fast + recharge, p["percolation"])
        fast, ground = fast + recharge - percolation, ground + percolation
        quick = p["spill_rate"] * max(fast - p["spill_above"], 0) + p["fast_rate"] * fast
        slow = p["groundwater_rate"] * ground
        fast, ground = fast - quick, ground - slow
        flow.append(quick + slow)

    elapsed = np.minimum(np.arange(8) / p["travel_time"], 1)  # a triangular unit hydrograph
    arrived = np.where(elapsed < 0.5, 2 * elapsed**2, 1 - 2 * (1 - elapsed) ** 2)
    return np.convolve(flow, np.diff(arrived))[: len(flow)]


def low_and_high(simulated, observed, threshold):
    """Sums of squared errors on the days with observed flow up to `threshold`, and on the others."""
    squares = (simulated - observed) ** 2
    return squares @ (observed <= threshold), squares @ (observed > threshold)


def components(simulated, observed):
    """Squared shortfalls of correlation, variability and bias."""
    return tuple((1 - part) ** 2 for part in metrics.kge_parts(simulated, observed))
