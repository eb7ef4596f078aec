"""The study that ``mopls init`` writes: a cantilever beam, light against stiff."""

import json
import sys
from pathlib import Path

_STUDY = """\
max_evals = 60
workers = 4
seed = 0
# earlier_runs = "earlier.csv"

[command]
# The program and its arguments. It runs in a fresh copy of the template folder, in whose
# files {{name}} has become the value of that variable.
run = [PYTHON, "beam.py", "input.txt"]
template = "template"
output = "output.txt"  # without this key, standard output
parse = "numbers"      # the objectives, then the constraints; or "json", or "regex" with a pattern
timeout = 60

[variables]
width = { low = 10, high = 100, unit = "mm" }
height = { low = 20, high = 200, unit = "mm" }
material = { choices = ["steel", "aluminium"] }

[objectives]
mass = { unit = "kg" }
deflection = { unit = "mm" }

[constraints]
stress = { max = 150, unit = "MPa" }
"""

_INPUT = "{{width}} {{height:.6f}} {{material}}\n"

_SIMULATOR = '''\
"""A beam of 1 m, clamped at one end, with 5 kN on the other."""

import sys

with open(sys.argv[1]) as file:
    width, height, material = file.read().split()
width, height = float(width), float(height)
density, stiffness = {"steel": (7.85e-6, 210e3), "aluminium": (2.7e-6, 70e3)}[material]

mass = density * width * height * 1000
deflection = 4 * 5000 * 1000**3 / (stiffness * width * height**3)
stress = 6 * 5000 * 1000 / (width * height**2)
with open("output.txt", "w") as file:
    print(mass, deflection, stress, file=file)
'''


def write(folder: Path) -> Path:
    """Write the starter's files, none of which may exist, and return the path of its study."""
    study = _STUDY.replace("PYTHON", json.dumps(sys.executable, ensure_ascii=False))
    files = {"study.toml": study, "template/input.txt": _INPUT, "template/beam.py": _SIMULATOR}
    for name in files:
        if (folder / name).exists():
            raise ValueError(f"{folder / name} exists already; give another folder")
    (folder / "template").mkdir(parents=True, exist_ok=True)
    for name, content in files.items():
        (folder / name).write_text(content, encoding="utf-8")
    return folder / "study.toml"
