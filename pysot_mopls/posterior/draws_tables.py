"""These have moved."""

from ..results.exports import as_dataframe
from .draws import by_output

__all__ = ["as_dataframe", "by_output"]
