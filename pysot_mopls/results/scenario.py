"""The earlier home of `Scenario`."""

from ..posterior.scenario import Scenario

__all__ = ["Scenario"]
