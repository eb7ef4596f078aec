"""Which changes of the stored values are recorded, and which are refused."""

import numpy as np
import pytest

from pysot_mopls import JournalError, Names, load, minimize


def run(journal, limit, **options):
    def beam(x):
        return x[0] ** 2, (x[0] - 1) ** 2, x[0] - limit

    names = Names(objectives=["mass", "sag"], constraints=[f"over {limit}"])
    options |= {"n_constraints": 1, "max_evals": 6, "seed": 0, "preset": "paper"}
    return minimize(beam, [(-2, 2)], names=names, journal=journal, **options)


def test_a_function_that_suits_every_run_converts_them(tmp_path):
    run(tmp_path / "run.jsonl", 1.5)
    run(tmp_path / "run.jsonl", 1.0, amend=lambda row: row + [0, 0, 0.5])
    stored = load(tmp_path / "run.jsonl")
    np.testing.assert_allclose(stored.gX, stored.X - 1)


@pytest.mark.parametrize(
    ("convert", "cause"),
    [
        (lambda row: row[:2], "expected 3 finite numbers"),
        (lambda row: [*row, 0], "expected 3 finite numbers"),
        (lambda row: None, "it returns None"),
        (lambda row: "abc", "ValueError"),
        (lambda row: row[7], "IndexError"),
        (lambda row: np.where(row[2] < -1.5, np.nan, row), "nan"),
    ],
)
def test_any_other_is_refused_and_the_journal_stays_as_it_is(convert, cause, tmp_path):
    journal = tmp_path / "run.jsonl"
    run(journal, 1.5)
    written = journal.read_bytes()
    with pytest.raises(JournalError, match=f"amend cannot convert .* of point .*{cause}"):
        run(journal, 1.0, amend=convert)
    assert journal.read_bytes() == written


@pytest.mark.parametrize(("factor", "is_new"), [(1 + 1e-14, False), (1 + 1e-6, True)])
def test_a_score_that_only_rounds_differently_is_no_amendment(factor, is_new, tmp_path):
    options = {"max_evals": 4, "preset": "paper", "journal": tmp_path / "run.jsonl"}
    minimize(np.exp, [(0, 1)], objectives=lambda x, y: y[0], **options)
    minimize(np.exp, [(0, 1)], objectives=lambda x, y: factor * y[0], **options)
    assert ('"event":"amend"' in options["journal"].read_text()) == is_new
