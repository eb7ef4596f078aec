"""Dominance, hypervolume and linear algebra: functions of arrays, which know nothing of a run."""
