"""PEST's template files: ``ptf ~``, and then a model's input with spaces such as ``~ name   ~``.

A narrow space holds few digits, so points are rounded to those before they are run.
"""

from __future__ import annotations

import codecs
import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._typing import Array
from ..files import text

_MOST_DIGITS = 17  # that a double needs
_LARGEST_ERROR = 0.5  # relative: a text that is further from its value does not stand for it
#: Shares of its own size, by which a value that rounds past its bound is moved until it does not. They
#: double, so that no value that can be written is skipped.
_STEPS = 2.0 ** np.arange(-53, 2)


class PestTemplate:
    """A template for the `parameters`, whose names match in any letter case.

    `widths` is shared by a model's templates, as a parameter is written alike in all of its spaces.
    With `decimals`, no number has an exponent. With `zeros`, a space is filled up with zeros, not blanks.
    """

    _zeros = False  # older checkpoints lack it

    def __init__(
        self,
        path: Path,
        parameters: Iterable[str],
        widths: dict[str, int],
        decimals: bool = False,
        zeros: bool = False,
    ) -> None:
        self._widths = widths
        self._decimals = decimals
        self._zeros = zeros
        #: The file's own bytes, and between them each space as its parameter and its width.
        self._parts: list[bytes | tuple[str, int]] = []
        self.used: set[str] = set()
        self.fields: set[tuple[str, str, str]] = set()

        data = text.read_bytes(path).removeprefix(codecs.BOM_UTF8)
        if text.wide_encoding(data):
            data = text.read(path).encode()
        first, *lines = data.splitlines(keepends=True) or [b""]
        if not (opening := re.fullmatch(rb"\s*[pj]tf\s+([^\sa-z0-9])\s*", first, re.I)):
            raise ValueError(
                f"{path}, line 1: a template must begin with 'ptf' and its delimiter, as 'ptf ~'"
            )
        known = {name.casefold(): name for name in parameters}
        for number, line in enumerate(lines, 2):
            with text.within(f"{path}, line {number}"):
                self._add(line, opening[1], known)

    def _add(self, line: bytes, delimiter: bytes, known: Mapping[str, str]) -> None:
        pieces = line.split(delimiter)
        if len(pieces) % 2 == 0:
            raise ValueError(f"a {delimiter.decode('latin-1')!r} has no partner")
        for before, space in zip(pieces[::2], pieces[1::2]):
            try:
                written = space.decode().strip()
            except UnicodeError:
                written = space.decode("cp1252", "replace").strip()
            if (name := known.get(written.casefold())) is None:
                raise ValueError(f"{written[:200]!r} is not a parameter")
            width = len(space) + 2 * len(delimiter)
            self.used.add(name)
            self._widths[name] = min(self._widths.get(name, width), width)
            self._parts += [before, (name, width)]
        self._parts.append(pieces[-1])

    @cached_property
    def _spaces(self) -> list[tuple[str, int]]:
        return [part for part in self._parts if not isinstance(part, bytes)]

    @cached_property
    def _form(self) -> str:
        """The whole file for the % operator, which fills thousands of spaces at once."""
        pieces = [
            part.decode("latin-1").replace("%", "%%") if isinstance(part, bytes) else f"%{part[1]}s"
            for part in self._parts
        ]
        return "".join(pieces)

    def width_of(self, name: str) -> int:
        """That of the parameter's narrowest space, in any of the model's templates."""
        return self._widths[name]

    def is_exact_for(self, name: str) -> bool:
        """Whether that space holds every double in full, as in -1.2345678901234567e-100."""
        return not self._decimals and self._widths[name] >= _MOST_DIGITS + len("-.e-100")

    def written(self, name: str, value: Any) -> str:
        """What stands in the spaces of the parameter `name`, if it has this `value`."""
        return fitted(name, value, self._widths[name], self._decimals)

    def fill(self, values: Mapping[str, Any]) -> bytes:
        """The model's input file with the `values` in place."""
        texts = [self.written(name, values[name]) for name, _ in self._spaces]
        if self._zeros:
            texts = [
                word if isinstance(values[name], str) else word.zfill(width)
                for word, (name, width) in zip(texts, self._spaces)
            ]
        return (self._form % tuple(texts)).encode("latin-1")


