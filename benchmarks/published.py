"""The CSV files of published rows. Each row names its solver, and the key of the code that made it."""

from pathlib import Path

import pandas as pd


class Results:
    """A folder of such files."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def read(self, name: str) -> pd.DataFrame:
        """The rows of one file; none, if nothing has been measured for it."""
        path = self.folder / f"{name}.csv"
        if not path.exists():
            return pd.DataFrame(columns=["solver", "code"])
        return pd.read_csv(path, dtype={"code": str})

    def codes(self, names: list[str], solvers: list[str]) -> set[str]:
        """The keys that these solvers' rows carry in these files; none, if the first lacks a solver."""
        files = [self.read(name) for name in names]
        if not set(solvers) <= set(files[0].solver):
            return set()
        return {code for rows in files for code in rows.code[rows.solver.isin(solvers)]}

    def replace(self, name: str, rows: pd.DataFrame, code: str) -> None:
        """Put `rows` in the place of all earlier rows of their solvers."""
        if rows.empty:
            return
        earlier = self.read(name)
        kept = earlier[~earlier.solver.isin(rows.solver)]
        records = kept.to_dict("records") + rows.assign(code=code).to_dict("records")

        self.folder.mkdir(parents=True, exist_ok=True)
        unfinished = self.folder / f"{name}.unfinished"
        pd.DataFrame(records).to_csv(unfinished, index=False, float_format="%.4g", lineterminator="\n")
        unfinished.replace(self.folder / f"{name}.csv")
