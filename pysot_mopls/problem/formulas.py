"""Formulas of a study file, such as ``a + b <= 1``. They are parsed, and never run as code."""

from __future__ import annotations

import ast
import difflib
import math
import operator
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import reduce
from itertools import pairwise
from typing import Any

import numpy as np
from scipy.optimize import LinearConstraint, NonlinearConstraint

from .._typing import Array
from .region import StrictLinear, StrictNonlinear

MAX_LENGTH = 2000

_OPERATORS: dict[type, Any] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: math.pow,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
}
_FUNCTIONS: dict[str, Callable[..., float]] = {"abs": abs, "min": min, "max": max}
_FUNCTIONS |= {name: getattr(math, name) for name in ("sqrt", "exp", "log", "log10", "sin", "cos", "tan")}
#: The limits of the left side less the right, for each comparison.
_LIMITS: dict[type, tuple[float, float]] = {
    ast.LtE: (-math.inf, 0),
    ast.Lt: (-math.inf, 0),
    ast.GtE: (0, math.inf),
    ast.Gt: (0, math.inf),
    ast.Eq: (0, 0),
}
_SIGNS = {"≤": "<=", "≥": ">=", "−": "-", "×": "*", "·": "*", "^": "**"}


@dataclass(frozen=True)
class _Apply:
    """A function of other terms. A term may also be linear: an array of the factors and then the constant."""

    function: Callable[..., float]
    terms: Sequence[Any]

    def __call__(self, x: Array) -> float:
        return self.function(
            *(t(x) if isinstance(t, _Apply) else float(t[:-1] @ x + t[-1]) for t in self.terms)
        )


def constraints(formula: str, names: Sequence[str], whole: Array) -> list[Any]:
    """A SciPy constraint for each comparison in `formula`. `whole` marks the whole-number variables.

    >>> (constraint,) = constraints("2 * (a - 1) <= b", ["a", "b"], np.zeros(2, dtype=bool))
    >>> constraint.A, constraint.ub
    (array([[ 2., -1.]]), array([2.]))
    """
    if len(formula) > MAX_LENGTH:
        raise ValueError(f"a formula may have {MAX_LENGTH:,} characters, got {len(formula):,}")
    try:
        tree = ast.parse(_prepared(formula, names), mode="eval").body
        if not isinstance(tree, ast.Compare):
            raise ValueError("it must be a comparison with <=, >=, <, > or ==")
        sides = [_term(side, names) for side in (tree.left, *tree.comparators)]
        return [
            _constraint(_combined(ast.Sub, *pair), type(sign), whole)
            for pair, sign in zip(pairwise(sides), tree.ops)
        ]
    except (SyntaxError, RecursionError, MemoryError):
        raise ValueError(f"{formula[:200]!r} is not a formula such as 'a + 2 * b <= 1'") from None
    except (ValueError, ArithmeticError) as error:
        raise ValueError(f"{formula[:200]!r}: {error}") from None


def _prepared(formula: str, names: Sequence[str]) -> str:
    """With each name as ``_0``, ``_1``, ..., so that a name may hold spaces and signs."""
    either = "|".join(map(re.escape, sorted(names, key=len, reverse=True)))
    if found := re.search(r"(?<!\w)_\d+(?!\w)", re.sub(either, "", formula)):
        raise ValueError(f"{found[0]!r} is not a variable")
    formula = re.sub(rf"(?<![\w.])(?:{either})(?!\w|\()", lambda m: f"_{list(names).index(m[0])}", formula)
    formula = reduce(lambda text, sign: text.replace(*sign), _SIGNS.items(), formula)
    return re.sub(r"(?<![<>=!])=(?!=)", "==", " ".join(formula.split()))


def _term(node: ast.expr, names: Sequence[str]) -> Any:
    unit = np.eye(1, len(names) + 1, len(names))[0]
    match node:
        case ast.Constant(int(number) | float(number)) if not isinstance(number, bool):
            return float(number) * unit
        case ast.Name("pi"):
            return math.pi * unit
        case ast.Name(name) if re.fullmatch(r"_\d+", name):
            return np.eye(1, len(unit), int(name[1:]))[0]
        case ast.Name(name):
            raise ValueError(
                f"{name!r} is not a variable; the nearest is "
                f"{difflib.get_close_matches(name, names, 1, 0)[0]!r}"
            )
        case ast.UnaryOp(sign, operand) if type(sign) in _OPERATORS:
            return _combined(type(sign), _term(operand, names))
        case ast.BinOp(left, sign, right) if type(sign) in _OPERATORS:
            return _combined(type(sign), _term(left, names), _term(right, names))
        case ast.Call(ast.Name(name), arguments, []) if name in _FUNCTIONS and arguments:
            if (len(arguments) > 1) == (name in ("min", "max")):
                return _Apply(_FUNCTIONS[name], [_term(argument, names) for argument in arguments])
    raise ValueError(
        f"only numbers, variables, + - * / ^ and the functions {', '.join(_FUNCTIONS)} are allowed"
    )


def _combined(sign: type, *terms: Any) -> Any:
    function = _OPERATORS[sign]
    if not any(isinstance(term, _Apply) for term in terms):
        constant = [None if term[:-1].any() else float(term[-1]) for term in terms]
        if None not in constant:
            return np.append(terms[0][:-1], function(*constant))
        if sign not in (ast.Mult, ast.Div, ast.Pow):
            return function(*terms)
        if sign is not ast.Pow and constant[1] is not None:
            return terms[0] * function(1.0, constant[1])
        if sign is ast.Mult and constant[0] is not None:
            return terms[1] * constant[0]
    return _Apply(function, terms)


def _constraint(difference: Any, sign: type, whole: Array) -> Any:
    """``difference sign 0``."""
    if sign not in _LIMITS:
        raise ValueError("only <=, >=, <, > and == can compare")
    low, high = _LIMITS[sign]
    strict = sign in (ast.Lt, ast.Gt)
    if isinstance(difference, _Apply):
        return (StrictNonlinear if strict else NonlinearConstraint)(difference, low, high)
    factors, constant = difference[:-1], difference[-1]
    if not (np.isfinite(difference).all() and factors.any()):
        raise ValueError("a comparison must depend on a variable, with finite factors")
    is_whole_number = not (difference % 1).any() and not factors[~whole].any()
    if strict and is_whole_number:
        return LinearConstraint(factors, low - constant + 1, high - constant - 1)
    return (StrictLinear if strict else LinearConstraint)(factors, low - constant, high - constant)
