"""Other solvers. Each spends a budget of runs on a task, which is posed on the unit cube."""
