"""A run as typed events, the file that keeps them, and the archive that they add up to."""
