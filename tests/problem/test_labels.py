"""Labelled values are matched by their labels."""

import os
import time

import numpy as np
import pandas as pd
import pytest

from pysot_mopls import AskTell, Names, load, minimize

NAMES = Names(variables=["a", "b"], objectives=["cost", "risk"], constraints=["load"])
RUN = {"bounds": [(0, 1)] * 2, "names": NAMES, "n_constraints": 1, "max_evals": 4, "seed": 0}


class Tensor:
    """Like PyTorch's with a gradient, it becomes an array only once it is detached."""

    def __init__(self, values):
        self.values = values

    def __array__(self, *arguments, **options):
        raise RuntimeError("detach it first")

    def detach(self):
        return self

    cpu = detach

    def numpy(self):
        return np.array(self.values)

    def tolist(self):
        return self.values


@pytest.mark.parametrize(
    "wrap",
    [
        lambda c, r, g: {"load": g, "risk": r, "cost": c},
        lambda c, r, g: pd.Series({"risk": r, "load": g, "cost": c}),
        lambda c, r, g: ([c, r], [g]),
        lambda c, r, g: Tensor([c, r, g]),
        lambda c, r, g: (Tensor(c), Tensor(r), g),
    ],
)
def test_what_a_function_may_return(wrap):
    result = minimize(lambda x: wrap(x[0], x[1], -1.0), **RUN)
    np.testing.assert_array_equal(result.fX, result.X)
    assert result.gX.tolist() == [[-1]] * 4


def test_further_keys_are_kept(tmp_path):
    journal = tmp_path / "run.jsonl"
    minimize(lambda x: {"cost": x[0], "risk": x[1], "load": 0, "twice": 2 * x[0]}, journal=journal, **RUN)
    table = load(journal).to_dataframe()
    assert (table.twice == 2 * table.a).all() and table.id.tolist() == [0, 1, 2, 3]


def test_told_tables_are_matched_by_column_and_row():
    study = AskTell(**RUN)
    X = pd.DataFrame(study.ask(), columns=["a", "b"])
    values = pd.DataFrame({"load": -1, "risk": X.b, "cost": X.a})
    with pytest.raises(ValueError, match="risk"):
        study.tell(X, values.rename(columns={"risk": "danger"}))
    study.tell(X[["b", "a"]], values[::-1])
    np.testing.assert_array_equal(study.result().fX, X)


def test_a_function_that_changes_folder_on_threads_is_stopped(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def fun(x):
        (folder := tmp_path / str(x[0])).mkdir(exist_ok=True)
        os.chdir(folder)
        time.sleep(0.05)
        return float(os.path.basename(os.getcwd())), x[1], 0

    with pytest.raises(Exception, match="processes") as caught:
        minimize(fun, workers=4, **RUN | {"max_evals": 12})
    assert all(f[0] == x[0] for f, x in zip(caught.value.result.fX, caught.value.result.X))
