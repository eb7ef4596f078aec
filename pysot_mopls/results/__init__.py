"""What a run has found, and the ways to look at it."""
