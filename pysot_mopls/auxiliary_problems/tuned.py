"""The default search: every idea that pays in the ablation of docs/tuned.rst."""

from .data import Constants
from .expected_gain import CooperativeSearch, RefiningSearch
from .mixed_moves import MixedMovesSearch


class TunedSearch(MixedMovesSearch, RefiningSearch, CooperativeSearch):
    """The search of ``preset="tuned"``. It may change between releases."""

    takes_turns = True

    def default_constants(self, dim: int) -> Constants:
        return Constants(prob_cand=1.0, num_cand=400, max_train=min(max(200, 5 * dim), 500))
