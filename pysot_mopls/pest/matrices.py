"""Covariance matrices in the formats that PEST++ takes for ``parcov`` and ``obscov``."""

from __future__ import annotations

import struct
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import sparse

from .._typing import Array
from ..files import headers, pages
from ..files.body import Body
from ..files.headers import Suitability, TableHeader
from ..files.tables import Table
from .sections import CaseEntry, lines_in, split

_HEADER = struct.Struct("<3i")
#: PEST's binary format counts the entries down the columns, from 1. Its names have 12 and 20 bytes.
_CLASSIC_RECORD = np.dtype([("place", "<i4"), ("value", "<f8")])
#: PEST++'s extended format gives row and column, from 0. Its names have 200 bytes.
_EXTENDED_RECORD = np.dtype([("row", "<i4"), ("column", "<i4"), ("value", "<f8")])
_DIAGONAL_CODE = -1  # in the first line of a matrix in text
_ASYMMETRY = 1e-4  # as a correlation: what the digits of a text file can explain

#: The names of the rows, those of the columns, and the entries.
_Named = tuple[list[str], list[str], sparse.csr_matrix]


class Covariance(NamedTuple):
    """A matrix whose rows and columns have the `names`, in lower case; and the `files` that it comes from."""

    names: list[str]
    matrix: sparse.csr_matrix
    files: list[Path]

    def of(self, names: Sequence[str]) -> sparse.csr_matrix:
        """The part that belongs to the `names`, in their order."""
        place = {name: i for i, name in enumerate(self.names)}
        if absent := [name for name in names if name not in place]:
            raise ValueError(f"{self.files[0]}: {absent[0]!r} is missing ({len(absent)} names in all)")
        places = [place[name] for name in names]
        part = self.matrix[places][:, places]
        variances = part.diagonal()
        if len(bad := np.flatnonzero(variances <= 0)):
            raise ValueError(f"{self.files[0]}: the variance of {names[bad[0]]!r} must be above zero")
        difference = (part - part.T).tocoo()
        scale = np.sqrt(variances[difference.row] * variances[difference.col])
        if (abs(difference.data) > _ASYMMETRY * scale).any():
            raise ValueError(f"{self.files[0]}: a covariance matrix must be symmetric")
        return (part + part.T) / 2


def is_diagonal(matrix: sparse.csr_matrix) -> bool:
    """Whether it holds no correlation."""
    return bool(matrix.count_nonzero() == np.count_nonzero(matrix.diagonal()))


def read(path: Path, folder: Path, order: Sequence[str], decimal: str | None = None) -> Covariance:
    """The covariance in a file whose extension tells its format.

    An uncertainty file names further files from the case's `folder`, and ranges of the names in `order`.
    `decimal` is the decimal mark of a table.
    """
    if path.suffix.lower() == ".unc":
        covariance = _uncertainty_file(path, folder, order)
    else:
        covariance = _matrix_file(path, order, decimal)
    if twice := [name for name, count in Counter(covariance.names).items() if count > 1]:
        raise ValueError(f"{path}: {twice[0]!r} is there twice")
    if not np.isfinite(covariance.matrix.data).all():
        raise ValueError(f"{path}: every entry must be a finite number")
    return covariance


def _matrix_file(path: Path, order: Sequence[str], decimal: str | None = None) -> Covariance:
    if path.suffix.lower() in (".csv", ".tsv", ".xlsx"):
        rows, columns, matrix = _table(path, order, decimal)
    elif path.suffix.lower() in (".jcb", ".jco", ".bin"):
        rows, columns, matrix = _binary(path)
    else:
        rows, columns, matrix = _text(path)
    rows, columns = ([name.lower() for name in names] for names in (rows, columns))
    for name in Counter(rows) - Counter(columns) | Counter(columns) - Counter(rows):
        raise ValueError(f"{path}: {name!r} must name one row and one column, as in any covariance matrix")
    if rows != columns:
        place = {name: j for j, name in enumerate(columns)}
        matrix = matrix[:, [place[name] for name in rows]]
    return Covariance(rows, matrix, [path])


def _numbers(entry: CaseEntry, words: Sequence[str]) -> Array:
    try:
        return np.array(words, dtype=float)
    except ValueError:  # Fortran's exponents, or a mistake
        return np.array([entry._replace(fields={"each entry": word}).number("each entry") for word in words])


