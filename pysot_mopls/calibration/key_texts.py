"""The earlier way to read keys."""

from types import SimpleNamespace
from typing import Any

from ..files import keys
from ..files.keys import Resolution


def typed_keys(texts: Any) -> Any:
    """As `keys.parsed`."""
    index = keys.parsed(texts)
    values = keys.on_axis(index)
    resolution = Resolution.NAME if values is None else SimpleNamespace(is_dated=keys.are_dated(index))
    return SimpleNamespace(values=values, offsets=None, resolution=resolution)
