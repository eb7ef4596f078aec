"""Units as tables and programs write them, and their conversion where its meaning is certain."""

from __future__ import annotations

import re
import unicodedata
import warnings
from collections import Counter
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple, TypeVar

from .._typing import Array

Values = TypeVar("Values", float, Array)

_IN_BRACKETS = re.compile(r"\s*(?:\[([^\[\]]*)\]|\(([^()]*)\))$")
#: Most symbols could be any word after an underscore: flow_in is not in inches.
_ENDING = re.compile(r"(?:,|\sin\s|^/)\s*(\S+)$|[_ ](cfs|cms|cumecs|m3/?s|ft3/?s|ft|feet|deg[cf])$", re.I)
_FULL_WIDTH = str.maketrans("（）［］【】，", "()[][],")  # as East Asian keyboards type them
_LONGEST_SYMBOL = 4  # as masl; a longer word in brackets is more likely a place
#: Short words in brackets that say what a column holds, and are no units.
_REMARK = re.compile(
    r"obs\w*|sim\w*|meas\w*|model\w*|calc\w*|mean|avg|max|sum|raw|best|old|new|out|end", re.I
)
_FACTOR = re.compile(r"([^\d\s.·*+-]+)([+-]?\d)?(?:[\s.·*-]+|$)")  # a symbol and its power, as in s-1

#: The powers of ten of SI's prefixes.
PREFIXES = {"T": 12, "G": 9, "M": 6, "k": 3, "m": -3, "μ": -6, "u": -6, "n": -9, "p": -12, "f": -15}
_TAKE_PREFIXES = "m s g l L N Pa J W Wh V A Hz Ω ohm Ohm F H S bar mol B"
#: With these, M may well be a careless m.
_SLIPS = ("Mm", "Ms", "Mg", "MV", "MA", "MF", "MH", "MS")
#: What is a multiple of nothing else. Years and months differ in length, and tons and gallons by country.
_BASES = "m s g A K mol B yr month ton gal dB € $ £"
#: Each other unit, as an exact multiple of those above it.
_MULTIPLES = {
    "cm": "1/100 m",
    "dm": "1/10 m",
    "in": "0.0254 m",
    "ft": "12 in",
    "mi": "5280 ft",
    "ha": "10000 m2",
    "acre": "43560 ft2",
    "l": "1 dm3",
    "L": "1 l",
    "hm": "100 m",
    "mgd": "1000000 gal/d",
    "kcfs": "1000 ft3/s",
    "af": "1 acre ft",
    "min": "60 s",
    "h": "60 min",
    "d": "24 h",
    "week": "7 d",
    "t": "1000 kg",
    "lb": "0.45359237 kg",
    "Hz": "1 s-1",
    "N": "1 kg m/s2",
    "Pa": "1 N/m2",
    "hPa": "100 Pa",
    "bar": "100 kPa",
    "atm": "101325 Pa",
    "psi": "9.80665 lb m/s2/in2",
    "J": "1 N m",
    "W": "1 J/s",
    "Wh": "1 W h",
    "V": "1 W/A",
    "Ω": "1 V/A",
    "ohm": "1 Ω",
    "Ohm": "1 Ω",
    "S": "1 A/V",
    "F": "1 A s/V",
    "H": "1 V s/A",
    "°C": "1 K",
    "°F": "5/9 K",
}
#: Shares have no symbol to be a multiple of.
_SHARES = {"%": Fraction(1, 100), "ppm": Fraction(1, 10**6), "ppb": Fraction(1, 10**9)}
#: The zero of each scale of temperature, in kelvins.
_ZEROS = {"°C": Fraction("273.15"), "°F": Fraction("459.67") * 5 / 9}
#: Other spellings, in any letter case.
_SPELLINGS = {
    "m": "m meter meters metre metres",
    "mm": "mm millimeter millimeters millimetre millimetres",
    "km": "km",
    "ft": "feet foot",
    "in": "inch inches",
    "mi": "mile miles",
    "acre": "ac acres",
    "ha": "hectare hectares",
    "V": "volt volts",
    "A": "amp amps",
    "W": "watt watts",
    "m3": "cbm",
    "ft3": "cf",
    "l": "liter liters litre litres",
    "gal": "gallon gallons",
    "s": "sec secs second seconds",
    "ms": "msec millisecond milliseconds",
    "us": "usec microsecond microseconds",
    "min": "mins minute minutes",
    "h": "hr hrs hour hours",
    "d": "day days",
    "week": "weeks",
    "month": "months",
    "yr": "a y year years",
    "kg": "kg kilogram kilograms",
    "mg": "milligram milligrams",
    "ug": "microgram micrograms",
    "t": "tonne tonnes",
    "ton": "tons",
    "lb": "lbs",
    "kPa": "kpa",
    "kW": "kw",
    "kHz": "khz",
    "kΩ": "kohm kohms",
    "Ω": "ohms",
    "kWh": "kwh",
    "°C": "c degc celsius",
    "°F": "degf fahrenheit",
    "K": "kelvin",
    "%": "percent pct",
    "€": "eur euro euros",
    "$": "usd",
    "m3/s": "cms cumec cumecs",
    "ft3/s": "cfs cusec cusecs",
    "l/s": "lps",
    "gal/min": "gpm",
    "gal/d": "gpd",
    "mi/h": "mph",
    "kg/ha": "kgha",
    "t/ha": "tha",
}
_USUAL = {unit.casefold(): unit for unit in [*_BASES.split(), *_MULTIPLES, *_SHARES]}
_USUAL |= {other: unit for unit, others in _SPELLINGS.items() for other in others.split()}
#: What these mean in the metric world and in water, but not everywhere.
_OFTEN_MEANT = {"ton": "t", "tons": "t", "ppm": "mg/l", "ppb": "ug/l"}
#: Nitrogen, carbon or sulphur, as in kg N/ha and mg/l N. They are no newtons or the like.
_SUBSTANCE = re.compile(r"(?:[gtlL]|ha) [NCS]\b")
#: In a unit that is written in capitals, these symbols mean what they would in lower case.
_CAPITALS = {"M": "m", "S": "s", "H": "h", "A": "yr", "MG": "mg", "UG": "ug"}

