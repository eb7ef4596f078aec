"""What a control file means: its prior, weights, options and design problem, against pyemu and by hand."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pyemu
import pytest
from pest_cases import edit, write_case

from pysot_mopls import Observations
from pysot_mopls.pest import matrices, posing
from pysot_mopls.pest.control import Case
from pysot_mopls.pest.prior import Searched
from pysot_mopls.pest.study import CaseStudy

pytestmark = pytest.mark.filterwarnings("ignore")
NAMES = ["s", "other", "k"]
MATRIX = np.array([[0.25, 0.1, -0.03], [0.1, 1.0, 0.0], [-0.03, 0.0, 0.04]])
NO_EQUATION = ("p1 2 * log(k) - 1 * s = 0.5 4 prior\n", "")


@pytest.fixture(autouse=True)
def in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def data_of(path):
    case = Case(path)
    return CaseStudy(case, posing.pose(case).variables)


def covariance_of(prior):
    correlations = np.eye(len(prior.std))
    for places, block in prior.blocks:
        correlations[np.ix_(places, places)] = block
    return correlations * np.outer(prior.std, prior.std)


def aims(path):
    posed = posing.pose(Case(path))
    return dict(posed.objectives + posed.plausibility), dict(posed.constraints)


def with_tables(path, **columns):
    """Write the case anew in PEST++'s form, with further `columns` for its parameters."""
    pst = pyemu.Pst(str(path))
    for name, values in columns.items():
        pst.parameter_data[name] = values
    pst.write(str(path), version=2)
    return pst


def test_weights_become_errors_and_limits_become_sides():
    edits = [("o2 30 0.5 heads", "o2 30 0 heads"), ("o3 4 3 flows", "o3 4 4 <@flows")]
    data = data_of(write_case(*edits, more="++forecasts(O2)"))
    observed = data.observed
    np.testing.assert_array_equal([observed.values, observed.sigma], [[9, np.nan, 4], [0.5, np.nan, 0.25]])
    assert observed.forecast.tolist() == [False, True, False]
    assert observed.misfits([[10, 0, 5], [9, 0, 3]]).tolist() == [[4, 0], [0, 16]]
    assert data.x0.tolist() == [2, 1]


@pytest.mark.parametrize(
    ("group", "expected"),
    [
        ("l_a", [9, 0]),
        ("less_than", [9, 0]),
        (">@a", [9, 0]),
        ("g_a", [0, 9]),
        ("<@a", [0, 9]),
        ("low", [9, 9]),
    ],
)
def test_the_name_of_a_group_makes_an_inequality(group, expected):
    data = data_of(write_case(("3 flows", f"3 {group}")))
    phi = data.phi("groups", [group], data.labels)
    assert [phi(data.x0, np.array([0, 0, o3])) for o3 in (5.0, 3.0)] == expected


@pytest.mark.parametrize(("option", "sigma_range"), [("", 4), ("++par_sigma_range(6)", 6)])
def test_the_prior_from_bounds_agrees_with_pyemu(option, sigma_range):
    path = write_case(NO_EQUATION, more=option)
    theirs = pyemu.Cov.from_parameter_data(pyemu.Pst(str(path)), sigma_range, scale_offset=False)
    prior = data_of(path).prior
    np.testing.assert_allclose(covariance_of(prior), theirs.get(["k", "s"]).as_2d)
    assert prior.group.tolist() == ["all", "all"] and prior.correlation == 0
    assert ("prior" in aims(path)[0]) == bool(option)


def test_a_column_of_standard_deviations_comes_before_the_bounds():
    path = write_case(NO_EQUATION)
    with_tables(path, standard_deviation=[0.1, np.nan, np.nan, np.nan])
    assert data_of(path).prior.std.tolist() == [0.1, 2.5 / 4]
    assert aims(path)[0]["prior"] == {"prior": True}


def test_a_deviation_follows_the_scale_that_the_study_searches():
    path = write_case()
    with_tables(path, standard_deviation=[0.001, 0.001, np.nan, np.nan])
    case = Case(path)
    k, s = case.adjustable
    std = CaseStudy(case, [Searched(k, 0.1, 10, False), Searched(s, 0.5, 3, True)]).prior.std
    np.testing.assert_allclose(std, [2 * 10**0.001 - 2, np.log10(1.001)], rtol=0.01)


