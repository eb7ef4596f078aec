"""`StoredDraws` is in `conclusion`."""

from .conclusion import StoredDraws

__all__ = ["StoredDraws"]