#: The units of time, and the words for each in the name of a column of numbers.
_OF_TIME = {
    "seconds": "s sec second seconds",
    "minutes": "min minute minutes",
    "hours": "h hr hrs hour hours",
    "days": "d day days doy jday",
    "weeks": "week weeks",
    "months": "mon month months",
    "years": "yr year years",
}


class UnitError(ValueError):
    """Two units differ, and it is not certain how to convert one to the other."""


class _Size(NamedTuple):
    """A unit as a `multiple` of the `powers` of the bases. A scale of temperature has its own `zero`."""

    multiple: Fraction
    powers: frozenset[tuple[str, int]]
    zero: Fraction = Fraction(0)


def _tidied(unit: str) -> str:
    plain = unicodedata.normalize("NFKC", unit).replace("−", "-").strip("[]() ")
    plain = re.sub(r"\^|\*\*", "", plain).replace(" per ", "/")
    plain = re.sub(r"(?i)(?:deg(?:rees?)?\.?|°) ?([cf])(?:elsius|ahrenheit)?\b", r"°\1", plain)
    plain = re.sub(r"(?i)cubic (\w+)", r"\g<1>3", plain)
    plain = re.sub(r"^(?i:meg)(?=(?i:ohm|hz))|^mega?(?=Ω)", "M", plain)  # as SPICE writes it
    plain = re.sub(r"(?i)^(m3|ft3) ?s$", r"\1/s", plain)  # as in the name flow_m3s
    return re.sub(r" */ *", "/", plain)


