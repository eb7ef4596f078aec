"""Searches for the next point around a center (Boxed Algorithm 2, and what improves on it)."""

from ..surrogate.local_models import LocalModels
from ..surrogate.search_data import Constants, SearchData
from .adapting import Adapting
from .base import AuxiliaryProblem, Shortlist
from .cooperation import Cooperation
from .expected_gain import CooperativeSearch, ExpectedGainSearch, RefiningSearch
from .mixed_moves import MixedMoves, MixedMovesSearch
from .paper import CandidateSearch
from .refining import NewtonRefining, Refining
from .tuned import TunedSearch

__all__ = [
    "Adapting",
    "AuxiliaryProblem",
    "CandidateSearch",
    "Constants",
    "Cooperation",
    "CooperativeSearch",
    "ExpectedGainSearch",
    "LocalModels",
    "MixedMoves",
    "MixedMovesSearch",
    "NewtonRefining",
    "Refining",
    "RefiningSearch",
    "SearchData",
    "Shortlist",
    "TunedSearch",
]
