"""The names by which a study still reaches its PEST case, until it takes `pest_study.PestCalibration`."""

from collections.abc import Sequence

from ..calibration.pest.case_data import CaseData, Measure
from ..calibration.pest.observed import label
from ..calibration.pest.prior import Searched
from ..simulators.pest.control import Case
from ..simulators.pest.files import PestFiles
from .pest_init import write_study

__all__ = ["WeightedSquares", "files", "label", "write_study"]


def files(case: Case) -> PestFiles:
    return case.files


def WeightedSquares(
    where: str, groups: Sequence[str], case: Case | None, variables: Sequence[str], places: dict[str, int]
) -> Measure:
    if case is None:
        raise ValueError(f"{where}.groups needs the key 'pest', which names a control file")
    own = [case.parameters[name.lower()] for name in variables]
    data = CaseData(case, [Searched(p, p.low, p.high, p.kind == "log") for p in own])
    return data.phi(f"{where}.groups", groups, list(places))
