"""The comparison study. Run ``python -m benchmarks --help`` in the repository."""

import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
sys.path.append(str(ROOT / "examples"))  # the watershed problems are the examples' own
