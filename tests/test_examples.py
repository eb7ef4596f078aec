import os
import re
import shutil
import subprocess
import sys
import textwrap
from pathlib import Path

import hydrology
import numpy as np
import pyemu
import pytest
import swat_model
from helpers import ROOT, python

from pysot_mopls import load
from pysot_mopls.cli import main

EXAMPLES = ROOT / "examples"


@pytest.mark.parametrize("name", ["minimal", "poap_controller"])
def test_short_examples(name):
    assert "0 failed; stopped by max_evals" in python(EXAMPLES / f"{name}.py")


def test_the_main_job(tmp_path):
    printed = python(EXAMPLES / "watershed.py", "--evals", 40, "--more", 24, "--workers", 1, cwd=tmp_path)
    efficiencies = re.findall(r"(\S+) in (?:calibration|validation)", printed)
    assert len(efficiencies) == 4 and min(map(float, efficiencies)) > 0.3
    written = {path.name for path in (tmp_path / "watershed-output").iterdir()}
    per_formulation = [f"front-{name}.csv report-{name}.html".split() for name in ("flows", "components")]
    assert written >= {"calibration.png", "band.png", "band.csv"}.union(*per_formulation)
    days, inside = re.search(r"flow, validation +(\S+) +(\d+)%", printed).groups()
    assert days == "1,096" and int(inside) > 80


@pytest.mark.skipif(not shutil.which("mf6"), reason="needs MODFLOW 6's mf6")
def test_the_aquifer_from_its_control_file_to_the_report(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    python(EXAMPLES / "aquifer.py", "case")
    assert main(["init", "study", "--from", "case/aquifer.pst"]) == 0
    study = Path("study/study.toml")
    study.write_text(study.read_text().replace("max_evals = 150", "max_evals = 24"))
    for command in (["run"], ["report"], ["choose", "--write", "chosen"]):
        assert main([command[0], str(study), *command[1:]]) == 0
    subprocess.run(["mf6"], cwd="chosen", check=True, capture_output=True)
    case = pyemu.Pst("case/aquifer.pst")
    simulated = case.process_output_files("chosen").obsval
    observed = case.observation_data
    phi = (((simulated - observed.obsval) * observed.weight) ** 2).groupby(observed.obgnme).sum()
    np.testing.assert_allclose(load("study/study.jsonl").recommended().f, phi[["heads", "flows"]])


def test_the_river_model_conserves_water():
    x = {name: (low + high) / 2 for name, (low, high, _) in hydrology.PARAMETERS.items()}
    x |= {"rain_factor": 1, "snow_factor": 1}
    precipitation, temperature = np.repeat([[100.0, 0], [-9, 9]], [200, 2000], axis=1)
    runoff = hydrology.runoff(list(x.values()), precipitation, temperature, np.zeros(2200))
    assert runoff[:200].sum() == 0  # it lies as snow
    assert runoff.sum() == pytest.approx(20000 - x["soil_capacity"] / 2)  # less what fills the soil


def test_evaporation_agrees_with_the_radiation_of_fao_56_example_8():
    expected = 0.0023 * 32.2 * 0.408 * (20 + 17.8) * 4  # 20° south on 3 September: 32.2 MJ/m²
    assert hydrology.potential_evaporation(246, 28, 12, -20) == pytest.approx(expected, rel=0.005)


SIMULATOR = """
    value = lambda name, line, start=0: float(open(name).readlines()[line - 1][start:].split()[0])
    flows = [value("basins.bsn", 4), value("19.hru", 10), value("01.mgt", 11), value("19.mgt", 11)]
    flows += [value("01.sol", 8, 39), value("19.sol", 11, 27)]
    with open("output.rch", "w") as out:
        out.write("\\n" * 8 + "       RCH      GIS   MON     AREAkm2  FLOW_INcms FLOW_OUTcms     EVAPcms\\n")
        for day, flow in enumerate([0, 0, *flows], 1):
            out.write(f"REACH    1        0 {day:5}  0.3703E+02  0.9000E+01{flow:12.4E}  0.0000E+00\\n")
"""


@pytest.fixture
def swat(tmp_path):
    """A model in SWAT's layout, and a program that reports six of its inputs as flows from 3 January on."""
    if os.name != "posix":
        pytest.skip("the stand-in for SWAT is a script")
    model = tmp_path / "TxtInOut"
    model.mkdir()

    def write(name, lines):
        (model / name).write_text("".join(f"{lines.get(i, 'other')}\r\n" for i in range(1, 75)))

    def settings(names):
        return {line: f"{1:16}    | {name} : description" for line, name in names.items()}

    write(
        "basins.bsn",
        settings({4: "SFTMP", 5: "SMTMP", 6: "SMFMX", 8: "TIMP", 13: "ESCO", 20: "SURLAG", 22: "PRF"}),
    )
    write(
        "file.cio",
        {9: "1995 | IYR : year", 10: "1 | IDAF : day", 59: "1 | IPRINT: code", 60: "3 | NYSKIP: years"},
    )
    for hru in range(1, 20):
        write(f"{hru:02}.gw", settings({4: "GW_DELAY", 5: "ALPHA_BF", 6: "GWQMN"}))
        write(f"{hru:02}.hru", settings({6: "LAT_TTIME", 10: "ESCO"}))
        write(f"{hru:02}.mgt", settings({11: "CN2"}))
        write(f"{hru:02}.sol", {line: f"{'label:':27}{line:12.2f}{2 * line:12.2f}" for line in range(8, 12)})
    for name in swat_model.DATABASES:
        write(name, {})
    (tmp_path / "swat").write_text(f"#!{sys.executable} -S\n{textwrap.dedent(SIMULATOR)}")
    (tmp_path / "swat").chmod(0o755)
    (tmp_path / "flow.csv").write_text(
        "date,flow\n" + "".join(f"1998-01-0{day + 2},{day}\n" for day in range(1, 7))
    )
    return tmp_path / "swat", model, tmp_path / "flow.csv"


def test_swat_parameters_reach_their_places(swat, tmp_path):
    program, model, observed = swat
    gauge = swat_model.Gauge(model, observed)
    problem = swat_model.TownBrook(program, model, gauge, tmp_path / "t")
    x = dict(zip(swat_model.BOUNDS, problem.ub)) | {"SFTMP": -2.5, "ESCO": 0.5}
    errors = np.array([-2.5, 0.5, 77 * 1.25, 99.61, 16 * 1.25, 11 * 1.5]) - np.arange(1, 7)
    scores = gauge.TBROOK1(None, problem.eval(list(x.values())))
    np.testing.assert_allclose(scores, [sum(errors[:4] ** 2), sum(errors[4:] ** 2)])


def test_the_swat_example(swat, tmp_path):
    printed = python(
        EXAMPLES / "swat_townbrook.py", *swat, "--problem", "TBROOK2", "--evals", 6, cwd=tmp_path
    )
    unedited = 1 - np.sum((np.array([1, 1, 1, 1, 16, 11]) - np.arange(1, 7)) ** 2) / 17.5
    assert f"unedited model: {unedited:.3f}" in printed and "6 evaluations, 0 failed" in printed


def test_a_missing_swat_database_is_refused(swat, tmp_path):
    (swat[1] / "crop.dat").unlink()
    with pytest.raises(ValueError, match="crop.dat is missing"):
        swat_model.copy_model(swat[1], tmp_path / "copy")
