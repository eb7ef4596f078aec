"""All that is measured, with the README's figures first.

The tuned trials are made again whenever the search changes, so they are kept to about 20 minutes of CPU.
"""

from collections.abc import Iterable
from types import ModuleType

from .experiments import (
    calibration,
    constraints,
    journal,
    loose_bounds,
    many_parameters,
    noise,
    paper,
    posterior,
    size,
    swat,
)
from .experiments import wider as wider_experiment
from .problems import calibration as calibration_problems
from .problems import constrained, noisy, oxygen, posteriors, standard, wider
from .trials import Kind, Measurement, Trial

Case = tuple[str, int]  # a problem's name, and its number of variables

#: Solvers that need PyTorch, which is too large to install for a check that everything runs.
NEED_TORCH = ["BoTorch qLogNEHVI", "Optuna GP"]
QUICK_EVALS = 40  # a few more than the largest design of 2d + 2 points


def _trials(solver: str, cases: Iterable[Case], *, batch: int, evals: int, seeds: int) -> list[Trial]:
    return [Trial(solver, name, dim, batch, evals, seed) for name, dim in cases for seed in range(seeds)]


def _tuned(experiment: ModuleType, trials: list[Trial]) -> Measurement:
    return Measurement(experiment, Kind.TUNED, trials)


def _once(experiment: ModuleType, trials: list[Trial]) -> Measurement:
    return Measurement(experiment, Kind.ONCE, trials)


def _calibration_cases(names: list[str]) -> list[Case]:
    return [(name, calibration_problems.DIMENSIONS[name]) for name in names]


def _calibration() -> Iterable[Measurement]:
    cases = _calibration_cases(calibration_problems.ORDINARY)
    hard_cases = _calibration_cases(calibration_problems.HARD)
    for solver in ["tuned, series", "tuned"]:
        ordinary = _trials(solver, cases, batch=8, evals=200, seeds=3)
        hard = _trials(solver, hard_cases, batch=8, evals=200, seeds=2)
        yield _tuned(calibration, ordinary + hard)
    yield _once(calibration, _trials("paper", cases, batch=8, evals=200, seeds=3))
    yield _once(calibration, _trials("NSGA-II", cases, batch=16, evals=3000, seeds=3))
    sample = _calibration_cases(calibration_problems.SAMPLE)
    for solver in NEED_TORCH:
        yield _once(calibration, _trials(solver, sample, batch=8, evals=200, seeds=1))


def _many_parameters() -> Iterable[Measurement]:
    cases = [("oxygen", oxygen.DIM)]
    for solver in ["tuned, x0 and prior", "tuned, x0"]:
        yield _tuned(many_parameters, _trials(solver, cases, batch=16, evals=400, seeds=3))
    yield _once(many_parameters, _trials("Gauss-Newton", cases, batch=oxygen.DIM, evals=400, seeds=1))
    yield _once(many_parameters, _trials("DFO-LS", cases, batch=1, evals=400, seeds=1))
    yield _once(many_parameters, _trials("DFO-LS, growing", cases, batch=1, evals=400, seeds=1))
    smoother = []
    for evals, members in [(50, 16), (100, 25), (200, 50), (400, 80)]:  # its steps must fit the budget
        smoother += _trials("ES-MDA", cases, batch=members, evals=evals, seeds=3)
    yield _once(many_parameters, smoother)


def _loose_bounds() -> Iterable[Measurement]:
    cases = loose_bounds.CASES
    yield _tuned(loose_bounds, _trials("tuned, Observations", cases, batch=4, evals=120, seeds=3))
    yield _tuned(loose_bounds, _trials("tuned", cases, batch=4, evals=300, seeds=2))
    for solver, evals in [("DFO-LS", 120), ("Gauss-Newton", 120), ("COBYQA", 300)]:
        yield _once(loose_bounds, _trials(solver, cases, batch=1, evals=evals, seeds=1))


def _posterior() -> Iterable[Measurement]:
    cases = [(name, problem.dim) for name, problem in posteriors.PROBLEMS.items()]
    yield _tuned(posterior, _trials("sample_posterior", cases, batch=8, evals=300, seeds=3))
    smoother = []
    for evals, members in [(300, 50), (3000, 500)]:
        smoother += _trials("ES-MDA", cases, batch=members, evals=evals, seeds=3)
    yield _once(posterior, smoother)
    chains = []
    for evals in [300, 3000, 30000]:
        chains += _trials("emcee", cases, batch=12, evals=evals, seeds=3)
    yield _once(posterior, chains)


def _size() -> Iterable[Measurement]:
    yield _tuned(size, _trials("tuned", [("linear", 1000), ("linear", 10000)], batch=16, evals=400, seeds=1))


