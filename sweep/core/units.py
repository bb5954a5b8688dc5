"""Unit strings, in configs and in data files alike.

Pint is slow to load, so it is loaded only when a conversion needs it.
"""

import re
import warnings
from contextlib import suppress
from functools import cache
from typing import Any

from sweep.core.errors import InputError, SweepWarning

_QUANTITY = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(.*?)\s*", re.ASCII)
_FACTOR = r"\(*\s*(?:1|[^\W\d]+|%|°)(?:\s*\))*(?:\s*(?:\^|\*\*)\s*-?\d|-?\d)?(?:\s*\))*"
_UNIT = re.compile(rf"{_FACTOR}(?:(?:\s*[*/]\s*|\s+){_FACTOR})*")
_SPELLINGS = str.maketrans(
    {"²": "2", "³": "3", "·": "*", "\N{MULTIPLICATION SIGN}": "*", "\N{MINUS SIGN}": "-"}
)
_MAX_LENGTH = 100
_FRACTION = r"0?[.,]0{0,8}1|1 ?/ ?10{1,9}|(?:10\^?|1[eE])-0?\d"
_SCALE_FIRST = re.compile(rf"[x*]? ?(?P<scale>{_FRACTION}|10\^\d) ?\*? ?(?P<unit>[^\W\d].*)")
_SCALE_LAST = re.compile(rf"(?P<unit>[^\W\d]+?) ?(?:[x*] ?|(?=/))(?P<scale>{_FRACTION}|/10{{1,9}})")
_SHORT_TON = re.compile(r"\b(ton_force|force_ton)\b")


def _spellings(names: str, **synonyms: str) -> dict[str, str]:
    known = {name.casefold(): name for name in names.split()}
    return known | {word: name for name, words in synonyms.items() for word in words.split()}


# The common units, by how they are written in lower case.
LENGTHS = _spellings(
    "m cm mm um km ft",
    m="metre metres meter meters",
    um="\N{GREEK SMALL LETTER MU}m micron microns",
    inch="in inch inches",
    ft="feet",
    thou="mil mils thou",
)
# Masses stand among the forces so that `load_t` is found, and then refused as ambiguous.
FORCES = _spellings(
    "N kN MN daN tf kgf lbf kip kg t",
    kip="kips",
    tf="tonf",
    t="tonne tonnes",
    ton="ton tons",
    lb="lb lbs",
)
STRESSES = _spellings("Pa kPa MPa GPa bar psi ksi psf ksf tsf pcf")
TIMES = _spellings(
    "s min h day week month year",
    s="sec seconds",
    min="mins minutes",
    h="hr hrs hour hours",
    day="d days",
    week="weeks",
    month="months",
    year="yr years",
)
OTHERS = _spellings(
    "rad microstrain", degree="deg degree degrees °", percent="% pct percent", degC="°c degc"
)
WORDS = LENGTHS | FORCES | STRESSES | TIMES | OTHERS
WORDS |= _spellings("", day="tag tage 일", h="std stunden 시간", min="minuten 분")
# The force that each mass may have been meant for, and how to say so.
WEIGHTS = {
    "t": ("tf", '"tf" for tonne-force (9.80665 kN)'),
    "ton": ("tf", '"tf" for tonne-force (9.80665 kN), "short_ton_force" for the US ton (8.896 kN)'),
    "kg": ("kgf", '"kgf" for kilogram-force'),
    "lb": ("lbf", '"lbf" for pound-force'),
}
_TONS_ON_A_FOOT = re.compile(r"(t|tons?|tonf) ?/ ?(ft|foot|feet)(\^|\*\*)?2", re.IGNORECASE)


def parse_quantity(text: str, unit: str) -> float:
    """The value of a string such as "150 mm" in `unit`. A bare number is already in it."""
    match = _QUANTITY.fullmatch(text.translate(_SPELLINGS)) if len(text) < _MAX_LENGTH else None
    # "1 1/10 in" is no multiple of a scaled unit. "5 x 0.01 mm" is.
    if not match or re.match(r"[,.]|\d(?! ?/ ?\D)", match[2]):
        sample = "1.5" if unit == "1" else f"1.5 {unit}"
        raise InputError(f'"{text[:_MAX_LENGTH]}" is not a number. Write it like "{sample}".')
    number, factor = float(match[1]), conversion_factor(match[2] or unit, unit)
    return number if factor == 1 else tidy(number * factor)


