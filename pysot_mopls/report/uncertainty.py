"""The report's posterior draws: their band, their tables, and each variable's prior against its posterior."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._typing import Array
from ..posterior import draws_summary
from ..posterior.draws_data import DrawsData
from .packing import packed

_LEVEL = 0.9
_MOST_SPREADS = 24  # variables whose histograms are drawn
_BINS = 25


def described(draws: DrawsData) -> dict[str, Any]:
    """What the page shows of `draws`."""
    low, high = draws.band(_LEVEL)
    tables = [
        {"title": section.title, "header": list(section.header), "rows": section.rows, "more": section.more}
        for section in draws_summary.sections(draws)
    ]
    return {
        "verdict": draws.verdict(),
        "reliable": draws.reliable,
        "bandName": f"{_LEVEL:.0%} band" if draws.reliable else f"{_LEVEL:.0%} band, not reliable",
        "low": packed(low),
        "high": packed(high),
        "tables": tables,
        "spreads": _spreads(draws),
    }


def _spreads(draws: DrawsData) -> list[dict[str, Any]]:
    """Of many variables, those that the observations have narrowed most."""
    prior = draws.prior_draws()
    logarithmic = draws.space.logarithmic
    return [
        {"index": j}
        | _histograms(None if draws.has_flat_prior[j] else prior[:, j], draws.X[:, j], logarithmic[j])
        for j in draws.most_narrowed(_MOST_SPREADS)
    ]


def _histograms(prior: Array | None, posterior: Array, is_log: bool) -> dict[str, Any]:
    """The share of each kind's draws in the same bins. A prior that spreads without limit has none there."""
    both = posterior if prior is None else np.append(prior, posterior)
    low, high = float(both.min()), float(both.max())
    edges = np.geomspace(low, high, _BINS + 1) if is_log else np.linspace(low, high, _BINS + 1)

    def shares(values: Array) -> list[float]:
        return (np.histogram(values, edges)[0] / len(values)).round(4).tolist()

    before = [0] * _BINS if prior is None else shares(prior)
    return {"low": low, "high": high, "prior": before, "posterior": shares(posterior)}
