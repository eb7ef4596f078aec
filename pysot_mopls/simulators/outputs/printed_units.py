"""The unit or the scale suffix that a program prints with a number, as in ``3.2 ms`` or SPICE's ``4.7Meg``.

An output is counted in the unit that the user has given it, or else in the first one that was printed.
A letter that may be a unit or a suffix, as in ``300K``, is a unit for as long as every run prints it.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from decimal import Decimal
from typing import NamedTuple

from ...files import units
from .lines import NUMBER, Found, Line, Style

#: The powers of ten of the suffixes that mean nothing else, if they are attached to their number.
_SCALES = {"k": 3, "G": 9, "u": -6, "U": -6, "µ": -6, "μ": -6, "n": -9, "p": -12, "P": -12}
#: Those of the words that mean nothing else anywhere.
_SCALE_WORDS = {"k": 3, "Meg": 6, "meg": 6, "MEG": 6, "thousand": 3, "million": 6, "billion": 9}
#: Those that are suffixes only in a circuit. Elsewhere 300K is a temperature, 2m a length and 3x a ratio.
_CIRCUIT_SCALES = {"K": 3, "T": 12, "g": 9, "t": 12, "x": 6, "X": 6, "m": -3, "f": -15}
_CIRCUIT_UNITS = ("V", "A", "W", "Hz", "Ω", "S", "pF", "H")  # F alone may be a temperature
#: M is milli in SPICE, and mega or molar elsewhere. SPICE's mil is 25.4e-6.
_UNCLEAR_SCALES = ("M", "mil", "MIL")
#: 4k7 is 4700 only in some dialects, and Julia writes an exponent after an f.
_WITHIN_NUMBER = re.compile(r"(?!m[23]$)[kKMmunpR]\d+|f-?[1-9]\d*")

#: A word that may be a unit. One that leads to a value is the next name. "in 3 steps", "a.u." and
#: "min 0.2 max 3" begin with none.
_WORD = r"(?!(?:in|a|as)[\s.]+\w|min\s+\S+\s+max)(?:[^\W\d_]|[%°€$£])[\w%°€$£/^*·-]*+(?!\s*[=:])"
_MOST_WORDS = 3  # as in "kg m-2 s-1"
#: The signs that several words are one unit, and no unit that is followed by a name.
_COMPOUND = re.compile(r"\d$|deg| per | / |N m$|W h$|Pa s$")
_ERROR_BAR = rf"\s*(?:±|\+/?-)\s*{NUMBER}"
_AFTER_NUMBER = re.compile(
    rf"(?:{_ERROR_BAR})?[])]*(\s*[\[(]?)({_WORD}(?: (?:/ )?{_WORD}){{0,{_MOST_WORDS - 1}}})"
)
#: What may be an argument, an index or a statistic after a name, as in y(t), y[k] and y (min).
_ARGUMENT = re.compile(r"\w|min")


class Printed(NamedTuple):
    """A `unit` or a suffix, and whether it is `attached` to its number or stands `in_label`."""

    unit: str = ""
    attached: bool = False
    in_label: bool = False


def after_number(rest: str) -> Printed:
    """What the `rest` of a line states of the number before it. Words of prose state nothing.

    >>> after_number(" m s-1 at most").unit, after_number(" in 3 steps").unit
    ('m s-1', '')
    """
    match = _AFTER_NUMBER.match(rest)
    if match is None:
        return Printed()
    words = match[2].split()
    attached = not match[1]
    for count in range(len(words), 1, -1):
        if units.is_known(unit := " ".join(words[:count])) and _COMPOUND.search(unit):
            return Printed(unit, attached)
    is_stated = attached or words[0] in _SCALES | _SCALE_WORDS or units.is_unit(words[0])
    return Printed(words[0], attached) if is_stated else Printed()


def is_scale(word: str) -> bool:
    """Whether `word` may multiply the number before it."""
    return word in _SCALES | _SCALE_WORDS | _CIRCUIT_SCALES or word in _UNCLEAR_SCALES


def after_name(ending: str) -> Printed:
    """What the `ending` of a label such as ``delay [ms]`` or ``delay, ms`` states."""
    return Printed(units.in_name(ending) or "", in_label=True)


def names_for(count: int, style: Style) -> Sequence[str]:
    """The names of so many outputs, or what stands for them if the style has none that fit."""
    return style.names if len(style.names) == count else [f"output {place + 1}" for place in range(count)]


def converted(found: Found, printed: Printed, name: str, style: Style) -> Found:
    """The number of the output `name`, with its suffix applied or in that output's unit."""
    assert found.line
    given = style.units.get(name, "")
    if printed.in_label and given and _ARGUMENT.fullmatch(printed.unit):
        if not units.can_convert(printed.unit, given):
            return found
        if not units.same(printed.unit, given):
            style.doubt(found.line, f"is converted to {given}, since {printed.unit!r} is taken for a unit")
    try:
        power = _power_of_ten(printed, given)
        if power is None:
            value = units.convert(found.value, printed.unit, _unit_of(name, printed, found.line, style))
        else:
            value = float(Decimal(repr(found.value)).scaleb(power)) if power else found.value
            if value:  # zero is zero in any unit, and may well be printed without one
                _check_no_suffix_was_a_unit(name, style)
                style.unitless.add(name)
    except units.UnitError as error:
        raise found.line.error(f"gives {name} in a unit that is in doubt: {error}") from None
    if style.follows_unconverted and printed.unit and value != found.value:
        problem = f"is converted, but the journal's older results hold {name} as it was printed"
        style.doubt(found.line, f"{problem}; give a new journal")
    return found._replace(value=value)


