"""Rank 0 runs the strategy, and the others evaluate: mpiexec -n 3 python examples/mpi_controller.py"""

from mpi4py import MPI
from poap.mpiserve import MPIController

from pysot_mopls import MOPLSStrategy
from pysot_mopls.controller.mpi import MPIWorker
from pysot_mopls.optimization_problems import ZDT1


def main(problem, max_evals, worker=MPIWorker):
    if MPI.COMM_WORLD.rank > 0:
        worker(problem.eval).run()
        return
    if MPI.COMM_WORLD.size < 2:
        raise SystemExit("start this script with mpiexec -n 2 or more")
    controller = MPIController()
    try:
        controller.strategy = MOPLSStrategy(max_evals, problem, batch_size=MPI.COMM_WORLD.size - 1, seed=0)
    except BaseException:
        controller.call_term_callbacks()  # lets the workers go, as run() does whenever it ends
        raise
    controller.run()
    print(controller.strategy.result())


if __name__ == "__main__":
    main(ZDT1(dim=8), max_evals=100)
