"""What `sample_posterior` returns."""

from __future__ import annotations

import csv
import html
import io
import os
from collections.abc import Iterable, Mapping, Sequence
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

from .._typing import Array
from ..calibration.fit import CALIBRATION, VALIDATION
from ..files import writing
from ..problem import checks, output_labels
from ..results.exports import HeaderAndRows, as_dataframe, cells_of, free_name
from ..storage.archive import Archive
from ..storage.atomic import replacing
from . import draws_summary
from .conclusion import StoredDraws
from .draws_data import DrawsData, ForecastInterval, ParameterInterval

_ARVIZ_DIMENSIONS = ("chain", "draw", "output")


class Draws(DrawsData):
    """Draws of equal weight from the posterior. `sample_posterior` makes them, and ``load(path).draws``.

    Attributes
    ----------
    X : ndarray, shape (m, dim)
        The parameters. There are 200 to 1,000 draws.
    outputs : ndarray, shape (m, len(observations))
        Their outputs by the model of the outputs, and then any means or sums of those that were observed.
    reliable : bool
        False if the draws should not be trusted.
    reason : str
        What is wrong and what would help, or else what the checks found.
    sampler : str
        Which sampler made them.
    observations : Observations
        With an entry for each column of `outputs`, which the `labels` name.
    errors : ErrorModel
        Its ``groups`` have the estimated size, growth and correlation of the errors.
    n_evals, n_later, n_failed : int
        The runs that the draws rest on, those that the journal has gained since, and those that failed.
    stop_reason, names
        As in a `Result`.
    """

    @classmethod
    def stored(cls, archive: Archive) -> Draws | None:
        """The newest draws of a run, if it has any that still hold."""
        if archive.sampled is None:
            return None
        return cls(archive.as_sampled(), StoredDraws.described(archive.sampled.draws))

    def table(self, *, kind: str = "draws", level: float = 0.9) -> tuple[list[str], list[list[Any]]]:
        """The header and the rows that `to_csv` writes."""
        return _table(self, kind, level)

    def to_csv(self, path: str | os.PathLike[str], *, kind: str = "draws", level: float = 0.9) -> None:
        """Write a table. A `path` that ends in ``.xlsx`` gets a workbook.

        Parameters
        ----------
        kind : str
            "draws" has a row for each draw, with its variables and its outputs; "variables" leaves out the
            outputs. "band" has a row for each output. "intervals" has `parameters`, and "forecasts" has
            `forecasts`.
        level : float
            That of the band or the intervals.
        """
        writing.write(path, *self.table(kind=kind, level=level))

    def to_dataframe(self, *, kind: str = "draws", level: float = 0.9) -> Any:
        """What `to_csv` writes, as a pandas DataFrame."""
        return as_dataframe(*self.table(kind=kind, level=level))

    def to_ensembles(self, stem: str | os.PathLike[str]) -> None:
        """Write ``stem.par.csv`` and ``stem.obs.csv``, which pyemu reads as ensembles.

        The outputs go by their keys alone, as in a control file, unless two have the same.
        """
        keys = [output_labels.split(label).key for label in self.labels]
        names = keys if len(set(keys)) == len(keys) else self.labels
        write_ensemble(Path(f"{os.fspath(stem)}.par.csv"), self.names.variables, self.X)
        write_ensemble(Path(f"{os.fspath(stem)}.obs.csv"), names, self.outputs)

    def to_arviz(self) -> Any:
        """ArviZ's data, with one chain. Its posterior has the variables, and "outputs" along "output".

        A variable that is called "chain", "draw" or "output", like a dimension, gets an underscore.
        """
        try:
            arviz = import_module("arviz")
        except ImportError as error:
            raise ImportError("to_arviz needs arviz: pip install arviz") from error
        own = self.names.variables
        variables = [free_name(name, own) if name in _ARVIZ_DIMENSIONS else name for name in own]
        name = free_name("outputs", variables)
        prior = dict(zip(variables, self.prior_draws().T[:, None]))
        posterior = dict(zip(variables, self.X.T[:, None])) | {name: self.outputs[None]}
        groups = {"posterior": posterior, "prior": prior, "observed_data": {name: self.observations.values}}
        axes = {"coords": {"output": list(self.labels)}, "dims": {name: ["output"]}}
        takes_keywords = arviz.__version__.startswith("0.")
        return arviz.from_dict(**groups, **axes) if takes_keywords else arviz.from_dict(groups, **axes)

    def __repr__(self) -> str:
        return draws_summary.text(self)

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(draws_summary.text(self))}</pre>"


def _table(draws: DrawsData, kind: str, level: float) -> HeaderAndRows:
    """That of this `kind`, which `Draws.to_csv` explains."""
    match checks.choice("kind", kind, ("draws", "variables", "band", "intervals", "forecasts")):
        case "draws":
            header, rows = _variables(draws)
            return header + list(draws.labels), [a + cells_of(b) for a, b in zip(rows, draws.outputs)]
        case "variables":
            return _variables(draws)
        case "band":
            return _band(draws, level)
        case "intervals":
            return list(ParameterInterval._fields), _named_rows(draws.parameters(level))
    return list(ForecastInterval._fields), _named_rows(draws.forecasts(level))


def _named_rows(intervals: Sequence[ParameterInterval | ForecastInterval]) -> list[list[Any]]:
    return [[interval.name, *cells_of(interval[1:])] for interval in intervals]


def _variables(draws: DrawsData) -> HeaderAndRows:
    space = draws.space
    rows = [[number, *draws.names.cells(x, space.lb, space.discrete)] for number, x in enumerate(draws.X)]
    return ["draw", *draws.names.variables], rows


def _band(draws: DrawsData, level: float) -> HeaderAndRows:
    data = draws.observations
    low, high = draws.band(level)
    exact_low, exact_high = draws.band(level, noise=False)
    columns = {
        "period": np.select([data.fitted, data.withheld], [CALIBRATION, VALIDATION], ""),
        "observed": data.values,
        "low": low,
        "median": np.median(draws.outputs, axis=0),
        "high": high,
        "low without errors": exact_low,
        "high without errors": exact_high,
    }
    return by_output(draws.labels, columns)


def by_output(labels: Sequence[str], columns: Mapping[str, Array]) -> HeaderAndRows:
    """A row for each of the `labels`: its series and its key, and then its entry of each of the `columns`."""
    cells = [cells_of(column) for column in columns.values()]
    rows = [[*output_labels.split(label), *row] for label, *row in zip(labels, *cells)]
    return ["series", "key", *columns], rows


def write_ensemble(path: Path, names: Sequence[str], rows: Iterable[Array]) -> None:
    """A column for each of the `names`, and a row for each realization. PEST++ takes names as they stand."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(["real_name", *names])
    writer.writerows([number, *row.tolist()] for number, row in enumerate(rows))
    with replacing(path) as file:
        file.write(text.getvalue().encode())
