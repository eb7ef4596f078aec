"""Calibration problems from several fields, each a simulator on the unit cube and a score of its outputs.

The river has real observations. The others' come from a richer model than the one that is calibrated, plus
noise, so that no point fits everything and there is a trade-off. In the `HARD` ones the outputs are harder
to predict than the objectives.
"""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.linalg import expm, solve_banded
from scipy.signal import lfilter
from scipy.special import erfc

ORDINARY = ["river", "epidemic", "reactor", "building", "aquifer", "tracer"]
HARD = ["peaks", "chaos", "weather"]
#: A run of a Bayesian optimizer takes minutes, so those are given only these.
SAMPLE = ["river", "epidemic", "aquifer"]
DIMENSIONS = dict(zip(ORDINARY + HARD, [15, 11, 12, 13, 18, 8, 8, 8, 8]))


class Calibration(NamedTuple):
    dim: int
    simulate: Callable
    score: Callable  # of the outputs alone

    def __call__(self, u):
        return np.array(self.score(self.simulate(np.asarray(u))))


@cache
def make(name):
    return _MAKERS[name](np.random.default_rng(list(name.encode())))


def _between(u, low, high, log=False):
    return low * (high / low) ** u if log else low + (high - low) * u


def _by_parts(observed, parts):
    """The mean squared error of each of some equal parts of a series, over that part's variance."""
    observed = observed.reshape(parts, -1)
    spread = observed.var(axis=1)
    return lambda y: ((y.reshape(parts, -1) - observed) ** 2).mean(axis=1) / spread


def _river(rng):
    """The main example's model of the Fulda: errors of the flow, and of its logarithm."""
    import catchment
    import hydrology

    fulda, (low, high) = catchment.Catchment.fulda(), np.array(hydrology.BOUNDS).T
    days = fulda.calibration
    plain, logged = _by_parts(fulda.observed[days], 1), _by_parts(np.log(fulda.observed[days] + 1), 1)
    return Calibration(
        len(low),
        lambda u: fulda.simulate(_between(u, low, high), days[-1] + 1)[days],
        lambda y: (plain(y)[0], logged(np.log(y + 1))[0]),
    )


def _epidemic(rng):
    """An SEIR model with a lockdown: reported cases against hospital beds. True reporting improves."""

    def simulate(u, drift=0.0):
        low, high = np.array(
            [(0.25, 0.7), (2, 7), (3, 9), (25, 60), (0.2, 0.8), (80, 140), (0, 0.8), (0.1, 0.6), (0.01, 0.06)]
            + [(5, 20), (1, 3)]
        ).T
        beta, latent, sick, start, cut, end, relief, seen, severe, stay, seeds = _between(u, low, high)
        days = np.arange(200)
        closed = 1 / (1 + np.exp((start - days) / 3)) - relief / (1 + np.exp((end - days) / 5))
        s, e, i, beds, rows = 1e6, 10**seeds, 0.0, 0.0, []
        for contact in (beta * (1 - cut * closed)).tolist():
            new, ill = s * contact * i / 1e6, e / latent
            s, e, i, beds = s - new, e + new - ill, i + ill - i / sick, beds + severe * i / sick - beds / stay
            rows.append((ill, beds))
        return (np.array(rows).T * [seen * (1 + drift * np.tanh((days - 70) / 30)), np.ones(200)]).ravel()

    observed = simulate(rng.uniform(0.3, 0.7, 11), drift=0.6) * rng.lognormal(0, 0.1, 400)
    score = _by_parts(np.sqrt(observed), 2)
    return Calibration(11, simulate, lambda y: score(np.sqrt(y)))


def _reactor(rng):
    """First-order reactions of four species at three temperatures. The true ones have a further path."""
    paths = [(0, 1), (1, 0), (1, 2), (2, 3), (0, 3), (2, 1)]

    def simulate(u, further=0.0):
        rates, energies, runs = _between(u[:6], 0.01, 1, log=True), _between(u[6:], 0, 1.5), []
        for warmth in (-1, 0, 1):
            K = np.zeros((4, 4))
            K[tuple(np.array(paths).T[::-1])] = rates * np.exp(energies * warmth)
            K[3, 1] = further * (warmth - 0.3) ** 2
            step, rows = expm(K - np.diag(K.sum(axis=0))), [np.eye(4)[0]]
            for _ in range(30):
                rows.append(step @ rows[-1])
            runs.append(np.array(rows)[1:, :3].T.ravel())
        return np.concatenate(runs)

    observed = simulate(rng.uniform(0.2, 0.8, 12), further=0.15) + rng.normal(0, 0.01, 270)
    return Calibration(12, simulate, _by_parts(observed, 3))


def _building(rng):
    """A house by the hour: the air's temperature against the walls'. The true one feels the wind."""
    hours = np.arange(1000)
    outside = 5 + 5 * np.sin(hours * np.pi / 12) + lfilter([0.6], [1, -0.98], rng.normal(size=1000))
    sun = np.maximum(np.sin(hours * np.pi / 12), 0) * np.repeat(rng.random(42), 24)[:1000]
    heating, wind = 1.0 * (hours % 24 > 14), np.abs(lfilter([0.3], [1, -0.95], rng.normal(size=1000)))

    def simulate(u, windy=0.0):
        capacity = _between(u[:3], np.array([1, 10, 20]), np.array([8, 80, 200]), log=True)
        leak, inner, outer, floor, ground = _between(u[3:8], 0.05, 1.5, log=True)
        window, skin, power, people, soil = _between(
            u[8:], np.array([0, 0, 2, 0, 6]), np.array([8, 6, 14, 3, 14])
        )
        K = np.array(
            [[leak + inner + floor, -inner, -floor], [-inner, inner + outer, 0], [-floor, 0, floor + ground]]
        )
        gains = [
            leak * outside + window * sun + power * heating + people - windy * wind,
            outer * outside + skin * sun + windy * (wind - 1),
            np.full(1000, ground * soil),
        ]
        root = np.sqrt(capacity)[:, None]
        rates, modes = np.linalg.eigh(K / root / root.T)
        states = [
            lfilter([-np.expm1(-rate) / rate], [1, -np.exp(-rate)], push - push.mean()) + push.mean() / rate
            for rate, push in zip(rates, modes.T @ (gains / root))
        ]
        return (modes @ states / root)[:2, 100:].ravel()

    observed = simulate(rng.uniform(0.2, 0.8, 13), windy=1.5) + rng.normal(0, 0.15, 1800)
    observed[900:] += 0.35 * (observed[:900] - observed[:900].mean())  # the wall's sensor feels the air
    return Calibration(13, simulate, _by_parts(observed, 2))


