"""Steps that several experiments take from trials to rows."""

from collections.abc import Iterable

import pandas as pd


def over_seeds(trials: pd.DataFrame, keys: list[str], figures: list[str]) -> pd.DataFrame:
    """A row for each value of the `keys`, with the mean of each figure and its standard error.

    Each seed's trials are averaged over the problems first, so the error is that between seeds.
    """
    means = {figure: (figure, "mean") for figure in figures}
    by_seed = trials.groupby([*keys, "seed"], sort=False).agg(problems=("problem", "size"), **means)

    columns = {"problems": ("problems", "max"), "trials": ("problems", "size")}
    for figure in figures:
        columns[figure] = (figure, "mean")
        columns[f"{figure}_se"] = (figure, "sem")
    return by_seed.groupby(keys, sort=False).agg(**columns).reset_index()


def as_text(curve: Iterable[float]) -> str:
    """A curve of coverages, for one cell of a CSV file."""
    return " ".join(f"{value:.3f}" for value in curve)
