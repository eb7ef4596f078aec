"""PEST's template and instruction files, against worked examples and pyemu."""

import sys

import numpy as np
import pyemu
import pytest

from pysot_mopls import ExternalCommand, Names, PestFiles, minimize
from pysot_mopls.pest import matrices
from pysot_mopls.pest.instructions import Instructions
from pysot_mopls.pest.templates import PestTemplate, Rounding, fitted

OUTPUT = """TITLE 1 2 3
 TIME = 1.0  HEAD = 10.5
 TIME = 2.0  HEAD = 11.5  FLOW = -3.25E+01
  4.0   5.5   6.5
1234.5678.90
   77.125    8
9.5,1.0D+01,3
"""


def observations(folder, instructions):
    (folder / "a.ins").write_text(f"pif @\n{instructions}\n")
    (folder / "a.out").write_text(OUTPUT)
    return {
        name: found.value for name, found in Instructions(folder / "a.ins", "").read(folder / "a.out").items()
    }


@pytest.mark.parametrize(
    ("instructions", "expected"),
    [
        ("@TIME = 2.0@ @HEAD =@ !a! @FLOW =@ !B!", {"a": 11.5, "b": -32.5}),
        ("l4 !dum! !a! !b!", {"a": 5.5, "b": 6.5}),
        ("l2\nl2 w w !a!", {"a": 5.5}),
        ("l5 [a]1:6 [b]7:12", {"a": 1234.5, "b": 678.9}),
        ("l6 (a)2:5", {"a": 77.125}),
        ("l7 !a! @,@ !dum! @,@ !b!", {"a": 9.5, "b": 3}),
        ("l1 @HEAD =@ !a!", {"a": 10.5}),
        ("l1 @TIME@ @FLOW =@ !a!", {"a": -32.5}),
        ("@TIME@ @FLOW =@ !a!", {"a": -32.5}),
    ],
)
def test_instructions_agree_with_the_manual(tmp_path, instructions, expected):
    assert observations(tmp_path, instructions) == expected


def test_tabs_continuations_and_fortrans_exponents(tmp_path):
    assert observations(tmp_path, "l4 t6 !a!\n& !b!\nl3 @,@ !c!") == {"a": 5.5, "b": 6.5, "c": 10}


def test_instructions_agree_with_pyemu(tmp_path):
    ours = observations(tmp_path, "@TIME = 2.0@ @HEAD =@ !a! @FLOW =@ !b!\nl1 !dum! !c!\nl1 [d]1:6 [e]7:12")
    theirs = pyemu.pst_utils.InstructionFile(str(tmp_path / "a.ins")).read_output_file(
        str(tmp_path / "a.out")
    )
    assert ours == theirs.obsval.to_dict()


def test_a_marker_is_sought_in_later_lines_as_pyemu_does(tmp_path):
    ours = observations(tmp_path, "l1 @FLOW =@ !a!\nl1 !b!")
    reader = pyemu.pst_utils.InstructionFile(str(tmp_path / "a.ins"))
    assert ours == reader.read_output_file(str(tmp_path / "a.out")).obsval.to_dict() == {"a": -32.5, "b": 4}


@pytest.mark.parametrize(
    "instructions", ["l4 !a! @,@ !b!", "l1 !a!", "@ABSENT@ !a!", "l9 !a!", "l2 x3", "l4 !a! !a!"]
)
def test_an_instruction_that_fails_names_its_file_and_line(tmp_path, instructions):
    with pytest.raises(ValueError, match=r"a\.ins, line 2|line 2 of a\.ins"):
        observations(tmp_path, instructions)


def test_a_field_gets_as_many_digits_as_it_holds(tmp_path):
    (tmp_path / "in.tpl").write_text("ptf $\n$a     $ $B                      $\n")
    (tmp_path / "in.ins").write_text("pif $\nl1 !u! !v!\n")
    pest, names = PestFiles({"in.tpl": "in"}, {"in.ins": "in"}), Names(variables=["a", "b"])
    problem = ExternalCommand(
        [sys.executable, "-Sc", ""], [(0, 1)] * 2, names=names, template=tmp_path, pest=pest
    )
    assert problem.eval([1 / 3, 1 / 3]).tolist() == [0.3333333, 1 / 3]


def template(folder, content, **options):
    (folder / "in.tpl").write_bytes(b"ptf ~\n" + content)
    return PestTemplate(folder / "in.tpl", ["a", "b"], {}, **options)


def test_a_template_keeps_its_own_bytes_and_writes_a_parameter_alike_everywhere(tmp_path):
    filled = template(tmp_path, b"100%s \xb0C ~a   ~\r\n~A         ~~b    ~").fill({"a": 2 / 3, "b": 1e-6})
    assert filled == b"100%s \xb0C .66667\r\n      .66667 1.e-06"


def test_spaces_can_be_filled_with_zeros_and_without_exponents(tmp_path):
    filled = template(tmp_path, b"~a     ~ ~b       ~", zeros=True, decimals=True).fill(
        {"a": -1.5, "b": 2e-5}
    )
    assert filled == b"-00001.5 0000.00002"


def test_no_text_of_the_same_width_is_nearer_to_the_value():
    rng = np.random.default_rng(0)
    for value in (rng.normal(size=300) * 10.0 ** rng.integers(-12, 12, 300)).tolist():
        width = int(rng.integers(7, 26))
        rivals = [f"{value:#.{n}f}".replace("0.", ".", abs(value) < 0.9) for n in range(1, 30)]
        rivals += [
            f"{value:#.{n}e}".replace("e+0", "e").replace("e+", "e").replace("e-0", "e-") for n in range(17)
        ]
        least = min(abs(float(rival) - value) for rival in rivals if len(rival) <= width)
        ours = fitted("a", value, width)
        assert len(ours) <= width and "." in ours and abs(float(ours) - value) <= least


