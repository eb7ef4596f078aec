"""The ways to show a run: the report, plots, a notebook's view, the tables of one point, and importances.

The report is one HTML file with plotly's library, the run's data, and scripts that link the views. `page`
puts it together from the parts that other modules give, and ``scripts/`` shows them.
"""

from ..files.writing import write as write_table
from ..results.exports import as_dataframe
from .importance import Sensitivity
from .notebook import html as notebook_html
from .page import write
from .point_tables import table

__all__ = ["Sensitivity", "as_dataframe", "notebook_html", "table", "write", "write_table"]