@pytest.mark.parametrize("form", ["cov", "jcb", "coo.jcb", "bin", "csv", "unc"])
def test_parcov_is_read_as_pyemu_writes_it(form, monkeypatch):
    path = write_case(more=f"++parcov(Prior.{form})")
    cov = pyemu.Cov(MATRIX, NAMES)
    writers = {
        "cov": cov.to_ascii,
        "jcb": cov.to_binary,
        "coo.jcb": cov.to_coo,
        "bin": lambda name: pyemu.Matrix.write_dense(name, NAMES, NAMES, MATRIX, close=True),
        "csv": cov.to_dataframe()[NAMES[::-1]].to_csv,
        "unc": lambda name: cov.to_uncfile(name, "part.mat", var_mult=1.0),
    }
    with monkeypatch.context() as inside:  # an uncertainty file names its matrix from the case's folder
        inside.chdir("case")
        writers[form](f"prior.{form}")
    np.testing.assert_allclose(covariance_of(data_of(path).prior), [[0.04, -0.03], [-0.03, 0.25]])


def test_an_uncertainty_file_with_multipliers_and_ranges():
    pyemu.Cov(MATRIX, ["x", "y", "z"]).to_ascii("part.mat")
    pyemu.Cov(np.array([[4.0]]), ["e"], isdiagonal=True).to_ascii("diagonal.mat")
    Path("a.unc").write_text(
        "# two blocks\nSTART STANDARD_DEVIATION\n std_multiplier 2\n A 1.5D0\nEND STANDARD_DEVIATION\n\n"
        "start covariance_matrix\n file 'part.mat'\n variance_multiplier 10\n"
        " first_parameter b\n last_parameter d\nend covariance_matrix\n"
        "START COVARIANCE_MATRIX\n file diagonal.mat\nEND COVARIANCE_MATRIX\n"
    )
    covariance = matrices.read(Path("a.unc"), Path(), list("abcde"))
    np.testing.assert_allclose(covariance.of(list("bcd")).toarray(), 10 * MATRIX)
    assert covariance.of(["e", "a"]).toarray().tolist() == [[4, 0], [0, 9]]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("1 1 1\n4\n* row and column names\nk\n", "'s' is missing"),
        ("2 2 1\n1 0 0\n* row and column names\nk\ns\n", "promises 4 numbers"),
        ("2 2 1\n1 0.5 0 1\n* row and column names\nk\ns\n", "symmetric"),
        ("2 2 1\n1 2 2 1\n* row and column names\nk\ns\n", "positive definite"),
        ("2 2 -1\n1\nx\n* row and column names\nk\ns\n", "line 3"),
        ("2 2 -1\n1\n0\n* row and column names\nk\ns\n", "variance of 's'"),
    ],
)
def test_a_wrong_covariance_is_refused(content, message):
    with pytest.raises(ValueError, match=rf"p\.cov.*{message}"):
        data_of(write_case(more="++parcov(p.cov)", p_cov=content))


def test_obscov_lowers_weights_and_never_raises_them():
    noise = "2 2 -1\n100\n1e-4\n* row and column names\no1\no2\n"
    data = data_of(write_case(more="++obscov(noise.cov)", noise_cov=noise))
    np.testing.assert_array_equal(data.observed.sigma, [10, 2, np.nan])
    assert data.phi("groups", ["heads"], data.labels)(data.x0, np.array([19.0, 32, 0])) == 2
    edit("case/noise.cov", "2 2 -1\n100\n", "2 2 1\n100 0.01 0.01\n")
    with pytest.raises(ValueError, match="correlations.*obscov"):
        data_of(data.case.path)


@pytest.mark.parametrize("version", [1, 2])
def test_regularization_is_the_objective_prior_and_phimlim_the_target(version):
    path = write_case(NO_EQUATION)
    pst = pyemu.Pst(str(path))
    pyemu.helpers.zero_order_tikhonov(pst, parbounds=False)
    pst.reg_data.phimlim = 7.5
    pst.write(str(path), version=version)
    data = data_of(path)
    assert data.observed.target == 7.5
    phi = data.phi("groups", aims(path)[0]["prior"]["groups"], data.labels)
    assert phi(np.array([20, 3.0]), np.zeros(3)) == pytest.approx(1 + 4, rel=1e-5)


def test_more_parameters_than_weighted_observations_bring_the_objective_prior():
    assert "prior" not in aims(write_case(NO_EQUATION, ("30 0.5", "30 0")))[0]
    assert "prior" in aims(write_case(NO_EQUATION, ("30 0.5", "30 0"), ("9 2", "9 0")))[0]


