"""Searches for the next point around a center (Boxed Algorithm 2, and what improves on it)."""

from .base import AuxiliaryProblem, Shortlist
from .data import SearchData
from .models import LocalModels
from .paper import CandidateSearch
from .tuned import TunedSearch

__all__ = ["AuxiliaryProblem", "CandidateSearch", "LocalModels", "SearchData", "Shortlist", "TunedSearch"]
