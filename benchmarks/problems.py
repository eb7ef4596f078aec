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

    @classmethod
    def of(cls, designs, best, tight):
        """Coverage 0 is the mean hypervolume of the `designs`, and the reference point is their worst value.

        Heavy tails put that so far out that every front scores nearly 1. The `tight` reference point is
        their median, or the worst value of the `best` front if that is worse.
        """
        worst = designs.max(axis=(0, 1))
        ref = (
            np.maximum(np.median(designs, axis=(0, 1)), np.minimum(best.max(axis=0), worst))
            if tight
            else worst
        )
        return cls(ref, float(np.mean([hypervolume(F, ref) for F in designs])), hypervolume(best, ref))

    def coverage(self, F):
        return (hypervolume(F, self.ref) - self.start) / (self.best - self.start)

    def curve(self, F):
        """Coverage after each evaluation."""
        return (hypervolume_curve(F, self.ref) - self.start) / (self.best - self.start)


def scale(name, dim, best=None, tight=False):
    """The scale of a problem from 40 Latin hypercubes, and its `best` known values or else its true front."""
    best = make(name, dim).pareto_front(20000) if best is None else best
    return Scale.of(_designs(name, dim), best, tight)


@cache
def _designs(name, dim):
    task, rng = Task(make(name, dim)), np.random.default_rng(0)
    return np.array(
        [[task(u) for u in qmc.LatinHypercube(dim, rng=rng).random(2 * dim + 2)] for _ in range(40)]
    )


class SeriesTask:
    """The same for a calibration, whose outputs a solver may ask for.

    `noted` gives a figure to keep of each.
    """

    def __init__(self, dim, simulate, score, n_objectives, ref=None, noted=len):
        self.dim, self.score, self.n_objectives, self.ref = dim, score, n_objectives, ref
        self._simulate, self._noted = simulate, noted
        self.values, self.notes, self.cpu = [], [], 0.0

    def simulate(self, u):
        start = time.thread_time()
        outputs = self._simulate(np.asarray(u, dtype=float))
        self.values.append(np.array(self.score(outputs)))
        self.notes.append(self._noted(outputs))
        self.cpu += time.thread_time() - start
        return outputs

    def __call__(self, u):
        self.simulate(u)
        return self.values[-1]
