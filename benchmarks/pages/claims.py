"""The paper's claims about speed-up, each as a ratio that is held against the measured one.

Trials that miss the target make a speed-up a range, and so a ratio too. A claim is undecided where that
range holds the claimed value.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from ..published import Results
from .markup import table
from .paper import DIMENSIONS

LINEAR = "linear"  # in the place of a rival: a speed-up of N


class Claim(NamedTuple):
    words: str
    batch: int
    rival: str
    least_ratio: float  # of the speed-up of preset="paper" to the rival's


CLAIMS = [
    Claim("super-linear", 16, LINEAR, 1),
    Claim("over 2 times NSGA-III", 16, "NSGA-III", 2),
    Claim("4 times MOEA/D", 16, "MOEA/D", 4),
    Claim("1.5 to 2 times NSGA-III", 64, "NSGA-III", 1.5),
    Claim("3 times MOEA/D", 64, "MOEA/D", 3),
    Claim("level with GOMORS", 4, "GOMORS", 0.8),  # the paper finds GOMORS slightly ahead
]


def verdict(claim: Claim, speed_ups: pd.DataFrame) -> str:
    """`speed_ups` are the rows of one dimension."""
    rows = speed_ups[speed_ups.batch == claim.batch]
    ranges = {row.solver: (row.low, row.high) for row in rows.itertuples()}
    ranges[LINEAR] = (claim.batch, claim.batch)
    own_low, own_high = ranges["paper"]
    rival_low, rival_high = ranges[claim.rival]
    low = own_low / rival_high
    high = own_high / rival_low if rival_low else np.inf

    if low >= claim.least_ratio:
        word = "yes"
    elif high < claim.least_ratio:
        word = "no"
    else:
        word = "undecided"
    return f"{word} ({low:.2f}–{high:.2f})"


def verdicts(results: Results) -> str:
    speed_ups = results.read("speed-up")
    rows = []
    for claim in CLAIMS:
        cells = [verdict(claim, speed_ups[speed_ups.dim == dim]) for dim in DIMENSIONS]
        rows.append([f"N = {claim.batch}: {claim.words}", *cells])
    return table(["Claim: reproduced?", *(f"d = {dim}" for dim in DIMENSIONS)], rows)