def _text(path: Path) -> _Named:
    """PEST's matrix file: its size and a code, the entries, and then lists of names under starred titles."""
    first, *lines = lines_in(path) or [CaseEntry(path, 1, "")]
    header = split(first, ["nrow", "ncol", "icode"], 3)
    n_rows, n_columns, code = (int(header.number(name)) for name in header.columns)
    numbers = [np.zeros(0)]
    lists: list[list[str]] = []
    for entry in lines:
        if entry.text.startswith("*"):
            lists.append([])
        elif lists:
            lists[-1] += entry.words()
        else:
            numbers.append(_numbers(entry, entry.text.replace(",", " ").split()))
    values = np.concatenate(numbers)
    expected = n_rows if code == _DIAGONAL_CODE else n_rows * n_columns
    if len(values) != expected:
        raise first.error(f"this line promises {expected:,} numbers, but {len(values):,} follow")
    if not lists or (len(lists[0]), len(lists[-1])) != (n_rows, n_columns):
        raise first.error(f"the numbers must be followed by '* row and column names' and {n_rows:,} names")
    matrix = sparse.diags(values) if code == _DIAGONAL_CODE else values.reshape(n_rows, n_columns)
    return lists[0], lists[-1], sparse.csr_matrix(matrix)


def _table(path: Path, wanted: Sequence[str], decimal: str | None) -> _Named:
    """A row that has some of the `wanted` names, and perhaps a column of the same names below it."""
    known = set(wanted)

    def fit(header: TableHeader) -> Suitability:
        count = len(known.intersection(_names_in(header)))
        return Suitability(count > 0, count)

    header = headers.find(pages.load(path, None), fit)
    if not fit(header).complete:
        raise header.lacks(wanted)
    names = _names_in(header)
    named = [j for j, name in enumerate(names) if name]
    body = Body(header, range(named[-1] + 1), [j for j in named if names[j] in known])
    # The rows' names are in the column that shares the most cells with the header, if any does.
    shared = [len(set(map(str.lower, column)).intersection(filter(None, names))) for column in body.cells]
    labels_at = int(np.argmax(shared)) if max(shared) else None
    rows = [names[j] for j in named] if labels_at is None else list(map(str.lower, body.cells[labels_at]))
    if len(rows) != len(body.lines):
        raise ValueError(f"{path}: {len(body.lines)} rows without names, for {len(rows)} columns")
    listed = set(rows)
    places = [j for j in named if names[j] in listed and j != labels_at]
    columns = {names[j]: j for j in places}
    table = Table(
        path=str(path),
        delimiter=header.row.delimiter,
        cells={name: body.cells[j] for name, j in columns.items()},
        lines=body.lines,
        numeric=list(columns),
        decimal=decimal,
    )
    numbers = np.transpose([table.numbers(names[j]) for j in places])
    for row, column in np.argwhere(np.isnan(numbers)):
        raise table.error(row, names[places[column]], "is missing; write 0 where two do not correlate")
    return rows, [names[j] for j in places], sparse.csr_matrix(numbers)


def _names_in(header: TableHeader) -> list[str]:
    """NumPy writes the names as a comment."""
    return [cell.lstrip("# ").lower() for cell in header.row.cells]


def _binary(path: Path) -> _Named:
    data = path.read_bytes()
    try:
        first, second, count = _HEADER.unpack_from(data)
        if first == 0 and second == count:
            return _dense(data, abs(count))
        n_columns, n_rows = abs(first), abs(second)
        if first < 0:
            records = np.frombuffer(data, _CLASSIC_RECORD, count, _HEADER.size)
            columns, rows = np.divmod(records["place"].astype(int) - 1, n_rows)
            lengths = 12, 20
        else:
            records = np.frombuffer(data, _EXTENDED_RECORD, count, _HEADER.size)
            columns, rows = records["column"], records["row"]
            lengths = 200, 200
        start = _HEADER.size + records.nbytes
        column_names = np.frombuffer(data, f"S{lengths[0]}", n_columns, start)
        row_names = np.frombuffer(data, f"S{lengths[1]}", n_rows, start + column_names.nbytes)
        matrix = sparse.csr_matrix((records["value"], (rows, columns)), shape=(n_rows, n_columns))
        return [_name(name) for name in row_names], [_name(name) for name in column_names], matrix
    except (struct.error, ValueError):
        raise ValueError(f"{path}: not a binary matrix of PEST's, or one that is cut off") from None


