"""From published rows to the docs. Nothing here runs a trial, or depends on the present search."""