def _wider() -> Iterable[Measurement]:
    yield _tuned(wider_experiment, _trials("tuned", wider.CASES, batch=4, evals=200, seeds=2))
    yield _once(wider_experiment, _trials("paper", wider.CASES, batch=4, evals=200, seeds=3))
    yield _once(wider_experiment, _trials("Optuna GP", wider.SAMPLE, batch=4, evals=200, seeds=1))


def _paper_trials(solver: str, batch: int, seeds_by_dim: dict[int, int]) -> list[Trial]:
    trials = []
    for dim, seeds in seeds_by_dim.items():
        cases = [(name, dim) for name in standard.PAPER]
        trials += _trials(solver, cases, batch=batch, evals=paper.budget(dim, batch), seeds=seeds)
    return trials


def _paper() -> Iterable[Measurement]:
    seeds = {16: 5, 8: 2, 24: 2}
    one_seed = dict.fromkeys(seeds, 1)
    # ParEGO comes first, as the others' speed-up is measured against it.
    for solver, batch in [("ParEGO", 1), ("Borg-style", 1), ("GOMORS", 4), ("Optuna TPE", 4)]:
        yield _once(paper, _paper_trials(solver, batch, seeds))
    for solver in paper.EVOLUTIONARY:
        yield _once(paper, _paper_trials(solver, 16, seeds) + _paper_trials(solver, 64, seeds))
    cases = [(name, 16) for name in standard.PAPER]
    yield _once(paper, _trials("Optuna GP", cases, batch=4, evals=200, seeds=1))
    small_rounds = _paper_trials("paper", 4, seeds) + _paper_trials("paper", 16, seeds)
    yield _once(paper, small_rounds + _paper_trials("paper", 64, one_seed))
    yield _tuned(paper, _paper_trials("tuned", 4, {16: 2}) + _paper_trials("tuned", 16, {16: 1}))


def _constraints() -> Iterable[Measurement]:
    def trials(solver: str, batch: int, evals: int, mixture_evals: int, seeds: int) -> list[Trial]:
        mixture = _trials(solver, [constrained.MIXTURE], batch=batch, evals=mixture_evals, seeds=seeds)
        return _trials(solver, constrained.FROM_PYMOO, batch=batch, evals=evals, seeds=seeds) + mixture

    yield _tuned(constraints, trials("tuned", batch=4, evals=200, mixture_evals=100, seeds=3))
    for population in [20, 50]:
        solver = f"NSGA-II, population {population}"
        yield _once(constraints, trials(solver, batch=population, evals=600, mixture_evals=500, seeds=5))


def _noise() -> Iterable[Measurement]:
    cases = [(name, case.problem.dim) for name, case in noisy.CASES.items()]
    for solver in noise.OPTIONS:
        yield _tuned(noise, _trials(solver, cases, batch=4, evals=150, seeds=3))


def _journal() -> Iterable[Measurement]:
    yield _tuned(journal, _trials("random points", [("ZDT1", 16)], batch=64, evals=10000, seeds=1))


def _parts_left_out() -> Iterable[Measurement]:
    cases = _calibration_cases(calibration_problems.ORDINARY)
    for solver in ["tuned, no adapting", "tuned, no oblique"]:
        yield _tuned(calibration, _trials(solver, cases, batch=8, evals=200, seeds=3))


def _swat() -> Iterable[Measurement]:
    """The scale comes from all solvers' runs together, so they make up one measurement."""
    trials = []
    for problem, seeds, tuned_evals in [("TBROOK1", 6, 320), ("TBROOK2", 3, 160)]:
        for solver, evals in [("NSGA-III", 600), ("tuned", tuned_evals), ("tuned, series", 160)]:
            trials += _trials(solver, [(problem, 15)], batch=16, evals=evals, seeds=seeds)
    yield Measurement(swat, Kind.ON_REQUEST, trials)


MEASUREMENTS = [
    *_calibration(),
    *_many_parameters(),
    *_loose_bounds(),
    *_posterior(),
    *_size(),
    *_wider(),
    *_paper(),
    *_constraints(),
    *_noise(),
    *_journal(),
    *_parts_left_out(),
    *_swat(),
]


def quick() -> list[Measurement]:
    """One short trial of each measurement that needs nothing further installed."""
    shortened = []
    for measurement in MEASUREMENTS:
        first = measurement.trials[0]
        if measurement.kind is not Kind.ON_REQUEST and first.solver not in NEED_TORCH:
            short = first._replace(evals=max(QUICK_EVALS, 2 * first.batch))
            shortened.append(measurement._replace(trials=[short]))
    return shortened
