"""How observations differ from a simulation with the right parameters.

On the scale of the observations' transform, the error of entry i has the deviation s_i. That is its
``sigma``, or else

    s_i = size · (1 - growth + growth · |simulated_i| / level)

with the settings of its group. Errors of one series that lie k steps apart have the correlation ρᵏ. So with
e = error / s, the *white* residuals

    w_i = (e_i - ρᵏ e_before) / √(1 - ρ²ᵏ)

are independent and of unit variance, whatever the gaps.

The errors of a real river are not like that. Most of what is new in them comes on a few days, as when the
model misses a storm. A fit of w would serve those days alone, and lose the level of the flow. So where w has
such outliers, the errors are *irregular*, and e itself is fitted. Their correlation then lowers their weight:
n errors with the memory τ count as n / τ independent ones.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from .._typing import Array
from ..files import frames, keys
from ..problem import output_labels
from . import periods
from .observations import Observations

#: Observations that a group needs before the size of its errors can be estimated.
FEWEST_FOR_SIZE = 3
_FEWEST_FOR_PATTERN = 20  # and before their growth and correlation are
_FEWEST_FOR_SHAPE = 200  # and before their own distribution takes the place of Student's
_GROWTHS = np.linspace(0, 0.95, 20)  # below 1, so that a simulated zero still has an error
#: In the likelihood of irregular errors. With more, the fit serves the dry days, and floods come out too low.
_MOST_FITTED_GROWTH = 0.5
_CORRELATIONS = 1 - np.geomspace(1, 0.01, 60)
_EVIDENCE = 2.0  # the gain in log likelihood for which a growth or a correlation is believed
_MOST_KURTOSIS = (
    6.0  # of w, for errors that are regular; a normal distribution has 3, and rivers have over 10
)
_SHAPE_LEVELS = np.linspace(0, 1, 501)
_SMALLEST = 1e-10  # of a size, as a share of the values: data without errors must not divide by zero
_DRAWS_FOR_ERRORS = 25  # whose residuals give the errors of a band
_PASSES = 3  # of choosing the best run by the errors, and the errors by the best run

#: The correlation of successive errors: for all groups, for some, or None where it is not given.
Correlations = float | Mapping[str, float] | None


@dataclass(frozen=True)
class GroupErrors:
    """The settings of one group. All but the `correlation` concern its entries without a ``sigma``.

    Attributes
    ----------
    count : int
        The observations from which the `size` is estimated.
    shape : list of float
        Evenly spaced quantiles of the errors over their deviations, if there are enough to tell.
    irregular, memory
        Whether the errors are irregular, and then their τ.
    """

    correlation: float = 0.0
    count: int = 0
    size: float = 1.0
    growth: float = 0.0
    level: float = 1.0
    shape: list[float] = field(default_factory=list)
    irregular: bool = False
    memory: float = 1.0

    def deviations(self, simulated: Array) -> Array:
        """s for these `simulated` values."""
        return self.size * (1 - self.growth + self.growth * np.abs(simulated) / self.level)

    def quantiles(self, levels: Array) -> Array:
        """Those of an error over its deviation."""
        if self.shape:
            return np.interp(levels, _SHAPE_LEVELS, self.shape)
        return special.stdtrit(self.count, levels)


class ErrorModel:
    """The errors of `observations`. Simulated values are on the scale of the errors, a column for each entry.

    Attributes
    ----------
    groups : dict
        The `GroupErrors` of each group that has fitted observations.
    """

    def __init__(self, observations: Observations, groups: Mapping[str, GroupErrors]) -> None:
        self.observations = observations
        self.groups = dict(groups)

    def describe(self) -> dict[str, Any]:
        """The `groups`, as JSON takes them."""
        return {name: asdict(errors) for name, errors in self.groups.items()}

    @classmethod
    def described(cls, observations: Observations, description: Mapping[str, Any]) -> ErrorModel:
        """The model that gave this `description`."""
        return cls(observations, {name: GroupErrors(**fields) for name, fields in description.items()})

    def estimated_entries(self, name: str) -> Array:
        """Mask of the entries that have the estimated errors of the group `name`."""
        unknown = (self.observations.group == name) & np.isnan(self.observations.sigma)
        return unknown & (self.groups[name].count > 0)

    def deviations(self, simulated: Array) -> Array:
        """s for each entry; zero where neither a ``sigma`` nor the entry's group tells it."""
        deviations = np.broadcast_to(np.nan_to_num(self.observations.sigma), simulated.shape).copy()
        for name, errors in self.groups.items():
            entries = self.estimated_entries(name)
            deviations[..., entries] = errors.deviations(simulated[..., entries])
        return deviations

    def floors(self, outputs: Array) -> Array:
        """For each entry, the least value that it can have: zero, or minus infinity.

        It is zero for a root, and where the errors come from a long record that is never negative; but not
        if any of these `outputs`, a row for each run, are negative.
        """
        data = self.observations
        never_negative = data.transform == "sqrt"
        for name, errors in self.groups.items():
            if errors.shape and data.values[data.fitted & (data.group == name)].min() >= 0:
                never_negative |= self.estimated_entries(name)
        return np.where(never_negative & ~(outputs < 0).any(axis=0), 0.0, -np.inf)

    def standard_errors(self, levels: Array, entries: slice) -> Array:
        """The quantiles (levels, entries) of the errors over their deviations."""
        count = len(self.observations.values[entries])
        quantiles = np.repeat(special.ndtri(levels)[:, None], count, axis=1)
        for name, errors in self.groups.items():
            own = self.estimated_entries(name)[entries]
            if own.any():
                quantiles[:, own] = errors.quantiles(levels)[:, None]
        return quantiles


