"""A pySOT script in the usual style. Only the strategy's name, and the vector from eval, are new."""

import numpy as np
from poap.controller import BasicWorkerThread, ThreadController
from pySOT.experimental_design import SymmetricLatinHypercube
from pySOT.optimization_problems import OptimizationProblem
from pySOT.surrogate import CubicKernel, LinearTail, RBFInterpolant

from pysot_mopls import MOPLSStrategy


class Fonseca(OptimizationProblem):
    def __init__(self, dim):
        self.dim = dim
        self.lb, self.ub = -2 * np.ones(dim), 2 * np.ones(dim)
        self.int_var, self.cont_var = np.array([]), np.arange(dim)

    def eval(self, x):
        return np.array([1 - np.exp(-np.sum((x + side / np.sqrt(self.dim)) ** 2)) for side in (-1, 1)])


def main():
    num_threads, max_evals = 4, 100
    problem = Fonseca(dim=3)
    rbf = RBFInterpolant(dim=3, lb=problem.lb, ub=problem.ub, kernel=CubicKernel(), tail=LinearTail(3))
    design = SymmetricLatinHypercube(dim=3, num_pts=8)

    controller = ThreadController()
    controller.strategy = MOPLSStrategy(
        max_evals=max_evals,
        opt_prob=problem,
        exp_design=design,
        surrogate=rbf,
        asynchronous=False,
        batch_size=num_threads,
    )
    for _ in range(num_threads):
        controller.launch_worker(BasicWorkerThread(controller, problem.eval))
    record = controller.run()

    print(f"A point of the front: {record.params[0]}, with values {record.value}")
    print(controller.strategy.result())


if __name__ == "__main__":
    main()