def _aquifer(rng):
    """Steady flow to a river, on a grid with 16 zones of conductivity: heads against inflows."""
    n = 16
    wells = rng.choice(n * n, 40, replace=False)

    def simulate(u, patches=1.0):
        T = np.kron(_between(u[:16], 1, 100, log=True).reshape(4, 4), np.ones((4, 4))) * patches
        bed, recharge = _between(u[16], 1, 50, log=True), _between(u[17], 0.3, 1.5)
        across, along = np.zeros((2, n, n))
        across[:, :-1], along[:-1] = 2 / (1 / T[:, 1:] + 1 / T[:, :-1]), 2 / (1 / T[1:] + 1 / T[:-1])
        band, river = np.zeros((2 * n + 1, n * n)), np.zeros((n, n))
        river[:, 0] = bed
        band[n] = river.ravel()
        for offset, link in ((1, across.ravel()[:-1]), (n, along.ravel()[:-n])):
            band[n - offset, offset:] = band[n + offset, :-offset] = -link
            band[n, offset:] += link
            band[n, :-offset] += link
        heads = solve_banded((n, n), band, np.full(n * n, recharge))
        return np.append(heads[wells], bed * heads[::n])

    observed = simulate(rng.uniform(0.15, 0.85, 18), rng.lognormal(0, 0.7, (n, n)))
    heads, inflows = _by_parts(observed[:40], 1), _by_parts(observed[40:], 1)
    return Calibration(18, simulate, lambda y: (heads(y[:40])[0], inflows(y[40:])[0]))


def _tracer(rng):
    """A dye's passage at two wells along two flow paths. The true aquifer has three."""
    t = np.arange(1, 151)

    def path(speed, spread, decay):
        x = np.array([[20], [50]])
        front = [
            erfc((x - speed * s) / np.sqrt(4 * spread * speed * s)) for s in (t, np.maximum(t - 10, 1e-9))
        ]
        return (front[0] - front[1]) / 2 * np.exp(-decay * x / speed)

    def simulate(u):
        speeds, spreads = (
            _between(u[:2], np.array([0.8, 0.3]), np.array([3, 0.8])),
            _between(u[2:4], 0.5, 10, True),
        )
        fast, slow = map(path, speeds, spreads, _between(u[4:6], 0, 0.03))
        return (_between(u[7], 0.5, 1.5) * (u[6] * fast + (1 - u[6]) * slow)).ravel()

    observed = simulate(rng.uniform(0.2, 0.8, 8)) + (path(1, 0.3, 0.01) * [[0.1], [0.3]]).ravel()
    return Calibration(8, simulate, _by_parts(observed + rng.normal(0, 0.004, 300), 2))


def _bowls(dim, rng):
    """Two smooth functions with different minima."""
    centers, axes = rng.uniform(0.2, 0.8, (2, dim)), rng.normal(size=(2, dim, dim))
    return lambda u: np.array([np.mean((A @ (u - c)) ** 2) for c, A in zip(centers, axes)])


def _peaks(rng):
    """Two narrow peaks that shift by many of their widths. The objectives are when they come."""
    bowls, t = _bowls(8, rng), np.linspace(0, 8, 1000)
    return Calibration(
        8,
        lambda u: np.exp(-(((t - 0.2 - np.minimum(bowls(u), 7)[:, None]) / 0.015) ** 2)).ravel(),
        lambda y: y.reshape(2, -1) @ t / y.reshape(2, -1).sum(axis=1),
    )


def _chaos(rng):
    """Two chaotic series with smooth amplitudes. The objectives are their variances."""
    bowls = _bowls(8, rng)

    def simulate(u):
        state, orbit = 0.1 + 0.1 * u.mean(), []
        for _ in range(1050):
            orbit.append(state := 1 - 2 * state * state)
        return (np.sqrt(0.05 + bowls(u))[:, None] * orbit[50:]).ravel()

    return Calibration(8, simulate, lambda y: y.reshape(2, -1).var(axis=1))


def _weather(rng):
    """Random series with a new draw for each point. The objectives are their mean squared steps."""
    bowls = _bowls(8, rng)

    def simulate(u):
        draws = np.random.default_rng(list(np.asarray(u, dtype=float).tobytes())).normal(size=(2, 1500))
        return (np.sqrt(0.05 + bowls(u))[:, None] * draws).cumsum(axis=1).ravel()

    return Calibration(8, simulate, lambda y: (np.diff(y.reshape(2, -1)) ** 2).mean(axis=1))


_MAKERS = {
    "river": _river,
    "epidemic": _epidemic,
    "reactor": _reactor,
    "building": _building,
    "aquifer": _aquifer,
    "tracer": _tracer,
    "peaks": _peaks,
    "chaos": _chaos,
    "weather": _weather,
}
