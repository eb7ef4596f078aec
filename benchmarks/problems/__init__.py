"""The problems that the solvers are measured on."""
