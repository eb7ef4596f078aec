"""The optimization loop in the paper's order. It knows nothing of POAP."""
