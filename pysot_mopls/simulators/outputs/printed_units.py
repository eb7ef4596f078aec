"""The unit or the scale suffix that a program prints with a number, as in ``3.2 ms`` or SPICE's ``4.7Meg``.

An output is counted in the unit that the user has given it, or else in the first one that was printed.
"""

from __future__ import annotations

import re
from decimal import Decimal
from typing import NamedTuple

from ...files import units
from .lines import NUMBER, Found, Style

#: The powers of ten of the suffixes that mean nothing else, if they are attached to their number.
_SCALES = {"k": 3, "G": 9, "u": -6, "U": -6, "µ": -6, "μ": -6, "n": -9, "p": -12, "P": -12}
#: Those of the words that mean nothing else anywhere.
_SCALE_WORDS = {"k": 3, "Meg": 6, "meg": 6, "MEG": 6, "thousand": 3, "million": 6, "billion": 9}
#: Those that are suffixes only in a circuit. Elsewhere 300K is a temperature, 2m a length and 3x a ratio.
_CIRCUIT_SCALES = {"K": 3, "T": 12, "g": 9, "t": 12, "x": 6, "X": 6, "m": -3, "f": -15}
_CIRCUIT_UNITS = ("V", "A", "W", "Hz", "Ω", "S", "pF", "H")  # F alone may be a temperature
#: M is milli in SPICE, and mega elsewhere. Its mil is 25.4e-6, and its 4k7 is 4700 only in some dialects.
#: Julia writes an exponent after an f.
_UNCLEAR = re.compile(r"M|(?i:mil)|(?!m[23]$)[kKMmunpR]\d+|f-?[1-9]\d*")

#: A word that may be a unit. One that leads to a value is the next name, and "in 3 steps" is a phrase.
_WORD = r"(?!(?:in|a|as)\s+\w)(?:[^\W\d_]|[%°€$£])[\w%°€$£/^*·-]*+(?!\s*[=:])"
_MOST_WORDS = 3  # as in "kg m-2 s-1"
_ERROR_BAR = rf"\s*(?:±|\+/?-)\s*{NUMBER}"
_AFTER_NUMBER = re.compile(rf"(?:{_ERROR_BAR})?[])]*(\s*[\[(]?)({_WORD}(?: {_WORD}){{0,{_MOST_WORDS - 1}}})")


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
    is_stated = attached or words[0] in _SCALES | _SCALE_WORDS or units.is_unit(words[0])
    return Printed(words[0], attached) if is_stated else Printed()


def is_scale(word: str) -> bool:
    """Whether `word` may multiply the number before it."""
    return word in _SCALES | _SCALE_WORDS | _CIRCUIT_SCALES or word == "M"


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
        cure = f"print plain numbers, or give it as the unit of {name}"
        raise units.UnitError(f"the suffix {suffix!r} has several meanings; {cure}")
    scales = _SCALE_WORDS | (_SCALES if printed.attached else {})
    if any(units.can_convert(given, unit) for unit in _CIRCUIT_UNITS):
        scales |= _SCALES | _CIRCUIT_SCALES
    elif printed.attached and suffix in _CIRCUIT_SCALES and not units.can_convert(suffix, given):
        cure = "print plain numbers" if given else f"give {name} its unit"
        raise units.UnitError(f"{suffix!r} is a unit, or a suffix for 1e{_CIRCUIT_SCALES[suffix]}; {cure}")
    power = scales.get(suffix)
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
