"""MOPLS as a method: centers, their searches, and the memory of how those went."""

from .method import Mopls, Parts

__all__ = ["Mopls", "Parts"]
