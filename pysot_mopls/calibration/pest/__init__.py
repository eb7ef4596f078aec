"""A PEST case as the data of a calibration or of a design problem. Its formats are in `simulators.pest`."""
