"""PEST's formats, against worked examples and pyemu."""

import sys
from pathlib import Path

import numpy as np
import pyemu
import pytest

from pysot_mopls import ExternalCommand, Names, PestFiles, load
from pysot_mopls.cli import main
from pysot_mopls.simulators.pest.instructions import Instructions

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


@pytest.mark.parametrize("instructions", ["l1 !a!", "@ABSENT@ !a!", "l9 !a!", "l2 x3", "l4 !a! !a!"])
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


CONTROL = """pcf
* control data
restart estimation
4 3 1 1 3
1 1 double point 1 0 0
10 2 0.3 0.01 8
5 5 0.001
0.1
20 0.01 3 3 0.01 3
0 0 0
* parameter groups
all relative 0.01 0 switch 2 parabolic
* parameter data
k log factor 2 0.1 10 all 1 0 1
s none relative 1 0.5 3 all 10 5 1
twin tied factor 6 0.1 100 all 1 0 1
still fixed factor 7 1 10 all 1 0 1
twin k
* observation groups
heads
flows
prior
* observation data
o1 9 2 heads
o2 30 0.5 heads
o3 4 3 flows
* model command line
sh model.sh > out.txt
* model input/output
in.tpl in.txt
out.ins out.txt
* prior information
p1 2 * log(k) - 1 * s = 0.5 4 prior
"""


@pytest.fixture
def case(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("case").mkdir()
    Path("case/a.pst").write_text(CONTROL)
    Path("case/in.tpl").write_text("ptf ~\n" + "".join(f"~{n:24}~\n" for n in ("twin", "s", "still", "k")))
    Path("case/out.ins").write_text("pif ~\nl1 !o1!\nl1 !o2!\nl1 !dum!\nl1 !o3!\n")
    Path("case/model.sh").write_text("cat in.txt\n")
    return Path("case/a.pst")


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("version", [None, 1, 2])
def test_a_case_gives_pests_objective_function(case, version):
    if version:  # as pyemu writes it; version 2 has external tables
        pyemu.Pst(str(case)).write(str(case), version=version)
    assert main(["init", "study", "--from", str(case)]) == 0
    study = Path("study/study.toml")
    study.write_text(study.read_text().replace("max_evals = 150", "max_evals = 8"))
    assert main(["run", str(study)]) == 0
    result = load("study/study.jsonl")
    k, s = result.X.T
    heads = (2 * (3 * k - 9)) ** 2 + (0.5 * (10 * s + 5 - 30)) ** 2
    expected = np.transpose([heads, (3 * (k - 4)) ** 2, (4 * (2 * np.log10(k) - s - 0.5)) ** 2])
    assert list(result.names.variables) == ["k", "s"] and len(k) == 8
    np.testing.assert_allclose(result.fX, expected)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("k log", "k cube", "line 14"),
        ("twin k\n", "twin nobody\n", "line 16"),
        ("o3 4", "o3 four", "line 26"),
        ("* prior information", "* svd assist\nbase.pst\n* prior information", "svd assist"),
    ],
)
def test_what_is_wrong_or_unsupported_is_refused_with_its_place(case, capsys, old, new, message):
    case.write_text(CONTROL.replace(old, new))
    assert main(["init", "study", "--from", str(case)]) == 1
    assert message in (error := capsys.readouterr().err) and "a.pst" in error
    assert not Path("study").exists()
