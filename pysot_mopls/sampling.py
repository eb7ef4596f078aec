"""`sample_posterior`: how sure a calibration's parameters and forecasts are."""

import os
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from functools import partial
from typing import Annotated, Any

from .algorithm.declarations import takes
from .algorithm.options import Wanted
from .algorithm.settings import Settings
from .algorithm.startup import posed
from .calibration.errors import Correlations, check_estimable, given_correlations
from .calibration.observations import Observations
from .driver import DrivenStrategy, Job, drive, problem_of
from .posterior import PosteriorMethod
from .posterior.draws import Draws
from .problem import checks
from .problem.calibration import Calibration
from .storage.archive import Archive
from .storage.events import Remembered, Sampled

#: The options of `minimize` that steer its search for a front, and so have no meaning for a posterior.
SEARCH_OPTIONS = frozenset(
    {"preset", "search", "surrogate", "exp_design", "stall", "n_init", "ncenters", "r_init"}
    | {"prob_cand", "prob_hv", "c_thresh", "c_tenure", "num_cand", "max_train"}
)


def _correlations(name: str, value: Any) -> Correlations:
    if isinstance(value, Mapping):
        return {str(group): _correlation(f"{name}[{group!r}]", each) for group, each in value.items()}
    return _correlation(name, value)


def _correlation(name: str, value: Any) -> float:
    if checks.probability(name, value) == 1:
        raise ValueError(f"{name} must be below 1")
    return float(value)


@dataclass(frozen=True, kw_only=True)
class SamplingJob(Job):
    """The arguments of `sample_posterior`."""

    error_correlation: Annotated[Correlations, _correlations] = None
    """The correlation of the errors of successive observations: one number, or a dict by group. By default
    it is estimated where `sigma` is unknown, and zero elsewhere. A resumed run keeps the journal's; an
    empty dict brings the default back."""


@takes(SamplingJob)
def sample_posterior(*arguments: Any, **options: Any) -> Draws:
    """Draw the parameters that the observations and the prior leave plausible, with their outputs.

    `fun` returns the outputs, and `observed` says what was measured of them. `max_evals` counts all runs in
    the `journal`, so this goes on from a calibration's. Any `objectives` are recorded, and play no part in
    the draws. The options that steer the search for a front, such as `preset` and `stall`, are refused.

    Parameters
    ----------
    {options}

    Returns
    -------
    Draws
        See whether they are ``reliable``. After Ctrl-C or SIGTERM, they are those of the runs so far.

    Raises
    ------
    ValueError
        Before any run, if there are no observations, or the problem is noisy or has categorical variables.
    EvaluationError
        If the first evaluations all fail.

    Examples
    --------
    >>> import numpy as np
    >>> data = Observations([0.9, 2.1, 2.9, 4.1, float("nan")], sigma=0.1)
    >>> times = np.arange(1, 6)
    >>> draws = sample_posterior(lambda x: x[0] * times, [(0, 2)], observed=data, max_evals=48, seed=0)
    >>> draws.reliable, draws.band(0.9, noise=False)[:, -1].round(1)
    (True, array([4.9, 5.2]))
    """
    job = _checked(SamplingJob(*arguments, **options))
    problem = problem_of(job)
    if job.journal is None or not os.path.exists(job.journal):  # a refused problem must leave no journal
        _, archive = posed(problem, job, Calibration(), Wanted.DRAWS)
        _check_problem(archive, job.error_correlation)
    return drive(job, problem, partial(_Sampling, job.error_correlation)).draws()


def _checked(job: SamplingJob) -> SamplingJob:
    for field in fields(job):
        if field.name in SEARCH_OPTIONS and getattr(job, field.name) != field.default:
            raise ValueError(
                f"{field.name} steers the search for a front; sample_posterior has no use for it"
            )
    if job.observed is None or isinstance(job.observed, Observations):
        return job
    return replace(job, observed=Observations(job.observed))


def _check_problem(archive: Archive, correlations: Correlations) -> None:
    observations = archive.calibration.observations
    if observations is None or not observations.fitted.any():
        raise ValueError("a posterior needs observations to fit: give observed=Observations(values)")
    if archive.goals.noisy:
        raise ValueError(
            "a posterior needs outputs that are the same in every run of a point, and this problem is noisy; "
            "fix the simulator's seed, and count its scatter in sigma"
        )
    if archive.space.categorical.any():
        raise ValueError(
            "a posterior cannot be drawn over categorical variables, since its model of the outputs needs an "
            "order of the values; fix each such variable, and draw for one choice at a time"
        )
    if not archive.space.n_free:
        raise ValueError("a posterior needs a variable that equal bounds do not fix")
    check_estimable(observations)
    given_correlations(observations, correlations)


class _Sampling(DrivenStrategy):
    """The strategy whose method is `PosteriorMethod`."""

    _wanted = Wanted.DRAWS

    def __init__(self, correlations: Correlations, **arguments: Any) -> None:
        self._correlations = correlations
        super().__init__(**arguments)

    def _method_for(self, settings: Settings) -> PosteriorMethod:  # type: ignore[override]
        if self._correlations is None:
            self._correlations = settings.remembered.get("error_correlation")
        self._posterior = PosteriorMethod(self._correlations, settings.parts)
        return self._posterior

    def check_input(self) -> None:
        _check_problem(self._loop.archive, self._correlations)
        options = {} if self._correlations in (None, {}) else {"error_correlation": self._correlations}
        if options != self._loop.history.remembered():
            self._loop.history.record(Remembered(options))

    def draws(self) -> Draws:
        """Draw from the runs so far, and add the draws to the journal unless it has just those."""
        history, archive = self._loop.history, self._loop.archive
        if self.interrupted and not archive.succeeded():
            raise KeyboardInterrupt
        sample = self._posterior.sample(self._loop.rounds.view)
        event = Sampled(sample.describe())
        if event != archive.sampled and not history.write_error:
            history.record_after_close(event)
            if cause := history.write_error:
                message = f"the draws could not be added to the journal ({cause}); save them elsewhere"
                warnings.warn(message, RuntimeWarning, stacklevel=4)
        return Draws(archive, sample)
