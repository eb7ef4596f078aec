"""A calibration with 240 parameters: organic waste and dissolved oxygen along a river.

Each of 80 reaches has a load of waste, a rate at which waste decays and uses oxygen, and a rate at which the
air restores oxygen, as in Streeter and Phelps's model. Waste and oxygen are measured below every fourth
reach, in five surveys at different flows and temperatures. The true river also has mud that uses oxygen,
which the model lacks.

A point of the unit cube holds the logarithms of the three parameters, one after the other for all reaches.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag

REACHES = 80
DIM = 3 * REACHES
STATIONS = slice(3, None, 4)  # the reaches at whose ends samples are taken

#: The first guesses: mg/L of waste that a reach adds at the mean flow, and the two rates per day at 20 °C.
GUESSES = np.array([[0.08], [0.3], [0.9]])
BOUND_FACTOR = 10  # each parameter lies between its guess divided by this and times this
PRIOR_STD = 0.15  # on the unit cube: a factor of 2
PRIOR_RANGE = 6  # reaches, over which a parameter's correlation falls to 1/e

# The surveys, a row each.
FLOW = np.array([[0.4], [0.6], [1.0], [1.6], [3.0]])  # as a multiple of the mean
TEMPERATURE = np.array([[24.0], [14.0], [20.0], [17.0], [7.0]])
SATURATION = 468 / (31.6 + TEMPERATURE)  # mg/L of oxygen
TRAVEL_DAYS = 0.15 / FLOW**0.4  # through one reach

WASTE_ERROR = 0.05  # of the logarithm of a measurement
OXYGEN_ERROR = 0.1  # mg/L
MUD_DEMAND = 0.3  # mg/L of oxygen a day, in the true river's lower half


class LeastSquares(NamedTuple):
    """What a solver is told about a calibration on the unit cube. Arrays have an entry for each output."""

    observed: np.ndarray
    sigma: np.ndarray
    group: np.ndarray
    x0: np.ndarray
    prior_covariance: np.ndarray

    def residuals(self, outputs: np.ndarray) -> np.ndarray:
        return (outputs - self.observed) / self.sigma

    def misfit(self, outputs: np.ndarray) -> float:
        """The mean squared residual. Errors of measurement alone would make it about 1."""
        return float(np.mean(self.residuals(outputs) ** 2))


def simulate(u: np.ndarray, mud_demand: np.ndarray | float = 0.0) -> np.ndarray:
    """The logarithm of the waste at each station in each survey, and then the oxygen."""
    load, decay, aeration = GUESSES * BOUND_FACTOR ** (2 * u.reshape(3, REACHES) - 1)
    decay = decay * 1.047 ** (TEMPERATURE - 20) * TRAVEL_DAYS
    aeration = aeration * 1.024 ** (TEMPERATURE - 20) * np.sqrt(FLOW) * TRAVEL_DAYS

    waste = _carried_downstream(load / FLOW, decay)
    oxygen_used = waste * np.expm1(decay) + mud_demand * TRAVEL_DAYS
    oxygen = SATURATION - _carried_downstream(oxygen_used, aeration)
    return np.concatenate([np.log(waste[:, STATIONS]).ravel(), oxygen[:, STATIONS].ravel()])


def _carried_downstream(added: np.ndarray, loss: np.ndarray) -> np.ndarray:
    """What leaves each reach, if `added` enters at its head, and ``exp(-loss)`` of all gets through it."""
    loss_to_end = np.cumsum(loss, axis=1)
    loss_to_head = loss_to_end - loss
    return np.cumsum(added * np.exp(loss_to_head), axis=1) * np.exp(-loss_to_end)


@cache
def calibration() -> LeastSquares:
    """The true parameters are a draw from the prior."""
    rng = np.random.default_rng(list(b"oxygen"))  # a solver with the same seed would draw the truth
    reach = np.arange(REACHES)
    correlation = np.exp(-np.abs(reach[:, None] - reach) / PRIOR_RANGE)
    covariance = PRIOR_STD**2 * block_diag(correlation, correlation, correlation)
    x0 = np.full(DIM, 0.5)
    truth = np.clip(x0 + np.linalg.cholesky(covariance) @ rng.normal(size=DIM), 0, 1)

    outputs = simulate(truth, mud_demand=np.where(reach >= REACHES / 2, MUD_DEMAND, 0))
    per_group = len(outputs) // 2
    sigma = np.repeat([WASTE_ERROR, OXYGEN_ERROR], per_group)
    group = np.repeat(["waste", "oxygen"], per_group)
    return LeastSquares(rng.normal(outputs, sigma), sigma, group, x0, covariance)
