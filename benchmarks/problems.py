"""The study's problems, and the constants that turn a hypervolume into the paper's coverage."""

import time
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.stats import qmc

from pysot_mopls import optimization_problems
from pysot_mopls.measures import hypervolume, hypervolume_curve

from . import wider

PAPER = ["ZDT1", "ZDT2", "ZDT3", "ZDT4", "ZDT6", "LZF1", "LZF2", "LZF3", "LZF4", "LZF5", "LZF6"]


@cache
def make(name, dim):
    return getattr(optimization_problems, name)(dim) if name in PAPER else wider.make(name, dim)


class Task:
    """A problem posed on the unit cube, which notes the values that it returns and the CPU that they cost."""

    def __init__(self, problem):
        self.problem, self.dim, self.n_objectives = problem, problem.dim, problem.n_objectives
        self.values, self.cpu = [], 0.0

    def __call__(self, u):
        start = time.thread_time()
        self.values.append(self.problem.eval(self.problem.lb + u * (self.problem.ub - self.problem.lb)))
        self.cpu += time.thread_time() - start
        return self.values[-1]


class Scale(NamedTuple):
    """The reference point, and the hypervolumes at which coverage is 0 and 1."""

    ref: np.ndarray
    start: float
    best: float

    def coverage(self, F):
        return (hypervolume(F, self.ref) - self.start) / (self.best - self.start)

    def curve(self, F):
        """Coverage after each evaluation."""
        return (hypervolume_curve(F, self.ref) - self.start) / (self.best - self.start)


def scale(name, dim, best=None):
    """The scale of a problem whose `best` known values are given, or else its true front.

    The designs are 40 Latin hypercubes of 2d + 2 points. The reference point is the worst of their values,
    and coverage 0 is their mean hypervolume.
    """
    task, rng = Task(make(name, dim)), np.random.default_rng(0)
    best = task.problem.pareto_front(20000) if best is None else best
    designs = np.array(
        [[task(u) for u in qmc.LatinHypercube(dim, rng=rng).random(2 * dim + 2)] for _ in range(40)]
    )
    ref = designs.max(axis=(0, 1))
    return Scale(ref, float(np.mean([hypervolume(F, ref) for F in designs])), hypervolume(best, ref))