def test_tie_by_group_leaves_the_first_of_a_group_and_the_parents():
    data = data_of(write_case(("still fixed", "still log"), more="++tie_by_group(true)"))
    assert data.parameters.for_model(np.array([4, 2.0])) == {"k": 4, "s": 25, "twin": 12, "still": 14}


def test_enforce_tied_bounds_narrows_the_search_but_not_the_prior():
    data = data_of(write_case(("6 0.1 100", "6 3 12"), more="++enforce_tied_bounds(1)"))
    assert data.searched[0][1:3] == (1, 4) and data.prior.std[0] == 0.5


def test_many_groups_are_merged():
    groups = ["head_1", "head_2", "heads", "flow1", "flow2"]
    assert posing.merged(groups, groups) == {"head": groups[:2], "heads": ["heads"], "flow": ["flow*"]}
    assert posing.merged(list("abcde"), list("abcde")) == {"phi": ["*"]}
    assert posing.merged(list("abcde"), [*"abcde", "regul"]) == {"phi": list("abcde")}


def test_the_groups_that_pyemu_names_are_merged_by_what_follows_its_tag():
    groups = [f"oname:{kind}_otype:lst_usecol:{site}" for kind in ("hds", "sfr") for site in "abc"]
    assert posing.merged(groups, groups) == {"oname:hds": ["oname:hds*"], "oname:sfr": ["oname:sfr*"]}


def test_the_first_guess_drops_last_digits_that_a_template_cannot_hold_but_no_others():
    edits = [("factor 2 0.1", "factor 2.0000000001 0.1"), ("relative 1 0.5", "relative 1.23456 0.5")]
    path = write_case(*edits, in_tpl="ptf ~\n~twin    ~ ~s ~ ~still~ ~k       ~\n")
    assert data_of(path).x0.tolist() == [2, 1.23456]
    assert not any("outside" in remark for remark in posing.pose(Case(path)).remarks)


@pytest.mark.parametrize(
    "option",
    [
        "opt_direction(max)",
        "opt_decision_variable_groups(all)",
        "opt_std_weights(true)",
        "opt_risk(0.9) ++mou_objectives(o1)",
        "mou_risk_objective(true)",
        "mou_env_selector(NSGA_PPD)",
        "ies_phi_factor_file(a.csv)",
        "ies_weights_ensemble(a.csv)",
        "ies_drop_conflicts(True)",
        "da_parameter_cycle_table(a.csv)",
        "forecasts(nobody)",
        "parcov(absent.cov)",
        "tie_by_group(perhaps)",
        "mou_objectives(o1)",
    ],
)
def test_an_option_that_cannot_be_honoured_is_refused_by_name(option):
    with pytest.raises(ValueError, match=f"line 34: the option {option.partition('(')[0]} "):
        data_of(write_case(more=f"++{option}"))


def test_solver_settings_pass_in_silence_and_the_rest_is_remarked_on():
    assert not posing.pose(Case(write_case(more="++ies_num_reals(9) ++opt_risk(0.5) ++lambdas(1,2)"))).remarks
    first, second = posing.pose(Case(write_case(more="++ies_par_en(absent.jcb)\n++parkov(a.cov)"))).remarks
    assert "ies_par_en" in first and "parkov" in second


def test_all_refused_options_are_named_at_once():
    with pytest.raises(ValueError, match=r"(?s)opt_direction.*ies_drop_conflicts.*delete it"):
        data_of(write_case(more="++opt_direction(max)\n++ies_drop_conflicts(true)"))


@pytest.mark.parametrize(
    ("options", "remark"),
    [
        ("ies_enforce_bounds(false)", "ies_enforce_bounds is not used"),
        ("ies_use_empirical_prior(true)", "ies_use_empirical_prior is not used"),
        ("ies_restart_parameter_ensemble(a.csv)", "ies_restart_parameter_ensemble is not used"),
        ("gsa_method(sobol)", "PESTPP-SEN"),
        ("sweep_par_csv(a.csv)", "PESTPP-SWP"),
        ("opt_rsik(0.95)", "did you mean opt_risk?"),
        ("ies_of_a_later_version(1)", "ies_of_a_later_version is not known"),
        ("forecasts(o1)\n++predictions(o2)", "line 34: the option forecasts is given again"),
        ("mou_objectives(o3) ++opt_direction(max)", "opt_direction is not used"),
        ("mou_objective(o3)", "did you mean mou_objectives?"),
    ],
)
def test_an_option_that_a_study_does_without_is_named(options, remark):
    edits = [("3 flows", "3 less_than")] if options.startswith("mou") else []
    (found,) = posing.pose(Case(write_case(*edits, more=f"++{options}"))).remarks
    assert remark in found


