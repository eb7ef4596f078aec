"""Rivals taken from pymoo, Platypus and Optuna."""

import random
import warnings

import numpy as np


def _pymoo(algorithm, task, evals, seed):
    from pymoo.core.problem import Problem
    from pymoo.optimize import minimize

    class Wrapped(Problem):
        def _evaluate(self, X, out, *args, **kwargs):
            out["F"] = np.array([task(x) for x in X])

    minimize(
        Wrapped(n_var=task.dim, n_obj=task.n_objectives, xl=0, xu=1), algorithm, ("n_eval", evals), seed=seed
    )


def _directions(k, count):
    from pymoo.util.ref_dirs import get_reference_directions

    if k == 2:
        return get_reference_directions("das-dennis", 2, n_partitions=count - 1)
    return get_reference_directions("energy", k, count, seed=1)


def nsga2(task, batch, evals, seed):
    from pymoo.algorithms.moo.nsga2 import NSGA2

    _pymoo(NSGA2(pop_size=batch), task, evals, seed)


def nsga3(task, batch, evals, seed):
    from pymoo.algorithms.moo.nsga3 import NSGA3

    _pymoo(NSGA3(_directions(task.n_objectives, batch)), task, evals, seed)


def moead(task, batch, evals, seed):
    from pymoo.algorithms.moo.moead import ParallelMOEAD

    _pymoo(ParallelMOEAD(_directions(task.n_objectives, batch)), task, evals, seed)


def borg_style(task, batch, evals, seed):
    """Borg's parts from Platypus: epsilon-MOEA, six adaptive operators, restarts, populations of 16 to 64."""
    import platypus as p

    random.seed(seed)  # Platypus has no generator of its own
    problem = p.Problem(task.dim, task.n_objectives, function=lambda x: list(task(np.array(x))))
    problem.types[:] = p.Real(0, 1)
    algorithm = p.EpsMOEA(problem, epsilons=[0.01], population_size=16)
    mutated = [p.GAOperator(operator, p.PM()) for operator in (p.SBX(), p.DifferentialEvolution())]
    algorithm.variator = p.Multimethod(algorithm, [*mutated, p.PCX(), p.UNDX(), p.SPX(), p.UM()])
    algorithm.add_extension(
        p.extensions.EpsilonProgressContinuationExtension(min_population_size=16, max_population_size=64)
    )
    algorithm.run(evals)


def _optuna(sampler, task, batch, evals):
    import optuna

    study = optuna.create_study(directions=["minimize"] * task.n_objectives, sampler=sampler)
    space = {f"x{j}": optuna.distributions.FloatDistribution(0, 1) for j in range(task.dim)}
    done = 0
    while done < evals:
        trials = [study.ask(space) for _ in range(min(batch if done else 2 * task.dim + 2, evals - done))]
        for trial in trials:
            study.tell(trial, list(task(np.array([trial.params[name] for name in space]))))
        done += len(trials)


def _sampler(name, task, seed, **options):
    import optuna

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    with warnings.catch_warnings(action="ignore", category=optuna.exceptions.ExperimentalWarning):
        return getattr(optuna.samplers, name)(n_startup_trials=2 * task.dim + 2, seed=seed, **options)


def optuna_gp(task, batch, evals, seed):
    import torch

    torch.set_num_threads(1)
    _optuna(_sampler("GPSampler", task, seed, deterministic_objective=True), task, batch, evals)


def optuna_tpe(task, batch, evals, seed):
    _optuna(_sampler("TPESampler", task, seed), task, batch, evals)
