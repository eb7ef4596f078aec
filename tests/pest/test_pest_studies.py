"""From a control file to results, through the command line."""

import tomllib
from pathlib import Path

import numpy as np
import pyemu
import pytest
from pest_cases import edit, init, run, write_case

from pysot_mopls.cli import main

pytestmark = pytest.mark.filterwarnings("ignore")


@pytest.fixture(autouse=True)
def in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("version", [None, 1, 2])
def test_a_case_gives_pests_objective_function_from_its_initial_values_on(version):
    case = write_case()
    if version:  # as pyemu writes it; version 2 has external tables
        pyemu.Pst(str(case)).write(str(case), version=version)
    init()
    result = run()
    k, s = result.X.T
    heads = (2 * (3 * k - 9)) ** 2 + (0.5 * (10 * s + 5 - 30)) ** 2
    expected = np.transpose([heads, (3 * (k - 4)) ** 2, (4 * (2 * np.log10(k) - s - 0.5)) ** 2])
    assert list(result.names.variables) == ["k", "s"] and len(k) == 5
    np.testing.assert_allclose(result.fX, expected)
    assert result.X[0].tolist() == [2, 1]


def test_the_distance_from_the_prior_and_the_files_of_a_chosen_point():
    write_case(more="++par_sigma_range(5)")
    study = init()
    result = run()
    k, s = result.X.T
    assert list(result.names.objectives) == ["heads", "flows", "prior_phi", "prior"]
    np.testing.assert_allclose(
        result.fX[:, 3], (np.log10(k / 2) / 0.4) ** 2 + ((s - 1) / 0.5) ** 2, atol=1e-12
    )

    assert main(["choose", str(study), "--id", str(result.ids[2]), "--write", "best"]) == 0
    pst = pyemu.Pst("best/a.pst")
    assert pst.phi == pytest.approx(result.fX[2, :3].sum())
    np.testing.assert_allclose(pst.parameter_data.parval1[["k", "s"]], result.X[2])


def test_the_journal_holds_what_the_model_got_through_a_narrow_space():
    write_case(in_tpl=f"ptf ~\n~{'twin':24}~\n~s ~\n~still~\n~k ~\n")
    init()
    result = run(8)
    got = np.array([result.outputs_of(row) for row in range(len(result.X))])
    assert result.X[:, 0].tolist() == got[:, 2].tolist()
    np.testing.assert_allclose(10 * result.X[:, 1] + 5, got[:, 1], rtol=1e-15)
    np.testing.assert_allclose(3 * result.X[:, 0], got[:, 0], rtol=1e-15)


def test_a_design_problem_runs_with_its_directions_and_constraints():
    edits = [("2 heads", "2 less_a"), ("0.5 heads", "0.5 g_b"), ("4 3 flows", "1.5 3 l_c")]
    write_case(*edits, more="++mou_objectives(o1,o2)")
    edit(init(), "\n\n[constraints]", '\nchild = { parameter = "Twin" }\n\n[constraints]')
    result = run(8)
    k, s = result.X.T
    np.testing.assert_allclose(result.fX, np.transpose([3 * k, 10 * s + 5, 3 * k]))
    assert result.maximize.tolist() == [False, True, False]
    assert result.feasible.tolist() == (k <= 1.5).tolist()
    assert result.feasible.any() and not result.feasible[0]


def test_new_weights_groups_and_first_guesses_cost_no_run_but_a_new_model_is_refused(capsys):
    write_case()
    study = init()
    before = run()
    edit("study/model/a.pst", "o1 9 2 heads", "o1 8 1 flows_too")
    edit("study/model/a.pst", "relative 1 0.5 3", "relative 2 0.5 3")
    edit(study, '["flows"]', '["Flows*"]')
    result = run(6)
    k = result.X[:, 0]
    assert result.X[:5].tolist() == before.X.tolist() and len(k) == 6
    np.testing.assert_allclose(result.fX[:, 1], (3 * k - 8) ** 2 + (3 * (k - 4)) ** 2)

    edit(study, "max_evals = 6", "max_evals = 7")
    for old, new, named in [
        ("fixed factor 7", "fixed factor 8", "fixed"),
        ("tied factor 6", "tied factor 5", "tie"),
    ]:
        edit("study/model/a.pst", old, new)
        assert main(["run", str(study)]) == 1
        assert named in capsys.readouterr().err
        edit("study/model/a.pst", new, old)


def test_init_refuses_an_option_before_it_writes_but_a_study_that_has_it_opens(capsys):
    write_case(more="++opt_direction(min)")
    assert main(["init", "study", "--from", "case/a.pst"]) == 1
    assert "opt_direction" in capsys.readouterr().err and not Path("study").exists()
    write_case()
    init()
    edit("study/model/a.pst", "* prior information", "++opt_direction(min)\n* prior information")
    assert len(run(3).X) == 3


def test_many_parameters_get_the_same_budget_in_larger_rounds():
    names = [f"p{i}" for i in range(60)]
    lines = "".join(f"{name} none relative 1 0 2 all 1 0 1\n" for name in names)
    template = "ptf ~\n" + "".join(f"~{name:12}~\n" for name in ["twin", "s", "still", "k", *names])
    write_case(("twin k\n", f"{lines}twin k\n"), ("4 3 1 1 3", "64 3 1 1 3"), in_tpl=template)
    study = tomllib.loads(init().read_text())
    assert (study["max_evals"], study["batch_size"], len(study["variables"])) == (150, 16, 62)
    assert study["objectives"]["prior"] == {"prior": True}


@pytest.mark.parametrize("group, counted", [("prior", 3), ("regul", 2)])
def test_prior_information_counts_in_the_misfit_unless_it_regularizes(group, counted):
    write_case(("\nprior\n", f"\n{group}\n"), ("4 prior", f"4 {group}"))
    init()
    result = run(3)
    np.testing.assert_allclose(result.misfit, result.fX[:, :counted].sum(axis=1))


@pytest.mark.parametrize("bounds", ["-inf inf", "-1e300 1e300", "1e-10 1e10", "in the study"])
def test_bounds_that_mean_no_limit_are_searched_near_the_initial_value_and_handed_back(bounds, capsys):
    narrow = "ptf ~\n~twin      ~\n~s         ~\n~still~\n~k         ~\n"
    write_case(*[] if bounds == "in the study" else [("1 0.5 3", f"1 {bounds}")], in_tpl=narrow)
    study = init()
    assert "coarse" not in capsys.readouterr().err
    if bounds == "in the study":
        edit(study, "low = 0.5, high = 3.0", "low = -inf, high = inf")
    assert main(["check", str(study)]) == 0
    result = run(8)
    s = result.X[:, 1]
    np.testing.assert_allclose(10 * s + 5, [result.outputs_of(row)[1] for row in range(8)], rtol=1e-14)
    assert s[0] == 1 and 0 < np.median(abs(s - 1)) < 100

    assert main(["status", str(study)]) == 0
    farthest = abs(s - 1).argmax()
    assert main(["choose", str(study), "--id", str(result.ids[farthest]), "--write", "best"]) == 0
    written = pyemu.Pst("best/a.pst").parameter_data.loc["s"]
    assert written.parlbnd <= written.parval1 <= written.parubnd
    assert written.parval1 == pytest.approx(s[farthest], rel=1e-14)
