"""The default search."""

from .paper import CandidateSearch


class TunedSearch(CandidateSearch):
    """The search of ``preset="tuned"``."""