@dataclass(frozen=True)
class Chain:
    """For each of some observations, the place of the one `before` it, and the `steps` between the two.

    The first of a series is infinitely many steps from any other. `order` lists the places series by series,
    each in the order of time.
    """

    before: Array
    steps: Array
    order: Array

    def novelty(self, correlation: float) -> Array:
        """The deviation of each error, given the one before it, as a share of its whole deviation."""
        return np.sqrt(1 - correlation ** (2 * self.steps))

    def whitened(self, errors: Array, correlation: float) -> Array:
        """What is new in each of the `errors` (runs, observations), scaled to their own deviation."""
        return (errors - correlation**self.steps * errors[:, self.before]) / self.novelty(correlation)

    def memory(self, errors: Array, correlation: float) -> float:
        """How many of these `errors` (runs, observations) tell as much of their mean as an independent one.

        Real errors last longer than their `correlation` in one step suggests. The sums of long stretches show
        that, since their variance is the memory times that of a sum of independent errors.
        """
        decayed = correlation**self.steps
        by_correlation = 1 / np.mean((1 - decayed) / (1 + decayed))
        length = math.isqrt(len(self.order))
        stretches = errors[:, self.order[: length**2]].reshape(-1, length)
        by_stretches = np.mean(stretches.sum(axis=1) ** 2) / (length * np.mean(errors**2))
        return float(max(by_correlation, by_stretches))


def chain_of(observations: Observations, entries: Array) -> Chain:
    """The chain of those `entries`. A series' step is the usual distance between its observations."""
    before = np.arange(len(entries))
    steps = np.full(len(entries), np.inf)
    in_order = []
    for places, times in _series(observations, entries):
        order = np.argsort(times, kind="stable")
        gaps = np.diff(times[order])
        usual = np.median(gaps[gaps > 0]) if gaps.any() else 1.0
        before[places[order[1:]]] = places[order[:-1]]
        steps[places[order[1:]]] = np.where(gaps > 0, gaps / usual, 1.0)
        in_order.append(places[order])
    return Chain(before, steps, np.concatenate(in_order))


def _series(observations: Observations, entries: Array) -> list[tuple[Array, Array]]:
    """Each series' places among the `entries`, and their times. Entries without times are evenly spaced."""
    if observations.labels is None:
        return [(np.arange(len(entries)), entries.astype(float))]
    names = [name for name in observations.timings if output_labels.SEPARATOR in name]
    series = frames.series_of([observations.labels[entry] for entry in entries], names=names)
    return [
        (places, entries[places].astype(float) if keys.are_names(index) else periods.positions(index))
        for _, places, index, *_ in (series[name] for name in sorted(series))
    ]


class Sizeless(NamedTuple):
    """The `places` of residuals whose errors share an unknown size, and how many they are `worth`."""

    places: Array
    worth: float


