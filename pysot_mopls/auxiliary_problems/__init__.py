"""Searches for the next point around a center (Boxed Algorithm 2, and what improves on it)."""

from .base import AuxiliaryProblem, Shortlist
from .data import Constants, SearchData
from .expected_gain import CooperativeSearch, ExpectedGainSearch, RefiningSearch
from .mixed_moves import MixedMovesSearch
from .models import LocalModels
from .paper import CandidateSearch
from .tuned import TunedSearch

__all__ = [
    "AuxiliaryProblem",
    "CandidateSearch",
    "Constants",
    "CooperativeSearch",
    "ExpectedGainSearch",
    "LocalModels",
    "MixedMovesSearch",
    "RefiningSearch",
    "SearchData",
    "Shortlist",
    "TunedSearch",
]
