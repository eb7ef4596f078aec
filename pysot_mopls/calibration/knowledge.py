"""The earlier names of what is now in `misfits` and in ``problem/calibration.py``."""

from ..problem.calibration import PRIOR, PRIOR_INFORMATION
from .misfits import Misfits
from .misfits import ObservationsAndPrior as Knowledge

__all__ = ["PRIOR", "PRIOR_INFORMATION", "Knowledge", "Misfits"]
