"""The unit or the scale suffix that a program prints with a number, as in ``3.2 ms`` or SPICE's ``4.7Meg``.

An output is counted in the unit that the user has given it, or else in the first one that was printed.
"""

from __future__ import annotations

import re
from decimal import Decimal
from typing import NamedTuple

from ...files import units
from .lines import Found, Style

#: The powers of ten of the suffixes that mean nothing else.
_SCALES = {"k": 3, "G": 9, "u": -6, "U": -6, "µ": -6, "μ": -6, "n": -9, "p": -12, "P": -12}
_SCALE_WORDS = {"meg": 6, "thousand": 3, "million": 6, "billion": 9}
#: Those that are also the symbols of units: ``300K`` may be a temperature, and ``2m`` a length.
_SCALES_OR_UNITS = {"K": 3, "T": 12, "g": 9, "t": 12, "x": 6, "X": 6, "m": -3, "f": -15, "a": -18}
#: M is milli in SPICE, and mega elsewhere. Its mil is 25.4e-6, and its 4k7 is 4700 only in some dialects.
_UNCLEAR = re.compile(r"M|(?i:mil)|(?!m[23]$)[kKMmunpR]\d+")

#: A word that may be a unit. One that leads to a value is the next name, and "in 3 steps" is a phrase.
_WORD = r"(?!(?:in|a|as)\s+\w)(?:[^\W\d_]|[%°€$£])[\w%°€$£/^*·-]*+(?!\s*[=:])"
_MOST_WORDS = 3  # as in "kg m-2 s-1"
_AFTER_NUMBER = re.compile(rf"(\s*[\[(]?)({_WORD}(?: {_WORD}){{0,{_MOST_WORDS - 1}}})")


class Printed(NamedTuple):
    """A `unit` or a suffix, and whether it is `attached` to its number."""

    unit: str = ""
    attached: bool = False


def after_number(rest: str) -> Printed:
    """What the `rest` of a line states of the number before it. Words of prose state nothing.

    >>> after_number(" m s-1 at most"), after_number(" in 3 steps").unit
    (Printed(unit='m s-1', attached=False), '')
    """
    match = _AFTER_NUMBER.match(rest)
    if match is None:
        return Printed()
    words = match[2].split()
    attached = not match[1]
    for count in range(len(words), 1, -1):
        if units.is_known(unit := " ".join(words[:count])) and re.search(r"\d$|deg", unit):
            return Printed(unit, attached)
    is_stated = attached or is_scale(words[0]) or units.is_unit(words[0])
    return Printed(words[0], attached) if is_stated else Printed()


def is_scale(word: str) -> bool:
    """Whether `word` multiplies the number before it, and is no unit."""
    return word in _SCALES or word.lower() in _SCALE_WORDS


def after_name(ending: str) -> Printed:
    """What the `ending` of a label such as ``delay [ms]`` or ``delay, ms`` states."""
    return Printed(units.in_name(ending) or "")


def unnamed(place: int) -> str:
    """What stands for the name of the output at this `place`, if it has none."""
    return f"output {place + 1}"


def converted(found: Found, printed: Printed, name: str, style: Style) -> Found:
    """The number of the output `name`, with its suffix applied or in that output's unit."""
    assert found.line
    if not printed.unit:
        return found
    given = style.units.get(name, "")
    try:
        power = _power_of_ten(printed, name, given)
        if power is not None:
            return found._replace(value=float(Decimal(repr(found.value)).scaleb(power)))
        wanted = given if units.is_known(given) else _first_unit(found, printed, name, style)
        return found._replace(value=units.convert(found.value, printed.unit, wanted))
    except units.UnitError as error:
        raise found.line.error(f"gives {name} in a unit that is in doubt: {error}") from None


def _power_of_ten(printed: Printed, name: str, given: str) -> int | None:
    """That of a scale suffix; None for a unit. The unit that is `given` may tell which of the two it is."""
    suffix = printed.unit
    if suffix == given:
        return None
    if _UNCLEAR.fullmatch(suffix):
        raise units.UnitError(f"the suffix {suffix!r} has several meanings; print plain numbers")
    power = _SCALES.get(suffix, _SCALE_WORDS.get(suffix.lower()))
    if printed.attached and suffix in _SCALES_OR_UNITS and not units.can_convert(suffix, given):
        power = _SCALES_OR_UNITS[suffix]
        if not given:
            raise units.UnitError(f"{suffix!r} is a unit, or a suffix for 1e{power}; give {name} its unit")
    if power is not None and given[:1] in units.PREFIXES and units.is_known(given[1:]):
        raise units.UnitError(f"the suffix {suffix!r} may count {given} or {given[1:]}; give the latter")
    return power


def _first_unit(found: Found, printed: Printed, name: str, style: Style) -> str:
    """With a warning where the user may expect another."""
    assert found.line
    first = style.first_unit(name, printed.unit)
    is_other = not units.same(printed.unit, first) and units.can_convert(printed.unit, first)
    may_be_suffix = printed.attached and len(first) > 1 and first[0] in {*units.PREFIXES, "K", "µ"}
    if is_other or may_be_suffix:
        style.doubt(found.line, f"is counted in {first}, the first unit of {name}; give its unit in names")
    return first