def _dense(data: bytes, n_columns: int) -> _Named:
    """PEST++'s dense format: the columns' names, and then whole rows, each behind its name."""
    lengths = np.frombuffer(data, "<i4", n_columns, _HEADER.size)
    at = _HEADER.size + lengths.nbytes
    columns = []
    for length in lengths.tolist():
        columns.append(_name(data[at : at + length]))
        at += length
    rows, numbers = [], []
    while at < len(data):
        (length,) = struct.unpack_from("<I", data, at)
        at += struct.calcsize("<I")
        rows.append(_name(data[at : at + length]))
        numbers.append(np.frombuffer(data, "<f8", n_columns, at + length))
        at += length + numbers[-1].nbytes
    return rows, columns, sparse.csr_matrix(np.array(numbers))


def _name(data: bytes) -> str:
    return data.decode().strip(" \0")


def _uncertainty_file(path: Path, folder: Path, order: Sequence[str]) -> Covariance:
    """PEST's uncertainty file: blocks of standard deviations, and blocks that name a matrix."""
    parts = []
    for start, lines in _blocks(path):
        kind = " ".join(start.words()[1:]).lower()
        if kind == "standard_deviation":
            parts.append(_deviations(lines))
        elif kind == "covariance_matrix":
            parts.append(_named_matrix(start, lines, folder, order))
        else:
            raise start.error(f"the block {kind[:100]!r} is not supported")
    if not parts:
        raise ValueError(f"{path}: there is no block such as 'START STANDARD_DEVIATION'")
    return Covariance(
        [name for part in parts for name in part.names],
        sparse.csr_matrix(sparse.block_diag([part.matrix for part in parts])),
        [path, *(file for part in parts for file in part.files)],
    )


def _blocks(path: Path) -> Iterator[tuple[CaseEntry, list[CaseEntry]]]:
    """Each block's first line, and its lines as a key and a value."""
    lines = iter(lines_in(path))
    for start in lines:
        if start.words()[0].lower() != "start":
            raise start.error(f"expected the START of a block, got {start.text[:100]!r}")
        block = []
        for entry in lines:
            if entry.words()[0].lower() == "end":
                break
            block.append(split(entry, ["name", "value"], 2))
        else:
            raise start.error("this block has no END")
        yield start, block


def _deviations(lines: list[CaseEntry]) -> Covariance:
    multiplier = 1.0
    names, deviations = [], []
    for entry in lines:
        name = entry.fields["name"].lower()
        if name == "std_multiplier":
            multiplier = entry.number("value")
        else:
            names.append(name)
            deviations.append(entry.number("value"))
    return Covariance(names, sparse.csr_matrix(sparse.diags((multiplier * np.array(deviations)) ** 2)), [])


def _named_matrix(start: CaseEntry, lines: list[CaseEntry], folder: Path, order: Sequence[str]) -> Covariance:
    given = {entry.fields["name"].lower(): entry for entry in lines}
    known = {"file", "variance_multiplier", "first_parameter", "last_parameter", "parameter_list_file"}
    for key in given.keys() - known:
        raise given[key].error(f"the key {key[:100]!r} is not supported")
    if "file" not in given:
        raise start.error("this block must name a FILE")
    names, matrix, files = _matrix_file(given["file"].file(folder, given["file"].fields["value"]), order)
    if listing := given.get("parameter_list_file"):
        files.append(listing.file(folder, listing.fields["value"]))
        names = [entry.words()[0].lower() for entry in lines_in(files[-1])]
    elif "first_parameter" in given or "last_parameter" in given:
        ends = [given[key].fields["value"].lower() for key in given if key.endswith("_parameter")]
        if len(ends) < 2 or not set(ends) <= set(order):
            raise start.error("FIRST_PARAMETER and LAST_PARAMETER must both name adjustable parameters")
        first, last = sorted(map(list(order).index, ends))
        names = list(order[first : last + 1])
    if len(names) != matrix.shape[0]:
        raise start.error(f"this block names {len(names)} parameters for a matrix of {matrix.shape[0]}")
    multiplier = given["variance_multiplier"].number("value") if "variance_multiplier" in given else 1.0
    return Covariance(names, multiplier * matrix, files)
