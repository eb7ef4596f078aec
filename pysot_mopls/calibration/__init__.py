"""A calibration as data: observations, metrics, the first guess and the prior."""
