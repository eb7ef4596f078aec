"""The first guess and the prior of a study file."""

import re

import numpy as np
import pytest

from pysot_mopls import load
from pysot_mopls.cli import main
from pysot_mopls.cli.study import Study

STUDY = """max_evals = 9
[variables]
k1 = { low = 0.1, high = 100, log = true, x0 = 10 }
k2 = { low = 0.1, high = 100, log = true, x0 = 1 }
fixed = { low = 3, high = 3 }
rain = { low = 0, high = 400, x0 = 150 }
[objectives]
cost = {}
prior = { prior = true }
[prior]
std = 0.5
"""
POINT = np.array([100, 0.1, 3, 152.0])
OFFSET = np.array([1, -1, 2])  # of the free variables, in log10 where that is their scale


@pytest.fixture
def study(tmp_path):
    def changed(*replacements):
        text = STUDY
        for old, new in replacements:
            assert old in text
            text = text.replace(old, new)
        (tmp_path / "study.toml").write_text(text)
        return Study(tmp_path / "study.toml")

    return changed


def assert_covariance(study, covariance):
    scored = study.score.for_outputs(["value: cost"])(POINT, np.array([7.0]))
    assert scored == pytest.approx({"cost": 7, "prior": OFFSET @ np.linalg.solve(covariance, OFFSET)})


def test_a_variable_has_its_own_deviation_or_that_of_all(study):
    own = study(("x0 = 150", "x0 = 150, std = 4"))
    assert own.search_options()["x0"].tolist() == [10, 1, 3, 150]
    assert_covariance(own, np.diag([0.25, 0.25, 16]))


def test_only_variables_of_one_group_move_together(study):
    grouped = study(("log = true", 'log = true, group = "k"'), ("std = 0.5", "std = 2\ncorrelation = 0.5"))
    assert_covariance(grouped, [[4, 2, 0], [2, 4, 0], [0, 0, 4]])


def test_a_covariance_file_is_read_by_its_names(study, tmp_path):
    (tmp_path / "prior.csv").write_text(",rain,K2,k1\nrain,9,0,1\nK2,0,2,0.5\nk1,1,0.5,1\n")
    assert_covariance(study(("std = 0.5", 'covariance = "prior.csv"')), [[1, 0.5, 1], [0.5, 2, 0], [1, 0, 9]])


def test_a_choice_is_guessed_by_its_name(study):
    choice = ("low = 3, high = 3", 'choices = ["clay", "sand"], x0 = "Sand"')
    assert study(choice, ("prior = { prior = true }\n[prior]\nstd = 0.5", "")).x0[2] == 1


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (", x0 = 150", "", "variables.rain needs x0"),
        ("x0 = 150", "x0 = 500", "variables.rain.x0 is 500.0; the nearest value that it may take is 400"),
        ("x0 = 150", "x0 = 150, step = 100", "variables.rain.x0"),
        ("x0 = 150", 'x0 = "wet"', "must be a number"),
        ("low = 0,", "low = nan,", "variables.rain.low must be a number, or inf"),
        ("low = 0, high = 400", "low = inf, high = inf", "variables.rain must have a finite number"),
        ("high = 400", "high = inf, step = 50", "variables.rain.step"),
        ("std = 0.5", "std = -1", "variables.k1 needs a std above zero"),
        ("std = 0.5", "std = 1\ncorrelation = 0.5", "no variable has a group"),
        ("std = 0.5", 'std = 1\ncovariance = "c.csv"', "cannot stand beside"),
        ("[prior]\nstd = 0.5", "", "objectives.prior.prior needs a prior"),
    ],
)
def test_mistakes_are_named(study, old, new, message):
    with pytest.raises(ValueError, match=message):
        study((old, new))


UNBOUNDED = """max_evals = 6
seed = 0
[command]
run = ["echo", "{{a}}", "{{b}}", "{{n}}"]
[variables]
a = { low = -inf, high = inf, x0 = 3.3333333333333335e-10 }
b = { low = 1e-300, high = 1.7e308, log = true, x0 = 2 }
n = { low = -inf, high = 9, integer = true, x0 = 4 }
[objectives]
first = {}
second = {}
third = {}
"""


def test_a_study_with_a_first_guess_may_have_infinite_bounds(tmp_path):
    path = tmp_path / "study.toml"
    path.write_text(UNBOUNDED)
    assert [main([command, str(path)]) for command in ("check", "run", "status")] == [0, 0, 0]
    result = load(tmp_path / "study.jsonl")
    assert result.fX.tolist() == result.X.tolist() and result.X[0].tolist() == [1e-9 / 3, 2, 4]


def test_an_infinite_bound_without_a_first_guess_is_refused_by_name(tmp_path):
    (tmp_path / "study.toml").write_text(re.sub(", x0 = [^ ]+", "", UNBOUNDED))
    with pytest.raises(ValueError, match="variables.a has an infinite bound.*x0"):
        Study(tmp_path / "study.toml")
