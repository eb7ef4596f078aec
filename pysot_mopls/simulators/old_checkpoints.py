"""The attributes of an `ExternalCommand` in the checkpoints of earlier releases, as those of today."""

from __future__ import annotations

from functools import partial
from pathlib import PurePath
from typing import Any

from . import outputs
from .outputs.lines import Style
from .reading import STDOUT, FolderFunction, InstructionFiles, OutputFinder, ParsedText, Reading


def upgraded(state: dict[str, Any]) -> dict[str, Any]:
    """Those releases stored no version with a command, so its attributes have to tell."""
    if "_space" in state:
        state = _from_format_1(dict(state))
    if "_reader" in state:
        state = _from_format_2(dict(state))
    return state


def _from_format_1(state: dict[str, Any]) -> dict[str, Any]:
    parse = state.pop("_read")
    built_in = isinstance(parse, partial) and parse.func.__module__ == outputs.__name__
    state["_reader"] = parse() if built_in else outputs.Reader(parse, None, Style(state["_outputs"]))
    state["space"] = state.pop("_space")
    state["_results"] = [state.pop("_output") or PurePath(STDOUT)]
    state["written"] = list(state["_results"])
    state |= {"_exit_codes": [0], "_linked": set(), "_environment": {}}
    return state | dict.fromkeys(["_read_folder", "_failure", "_stdin", "_owner", "_observations"])


def _from_format_2(state: dict[str, Any]) -> dict[str, Any]:
    files = state.pop("_results")
    source: OutputFinder = ParsedText(state.pop("_reader"), files)
    if function := state.pop("_read_folder"):
        source = FolderFunction(function)
    if instructions := state.pop("_observations"):
        source = InstructionFiles(instructions)
    state["_reading"] = Reading(source, files, state.pop("_failure"))
    return state | {"_pest": None, "_rounding": None, "unread": []}
