"""What the search costs. Each ratio is of two measurements made here, one after the other."""

import sys
import tempfile
import time
import timeit
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np
from pySOT.surrogate import RBFInterpolant
from threadpoolctl import threadpool_limits

from pysot_mopls import minimize
from pysot_mopls.optimization_problems import DTLZ2, LZF2
from pysot_mopls.surrogate import MultiGP, MultiRBF


def _best(work):
    return min(timeit.repeat(work, number=1, repeat=5))


def surrogates(setup):
    rng, d = np.random.default_rng(0), 24
    X, candidates = rng.random((setup.pick(60, 500), d)), rng.random((setup.pick(200, 12000), d))
    F = np.array([LZF2(d).eval(x) for x in X])

    def fit_and_predict(model, values):
        model.add_points(X, values)
        model.predict(candidates)
        return model

    ours = _best(lambda: fit_and_predict(MultiRBF(d), F))
    theirs = _best(lambda: [fit_and_predict(RBFInterpolant(d, np.zeros(d), np.ones(d)), f) for f in F.T])
    yield "RBF fit and prediction: two of pySOT's / ours [s]", theirs, ours

    rbf, gp = fit_and_predict(MultiRBF(d), F), fit_and_predict(MultiGP(d), F[:, 0])
    for name, work, kind in [
        ("RBF, double", rbf.predict, np.float64),
        ("RBF, single", rbf.screen, np.float32),
        ("GP mean", gp.predict, np.float64),
    ]:
        A, B, out = candidates.astype(kind), X.T.astype(kind), np.empty((len(candidates), len(X)), kind)
        times = (
            _best(lambda work=work: work(candidates)),
            _best(lambda A=A, B=B, out=out: np.matmul(A, B, out=out)),
        )
        yield (
            f"kernel rate, {name} / plain matrix product [1e6 entries/s]",
            *(out.size / t / 1e6 for t in times),
        )


def _cpu_ms(problem, evals):
    start = time.process_time()
    minimize(problem, max_evals=evals, batch_size=4, seed=0, progress=False)
    return 1e3 * (time.process_time() - start) / evals


def growth(setup):
    evals, d = setup.pick((14, 5), (400, 16))
    long = setup.pick(20, 4000)
    yield "CPU per evaluation: 4,000 / 400 evaluations [ms]", _cpu_ms(LZF2(d), long), _cpu_ms(LZF2(d), evals)
    two = _cpu_ms(DTLZ2(d, 2), evals)
    for k in (3, 5):
        yield f"CPU per evaluation: {k} / 2 objectives [ms]", _cpu_ms(DTLZ2(d, k), evals), two


def _waves(count, evals, folder):
    """CPU per evaluation of a calibration with a journal, whose `count` outputs cost next to nothing."""
    waves = np.sin(np.arange(1, 13)[:, None] * np.linspace(0, 60, count)) / 12
    observed = np.exp(np.linspace(0.2, 0.8, 12) ** 2 @ waves) + np.linspace(-0.1, 0.1, count)

    def score(x, y):
        return [errors @ errors for errors in np.split(y - observed, 2)]

    start = time.process_time()
    options = {
        "max_evals": evals,
        "batch_size": 8,
        "seed": 0,
        "journal": f"{folder}/{count}",
        "progress": False,
    }
    result = minimize(lambda x: np.exp(x**2 @ waves), [(0, 1)] * 12, objectives=score, **options)
    assert result.outputs.shape == (evals, count)
    return 1e3 * (time.process_time() - start) / evals, _peak()


def outputs(setup):
    rows, evals = [], setup.pick(20, 1000)
    with tempfile.TemporaryDirectory() as folder:
        for count in setup.pick([100], [3000, 30000]) if sys.platform == "linux" else []:
            with ProcessPoolExecutor(
                1, mp_context=get_context("spawn"), initializer=threadpool_limits, initargs=(1,)
            ) as pool:
                cpu, peak = pool.submit(_waves, count, evals, folder).result()
            rows.append({"outputs": count, "evals": evals, "cpu_ms": cpu, "peak_mb": peak})
    setup.save("outputs", rows)


def _peak_megabytes(dim, evals):
    minimize(LZF2(dim), max_evals=evals, batch_size=64, seed=0, progress=False)
    return _peak()


def _peak():
    with open("/proc/self/status") as status:  # unlike getrusage, this forgets the parent's peak
        return next(int(line.split()[1]) for line in status if line.startswith("VmHWM")) * 1024 / 1e6


def memory(setup):
    """Of the whole process, with the searches in it. Linux only."""
    dim, evals = setup.pick((4, 14), (100, 5000))
    if sys.platform == "linux":
        with ProcessPoolExecutor(1, mp_context=get_context("spawn")) as pool:
            peak = pool.submit(_peak_megabytes, dim, evals).result()
        setup.save("memory", [{"dim": dim, "batch": 64, "evals": evals, "peak_mb": peak}])


def main(setup):
    with threadpool_limits(1):
        rows = [row for part in (surrogates, growth) for row in part(setup)]
    setup.save("cost", [{"what": what, "a": a, "b": b, "a/b": a / b} for what, a, b in rows])
