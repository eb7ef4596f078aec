"""The fingerprint of a Python function: its code, and the settings and files that it can be seen to use.

The walk follows what the code names: defaults, closures, globals, attributes, and the user's other functions
and classes. Of an installed package it takes only names.
"""

from __future__ import annotations

import dis
import hashlib
import inspect
import math
import os
import re
import sys
import sysconfig
from argparse import Namespace
from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from datetime import date, timedelta
from functools import partial
from itertools import islice
from numbers import Number
from pathlib import Path, PurePath
from types import CodeType, FunctionType, ModuleType, SimpleNamespace
from typing import Any

import numpy as np

from ..optimization_problems.abilities import is_fingerprinted
from ..optimization_problems.adapters import is_setup
from . import digests

_DEPTH = 12  # of objects within objects, beyond which the walk would wander through a whole program
_NAMED_ENTRIES = 50  # of a dict or an object, up to which each is a part of its own
_WHOLE_BYTES = 2**26  # of a file or a labelled array that is read whole, in well under a second
_SAMPLES = 256  # of a larger file
_LONGEST_PATH = 4096  # on Linux; a longer text names no file
_TEMPORARY = re.compile(r"(?<=[/\\])tmp[a-z0-9_]{8}\b")  # a name that the module tempfile has drawn
_TEMPORARY_FILES = 100  # in a folder of such a name, up to which they stand for it
_CODE = "the code of "
_PYTHON = "the version of Python"
_INSTALLED = tuple(sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib"))


def of_function(function: Any, ignore: Collection[str | os.PathLike[str]] = ()) -> dict[str, str]:
    """A digest of each part, by its name in a message. The files in `ignore` do not count.

    >>> scaled = lambda factor: lambda x: factor * x
    >>> wet, dry = of_function(scaled(2)), of_function(scaled(0.5))
    >>> [name for name in wet if wet[name] != dry[name]]
    ['the setting factor']
    """
    walk = _Walk({os.path.realpath(path) for path in ignore})
    walk.add("", function, _DEPTH)
    walk.parts[_PYTHON] = [*sys.version_info[:2]]
    return {name: digests.digest(found) for name, found in walk.parts.items()}


def is_rewritten(before: Mapping[str, str], now: Mapping[str, str]) -> bool:
    """Whether two fingerprints show other code. Another version of Python compiles the same code anew."""
    changed = [name for name in before if now.get(name, before[name]) != before[name]]
    return _PYTHON not in changed and any(name.startswith(_CODE) for name in changed)


class _Walk:
    def __init__(self, ignored: set[str]) -> None:
        self.parts: dict[str, list[Any]] = {}
        self._ignored = ignored
        self._seen: dict[int, Any] = {}  # holds each object, so that its id stays its own

    def add(self, name: str, value: Any, depth: int) -> None:
        """Take in `value`, which the code calls `name`, and what it holds."""
        part = self.parts.setdefault(f"the setting {name}" if name else "the function", [])
        if isinstance(value, CodeType):
            self.parts.setdefault(_CODE + (name or "the function"), []).append(self._written(value))
        elif isinstance(value, str | PurePath):
            part.append(self._text(str(value)))
        elif (plain := _plain(value)) is not None:
            part.append(plain)
        elif depth and id(value) not in self._seen:
            self._seen[id(value)] = value
            part.append(type(value).__name__)
            entries = []
            with suppress(Exception):  # foreign objects raise what they like
                entries = list(_entries(value))
            for key, entry in entries:
                if key and len(entries) <= _NAMED_ENTRIES:
                    self.add(f"{name}.{key}".lstrip("."), entry, depth - 1)
                else:
                    part.append(key)
                    self.add(name, entry, depth - 1)

    def _written(self, code: Any) -> Any:
        """What stands for `code`, or for one of its constants."""
        if isinstance(code, CodeType):
            return self._written((code.co_code, code.co_names, code.co_consts))
        if isinstance(code, tuple | frozenset):
            return list(map(self._written, code if isinstance(code, tuple) else sorted(code, key=repr)))
        if isinstance(code, str):
            self._add_file(code)
        return repr(code)

    def _text(self, text: str) -> str:
        """What stands for `text`. Of a temporary file or folder, the content counts and not the name."""
        self._add_file(text)
        if not _TEMPORARY.search(text) or not os.path.isabs(text):
            return text
        files = list(islice(Path(text).rglob("*"), _TEMPORARY_FILES + 1)) if os.path.isdir(text) else []
        if len(files) > _TEMPORARY_FILES:
            return text
        for file in sorted(files):
            self._add_file(str(file))
        return _TEMPORARY.sub("tmp*", text)

    def _add_file(self, path: str) -> None:
        with suppress(OSError, ValueError):
            is_file = len(path) < _LONGEST_PATH and os.path.isfile(path)
            if is_file and os.path.realpath(path) not in self._ignored:
                file = Path(path)
                is_small = file.stat().st_size <= _WHOLE_BYTES
                found = digests.of_file(file) if is_small else digests.of_samples(file, _SAMPLES)
                self.parts.setdefault(f"the file {_TEMPORARY.sub('tmp*', path)}", []).append(found)


def _entries(value: Any) -> Iterator[tuple[str, Any]]:
    """What `value` holds, each with its name if it has one."""
    if isinstance(value, Mapping):
        yield from ((str(key), entry) for key, entry in list(value.items()))
    elif isinstance(value, set | frozenset):
        yield "", sorted(map(str, value))
    elif isinstance(value, list | tuple):
        yield from (("", entry) for entry in value)
    elif isinstance(value, np.ndarray):
        yield "", value.tolist()
    elif isinstance(value, partial):
        yield "", value.func
        yield from ((f"argument {place}", entry) for place, entry in enumerate(value.args, 1))
        yield from value.keywords.items()
    elif inspect.ismethod(value):
        yield "", [value.__func__, value.__self__]
    elif isinstance(value, FunctionType | type | ModuleType):
        yield from _of_definition(value)
    else:
        yield from _of_instance(value)


def _plain(value: Any) -> Any:
    """What stands for a value without parts; None for any other."""
    if value is None or isinstance(value, Number | range | slice | np.generic | np.ufunc):
        return repr(value)
    if isinstance(value, bytes):
        return hashlib.sha256(value).hexdigest()
    if isinstance(value, np.ndarray) and not value.dtype.hasobject:
        return [str(value.dtype), value.shape, _plain(value.tobytes())]
    if inspect.isbuiltin(value):
        return value.__name__
    if isinstance(value, date | timedelta):
        return str(value)
    return None


def _is_installed(definition: Any) -> bool:
    module = definition if isinstance(definition, ModuleType) else sys.modules.get(definition.__module__)
    name = getattr(module, "__name__", "__main__")
    if name.partition(".")[0] in ("pysot_mopls", *sys.builtin_module_names):
        return True
    return name != "__main__" and (getattr(module, "__file__", None) or "").startswith(_INSTALLED)


def _of_definition(definition: FunctionType | type | ModuleType) -> Iterator[tuple[str, Any]]:
    if _is_installed(definition):
        yield "", definition.__name__.encode()
    elif isinstance(definition, FunctionType):
        yield "", definition.__code__
        arguments = inspect.signature(definition, follow_wrapped=False).parameters.values()
        yield from ((each.name, each.default) for each in arguments if each.default is not each.empty)
        yield from _globals_of(definition)
    else:
        members = {name: member for name, member in vars(definition).items() if _is_member(name, member)}
        yield from members.items()
        yield "", getattr(definition, "__bases__", ())
    if isinstance(definition, FunctionType):  # also an installed decorator holds the user's function
        for name, cell in zip(definition.__code__.co_freevars, definition.__closure__ or ()):
            with suppress(ValueError):  # it has no value yet
                yield name, cell.cell_contents


def _is_member(name: str, member: Any) -> bool:
    """Python's own entries, such as ``__file__``, say nothing of what is computed."""
    return isinstance(member, FunctionType) or not name.startswith("__")


def _globals_of(function: FunctionType) -> Iterator[tuple[str, Any]]:
    codes = [function.__code__]
    for code in codes:
        codes += [constant for constant in code.co_consts if isinstance(constant, CodeType)]
    names = {
        step.argval for code in codes for step in dis.get_instructions(code) if step.opname == "LOAD_GLOBAL"
    }
    return ((name, function.__globals__[name]) for name in sorted(names) if name in function.__globals__)


def _of_instance(value: Any) -> Iterator[tuple[str, Any]]:
    if is_fingerprinted(value):
        yield from value.fingerprint(ignore=[]).items()
    elif isinstance(value, property):
        yield "", value.fget
    elif hasattr(value, "__wrapped__"):
        yield "", value.__wrapped__
    elif hasattr(value, "__array__") and 8 * math.prod(value.shape) <= _WHOLE_BYTES:  # of pandas or xarray
        yield "", [np.asarray(value), *map(np.asarray, getattr(value, "axes", ()))]
    elif _holds_settings(value):
        yield "", type(value)
        yield from list(getattr(value, "__dict__", {}).items())
        yield from ((name, getattr(value, name, None)) for name in getattr(type(value), "__slots__", ()))


def _holds_settings(value: Any) -> bool:
    """The attributes of an installed package's object may be its inner workings, as in a logger."""
    if type(value).__module__.startswith("spotpy.parameter"):  # those hold estimates from random draws
        return False
    is_plain = isinstance(value, SimpleNamespace | Namespace)
    return is_plain or callable(value) or is_setup(value) or not _is_installed(type(value))
