"""The tables of the paper's experiment."""

from collections.abc import Callable
from typing import Any

import pandas as pd

from ..published import Results
from .markup import number, rough, table, with_error

DIMENSIONS = [8, 16, 24]
MAIN_DIMENSION = 16  # which has the most seeds, and the tuned rows


def _with_seeds(row: Any, figure: str) -> str:
    """The figure of a row, its standard error, and its number of seeds."""
    if pd.isna(row[figure]):
        return ""
    return f"{with_error(row[figure], row[f'{figure}_se'], 3)} ({row.trials})"


def _by_dimension(rows: pd.DataFrame, cell: Callable[[Any], str]) -> list[str]:
    cells = {row.dim: cell(row) for _, row in rows.iterrows()}
    return [cells.get(dim, "") for dim in DIMENSIONS]


def _by_setting(rows: pd.DataFrame, ranking: str, cell: Callable[[Any], str]) -> str:
    """A line for each size of round and each solver, the best solver first."""
    main = rows[rows.dim == MAIN_DIMENSION].sort_values(["batch", ranking], ascending=[True, False])
    lines = []
    for solver, batch in zip(main.solver, main.batch):
        own = rows[(rows.solver == solver) & (rows.batch == batch)]
        lines.append([solver, batch, *_by_dimension(own, cell)])
    return table(["Solver", "N", *(f"d = {dim}" for dim in DIMENSIONS)], lines)


def _smallest_rounds(rows: pd.DataFrame) -> pd.DataFrame:
    """Each solver's rows with its least N, where it gets the most from a run."""
    return rows[rows.batch == rows.groupby("solver").batch.transform("min")]


def by_runs(results: Results) -> str:
    rows = _smallest_rounds(results.read("coverage"))
    lines = []
    for _, main in rows[rows.dim == MAIN_DIMENSION].sort_values("at_200", ascending=False).iterrows():
        at_400 = _by_dimension(rows[rows.solver == main.solver], lambda row: _with_seeds(row, "at_400"))
        lines.append([main.solver, main.batch, _with_seeds(main, "at_200"), *at_400, rough(main.cpu_ms)])
    header = ["Solver", "N", f"200, d = {MAIN_DIMENSION}", *(f"400, d = {dim}" for dim in DIMENSIONS)]
    return table([*header, "CPU [ms]"], lines)


def by_rounds(results: Results) -> str:
    rows = results.read("coverage").dropna(subset="round_60")
    return _by_setting(rows, "round_60", lambda row: _with_seeds(row, "round_60"))


def _range(row: Any) -> str:
    ends = dict.fromkeys([number(row.low, 0), number(row.high, 0)])
    error = "" if pd.isna(row.low_se) else f" ± {number(row.low_se, 0)}"
    return "–".join(ends) + error


def speed_up(results: Results) -> str:
    return _by_setting(results.read("speed-up"), "low", _range)
