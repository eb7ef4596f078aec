"""The report: one HTML file with plotly's library, the run's data, and scripts that link the views.

`page` puts the file together. The other modules each give a part of its data, and ``scripts/`` shows them.
"""

from .page import write

__all__ = ["write"]