def test_an_option_that_asks_for_what_a_study_does_gets_no_remark():
    options = "++ies_enforce_bounds(true) ++ies_use_empirical_prior(false) ++ies_drop_conflicts(false)"
    assert not posing.pose(Case(write_case(more=f"{options}\n{options}"))).remarks


def test_a_design_problem_has_decisions_directions_and_limits():
    edits = [
        ("3 all 10", "3 pumps 10"),
        ("2 heads", "2 less_a"),
        ("0.5 heads", "0.5 g_b"),
        ("3 flows", "3 l_c"),
    ]
    edits.append(("4 prior", "4 greater_than"))
    path = write_case(*edits, more="++mou_objectives(O2, o1) ++opt_dec_var_groups(pumps)")
    assert [variable.parameter.name for variable in data_of(path).searched] == ["s"]
    assert aims(path) == (
        {"o2": {"observation": "o2", "maximize": True}, "o1": {"observation": "o1"}},
        {"o3": {"observation": "o3", "max": 4}, "p1": {"observation": "p1", "min": 0.5}},
    )
    assert list(aims(write_case(*edits, more="++mou_objectives(o1) ++opt_constraint_groups(l_c)"))[1]) == [
        "o3"
    ]
    assert list(aims(write_case(*edits, more="++mou_population_size(9)"))[0]) == ["o1", "o2", "o3", "p1"]
    with pytest.raises(ValueError, match="'o3'.*equalities"):
        aims(write_case(*edits, ("l_c", "equal_to"), more="++mou_objectives(o1)"))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("k log", "k cube", "line 14"),
        ("twin k\n", "twin nobody\n", "line 16"),
        ("o3 4", "o3 four", "line 26"),
        ("restart estimation", "restart prediction", "pestmode"),
        ("* prior information", "++parcov p.cov\n* prior information", r"\+\+parcov\(value\)"),
        ("* prior information", "* svd assist\nbase.pst\n* prior information", "svd assist"),
    ],
)
def test_what_is_wrong_or_unsupported_is_refused_with_its_place(old, new, message):
    with pytest.raises(ValueError, match=rf"a\.pst.*{message}"):
        data_of(write_case((old, new)))


def test_a_table_that_a_spreadsheet_saved_with_decimal_commas():
    path = write_case()
    with_tables(path)
    expected = [parameter[:-1] for parameter in Case(path).parameters.values()]
    pd.read_csv("case/a.par_data.csv").to_csv("case/a.par_data.csv", sep=";", decimal=",", index=False)
    assert [parameter[:-1] for parameter in Case(path).parameters.values()] == expected


def test_a_table_may_declare_its_separator_and_leave_out_a_value_without_weight():
    path = write_case()
    with_tables(path)
    rows = ["sep=;", "name;value;weight;group", "o1;9,5;2;heads", "o2;;0;heads", "o3;4;3;flows"]
    Path("case/a.obs_data.csv").write_text("\n".join(rows))
    data = data_of(path)
    np.testing.assert_array_equal(data.observed.values, [9.5, np.nan, 4])


def test_a_columns_name_may_be_typed_in_words():
    path = write_case()
    with_tables(path, standard_deviation=[0.1, 0.2, np.nan, np.nan])
    edit("case/a.par_data.csv", "standard_deviation", "Standard Deviation")
    assert data_of(path).prior.std.tolist() == [0.1, 0.2]


def test_a_table_that_has_lost_its_content_is_refused():
    path = write_case()
    with_tables(path)
    Path("case/a.pi_data.csv").write_text("")
    with pytest.raises(ValueError, match=r"a\.pi_data\.csv: the table is empty"):
        Case(path)