class Residuals:
    """The residuals of simulations, and the errors that they point to.

    Simulated values are on the scale of the errors, with a row for each run and a column for each entry.
    Residuals have a column for each fitted entry.

    Attributes
    ----------
    known : ndarray of bool
        Mask of the residuals that have a ``sigma``.
    members : dict
        The places of each group's residuals.
    """

    def __init__(self, observations: Observations, correlations: Correlations) -> None:
        self.observations = observations
        self._entries = np.flatnonzero(observations.fitted)
        self._observed = observations.transformed(observations.values)[self._entries]
        self.known = ~np.isnan(observations.sigma[self._entries])
        self.side = observations.side[self._entries]
        groups = observations.group[self._entries]
        self.members = {name: np.flatnonzero(groups == name) for name in dict.fromkeys(groups.tolist())}
        self.given = given_correlations(observations, correlations)
        self._chains = {
            name: chain_of(observations, self._entries[places]) for name, places in self.members.items()
        }

    def white(self, simulated: Array, errors: ErrorModel, reference: Array) -> Array:
        """w, with the deviations that the errors have around the `reference` simulation."""
        white = (simulated[:, self._entries] - self._observed) / errors.deviations(reference)[self._entries]
        for name, places in self.members.items():
            own = errors.groups[name]
            if own.irregular:
                white[:, places] /= np.sqrt(own.memory)
            elif own.correlation:
                white[:, places] = self._chains[name].whitened(white[:, places], own.correlation)
        return white

    def squares(self, white: Array) -> Array:
        """The squares of `white` residuals. A limit that is kept has none."""
        return np.where(white * self.side < 0, 0, white**2)

    def estimated(self, errors: ErrorModel) -> list[Sizeless]:
        """The residuals of each group that has `errors` of unknown size."""
        unknown = {name: places[~self.known[places]] for name, places in self.members.items()}
        return [
            Sizeless(places, len(places) / errors.groups[name].memory)
            for name, places in unknown.items()
            if len(places)
        ]

    def log_likelihood(self, white: Array, errors: ErrorModel) -> Array:
        """That of each row of `white` residuals, but for a constant."""
        squares = self.squares(white)
        total = -squares[:, self.known].sum(axis=1) / 2
        for places, worth in self.estimated(errors):
            total += sizeless_log_likelihood(squares[:, places].sum(axis=1), worth)
        return total

    def best_fit(self, simulated: Array) -> tuple[int, ErrorModel]:
        """The row of the most likely run, and the errors that it leaves."""
        plain = {name: GroupErrors(count=len(places)) for name, places in self.members.items()}
        errors = ErrorModel(self.observations, plain)
        row = 0
        for _ in range(1 if self.known.all() and not self.given else _PASSES):
            row = int(self.log_likelihood(self.white(simulated, errors, simulated[row]), errors).argmax())
            best = simulated[[row]]
            errors = _with_irregular(self.estimate(best), self.estimate(best, _MOST_FITTED_GROWTH))
        return row, errors

    def estimate(self, simulated: Array, most_growth: float = 1.0) -> ErrorModel:
        """The errors that these simulations leave, taken together."""
        fitted = simulated[:, self._entries]
        groups = {
            name: self._group_errors(name, fitted[:, places], most_growth)
            for name, places in self.members.items()
        }
        return ErrorModel(self.observations, groups)

    def of_band(self, drawn: Array) -> ErrorModel:
        """The errors to add to the outputs of the draws, a row each.

        Irregular errors are those that their median leaves. Such draws lie far apart, and their own residuals
        would count that spread a second time.
        """
        central = self.estimate(np.median(drawn, axis=0, keepdims=True))
        return _with_irregular(self.estimate(drawn[:_DRAWS_FOR_ERRORS]), central)

    def _group_errors(self, name: str, simulated: Array, most_growth: float) -> GroupErrors:
        places = self.members[name]
        unknown = ~self.known[places]
        if not unknown.any():
            return GroupErrors(correlation=self.given.get(name, 0.0))
        entries = self._entries[places]
        errors = self._observed[places] - simulated
        is_relative = (self.observations.transform[entries] == "log").any()
        found = _sizes(errors[:, unknown], simulated[:, unknown], 0.0 if is_relative else most_growth)
        if name in self.given:
            return replace(found, correlation=self.given[name])
        deviations = np.where(unknown, found.deviations(simulated), self.observations.sigma[entries])
        standard = errors / deviations
        chain = self._chains[name]
        found = replace(found, correlation=_likeliest_correlation(standard, chain))
        if found.correlation and unknown.all() and _has_outliers(chain.whitened(standard, found.correlation)):
            return replace(found, irregular=True, memory=chain.memory(standard, found.correlation))
        return found

    def unexpected_correlations(self, simulated: Array) -> dict[str, float]:
        """For one simulation, the correlation of each group whose errors were taken to have none."""
        errors = (simulated - self.observations.transformed(self.observations.values))[self._entries]
        errors /= self.observations.sigma[self._entries]
        return {
            name: _likeliest_correlation(errors[None, places], self._chains[name])
            for name, places in self.members.items()
            if name not in self.given and self.known[places].all() and not self.side[places].any()
        }


