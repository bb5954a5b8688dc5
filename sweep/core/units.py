"""Unit strings. Pint is slow to load, so it is loaded only when a conversion needs it."""

import re
from functools import cache
from typing import Any

from sweep.core.errors import InputError

_QUANTITY = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(.*?)\s*", re.ASCII)
_FACTOR = r"\(*\s*(?:1|[^\W\d]+|%|°)(?:\s*\))*(?:\s*(?:\^|\*\*)\s*-?\d|-?\d)?(?:\s*\))*"
_UNIT = re.compile(rf"{_FACTOR}(?:(?:\s*[*/]\s*|\s+){_FACTOR})*")
_SPELLINGS = str.maketrans({"²": "2", "³": "3", "·": "*", "\N{MINUS SIGN}": "-"})
_MAX_LENGTH = 100


def parse_quantity(text: str, unit: str) -> float:
    """The value of a string such as "150 mm" in `unit`. A bare number is already in it."""
    match = _QUANTITY.fullmatch(text.translate(_SPELLINGS)) if len(text) < _MAX_LENGTH else None
    if not match or match[2].startswith((",", ".")):
        sample = "1.5" if unit == "1" else f"1.5 {unit}"
        raise InputError(f'"{text[:_MAX_LENGTH]}" is not a number. Write it like "{sample}".')
    number, factor = float(match[1]), conversion_factor(match[2] or unit, unit)
    return number if factor == 1 else tidy(number * factor)


@cache
def conversion_factor(source: str, target: str) -> float:
    """What a value in `source` is multiplied by to be in `target`. Refuses a wrong dimension."""
    if source == target:
        return 1.0
    registry = unit_registry()
    (given, given_base), (wanted, wanted_base) = (
        registry.get_root_units(parse_unit(unit)) for unit in (source, target)
    )
    # Root units, unlike dimensions, tell an angle from a pure number.
    if given_base != wanted_base:
        needed = "a pure number" if target == "1" else f"a unit like {target}"
        raise InputError(f'the unit "{source}" has the wrong dimension: this takes {needed}.')
    return tidy(given / wanted)


def tidy(value: float) -> float:
    """The decimal that a computed value stands for: 0.3 for 0.30000000000000004."""
    return float(f"{value:.15g}")


def quotient_unit(numerator: str, denominator: str) -> str:
    """The unit of a derivative."""
    if denominator == "1":
        return numerator
    return "1" if numerator == denominator else f"{numerator}/{_grouped(denominator)}"


def product_unit(first: str, second: str) -> str:
    """The unit of an integral."""
    return "*".join(unit for unit in (first, second) if unit != "1") or "1"


def format_bytes(count: float) -> str:
    """A size such as "1.6 GB"."""
    for prefix in ("", "k", "M", "G", "T"):
        if count < 999.5:
            return f"{count:.3g} {prefix}B"
        count /= 1000
    return f"{count:.3g} PB"


def _grouped(unit: str) -> str:
    return f"({unit})" if re.search(r"[*/ ]", unit) else unit


def parse_unit(text: str) -> Any:
    from pint import PintError

    unknown = InputError(f'"{text}" is not a known unit. Write units like "mm" or "tf/m^2".')
    spelt = text.translate(_SPELLINGS).strip()
    # Pint evaluates arithmetic in a unit, so it gets only names with one-digit powers.
    if len(spelt) > _MAX_LENGTH or not _UNIT.fullmatch(spelt):
        raise unknown
    if spelt.count("(") != spelt.count(")"):
        raise unknown
    try:
        return unit_registry().parse_units(re.sub(r"(?<=[^\W\d])(-?\d)", r"**\1", spelt))
    except (PintError, ValueError, TypeError, SyntaxError):
        raise unknown from None


@cache
def unit_registry() -> Any:
    from pint import UnitRegistry

    registry: Any = UnitRegistry()
    registry.define("psf = force_pound / foot ** 2")
    registry.define("ksf = kip / foot ** 2")
    registry.define("pcf = force_pound / foot ** 3")
    registry.define("strain = 1")
    return registry
