"""Runs with known contents. Their points are given, so no search is needed."""

import numpy as np

from pysot_mopls import AskTell, Names, Observations, Prior, load, minimize, sample_posterior

TAG = "</script><b>"
DAYS = np.arange("2001-01-01", "2003-01-01", dtype="datetime64[D]")
WARM_UP, GAP, VALIDATION = slice(0, 60), slice(200, 320), slice(600, None)
SEED = 4227748  # which single precision does not show


def known(F, **options):
    """A result with the values `F`, at points that run from 0 to 1."""
    X = np.linspace(0, 1, len(F))[:, None]
    return told(X, F, [(0, 1)], **options)


def told(X, values, bounds, **options):
    return AskTell(bounds, max_evals=1, extra_points=X, extra_vals=values, **options).result()


def evaluated(fun, X, bounds, **options):
    return minimize(fun, bounds, extra_points=X, max_evals=len(X), seed=0, **options)


def flows(gain, level):
    """Two years of a river's flow, and then of the head in a well."""
    wave = np.sin(np.arange(len(DAYS)) / 20)
    return np.concatenate([gain * np.exp(wave), level + wave])


def river_observations():
    """The flow has a warm-up, a gap of four months and a validation. The head is read every 14 days."""
    flow, head = np.split(flows(2, 10) + 0.05 * np.cos(np.arange(2 * len(DAYS))), 2)
    flow[WARM_UP] = flow[GAP] = np.nan
    head[np.arange(len(DAYS)) % 14 > 0] = np.nan
    withheld = np.zeros(2 * len(DAYS), dtype=bool)
    withheld[: len(DAYS)][VALIDATION] = True
    labels = [f"{series}: {day}" for series in ("flow", "head") for day in DAYS]
    return Observations(np.append(flow, head), withheld=withheld, labels=labels)


def river():
    """Thirty runs, of which those with a level above 11 fail: five with exit code 2, and one with 137."""
    data = river_observations()

    def simulate(x):
        if x[2] > 11:
            raise RuntimeError(f"{TAG} exit code {137 if x[2] > 11.9 else 2} at level {x[2]}")
        return flows(x[0], x[2])

    def score(x, y):
        return {"<i>misfit": data.misfits(y)[0], "gain": x[0], "converged": False}

    rng = np.random.default_rng(0)
    levels = np.append(10 + rng.uniform(-0.1, 0.1, 24), [11.1, 11.2, 11.3, 11.4, 11.5, 12])
    X = np.column_stack([rng.uniform(1, 3, 30), np.full(30, SEED), levels])
    X[0, 0] = 2.9
    names = Names(variables=[TAG, "=seed", "level"], objectives=["<i>misfit", "gain"], outputs=data.labels)
    options = {"objectives": score, "observed": data, "names": names, "x0": X[0], "int_var": [1]}
    return evaluated(simulate, X, [(1, 3), (0, 10**7), (9, 12)], **options)


def aquifer(n_variables, n_runs):
    """Like a PEST case: 41 groups of 25 outputs, of which the first twelve of three groups have weight.

    One output of another group is a forecast.
    """
    rng = np.random.default_rng(0)
    slopes = rng.normal(size=(20, 41 * 25))
    group = np.repeat([f"well{i}" for i in range(41)], 25)
    values = np.zeros((41, 25)) + np.nan
    values[[3, 17, 40], :12] = 0
    labels = [f"{name}: {name}_{i % 25}" for i, name in enumerate(group)]
    forecast = np.array(labels) == "well1: well1_20"
    data = Observations(values.ravel(), sigma=0.5, group=group, labels=labels, forecast=forecast)
    X = rng.uniform(-1, 1, (n_runs, n_variables))
    names = Names(outputs=labels)
    return told(X, X[:, :20] @ slopes, [(-1, 1)] * n_variables, observed=data, x0=X[0], names=names)


def sampled_line(journal, max_evals=32):
    """A straight line with ten observations and two forecasts. The third variable has no effect."""
    times = np.arange(12.0)
    values = np.where(times < 10, 1 + 0.5 * times + 0.1 * np.cos(2 * times), np.nan)
    data = Observations(values, sigma=0.1, labels=[f"{TAG}: {time:g}" for time in times])
    names = Names(variables=["start", "slope", TAG])
    options = {"observed": data, "x0": [0, 0, 0], "prior": Prior(std=1), "names": names, "journal": journal}
    sample_posterior(lambda x: x[0] + x[1] * times, [(-5, 5)] * 3, max_evals=max_evals, seed=0, **options)
    return load(journal)


def far_and_near(limit):
    """Thirty runs around the first guess, and two far out, with bounds of about ±`limit`."""
    X = np.zeros((32, 3))
    X[:, :2] = [[1, 1], *np.random.default_rng(0).uniform(0, 2, (29, 2)), [1e5, 1e7], [-1e5, 1e8]]
    values = 3 * X[:, 0] + X[:, 1] - 4
    bounds = [(-limit, limit), (1e-10, limit), (0, limit)]
    return told(X, values[:, None], bounds, x0=X[0], int_var=[2])
