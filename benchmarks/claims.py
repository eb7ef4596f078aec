"""Claims about speed-up, each as a ratio that is held against the study's table.

Trials that miss the target make a speed-up a range, and so a ratio too. A claim is undecided where that
range holds the claimed value.
"""

import numpy as np

LINEAR = "N"  # in the place of a rival: a speed-up of N
# solver, rival, N, and the least ratio of their speed-ups that is claimed
CLAIMS = [
    ("paper", LINEAR, 16, 1),
    ("paper", "NSGA-III", 16, 2),
    ("paper", "MOEA/D", 16, 4),
    ("paper", "NSGA-III", 64, 1.5),
    ("paper", "MOEA/D", 64, 3),
    ("paper", "GOMORS", 4, 0.8),  # "level"; the paper finds GOMORS slightly ahead
    *(("tuned", "paper", batch, 1.5) for batch in (4, 16, 64)),
]


def judged(speed_ups):
    """A row for each claim and dimension that `speed_ups` has the solvers for."""
    ranges = {
        (row.solver, row.batch, row.dim): np.array([row.low, row.high]) for row in speed_ups.itertuples()
    }
    ranges |= {(LINEAR, batch, dim): np.array([batch, batch]) for _, batch, dim in ranges}
    for solver, rival, batch, claimed in CLAIMS:
        for dim in sorted(set(speed_ups.dim)):
            if {(solver, batch, dim), (rival, batch, dim)} <= ranges.keys():
                with np.errstate(divide="ignore"):
                    low, high = ranges[solver, batch, dim] / ranges[rival, batch, dim][::-1]
                yield {
                    "solver": solver,
                    "rival": rival,
                    "batch": batch,
                    "dim": dim,
                    "claimed": claimed,
                    "low": low,
                    "high": high,
                    "holds": "yes" if low >= claimed else "no" if high < claimed else "undecided",
                }