def fitted(name: str, value: Any, width: int, decimals: bool = False) -> str:
    """`value` with as many digits as `width` bytes hold; with `decimals`, never with an exponent.

    A real number keeps its point if there is room, as Fortran would otherwise supply one of its own.
    A text comes with a character for each of its bytes in UTF-8.

    >>> [fitted("k", -1234.5678e-9, width) for width in (20, 8, 6)]
    ['-1.2345678e-06', '-1.23e-6', '-1.e-6']
    """
    if not isinstance(value, float):
        word = str(value).encode().decode("latin-1")
        if len(word) <= width:
            return word
    elif math.isfinite(value):
        word = float.__repr__(value)  # NumPy's own would name the type
        if "." not in word:
            word = word.replace("e", ".e")
        if len(word) <= width and not (decimals and "e" in word):
            return word
        for with_point in (True, False):
            for word in _forms(value, width, decimals):
                word = word if with_point else re.sub(r"\.(?=e|$)", "", word)
                if len(word) <= width and math.isclose(float(word), value, rel_tol=_LARGEST_ERROR):
                    return word
    raise ValueError(f"the value {value} of {name!r} does not fit its space of {width} characters")


def _forms(value: float, width: int, decimals: bool) -> Iterator[str]:
    """Ways to write `value`, from the most exact one that might fit into `width` to a single digit."""
    sign = "-" if value < 0 else ""
    exact_digits = len(float.__repr__(abs(value)).partition("e")[0].replace(".", "").strip("0")) or 1
    for count in range(min(exact_digits, width - len(sign)), 0, -1):
        mantissa, _, power = f"{abs(value):.{count - 1}e}".partition("e")
        digits = mantissa.replace(".", "").rstrip("0") or "0"
        exponent = int(power)
        if exponent >= 0:
            yield f"{sign}{digits[: exponent + 1].ljust(exponent + 1, '0')}.{digits[exponent + 1 :]}"
        else:
            fraction = digits.rjust(len(digits) - exponent - 1, "0")
            yield f"{sign}0.{fraction}"
            yield f"{sign}.{fraction}"
        if not decimals:
            yield f"{sign}{digits[0]}.{digits[1:]}e{exponent}"


class _Narrow(NamedTuple):
    """A variable whose space cannot hold every value."""

    name: str
    template: PestTemplate
    low: float
    high: float
    scale: float
    offset: float

    def read_back(self, value: float) -> float:
        meant = value * self.scale + self.offset
        got = float(self.template.written(self.name, meant))
        # Undoing the scale has an error of its own, which must not move a value that was written whole.
        is_whole = abs(got - meant) <= 2 * np.spacing(abs(meant)) and (self.scale, self.offset) != (1, 0)
        return value if is_whole else (got - self.offset) / self.scale

    def rounded(self, value: float) -> float:
        try:
            got = self.read_back(value)
        except ValueError:  # only the run at this value fails, and says why
            return value
        if self.low <= got <= self.high:
            return got
        size = min(abs(value + self.offset / self.scale), (self.high - self.low) / _STEPS[-1])
        way = size if got < self.low else -size
        for moved in np.unique(value + _STEPS * way)[:: 1 if way > 0 else -1].tolist():
            if self.low <= (got := self.read_back(moved)) <= self.high:
                return got
        width = self.template.width_of(self.name)
        raise ValueError(f"no value of {self.name!r} within its bounds fits its space of {width} characters")


class Rounding:
    """Rounds points to the values that the `templates` will hold, so that a run records what the model got.

    The variables `names` stay between `lb` and `ub`. The model gets ``value * scale + offset``.
    Those that are `discrete` are left as they are.
    """

    def __init__(
        self,
        templates: Iterable[PestTemplate],
        names: Sequence[str],
        lb: ArrayLike,
        ub: ArrayLike,
        discrete: ArrayLike = False,
        scale: ArrayLike = 1.0,
        offset: ArrayLike = 0.0,
    ) -> None:
        template_of = {name: template for template in templates for name in template.used}
        columns = [np.broadcast_to(column, len(names)).tolist() for column in (lb, ub, scale, offset)]
        is_free = ~np.broadcast_to(discrete, len(names)) & np.less(lb, ub)
        self._narrow = {
            j: _Narrow(name, template_of[name], *numbers)
            for j, (name, *numbers) in enumerate(zip(names, *columns))
            if is_free[j] and name in template_of and not template_of[name].is_exact_for(name)
        }

    def __call__(self, X: ArrayLike) -> Array:
        """The rows of `X`, rounded."""
        rounded = np.array(X, dtype=float, ndmin=2)
        for j, variable in self._narrow.items():
            rounded[:, j] = [variable.rounded(value) for value in rounded[:, j].tolist()]
        return rounded