def _power_of_ten(printed: Printed, given: str) -> int | None:
    """That of a scale suffix; None for a unit. The unit that is `given` may tell which of the two it is."""
    suffix = printed.unit
    if not suffix:
        return 0
    if printed.in_label or _shortens(suffix, given):
        return None
    if _WITHIN_NUMBER.fullmatch(suffix):
        raise units.UnitError(f"the suffix {suffix!r} has several meanings; print plain numbers")
    scales = _SCALE_WORDS | (_SCALES if printed.attached else {})
    if any(units.can_convert(given, unit) for unit in _CIRCUIT_UNITS):
        scales |= _SCALES | _CIRCUIT_SCALES
    if suffix in scales and _prefix_of(given):
        raise units.UnitError(f"the suffix {suffix!r} may count {given} or {given[1:]}; give the latter")
    return scales.get(suffix)


def _prefix_of(unit: str) -> int | None:
    """The power of ten of its prefix, if it has one."""
    return units.PREFIXES.get(unit[:1]) if units.is_known(unit[1:]) else None


def _shortens(printed: str, given: str) -> bool:
    """Whether one may be short for the other: m for min, K for kHz, million for M€, or € for €/yr."""
    prefix = _prefix_of(given)
    is_its_prefix = prefix is not None and prefix == (_SCALES | _SCALE_WORDS | _CIRCUIT_SCALES).get(printed)
    is_molar = printed == "M" and units.same(given, "mol/l")
    is_its_factor = is_scale(printed) and units.has_factor(given)
    is_part = given.startswith(printed) or printed.startswith(f"{given}/")
    return is_its_prefix or is_its_factor or is_molar or is_part


def _unit_of(name: str, printed: Printed, line: Line, style: Style) -> str:
    """The unit in which an output is counted, with a warning where the user may expect another."""
    unit, given = printed.unit, style.units.get(name, "")
    if units.can_convert(unit, given):
        if not units.same(first := style.first_unit(name, given), given):
            raise units.UnitError(f"earlier runs are counted in {first}, not in {given}; give a new journal")
        return given
    if units.is_known(given) and not _shortens(unit, given):
        if is_scale(unit):
            raise units.UnitError(f"{unit!r} is a suffix with several meanings, or another unit than {given}")
        if not units.may_be_same(unit, given):
            raise units.UnitError(f"{unit} cannot be converted to {given} with certainty")
    if is_scale(unit) and name in style.unitless:
        raise units.UnitError(f"other runs lack the {unit!r}, so it may be a suffix; give {name} its unit")
    first = style.first_unit(name, unit)
    if not units.can_convert(unit, first):
        raise units.UnitError(f"{unit} cannot be converted to {first} with certainty")
    may_have_suffix = printed.attached and is_scale(first[0])
    if given:
        style.doubt(line, f"is counted in {first!r}, which is taken for {given}, the unit of {name}")
    elif may_have_suffix or first in _UNCLEAR_SCALES or not units.same(unit, first):
        style.doubt(line, f"is counted in {first!r}, the first unit of {name}; give its unit in names")
    return first


def _check_no_suffix_was_a_unit(name: str, style: Style) -> None:
    """Beside 1.2, the m of 900m was no unit after all."""
    first = style.first_units.get(name, "")
    if is_scale(first) and first != style.units.get(name):
        raise units.UnitError(f"other runs have the {first!r}, so it may be a suffix; give {name} its unit")
