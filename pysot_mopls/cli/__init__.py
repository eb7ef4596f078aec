"""The ``mopls`` command. Its modules are not meant to be imported by other programs."""

from .arguments import main

__all__ = ["main"]