@lru_cache(maxsize=1024)
def _size(unit: str) -> _Size | None:
    """None if a part of the `unit` is not known."""
    unit = _tidied(unit)
    if _SUBSTANCE.search(unit):
        return None
    in_capitals = unit.isupper() and (len(unit) > 1 or unit == "M") and re.search("[VWJΩ]", unit) is None
    multiple = Fraction(1)
    powers: Counter[str] = Counter()
    for place, part in enumerate(unit.split("/")):
        if place == 0 and part == "1":
            continue
        if not part or _FACTOR.sub("", part):
            return None
        for symbol, exponent in _FACTOR.findall(part):
            size = _size_of_symbol(_CAPITALS.get(symbol, symbol) if in_capitals else symbol)
            if size is None or in_capitals and place and symbol == "ML":  # MG/ML is not per megalitre
                return None
            power = int(exponent or 1) * (-1 if place else 1)
            multiple *= size.multiple**power
            powers.update({base: own * power for base, own in size.powers})
    return _Size(multiple, frozenset((base, power) for base, power in powers.items() if power))


def _size_of_symbol(symbol: str) -> _Size | None:
    if symbol in _BASES.split():
        return _Size(Fraction(1), frozenset({(symbol, 1)}))
    if symbol in _SHARES:
        return _Size(_SHARES[symbol], frozenset())
    if symbol in _MULTIPLES:
        count, unit = _MULTIPLES[symbol].split(" ", 1)
        return _times(Fraction(count), _size(unit))
    if symbol[0] in PREFIXES and symbol[1:] in _TAKE_PREFIXES.split() and symbol not in _SLIPS:
        return _times(Fraction(10) ** PREFIXES[symbol[0]], _size_of_symbol(symbol[1:]))
    usual = _USUAL.get(symbol.casefold())
    return _size(usual) if usual else None


def _times(count: Fraction, size: _Size | None) -> _Size | None:
    return size and _Size(count * size.multiple, size.powers)


def _zero(unit: str) -> Fraction:
    return _ZEROS.get(_USUAL.get(unit.casefold(), ""), Fraction(0))


@lru_cache(maxsize=1024)
def _sizes(first: str, second: str) -> list[_Size | None]:
    """Beside a temperature, F is Fahrenheit's degree and no farad."""
    pair = [_tidied(first), _tidied(second)]
    if any(size and size.powers == {("K", 1)} for size in map(_size, pair)):
        pair = ["°F" if unit.upper() == "F" else unit for unit in pair]
    return [size and size._replace(zero=_zero(unit)) for unit, size in zip(pair, map(_size, pair))]


def is_known(unit: str) -> bool:
    """Whether a text is made of common units."""
    return _size(unit) is not None


def same(first: str, second: str) -> bool:
    """Whether two texts spell one unit, as ``m³/s``, ``m^3/sec``, ``m3 s-1`` and ``cms`` do."""
    one, other = _sizes(first, second)
    if one and other:
        return one == other
    return _tidied(first).casefold().replace(" ", "") == _tidied(second).casefold().replace(" ", "")


def convert(values: Values, stated: str | None, wanted: str | None, differences: bool = False) -> Values:
    """`values` of the `stated` unit in the `wanted` one; as they are, if either is not given.

    Two that `may_be_same` count as one, with a warning.
    `differences` of temperatures, such as errors, do not depend on where a scale has its zero.

    >>> convert(250.0, "ms", "s"), convert(50.0, "degF", "°C"), convert(1.0, "mm/d", "m3 ha-1 d-1")
    (0.25, 10.0, 10.0)
    """
    if not stated or not wanted or same(stated, wanted):
        return values
    if may_be_same(stated, wanted):
        warnings.warn(f"numbers in {stated} are not converted, and count as {wanted}", stacklevel=1)
        return values
    have, want = _sizes(stated, wanted)
    if not have or not want or not can_convert(stated, wanted):
        raise UnitError(f"{stated} cannot be converted to {wanted} with certainty")
    ratio = have.multiple / want.multiple
    shift = 0 if differences else (have.zero - want.zero) / have.multiple
    return (values + float(shift)) * float(ratio.numerator) / float(ratio.denominator)


