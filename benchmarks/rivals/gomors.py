"""GOMORS (Akhtar and Shoemaker, 2016) on SciPy's cubic RBF, four points a round.

NSGA-II solves the surrogate problem twice: in the whole box, and in the "gap" around the least crowded
point of the front. Four rules then pick a point each, and one round in ten swaps in a random point.
"""

import numpy as np
from scipy.interpolate import RBFInterpolator
from scipy.spatial.distance import cdist
from scipy.stats import qmc

from pysot_mopls.numerics.pareto import gap, nondominated, ranks

from .variation import offspring

POPULATION, GENERATIONS, GAP_RADIUS = 100, 25, 0.1


def _crowding(F):
    distance = np.zeros(len(F))
    for column in F.T:
        order = np.argsort(column)
        distance[order[[0, -1]]] = np.inf
        distance[order[1:-1]] += (column[order[2:]] - column[order[:-2]]) / (np.ptp(column) or 1)
    return distance


def _nsga2(model, low, high, known, rng):
    known = known[((known >= low) & (known <= high)).all(axis=1)]
    X = np.vstack([known, rng.uniform(low, high, (POPULATION, known.shape[1]))])
    F = model(X)
    for _ in range(GENERATIONS):
        rank, room = ranks(F), np.zeros(len(F))
        for level in {rank.min(), np.sort(rank)[POPULATION - 1]}:  # the first front and the one that is cut
            room[rank == level] = _crowding(F[rank == level])
        best = np.lexsort([-room, rank])[:POPULATION]
        children = offspring(X[best], low, high, rng)
        X, F = np.vstack([X[best], children]), np.vstack([F[best], model(children)])
    return X[nondominated(F)], F[nondominated(F)]


def gomors(task, batch, evals, seed):
    rng, d = np.random.default_rng(seed), task.dim
    X = qmc.LatinHypercube(d, rng=rng).random(2 * d + 2)
    F = np.array([task(x) for x in X])
    while len(X) < evals:
        Y = (F - F.min(axis=0)) / np.ptp(F, axis=0)
        model, front = RBFInterpolator(X, Y, kernel="cubic", smoothing=1e-8), nondominated(Y)
        room = _crowding(Y[front])
        room[np.isinf(room)] = (
            rng.random(np.isinf(room).sum()) * 2 * room[np.isfinite(room)].max(initial=0.01)
        )
        lonely = X[front][room.argmax()]
        wide, wide_Y = _nsga2(model, 0, 1, X[front], rng)
        near, near_Y = _nsga2(
            model, *np.clip([lonely - GAP_RADIUS, lonely + GAP_RADIUS], 0, 1), X[front], rng
        )
        free = gap(Y[front], np.full(Y.shape[1], 1.1))
        rules = [
            (wide, free.improvement(wide_Y)),
            (wide, cdist(wide, X).min(axis=1)),
            (wide, cdist(wide_Y, Y).min(axis=1)),
            (near, free.improvement(near_Y)),
        ]
        explore = rng.integers(4) if rng.random() < 0.1 else None
        for rule, (points, merit) in enumerate(rules):
            fresh = cdist(points, X).min(axis=1) > 1e-3
            x = points[fresh][merit[fresh].argmax()] if fresh.any() and rule != explore else rng.random(d)
            X, F = np.vstack([X, x]), np.vstack([F, task(x)])