def conversion_factor(source: str, target: str) -> float:
    """What a value in `source` is multiplied by to be in `target`. Refuses a wrong dimension."""
    if source == target:
        return 1.0
    factor = _factor(source, target)
    if short := _SHORT_TON.search(source):
        message = (
            f'"{short[0]}" is the US short ton, 8.896 kN. Write "tf" for the metric tonne-force '
            '(9.807 kN), or "short_ton_force" if the short ton is meant.'
        )
        warnings.warn(message, SweepWarning, stacklevel=2)
    return factor


def split_scale(unit: str) -> tuple[float, str]:
    """The 0.01 and the mm of "0.01 mm", "1/100 mm", "10^-2 mm" or "mm/100". Most scales are 1."""
    spelt = unit[: _MAX_LENGTH + 1].translate(_SPELLINGS).strip()
    match = _SCALE_FIRST.fullmatch(spelt) or _SCALE_LAST.fullmatch(spelt)
    if not match:
        return 1.0, unit
    scale = match["scale"].replace(",", ".")
    if "/" in scale:
        return 1 / int(scale.partition("/")[2]), match["unit"]
    return float(re.sub(r"^10\^?", "1e", scale)), match["unit"]


def respell(unit: str) -> str:
    """A unit with each common word in its standard spelling: "KN/M2" is "kN/m2"."""
    if _TONS_ON_A_FOOT.fullmatch(unit):
        return "ton/ft2"
    return re.sub(r"°?[^\W\d]+|[%°]", lambda word: WORDS.get(word[0].casefold(), word[0]), unit)


def force_meant(unit: str) -> str | None:
    """The unit of force or stress that one with a mass in it most likely stands for."""
    mass, per, rest = respell(unit).partition("/")
    if mass not in WEIGHTS:
        return None
    return "tsf" if (mass, rest) == ("ton", "ft2") else WEIGHTS[mass][0] + per + rest


@cache
def _factor(source: str, target: str) -> float:
    try:
        return _ratio(source, target)
    except InputError as error:
        refusal = error
    # Letter case counts only where Pint can make sense of it, as in "mN".
    with suppress(InputError):
        return _ratio(respell(source), target)
    if meant := force_meant(source.translate(_SPELLINGS)):
        _ratio(meant, target)
        mass = respell(source).partition("/")[0]
        advice = '"tsf" for US tons on a square foot (95.76 kPa)' * (meant == "tsf")
        raise InputError(
            f'"{mass}" is a mass, and a force is needed. Write {advice or WEIGHTS[mass][1]}, '
            "or convert to kN."
        )
    raise refusal


def _ratio(source: str, target: str) -> float:
    registry = unit_registry()
    (scale, bare), (target_scale, bare_target) = split_scale(source), split_scale(target)
    (given, given_base), (wanted, wanted_base) = (
        registry.get_root_units(parse_unit(unit)) for unit in (bare, bare_target)
    )
    # Root units, unlike dimensions, tell an angle from a pure number.
    if given_base != wanted_base:
        needed = "a pure number" if target == "1" else f"a unit like {target}"
        raise InputError(f'the unit "{source}" has the wrong dimension: this takes {needed}.')
    return tidy(scale * given / (target_scale * wanted))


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
    # Pint's mil is an angle.
    spelt = re.sub(r"(?<![^\W\d])mils?(?![^\W\d])", "thou", spelt)
    try:
        return unit_registry().parse_units(re.sub(r"(?<=[^\W\d])(-?\d)", r"**\1", spelt))
    except (PintError, ValueError, TypeError, SyntaxError, KeyError, AssertionError):
        raise unknown from None


@cache
def unit_registry() -> Any:
    from pint import UnitRegistry

    registry: Any = UnitRegistry()
    registry.define("psf = force_pound / foot ** 2")
    registry.define("ksf = kip / foot ** 2")
    registry.define("tsf = 2000 * force_pound / foot ** 2")
    registry.define("pcf = force_pound / foot ** 3")
    registry.define("strain = 1")
    return registry
