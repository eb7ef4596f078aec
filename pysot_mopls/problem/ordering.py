"""Putting what was returned with labels into the order of the run."""

from __future__ import annotations

import math
import reprlib
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from .._typing import Array
from . import checks, labels, layouts
from .failures import Unusable, wrong_number
from .names import Names
from .returned import Counted, Indexed, Numbered, OpenOutputs, Returned, TwoLevels, plain


class TooManyOutputs(ValueError):
    """The function returns more outputs than a run takes."""


def ordered_outputs(returned: Returned, known: Sequence[str]) -> tuple[Array, Sequence[str]]:
    """The outputs as a vector, and their labels. Those are the `known` ones, if the run has any."""
    if isinstance(returned, tuple) or len(returned) == 0:
        raise Unusable(f"returned {reprlib.repr(returned)}, expected one vector of outputs")
    if len(returned) > checks.MAX_OUTPUTS:
        raise TooManyOutputs(f"fun may return at most {checks.MAX_OUTPUTS:,} outputs, got {len(returned):,}")
    if not isinstance(returned, dict):
        return np.asarray(returned), known
    if isinstance(returned, TwoLevels) and not (known and known[0] in returned):
        returned = dict(zip(returned.joined, returned.values()))
    wanted = known or list(returned)
    if isinstance(returned, OpenOutputs):
        return np.array([returned.get(label, math.nan) for label in wanted], dtype=float), wanted
    if len(returned) != len(wanted):
        raise wrong_number("outputs", len(returned), len(wanted))
    if isinstance(returned, Numbered) and returned.keys() != set(wanted):
        return np.array(list(returned.values())), wanted
    return chosen_numbers(returned, wanted)[0], wanted


def other_numbers(returned: Returned, known: Sequence[str]) -> list[str] | None:
    """The whole numbers that label what was `returned`, if the `known` labels are as many other ones."""
    if not isinstance(returned, Numbered | Counted) or len(returned) != len(known):
        return None
    numbers = list(returned) if isinstance(returned, Numbered) else row_labels(len(returned))
    differ = set(numbers) != set(known) and all(label.lstrip("-").isdigit() for label in known)
    return numbers if differ else None


def row_labels(count: int) -> list[str]:
    """The labels of `count` outputs that are `Counted`."""
    return list(map(str, range(count)))


def labels_of_layout(layout: str, count: int) -> list[str]:
    """The labels of the `count` outputs of a simulation with that `layout`, if pandas gives it any."""
    simulation = layouts.restored(np.arange(float(count)), layout)
    with suppress(Unusable):
        if isinstance(numbered := plain(simulation), Indexed):
            places, found = ordered_outputs(numbered, ())
            if len(found) == count:
                return [found[i] for i in places.argsort()]
    return []


def chosen_numbers(
    returned: dict[str, Any], wanted: Sequence[str], spelling: Names | None = None
) -> tuple[Array, dict[str, Any]]:
    """The `wanted` numbers in order, and all else that was `returned`."""
    keys = list(returned)
    try:
        chosen = [keys[i] for i in labels.places(keys, wanted, spelling)]
    except ValueError as error:
        raise Unusable(f"returned {error}") from None
    for key in chosen:
        if isinstance(returned[key], str | list):
            raise Unusable(f"returned {reprlib.repr(returned[key])} for {key!r}, expected a number")
    used = set(chosen)
    numbers = np.array([returned[key] for key in chosen], dtype=float)
    return numbers, {key: returned[key] for key in keys if key not in used}
