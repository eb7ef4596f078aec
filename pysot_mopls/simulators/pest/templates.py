"""PEST's template files: ``ptf ~``, and then a model's input with spaces such as ``~ name   ~``."""

from __future__ import annotations

import codecs
import math
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ...files import text


class PestTemplate:
    """A template for the `parameters`, whose names match in any letter case.

    `widths` is shared by a model's templates, as a parameter is written alike in all of its spaces.
    """

    def __init__(self, path: Path, parameters: Iterable[str], widths: dict[str, int], decimals: bool = False):
        if path.stat().st_size > text.MAX_BYTES:
            raise ValueError(f"{path}: larger than the limit of {text.MAX_BYTES:,} bytes")
        data = path.read_bytes().removeprefix(codecs.BOM_UTF8)
        data = text.read(path).encode() if text.wide_encoding(data[:200]) else data
        first, *lines = data.splitlines(keepends=True) or [b""]
        if not (opening := re.fullmatch(rb"\s*[pj]tf\s+([^\sa-z0-9])\s*", first, re.I)):
            raise ValueError(
                f"{path}, line 1: a template must begin with 'ptf' and its delimiter, as 'ptf ~'"
            )
        known = {name.casefold(): name for name in parameters}
        self._widths, self._decimals = widths, decimals
        self._parts: list[bytes | tuple[str, int]] = []
        self.used: set[str] = set()
        self.fields: set[tuple[str, str, str]] = set()
        for number, line in enumerate(lines, 2):
            pieces = line.split(opening[1])
            if len(pieces) % 2 == 0:
                raise ValueError(f"{path}, line {number}: a {opening[1].decode('latin-1')!r} has no partner")
            for before, space in zip(pieces[::2], pieces[1::2]):
                try:
                    written = text.decode(space).strip()
                except UnicodeError:
                    written = space.decode("latin-1").strip()
                if (name := known.get(written.casefold())) is None:
                    raise ValueError(f"{path}, line {number}: {written[:200]!r} is not a parameter")
                self.used.add(name)
                widths[name] = min(widths.get(name, len(space) + 2), len(space) + 2)
                self._parts += [before, (name, len(space) + 2)]
            self._parts.append(pieces[-1])

    def fill(self, values: Mapping[str, Any]) -> bytes:
        """The model's input file with the `values` in place."""
        texts = {name: fitted(name, values[name], self._widths[name], self._decimals) for name in self.used}
        return b"".join(p if isinstance(p, bytes) else texts[p[0]].rjust(p[1]).encode() for p in self._parts)


def fitted(name: str, value: Any, width: int, decimals: bool = False) -> str:
    """`value` with as many digits as `width` characters hold; with `decimals`, never with an exponent.

    A real number keeps its point if there is room, as Fortran would otherwise supply one of its own.

    >>> [fitted("k", -1234.5678e-9, width) for width in (20, 8, 6)]
    ['-1.2345678e-6', '-1.23e-6', '-1.e-6']
    """
    if not isinstance(value, float):
        forms = [str(value)]
    else:
        forms = [np.format_float_positional(value, n, trim=".") for n in range(min(width, 400))]
        forms += [] if decimals else [np.format_float_scientific(value, n, exp_digits=1) for n in range(17)]
        forms = [form.replace("e+", "e") for form in forms]
        forms += [re.sub(r"^(-?)0\.(?=\d)", r"\1.", form) for form in forms]
    for choices in (forms, [re.sub(r"\.(?=e|$)", "", form) for form in forms]):
        fitting = [form for form in choices if len(form) <= width]
        if fitting and not isinstance(value, float):
            return fitting[0]
        best = min(
            fitting,
            key=lambda form: (
                abs(float(form) - value),
                len(form) > 24,
                "e" in form and abs(value) > 1e-4,
                form.lstrip("-")[0] == ".",
                len(form),
            ),
            default="nan",
        )
        if isinstance(value, float) and math.isclose(float(best), value, rel_tol=0.5):
            return best
    raise ValueError(f"the value {value} of {name!r} does not fit its space of {width} characters")