def untransformed(observations: Observations, values: Array) -> Array:
    """`values` on the scale of the errors, a column for each entry, back in the user's units."""
    values = values.copy()
    rooted = observations.transform == "sqrt"
    logged = observations.transform == "log"
    values[..., rooted] *= np.abs(values[..., rooted])
    with np.errstate(over="ignore"):
        values[..., logged] = np.exp(values[..., logged])
    return values


def sizeless_log_likelihood(squares: Array, count: Array | float) -> Array:
    """The log likelihood of `count` white residuals with that sum of `squares`, for errors of any size.

    The size is integrated out. Its prior is worth one more residual, of size 1.
    """
    return -(count + 1) / 2 * np.log1p(squares)


def given_correlations(observations: Observations, correlations: Correlations) -> dict[str, float]:
    """The `correlations` by group. Raises ValueError for those that the `observations` cannot have."""
    if correlations is None:
        return {}
    if isinstance(correlations, Mapping):
        given = {str(name): value for name, value in correlations.items()}
    else:
        given = dict.fromkeys(observations.groups, correlations)
    for name, value in given.items():
        if name not in observations.groups:
            raise ValueError(f"error_correlation names {name!r}; the groups are {list(observations.groups)}")
        if value and observations.side[observations.fitted & (observations.group == name)].any():
            raise ValueError(f"the group {name!r} has limits, whose errors cannot correlate")
    return given


def check_estimable(observations: Observations) -> None:
    """Raise ValueError unless the errors without a ``sigma`` can be estimated."""
    unknown = observations.fitted & np.isnan(observations.sigma)
    for name in dict.fromkeys(observations.group[unknown].tolist()):
        members = observations.fitted & (observations.group == name)
        if observations.side[members].any():
            raise ValueError(f"the group {name!r} has limits, so each of its observations needs a sigma")
        if (count := (members & unknown).sum()) < FEWEST_FOR_SIZE:
            raise ValueError(
                f"the group {name!r} has {count} observations without a sigma, too few to estimate their "
                "errors; give sigma, or merge it with a group of like errors"
            )


def _with_irregular(usual: ErrorModel, other: ErrorModel) -> ErrorModel:
    """The `usual` errors, but the `other` ones for each group whose errors are irregular."""
    groups = {name: other.groups[name] if own.irregular else own for name, own in usual.groups.items()}
    return ErrorModel(usual.observations, groups)


def _sizes(errors: Array, simulated: Array, most_growth: float) -> GroupErrors:
    """The size, the growth and the shape of `errors` (runs, entries)."""
    count = errors.shape[1]
    level = float(np.abs(simulated).mean()) or 1.0
    tried = []
    for growth in _GROWTHS[most_growth >= _GROWTHS] if count >= _FEWEST_FOR_PATTERN else [0.0]:
        relative = GroupErrors(growth=float(growth), level=level).deviations(simulated)
        size = max(float(np.sqrt(np.mean((errors / relative) ** 2))), _SMALLEST * level)
        found = GroupErrors(count=count, size=size, growth=float(growth), level=level)
        tried.append((-count * np.log(size * relative).mean(), found))
    found = tried[_believed([log_likelihood for log_likelihood, _ in tried])][1]
    if count < _FEWEST_FOR_SHAPE:
        return found
    return replace(found, shape=np.quantile(errors / found.deviations(simulated), _SHAPE_LEVELS).tolist())


def _likeliest_correlation(standard: Array, chain: Chain) -> float:
    """ρ for errors (runs, entries) over their deviations, whatever their common size."""
    count = standard.shape[1]
    if count < _FEWEST_FOR_PATTERN or not standard.any():
        return 0.0
    log_likelihoods = [
        -count / 2 * np.log(np.mean(chain.whitened(standard, correlation) ** 2))
        - np.log(chain.novelty(correlation)).sum()
        for correlation in _CORRELATIONS
    ]
    return float(_CORRELATIONS[_believed(log_likelihoods)])


def _has_outliers(white: Array) -> bool:
    return bool(np.mean(white**4) > _MOST_KURTOSIS * np.mean(white**2) ** 2)


def _believed(log_likelihoods: list[float]) -> int:
    """The place of the likeliest choice, or of the first unless that is clearly worse."""
    best = int(np.argmax(log_likelihoods))
    return best if log_likelihoods[best] - log_likelihoods[0] > _EVIDENCE else 0
