"""Short digests of values, functions and files, which are the same on every machine."""

from __future__ import annotations

import codecs
import dis
import hashlib
import inspect
import json
from collections.abc import Iterator, Mapping
from functools import partial
from pathlib import Path, PurePath
from types import CodeType, FunctionType
from typing import Any

from .templates import is_binary

_DIGITS = 16  # 64 bits: enough to tell an accident, and short in a journal
_CHUNK_BYTES = 2**20
_SAMPLE_BYTES = 4096  # one block of most file systems
#: The instructions that tell what a function uses. Python's versions differ in most of the others.
_TELLING = (
    "LOAD_CONST",
    "LOAD_SMALL_INT",
    "LOAD_GLOBAL",
    "LOAD_ATTR",
    "LOAD_METHOD",
    "BINARY_OP",
    "COMPARE_OP",
)


def digest(value: Any) -> str:
    """Of what JSON can hold, and of paths, sets, arrays and functions within it.

    >>> digest({"reach": 7, "file": Path("out.csv")}) == digest({"file": "out.csv", "reach": 7})
    True
    """
    text = json.dumps(value, sort_keys=True, default=_as_json)
    return hashlib.sha256(text.encode()).hexdigest()[:_DIGITS]


def of_file(path: Path) -> str:
    """Of a file's content. In a text, the kind of line ends and a byte-order mark do not count."""
    total = hashlib.sha256()
    with open(path, "rb") as file:
        chunk = file.read(_CHUNK_BYTES)
        is_text = not is_binary(chunk)
        chunk = chunk.removeprefix(codecs.BOM_UTF8)
        while chunk:
            if is_text:
                if chunk.endswith(b"\r"):  # keep the two bytes of a line end together
                    chunk += file.read(1)
                chunk = chunk.replace(b"\r\n", b"\n")
            total.update(chunk)
            chunk = file.read(_CHUNK_BYTES)
    return total.hexdigest()[:_DIGITS]


def of_samples(path: Path, count: int) -> str:
    """Of a file's size and of `count` blocks, evenly spread from its start to its end."""
    size = path.stat().st_size
    total = hashlib.sha256(str(size).encode())
    if count:
        last_start = max(size - _SAMPLE_BYTES, 0)
        with open(path, "rb", buffering=0) as file:
            for i in range(count):
                file.seek(last_start * i // max(count - 1, 1))
                total.update(file.read(_SAMPLE_BYTES))
    return total.hexdigest()[:_DIGITS]


def _as_json(value: Any) -> Any:
    if isinstance(value, PurePath):
        return value.as_posix()
    if isinstance(value, set | frozenset):
        return sorted(map(digest, value))
    if isinstance(value, Mapping):
        return dict(value)
    if callable(value):
        return _outline(value)
    if hasattr(value, "tolist"):
        return value.tolist()
    return str(value)


def _outline(function: Any) -> Any:
    """What a function computes, as far as its own code and its plain settings show.

    Its name, its comments and its place in a file do not count.
    """
    if isinstance(function, partial):
        return [_outline(function.func), _settings(function.args), _settings(function.keywords.values())]
    if inspect.ismethod(function):
        return _outline(function.__func__)
    if isinstance(function, FunctionType):
        defaults = [*(function.__defaults__ or ()), *(function.__kwdefaults__ or {}).values()]
        return [_steps(function.__code__), _settings(defaults), _settings(_outer_values(function))]
    if isinstance(type(function).__call__, FunctionType):
        return _outline(type(function).__call__)
    return getattr(function, "__name__", type(function).__name__)


def _instructions(code: CodeType) -> Iterator[dis.Instruction]:
    """Those of `code`, and of the functions and comprehensions within it."""
    for instruction in dis.get_instructions(code):
        if isinstance(instruction.argval, CodeType):
            yield from _instructions(instruction.argval)
        else:
            yield instruction


def _steps(code: CodeType) -> list[Any]:
    return [step.argval for step in _instructions(code) if step.opname in _TELLING]


def _outer_values(function: FunctionType) -> list[Any]:
    """What a function reads from around it, but for what it changes itself, such as a counter."""
    steps = list(_instructions(function.__code__))
    changed = {step.argval for step in steps if step.opname in ("STORE_GLOBAL", "STORE_DEREF")}
    values = {
        step.argval: function.__globals__.get(step.argval) for step in steps if step.opname == "LOAD_GLOBAL"
    }
    values |= inspect.getclosurevars(function).nonlocals
    return [value for name, value in values.items() if name not in changed]


def _settings(values: Any) -> list[Any]:
    """Those that are numbers or texts. An absolute path would differ once its folder is moved."""
    plain = [value for value in values if isinstance(value, int | float | str)]
    return [value for value in plain if not PurePath(str(value)).is_absolute()]
