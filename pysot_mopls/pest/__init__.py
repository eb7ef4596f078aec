"""PEST's files, and the calibration that a control file poses."""
