"""BoTorch's qLogNEHVI, with a Gaussian process for the logarithm of each objective."""

import warnings

import numpy as np
from scipy.stats import qmc


def log_nehvi(task, batch, evals, seed):
    """For positive objectives. It is told the reference point ``task.ref``, which the others are not."""
    import torch
    from botorch.acquisition.multi_objective.logei import qLogNoisyExpectedHypervolumeImprovement
    from botorch.acquisition.multi_objective.objective import GenericMCMultiOutputObjective
    from botorch.fit import fit_gpytorch_mll
    from botorch.models import SingleTaskGP
    from botorch.optim import optimize_acqf
    from botorch.sampling import SobolQMCNormalSampler
    from gpytorch.mlls import ExactMarginalLogLikelihood

    torch.set_num_threads(1)
    torch.manual_seed(seed)
    warnings.simplefilter("ignore")
    U = qmc.LatinHypercube(task.dim, rng=seed).random(2 * task.dim + 2)
    F = [task(u) for u in U]
    cube = torch.tensor([[0.0], [1.0]], dtype=torch.double).repeat(1, task.dim)
    while len(U) < evals:
        model = SingleTaskGP(torch.tensor(U), torch.tensor(np.log(F)))
        fit_gpytorch_mll(ExactMarginalLogLikelihood(model.likelihood, model))
        gain = qLogNoisyExpectedHypervolumeImprovement(
            model,
            ref_point=(-task.ref).tolist(),
            X_baseline=torch.tensor(U),
            objective=GenericMCMultiOutputObjective(lambda logs, X=None: -logs.exp()),
            sampler=SobolQMCNormalSampler(torch.Size([64])),
            prune_baseline=True,
        )
        count = min(batch, evals - len(U))
        picks = optimize_acqf(gain, cube, count, 5, 256, {"maxiter": 100}, sequential=True)[0].numpy()
        U, F = np.vstack([U, picks]), F + [task(u) for u in picks]
