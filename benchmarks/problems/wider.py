"""The wider set: interior optima, interacting variables, more objectives, and a real model.

Each problem is a name and a dimension. Only dtlz-5 has played a part in tuning the search; no other may.
"""

import zlib
from functools import cache

import numpy as np
from scipy.stats import special_ortho_group

from pysot_mopls.optimization_problems import DTLZ2
from pysot_mopls.optimization_problems.adapters import FunctionProblem

FAMILIES = {
    "bbob-biobj": [
        ("bbob-5", 10),
        ("bbob-14", 5),
        ("bbob-22", 10),
        ("bbob-31", 20),
        ("bbob-37", 5),
        ("bbob-47", 10),
    ],
    "shifted and rotated": [
        ("concave-ellipsoid", 24),
        ("convex-ripples", 4),
        ("convex-cone", 10),
        ("bowls-2", 50),
    ],
    "3 and 5 objectives": [("dtlz-5", 12), ("bowls-3", 16)],
    "watershed": [("fulda-components", 15)],
}
CASES = [case for cases in FAMILIES.values() for case in cases]
#: A run of Optuna's Gaussian process takes minutes, so it is given only these.
SAMPLE = [("bbob-14", 5), ("bbob-37", 5), ("convex-cone", 10)]

_DISTANCES = {
    "ellipsoid": lambda z: np.mean(np.logspace(0, 1.5, len(z)) * z**2),
    "ripples": lambda z: np.mean(9 * z**2 + 0.3 * (1 - np.cos(8 * np.pi * z))),
    "cone": lambda z: 4 * np.mean(np.abs(z)),
}
_SHAPES = {
    "convex": lambda q: 1 - np.sqrt(q),
    "concave": lambda q: 1 - q**2,
}


def make(name, dim):
    """The problem as a pySOT problem. Its shift and rotation follow from its name and dimension."""
    kind, variant = name.split("-")
    rng = np.random.default_rng(zlib.crc32(f"{name} {dim}".encode()))
    maker = {"bbob": _bbob, "bowls": _bowls, "dtlz": _dtlz, "fulda": _fulda}.get(kind)
    fun, bounds = maker(variant, dim, rng) if maker else _zdt_like(kind, variant, dim, rng)
    problem = FunctionProblem(lambda x: np.array(fun(x)), bounds)
    problem.n_objectives = len(problem.eval((problem.lb + problem.ub) / 2))
    return problem


def _moved(dim, rng):
    """A map that takes a random inner point to the origin, and rotates around it."""
    origin, rotation = rng.uniform(0.15, 0.85, dim), special_ortho_group.rvs(dim, random_state=rng)
    return lambda x: rotation @ (x - origin)


def _zdt_like(shape, distance, dim, rng):
    move, drift = _moved(dim - 1, rng), rng.uniform(-0.25, 0.25, dim - 1)

    def fun(x):
        g = 1 + _DISTANCES[distance](move(x[1:] - (x[0] - 0.5) * drift))
        return x[0], g * _SHAPES[shape](x[0] / g)

    return fun, [(0, 1)] * dim


def _bowls(k, dim, rng):
    """Each objective is the distance from a point of its own, along axes of its own."""
    moves, weights = [_moved(dim, rng) for _ in range(int(k))], np.logspace(0, 1, dim)
    return lambda x: [np.linalg.norm(weights * move(x)) for move in moves], [(0, 1)] * dim


def _dtlz(k, dim, rng):
    angles = int(k) - 1
    base, move = DTLZ2(dim, int(k)), _moved(dim - angles, rng)
    weights = np.logspace(-0.3, 0.3, dim - angles)
    return lambda x: base.eval(np.append(x[:angles], 0.5 + weights * move(x[angles:]))), [(0, 1)] * dim


@cache
def _coco():
    import cocoex

    return cocoex.Suite("bbob-biobj", "instances: 1", "")


def _bbob(number, dim, rng):
    return _coco().get_problem_by_function_dimension_instance(int(number), dim, 1), [(-5, 5)] * dim


def _fulda(formulation, dim, rng):
    import catchment
    import hydrology

    fulda = catchment.Catchment.fulda()
    return lambda x: getattr(fulda, formulation)(x, fulda.calibration_flow(x)), hydrology.BOUNDS
