"""Checkpoints hold a run's arguments and events, not the objects made of them, and so outlast those."""

from __future__ import annotations

import os
import pickle
from dataclasses import fields
from io import IOBase
from typing import Any

import dill

from ..algorithm.loop import Loop
from ..algorithm.options import RunOptions
from ..storage.atomic import replacing
from ..storage.entries import decode, encode

VERSION = 4


def state(problem: Any, loop: Loop) -> dict[str, Any]:
    """What to pickle of a run of the user's `problem`."""
    options = vars(loop.lasting_options)
    given = {f.name: options[f.name] for f in fields(RunOptions) if options[f.name] is not f.default}
    events = list(map(encode, loop.history.events))
    return {"version": VERSION, "options": given | {"opt_prob": problem}, "events": events}


def restore(state: dict[str, Any]) -> tuple[Any, RunOptions, list[Any]]:
    """The problem, the options and the events."""
    if state["version"] > VERSION:
        raise ValueError(
            f"this checkpoint has format version {state['version']}; it needs a newer pysot_mopls"
        )
    options = dict(state["options"])
    return options.pop("opt_prob"), RunOptions(**options), list(map(decode, state["events"]))


def savable(value: Any, owner: object) -> bool:
    """Whether an attribute of `owner` can go into its checkpoint: a lock or an open controller cannot."""

    class Trial(dill.Pickler):
        def persistent_id(self, part: Any) -> int | None:
            return 0 if part is owner else None

    try:
        with open(os.devnull, "wb") as nowhere:
            Trial(nowhere).dump(value)
    except (pickle.PicklingError, TypeError, AttributeError, RecursionError):
        return False
    return not isinstance(value, IOBase)  # dill would open the file anew, and so empty it


def write(strategy: object, path: str | os.PathLike[str]) -> None:
    """Replace the checkpoint at `path`."""
    with replacing(path) as file:
        dill.dump(strategy, file)
