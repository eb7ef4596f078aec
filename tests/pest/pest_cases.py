"""A small case whose model gives back what it was given: o1 is twin, o2 is s, and o3 is k."""

import re
from pathlib import Path

from pysot_mopls import load
from pysot_mopls.cli import main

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


def write_case(*edits, more="", **files):
    """Write it to the folder "case", with each (old, new) of `edits` made, and `more` lines at its end."""
    control = CONTROL
    for old, new in edits:
        assert old in control
        control = control.replace(old, new)
    contents = {
        "a.pst": f"{control}{more}\n",
        "in.tpl": "ptf ~\n" + "".join(f"~{name:24}~\n" for name in ("twin", "s", "still", "k")),
        "out.ins": "pif ~\nl1 !o1!\nl1 !o2!\nl1 !dum!\nl1 !o3!\n",
        "model.sh": "cat in.txt\n",
    }
    Path("case").mkdir(exist_ok=True)
    for name, content in (contents | {name.replace("_", "."): text for name, text in files.items()}).items():
        Path("case", name).write_text(content)
    return Path("case/a.pst")


def edit(path, old, new):
    content = Path(path).read_text()
    assert old in content
    Path(path).write_text(content.replace(old, new))


def init():
    assert main(["init", "study", "--from", "case/a.pst"]) == 0
    return Path("study/study.toml")


def run(budget=5):
    study = Path("study/study.toml")
    content = re.sub(r"max_evals = \d+", f"max_evals = {budget}", study.read_text())
    study.write_text(content.replace("workers = 4", "workers = 1"))
    assert main(["run", str(study)]) == 0
    return load("study/study.jsonl")