def test_pyemu_reads_the_ensembles():
    data = data_of(write_case())
    outputs = np.array([[1 / 3, 2, 3], [4, 5, 6]])
    par, obs = data.write_ensembles(np.array([[4, 2], [1, 1 / 3]]), outputs, data.labels, Path("a"))
    pst = pyemu.Pst("case/a.pst")
    parameters = pyemu.ParameterEnsemble.from_csv(pst, str(par))
    np.testing.assert_allclose(parameters.loc[:, pst.par_names].values, [[4, 2, 12, 7], [1, 1 / 3, 3, 7]])
    np.testing.assert_allclose(
        pyemu.ObservationEnsemble.from_csv(pst, str(obs)).loc[:, pst.obs_names].values, outputs
    )


@pytest.mark.parametrize("version", [1, 2])
def test_pyemu_reads_a_chosen_point_and_gets_our_phi(version):
    path = write_case(("3 flows", "3 >@flows"))
    pyemu.Pst(str(path)).write(str(path), version=version)
    data = data_of(path)
    x, outputs = np.array([1 / 3, 3.5]), np.array([1, 40, 1 / 3])
    Path("best").mkdir()
    for file in data.data_files:
        Path("best", file.name).symlink_to(file.absolute())
    data.write_results(x, outputs, data.labels, Path("best"))

    pst = pyemu.Pst("best/a.pst")
    np.testing.assert_allclose(pst.parameter_data.parval1, [1 / 3, 3.5, 1, 7])
    np.testing.assert_allclose(pyemu.pst_utils.read_parfile("best/a.par").parval1, [1 / 3, 3.5, 1, 7])
    assert pst.parameter_data.parubnd["s"] == 3.5
    expected = 16**2 + 5**2 + (4 * (2 * np.log10(1 / 3) - 4)) ** 2
    assert pst.phi == pytest.approx(expected) == data.phi("groups", ["*"], data.labels)(x, outputs)
    assert pst.res.residual["o1"] == 8
    assert data_of(path).x0.tolist() == [2, 1]


@pytest.mark.parametrize("version", [1, 2])
def test_pyemu_gets_our_phi_where_obscov_lowers_the_weights(version):
    noise = "2 2 -1\n100\n1e-4\n* row and column names\no1\no2\n"
    path = write_case(NO_EQUATION, more="++obscov(noise.cov)", noise_cov=noise)
    pyemu.Pst(str(path)).write(str(path), version=version)
    data = data_of(path)
    shutil.copytree("case", "best")
    data.write_results(data.x0, np.array([19.0, 32, 0]), data.labels, Path("best"))
    assert pyemu.Pst("best/a.pst").phi == pytest.approx((0.1 * 10) ** 2 + (0.5 * 2) ** 2)
    assert [own.weight for own in data_of(Path("best/a.pst")).observations] == [0.1, 0.5, 0]


def test_a_tied_parameter_takes_its_bound_along():
    data = data_of(write_case(("6 0.1 100", "6 5 7")))
    shutil.copytree("case", "best")
    data.write_results(np.array([4, 1.0]), None, data.labels, Path("best"))
    twin = pyemu.Pst("best/a.pst").parameter_data.loc["twin"]
    assert (twin.parlbnd, twin.parval1, twin.parubnd) == (5, 12, 12)


def test_thousands_in_a_table_are_read_and_handed_back_with_its_decimal_mark():
    path = write_case()
    with_tables(path)
    rows = ["name;value;weight;group", "o1;9,5;2;heads", "o2;1.250;1;heads", "o3;2.000,5;3;flows"]
    Path("case/a.obs_data.csv").write_text("\n".join(rows))
    pd.read_csv("case/a.par_data.csv").to_csv("case/a.par_data.csv", sep=";", decimal=",", index=False)
    data = data_of(path)
    assert [own.value for own in data.observations] == [9.5, 1250, 2000.5]
    shutil.copytree("case", "best")
    data.write_results(np.array([1.125, 1.0]), None, data.labels, Path("best"))
    assert data_of(Path("best/a.pst")).x0.tolist() == [1.125, 1]


def test_a_case_is_scored_as_the_same_observations_are_in_python():
    data = data_of(write_case(("3 flows", "3 less_flows")))
    in_python = Observations([9, 30, 4], [1 / 2, 2, 1 / 3], ["heads", "heads", "less_flows"], side=[0, 0, 1])
    assert data.observed.describe() == in_python.describe()
    for outputs in np.random.default_rng(0).normal(4, 3, (5, 3)):
        ours = [data.phi("groups", [group], data.labels)(data.x0, outputs) for group in in_python.groups]
        assert ours == pytest.approx(in_python.misfits(outputs), rel=1e-15)
