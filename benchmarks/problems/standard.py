"""The paper's eleven problems, whose true fronts are known."""

from functools import cache

import numpy as np
from scipy.stats import qmc

from pysot_mopls import optimization_problems

from .scales import Scale
from .tasks import Task

PAPER = ["ZDT1", "ZDT2", "ZDT3", "ZDT4", "ZDT6", "LZF1", "LZF2", "LZF3", "LZF4", "LZF5", "LZF6"]
DESIGNS = 40  # Latin hypercubes, whose mean hypervolume is coverage 0
FRONT_POINTS = 20000  # of the true front, whose hypervolume is coverage 1


def task(name: str, dim: int) -> Task:
    return Task.of(getattr(optimization_problems, name)(dim))


@cache
def scale(name: str, dim: int) -> Scale:
    problem = getattr(optimization_problems, name)(dim)
    evaluate = Task.of(problem)
    rng = np.random.default_rng(0)
    designs = [qmc.LatinHypercube(dim, rng=rng).random(2 * dim + 2) for _ in range(DESIGNS)]
    values = np.array([[evaluate(u) for u in design] for design in designs])
    return Scale.of(values, problem.pareto_front(FRONT_POINTS))
