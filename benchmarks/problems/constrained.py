"""Problems with constraints: four of pymoo's, and a mixture whose shares must sum to 1."""

import numpy as np

FROM_PYMOO = [("bnh", 2), ("tnk", 2), ("osy", 6), ("welded_beam", 4)]
PARTS = 6
MIXTURE = ("mixture", PARTS)

_rng = np.random.default_rng(0)
_PRICES = _rng.uniform(1, 5, PARTS)
_IDEAL_SHARES = _rng.dirichlet(np.full(PARTS, 2))
_MIXING = _rng.normal(size=(PARTS, PARTS))


def blend(shares: np.ndarray) -> tuple[float, float]:
    """The price of a mixture, and how far its properties, which are not linear in it, are from the ideal."""
    distance = np.linalg.norm(np.tanh(2 * _MIXING @ shares) - np.tanh(2 * _MIXING @ _IDEAL_SHARES))
    return _PRICES @ shares, float(distance)
