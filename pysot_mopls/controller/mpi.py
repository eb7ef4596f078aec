"""A worker for POAP's ``MPIController``. Importing this module starts MPI."""

from dataclasses import replace
from typing import Any

from poap.mpiserve import MPISimpleWorker

from ..problem.outcome import evaluate

__all__ = ["MPIWorker"]


class MPIWorker(MPISimpleWorker):
    """Stands in for POAP's ``MPISimpleWorker``, and also reports the cause of a failure."""

    def eval(self, record_id: int, params: tuple[Any, ...]) -> None:
        outcome = evaluate(self.f, params[0])
        self.update(record_id, outcome=replace(outcome, returned=None))
        if outcome.returned is None:
            self.finish_cancel(record_id)
        else:
            self.finish_success(record_id, outcome.returned)
