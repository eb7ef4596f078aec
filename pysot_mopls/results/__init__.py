"""What a run has found, which point to take, and whether the run has converged.

`findings` holds the data, and the other modules read it. `result` gives users all of them as methods of one
object. What draws a run or knows of observations lies above the core, in ``report/`` and ``calibration/``.
"""
