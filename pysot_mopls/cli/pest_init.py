"""The old home of `write_study`."""

from ..pest.new_study import write_study as write_study
