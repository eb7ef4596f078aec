"""What `sample_posterior` returns."""

from __future__ import annotations

import html
import os
from pathlib import Path
from typing import Any

from ..files import writing
from ..pest.writing import write_ensemble
from ..storage.archive import Archive
from . import draws_summary, draws_tables
from .conclusion import StoredDraws
from .draws_data import DrawsData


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
        return None if archive.sampled is None else cls(archive, StoredDraws.described(archive.sampled.draws))

    def table(self, *, kind: str = "draws", level: float = 0.9) -> tuple[list[str], list[list[Any]]]:
        """The header and the rows that `to_csv` writes."""
        return draws_tables.table(self, kind, level)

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
        return draws_tables.as_dataframe(*self.table(kind=kind, level=level))

    def to_ensembles(self, stem: str | os.PathLike[str]) -> None:
        """Write ``stem.par.csv`` and ``stem.obs.csv``, which pyemu reads as ensembles."""
        write_ensemble(Path(f"{os.fspath(stem)}.par.csv"), self.names.variables, self.X)
        write_ensemble(Path(f"{os.fspath(stem)}.obs.csv"), self.labels, self.outputs)

    def to_arviz(self) -> Any:
        """ArviZ's data, with one chain. Its posterior has the variables, and "outputs" along "output"."""
        arviz = draws_tables.optional("arviz", "to_arviz")
        name = "outputs"
        while name in self.names.variables:
            name += "_"
        prior = dict(zip(self.names.variables, self.prior_draws().T[:, None]))
        posterior = dict(zip(self.names.variables, self.X.T[:, None])) | {name: self.outputs[None]}
        groups = {"posterior": posterior, "prior": prior, "observed_data": {name: self.observations.values}}
        axes = {"coords": {"output": list(self.labels)}, "dims": {name: ["output"]}}
        takes_keywords = arviz.__version__.startswith("0.")
        return arviz.from_dict(**groups, **axes) if takes_keywords else arviz.from_dict(groups, **axes)

    def __repr__(self) -> str:
        return draws_summary.text(self)

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(draws_summary.text(self))}</pre>"
