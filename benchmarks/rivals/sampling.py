"""Rivals that sample a posterior. Each returns its draws, and their outputs."""

from collections.abc import Callable

import numpy as np
from scipy.special import ndtr

from ..problems.posteriors import Inference
from ..problems.tasks import Task


def assimilate(
    simulate: Callable[[np.ndarray], np.ndarray],
    members: np.ndarray,
    observed: np.ndarray,
    sigma: np.ndarray,
    steps: int,
    rng: np.random.Generator,
) -> np.ndarray:
    """The `members`, a row each, after so many `steps` of iterative_ensemble_smoother's ES-MDA."""
    from iterative_ensemble_smoother import ESMDA

    esmda = ESMDA(sigma**2, observed, alpha=steps, seed=rng)
    for _ in range(steps):
        outputs = np.array([simulate(member) for member in members])
        esmda.prepare_assimilation(Y=outputs.T)
        members = esmda.assimilate_batch(X=members.T).T
    return members


def smoother(
    problem: Inference, task: Task, batch: int, evals: int, seed: int
) -> tuple[np.ndarray, np.ndarray]:
    """ES-MDA needs a normal prior, so it works on the normal scores of the uniform one."""
    rng = np.random.default_rng(seed)
    scores = assimilate(
        lambda score: problem.fitted(task.simulate(ndtr(score))),
        rng.normal(size=(batch, task.dim)),
        problem.observed,
        np.full(len(problem.observed), problem.sigma),
        steps=evals // batch - 1,  # the last runs give the final members' forecasts
        rng=rng,
    )
    U = ndtr(scores)
    return U, np.array([task.simulate(u) for u in U])


def chains(
    problem: Inference, task: Task, batch: int, evals: int, seed: int
) -> tuple[np.ndarray, np.ndarray]:
    """emcee with `batch` walkers from random points. The first half of the chains is left out.

    A proposal outside the bounds costs no run.
    """
    import emcee

    def log_density(u: np.ndarray) -> float:
        if np.any((u < 0) | (u > 1)):
            return -np.inf
        return float(problem.log_likelihood(task.simulate(u)))

    start = np.random.default_rng(seed).random((batch, task.dim))
    state = emcee.State(start, random_state=np.random.RandomState(seed).get_state())
    sampler = emcee.EnsembleSampler(batch, task.dim, log_density)
    steps = []
    for step in sampler.sample(state, iterations=None, store=False):
        steps.append(step.coords.copy())
        if len(task.values) >= evals:
            break
    U = np.vstack(steps[len(steps) // 2 :])
    return U, problem.simulate(U)  # all of these points have been run
