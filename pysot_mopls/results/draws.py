"""What `sample_posterior` returns."""

from __future__ import annotations

import html
import os
from importlib import import_module
from typing import Any

import numpy as np

from ..files import writing
from ..methods.posterior.stored_draws import StoredDraws
from ..storage.archive import Archive
from . import draws_summary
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

    def table(self, *, outputs: bool = True) -> tuple[list[str], list[list[Any]]]:
        """The header and the rows that `to_csv` writes."""
        header = ["draw", *self.names.variables]
        rows = [
            [number, *self.names.cells(x, self.space.lb, self.space.discrete)]
            for number, x in enumerate(self.X)
        ]
        if outputs:
            header += self.labels
            for row, values in zip(rows, self.outputs):
                row += np.where(np.isnan(values), None, values).tolist()  # type: ignore[call-overload]
        return header, rows

    def to_csv(self, path: str | os.PathLike[str], *, outputs: bool = True) -> None:
        """Write a row for each draw: its variables, and its `outputs`. ``.xlsx`` gets a workbook."""
        writing.write(path, *self.table(outputs=outputs))

    def to_dataframe(self, *, outputs: bool = True) -> Any:
        """What `to_csv` writes, as a pandas DataFrame whose index is the draw's number."""
        header, rows = self.table(outputs=outputs)
        frame = _optional("pandas", "to_dataframe").DataFrame([row[1:] for row in rows], columns=header[1:])
        return frame.rename_axis(header[0])

    def to_arviz(self) -> Any:
        """ArviZ's data, with one chain. Its posterior has the variables, and "outputs" along "output"."""
        arviz = _optional("arviz", "to_arviz")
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


def _optional(package: str, user: str) -> Any:
    try:
        return import_module(package)
    except ImportError as error:
        raise ImportError(f"{user} needs {package}: pip install {package}") from error
