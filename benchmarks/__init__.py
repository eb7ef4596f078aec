"""The measurements behind docs/benchmarks.rst. Run ``python -m benchmarks --help`` in the repository.

`plan` lists what is measured, and `experiments` says how. `measuring` runs and stores the trials, and puts
their rows into ``results``. `pages` turns those rows into the tables, sentences and figures of the docs.
"""

import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
sys.path.append(str(ROOT / "examples"))  # the watershed problems are the examples' own