def can_convert(stated: str, wanted: str) -> bool:
    """Whether the two are one unit, or certainly multiples of each other."""
    have, want = _sizes(stated, wanted)
    # People are careless of case, so ML/d beside ml/d may well be one unit.
    is_multiple = have and want and have.powers == want.powers and stated.casefold() != wanted.casefold()
    return bool(is_multiple) or same(stated, wanted)


def may_be_same(first: str, second: str) -> bool:
    """Whether two units that cannot be converted may be one: masl and m, tons and t, or ML/d and ml/d.

    One with a factor or a prefix before the other, as in ``1000 m3`` or ``k€``, is surely another.
    """
    shorter, longer = sorted([first, second], key=len)
    has_prefix = longer[1:] == shorter and longer[:1] in PREFIXES
    if can_convert(first, second) or has_prefix or has_factor(first) or has_factor(second):
        return False
    return not all(_sizes(first, second)) or same(_as_often_meant(first), _as_often_meant(second))


def has_factor(unit: str) -> bool:
    """Whether it counts thousands or the like, as ``1000 m3``, ``1e6 t`` and ``Mio EUR`` do."""
    return re.search(r"\d\d|\de|thousand|[mb]illion|\b(mio|mrd|bn)\b", unit, re.I) is not None


def _as_often_meant(unit: str) -> str:
    return re.sub(r"\w+", lambda word: _OFTEN_MEANT.get(word[0], word[0]), unit.casefold())


def split(name: str) -> tuple[str, str | None]:
    """A column's name, and what stands in brackets at its end.

    >>> split("flow (m3/s)"), split("flow")
    (('flow', 'm3/s'), ('flow', None))
    """
    found = _IN_BRACKETS.search(name) if name.endswith((")", "]")) else None
    if found is None:
        return name, None
    return name[: found.start()], (found[1] or found[2] or "").strip()


def in_name(name: str) -> str | None:
    """The unit that ends a column's name.

    >>> in_name("flow (m3/s)"), in_name("depth, m"), in_name("flow_cfs"), in_name("flow_in")
    ('m3/s', 'm', 'cfs', None)
    """
    name = name.translate(_FULL_WIDTH)
    bracketed = split(name)[1]
    if bracketed is None:
        ending = _ENDING.search(name)
        unit = ending and (ending[1] or ending[2])
        return unit if unit and is_unit(unit) else None
    # An unknown word in brackets is a unit if it is as short as NTU, or if they are square ones.
    is_symbol = bracketed.isalpha() and (1 < len(bracketed) <= _LONGEST_SYMBOL or name.endswith("]"))
    return bracketed if is_unit(bracketed) or is_symbol and not _REMARK.fullmatch(bracketed) else None


def is_unit(text: str) -> bool:
    """Whether a text is a known unit, or has the signs of one. "observed" in brackets is none."""
    return is_known(text) or re.search(r"[^\W\d_]\d?[/^][\w(]|[°%€$²³]", text) is not None


def looks_like_one(cell: str) -> bool:
    """Whether a cell that is no number may be a unit."""
    if cell.startswith("#") or cell.casefold() in ("n/a", "na", "ns") or cell in ("M", "T"):  # marks of gaps
        return False
    in_brackets = cell.startswith(("(", "[")) and cell.endswith((")", "]"))
    return in_brackets or is_unit(cell) or is_known(cell.partition(" ")[0])


def of_time(name: str) -> str | None:
    """The unit of time that a column's name is, or that follows it.

    >>> of_time("Month"), of_time("time (h)"), of_time("elapsed_days"), of_time("time")
    ('months', 'hours', 'days', None)
    """
    bare, bracketed = split(name.casefold())
    word = bracketed or re.split(r"[ _,]", bare)[-1]
    if word == name.casefold() and len(word) == 1:  # a letter alone is a symbol, such as h for head
        return None
    return next((unit for unit, words in _OF_TIME.items() if word in words.split()), None)
