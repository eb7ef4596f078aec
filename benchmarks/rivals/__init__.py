"""Other solvers. Each is ``solve(task, batch, evals, seed)`` and calls `task` on the unit cube."""
