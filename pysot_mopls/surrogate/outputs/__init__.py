"""Models of a simulator's outputs, and the objectives that follow from their predictions."""