@pytest.mark.parametrize(("scale", "offset"), [(1, 0), (-3, 1e-4)])
@pytest.mark.parametrize("width", [6, 9, 14, 21])
def test_a_rounded_point_is_what_the_model_gets_and_stays_in_bounds(tmp_path, width, scale, offset):
    low, high = 1.23456789e-5, 8.96789e-5
    file = template(tmp_path, f"~{'a':{width - 2}}~".encode())
    rounding = Rounding([file], ["a"], [low], [high], scale=scale, offset=offset)
    X = rounding(np.linspace(low, high, 50)[:, None])
    got = [float(file.fill({"a": x * scale + offset})) for x in X[:, 0]]
    np.testing.assert_allclose(X[:, 0] * scale + offset, got, rtol=1e-14, atol=1e-19)
    np.testing.assert_allclose(rounding(X), X, rtol=1e-14)
    assert low <= X.min() and X.max() <= high and len(np.unique(X)) > 3


def test_a_bound_is_rounded_to_the_nearest_value_inside(tmp_path):
    file = template(tmp_path, b"~a  ~")
    assert Rounding([file], ["a"], [1.2e-5], [8.7e-5])([[1.2e-5], [8.7e-5]]).tolist() == [[2e-5], [8e-5]]
    with pytest.raises(ValueError, match="no value of 'a'"):
        Rounding([file], ["a"], [1.2e-5], [1.4e-5])([[1.3e-5]])


def test_a_run_from_python_records_the_digits_that_the_model_got(tmp_path):
    (tmp_path / "in.tpl").write_text("ptf ~\n~a  ~ ~n ~\n")
    (tmp_path / "in.ins").write_text("pif ~\nl1 !u! !v!\n")
    problem = ExternalCommand(
        [sys.executable, "-Sc", ""],
        [(0, 1), (1001, 9999)],
        int_var=[1],
        names=Names(variables=["a", "n"], objectives=["u", "v"]),
        template=tmp_path,
        pest=PestFiles({"in.tpl": "in"}, {"in.ins": "in"}),
    )
    result = minimize(problem, max_evals=8, seed=0)
    assert result.X.tolist() == result.fX.tolist() and len(np.unique(result.X[:, 1])) > 3


@pytest.mark.parametrize(
    "content",
    [
        "Prior of k; s, after the field survey\n\n,k,s\nk,4,1\ns,1,9\n",
        "Prior, second try\nname;unit;K;S\nk;m/d;4;1,0\ns;-;1,0;9\n",
        "k,s,name\n1,9,s\n4,1,k\n",
        ",name,k,s,note\n0,k,4,1,guessed\n1,s,1,9,\n",
        "k,s\n4,1\n1,9\n",
    ],
)
def test_a_covariance_table_is_found_by_its_names(tmp_path, content):
    (tmp_path / "prior.csv").write_text(content)
    covariance = matrices.read(tmp_path / "prior.csv", tmp_path, ["k", "s"])
    assert covariance.of(["k", "s"]).toarray().tolist() == [[4, 1], [1, 9]]


@pytest.mark.parametrize(
    ("content", "decimal"),
    [
        ("name;k;s\nk;0,25;-1\ns;-1;2.500\n", None),
        ('name,k,s\nk,0.25,-1\ns,-1,"2,500.00"\n', None),
        ("name\tk\ts\nk\t0,25\t−1\ns\t-1\t2 500\n", None),
        ("name;k;s\nk;25e-2;-1\ns;-1;2.500\n", ","),
        ("# k s\n2.5D-1 -1\n-1 2500\n", None),
    ],
)
def test_a_covariance_table_takes_the_numbers_of_any_table(tmp_path, content, decimal):
    (tmp_path / "prior.csv").write_text(content, "utf-8")
    covariance = matrices.read(tmp_path / "prior.csv", tmp_path, ["k", "s"], decimal)
    assert covariance.of(["k", "s"]).toarray().tolist() == [[0.25, -1], [-1, 2500]]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("name;k;s\nk;4;1\ns;1;2.500\n", "row 3.*'2.500'.*thousands"),
        (",k,s\nk,4,\ns,1,9\n", "row 2.*missing"),
    ],
)
def test_a_covariance_table_that_leaves_a_doubt_is_refused(tmp_path, content, message):
    (tmp_path / "prior.csv").write_text(content)
    with pytest.raises(ValueError, match=message):
        matrices.read(tmp_path / "prior.csv", tmp_path, ["k", "s"])


@pytest.mark.parametrize(
    ("line", "delimiters", "expected"),
    [("3,14 7.5", "", 7.5), ("3,14 7.5", ",", 14), ("3;14 7.5", ";", 14), ("3,14,7.5 ", "", 14)],
)
def test_w_goes_past_a_comma_to_a_blank_if_there_is_one(tmp_path, line, delimiters, expected):
    (tmp_path / "a.ins").write_text("pif @\nl1 w !a!\n")
    (tmp_path / "a.out").write_text(f"{line}\n")
    assert Instructions(tmp_path / "a.ins", delimiters).read(tmp_path / "a.out")["a"].value == expected


@pytest.mark.parametrize("high", [1e10, 1e300, np.inf])
def test_rounding_does_not_depend_on_how_far_the_other_bound_is(tmp_path, high):
    rounding = Rounding([template(tmp_path, b"~a   ~")], ["a"], [1.23449], [high])
    assert rounding([[1.23449], [7.123456]]).tolist() == [[1.2345], [7.1235]]
    rounding = Rounding([template(tmp_path, b"~a   ~")], ["a"], [1.23441], [high])
    assert rounding([[1.23441]]).tolist() == [[1.2345]]
