"""How well the workers are used. Run this on a machine that is otherwise idle."""

import time
from collections import defaultdict

import numpy as np
import pandas as pd
from poap.controller import SimTeamController

from pysot_mopls import MOPLSStrategy, minimize
from pysot_mopls.optimization_problems import LZF2

from . import problems
from .summaries import over_seeds


def _sleeping(seconds, evals, **options):
    problem = LZF2(16)

    def fun(x):
        time.sleep(seconds())
        return problem.eval(x)

    bounds = np.column_stack([problem.lb, problem.ub])
    return minimize(fun, bounds, max_evals=evals, seed=0, progress=False, **options).timeline


def _busy(timings):
    return sum(timing.end - timing.start for timing in timings)


def synchronous(setup, preset):
    """A round lasts from the end of the one before it to its own end."""
    seconds, evals, workers = setup.pick((0.01, 38, 4), (2, 200, 16))
    waiting = []

    def sleep_and_watch():  # the whole process's CPU in the second half of a sleep, when all workers wait
        time.sleep(seconds / 2)
        start = time.process_time()
        time.sleep(seconds / 4)
        waiting.append((time.process_time() - start) / (seconds / 4))
        return seconds / 4

    rounds = defaultdict(list)
    for timing in _sleeping(sleep_and_watch, evals, workers=workers, preset=preset):
        rounds[timing.round].append(timing)
    ends = {number: max(timing.end for timing in timings) for number, timings in rounds.items()}
    full = [number for number in rounds if number and len(rounds[number]) == workers]
    shares = [_busy(rounds[number]) / workers / (ends[number] - ends[number - 1]) for number in full]
    yield f"{preset}: busy share of a round, mean", np.mean(shares)
    yield f"{preset}: busy share of a round, least", min(shares)
    yield f"{preset}: CPU share while all workers wait", np.median(waiting)


def asynchronous(setup):
    rng, (unit, evals) = np.random.default_rng(0), setup.pick((0.01, 40), (1, 200))
    timings = _sleeping(lambda: unit * rng.uniform(0.2, 3), evals, workers=8, asynchronous=True)
    length = max(timing.end for timing in timings) - min(timing.start for timing in timings)
    yield "asynchronous: busy share of the run", _busy(timings) / 8 / length


def searches(setup, preset):
    """The time of the rounds after the first, so that starting the processes does not count."""
    problem, seconds = LZF2(24), []
    for workers in (1, 2):
        options = {"workers": workers, "batch_size": 16, "backend": "processes", "preset": preset}
        timeline = minimize(problem, max_evals=50 + 16 * 20, seed=0, progress=False, **options).timeline
        seconds.append(max(t.end for t in timeline) - max(t.end for t in timeline if t.round == 1))
    yield f"{preset}: searches on 2 processes against 1", seconds[0] / seconds[1]


def main(setup):
    rows = [*asynchronous(setup)]
    for preset in setup.pick(["tuned"], ["tuned", "paper"]):
        rows += [*synchronous(setup, preset), *setup.pick([], searches(setup, preset))]
    setup.save("parallel", [{"what": what, "value": value} for what, value in rows])


def simulated(setup):
    """Coverage of synchronous and asynchronous runs with 8 workers and uneven times, on a simulated clock."""
    rows, (names, dim, evals) = [], setup.pick((["ZDT1"], 4, 20), (problems.PAPER, 16, 200))
    for name in names:
        problem, scale = problems.make(name, dim), problems.scale(name, dim)
        for seed in range(setup.pick(1, 3, 10)):
            for mode in ("synchronous", "asynchronous"):
                rng = np.random.default_rng(seed)
                controller = SimTeamController(problem.eval, lambda *_, rng=rng: rng.uniform(0.2, 3), 8)
                options = {"batch_size": 8, "asynchronous": mode == "asynchronous", "seed": seed}
                controller.strategy = MOPLSStrategy(evals, problem, **options)
                controller.run()
                coverage = scale.coverage(controller.strategy.fX)
                rows.append(
                    {
                        "mode": mode,
                        "problem": name,
                        "seed": seed,
                        "coverage": coverage,
                        "clock": controller.time,
                    }
                )
    setup.save("asynchronous", over_seeds(pd.DataFrame(rows), ["mode"], ["coverage", "clock"]))
