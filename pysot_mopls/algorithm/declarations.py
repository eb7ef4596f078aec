"""Declaring an option once: its type and check in an annotation, its meaning in the string below it.

A front that `takes` such a record shows all of its options to ``help``, to editors and to type checkers.
"""

from __future__ import annotations

import ast
import difflib
import inspect
import textwrap
from collections.abc import Callable, Collection
from contextlib import suppress
from dataclasses import dataclass, fields
from functools import wraps
from itertools import pairwise
from typing import Annotated, Any, Concatenate, ParamSpec, Self, TypeVar, get_args, get_origin

Arguments = ParamSpec("Arguments")
Returned = TypeVar("Returned")
Owner = TypeVar("Owner")


@dataclass(frozen=True)
class SelfChecking:
    """The base of a record of options. A check gets the name and the value, and returns what to keep."""

    def __post_init__(self) -> None:
        for field in fields(self):
            value = getattr(self, field.name)
            if get_origin(field.type) is Annotated and not (value is None and field.default is None):
                object.__setattr__(self, field.name, get_args(field.type)[1](field.name, value))

    @classmethod
    def of(cls, other: SelfChecking, **changes: Any) -> Self:
        """A record with those options of `other` that this kind has too."""
        return cls(**{name: value for name, value in vars(other).items() if name in names(cls)} | changes)


def names(record: Any) -> list[str]:
    """The options of a kind of record."""
    return [field.name for field in fields(record)]


def refuse_unknown(caller: str, given: Collection[str], known: Collection[str]) -> None:
    """Raise TypeError for a name that is not `known`."""
    for name in given:
        if name not in known:
            nearest = difflib.get_close_matches(name, known, n=1, cutoff=0)[0]
            raise TypeError(f"{caller} takes no {name}; the nearest option is {nearest}")


def takes(
    record: Callable[Arguments, Any],
) -> Callable[[Callable[..., Returned]], Callable[Arguments, Returned]]:
    """For a function that makes a `record` of its ``*arguments`` and ``**options``."""
    return lambda function: _documented(function, record)


def method_takes(
    record: Callable[Arguments, Any],
) -> Callable[[Callable[Concatenate[Owner, ...], None]], Callable[Concatenate[Owner, Arguments], None]]:
    """The same for an ``__init__``."""
    return lambda method: _documented(method, record)


def also_takes(record: type) -> Callable[[Callable[Arguments, Returned]], Callable[Arguments, Returned]]:
    """For a function that names some arguments itself, and makes a `record` of them and its ``**options``."""
    return lambda function: _documented(function, record)


def _documented(function: Any, record: Any) -> Any:
    """`function` with the options of `record` in its signature, and for ``{options}`` in its docstring."""
    signature = inspect.signature(function)
    own = {n: p for n, p in signature.parameters.items() if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)}
    declared = {
        name: p.replace(annotation=get_args(p.annotation)[0]) if get_origin(p.annotation) is Annotated else p
        for name, p in inspect.signature(record).parameters.items()
    }
    parameters = own | {name: p for name, p in declared.items() if name not in own}

    @wraps(function)
    def front(*arguments: Any, **options: Any) -> Any:
        refuse_unknown(function.__qualname__.removesuffix(".__init__"), options, parameters)
        return function(*arguments, **options)

    meanings = _meanings(record)
    entries = [
        f"{name}\n{textwrap.indent(meanings[name], '    ')}" for name in parameters if name in meanings
    ]
    front.__doc__ = inspect.cleandoc(function.__doc__ or "").replace("{options}", "\n".join(entries))
    front.__signature__ = signature.replace(parameters=list(parameters.values()))  # type: ignore[attr-defined]
    return front


def _meanings(record: type) -> dict[str, str]:
    """The strings below the fields. Python drops them, so they come from the source."""
    found = {}
    for kind in reversed(record.__mro__[: record.__mro__.index(SelfChecking)]):
        with suppress(OSError):
            (definition,) = ast.parse(inspect.getsource(kind)).body
            for pair in pairwise(getattr(definition, "body", [])):
                match pair:
                    case ast.AnnAssign(target=ast.Name(id=name)), ast.Expr(ast.Constant(str(meaning))):
                        found[name] = inspect.cleandoc(meaning)
    return found
