"""What the journal costs: per evaluation, and to resume."""

import json
import tempfile
import time
import tracemalloc
from pathlib import Path

from pysot_mopls import MOPLSStrategy, minimize
from pysot_mopls.auxiliary_problems import AuxiliaryProblem, Shortlist
from pysot_mopls.optimization_problems import ZDT1


class _Blind(AuxiliaryProblem):
    """Costs next to nothing, so that the journal's share shows."""

    def search(self, data, center, radius, rng):
        return Shortlist(rng.random((1, data.U.shape[1])))


def _seconds(work):
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def _measure(evals, path):
    problem, options = ZDT1(16), {"max_evals": evals, "batch_size": 64, "search": _Blind(), "seed": 0}
    plain, recorded = (
        _seconds(lambda j=j: minimize(problem, journal=j, progress=False, **options)) for j in (None, path)
    )

    def resume():
        MOPLSStrategy(opt_prob=problem, journal=path, **options).close()

    row = {
        "evals": evals,
        "file_mb": path.stat().st_size / 1e6,
        "ms_per_eval": 1e3 * (recorded - plain) / evals,
    }
    row |= {"resume_s": min(_seconds(resume) for _ in range(3))}
    row |= {"parse_json_s": _seconds(lambda: [json.loads(line) for line in path.read_bytes().splitlines()])}
    tracemalloc.start()
    resume()
    row |= {"resume_mb": tracemalloc.get_traced_memory()[1] / 1e6}
    tracemalloc.stop()
    return row


def main(setup):
    with tempfile.TemporaryDirectory() as folder:
        setup.save(
            "journal", [_measure(n, Path(folder, f"{n}.jsonl")) for n in setup.pick([100], [1000, 10000])]
        )
