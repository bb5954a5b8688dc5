"""Units as people write them in tables: in any letter case, and often with no brackets.

Pint would take almost any word for a unit (`x_a` is x in years), so a unit outside brackets must
be one of the common units.
"""

import re
import unicodedata
import warnings
from math import log10

from sweep.core.errors import InputError
from sweep.core.units import (
    FORCES,
    LENGTHS,
    OTHERS,
    STRESSES,
    TIMES,
    conversion_factor,
    force_meant,
    parse_unit,
    respell,
    split_scale,
    tidy,
)

_LENGTH, _FORCE, _STRESS, _TIME, _OTHER = (
    f"(?:{'|'.join(words)})" for words in (LENGTHS, FORCES, STRESSES, TIMES, OTHERS)
)
_PER = r"(?:[ _]per[ _]| ?/ ?|[ _])"
_POWER = r"(?:\^?[23])?"
_PLAIN_UNIT = re.compile(
    rf"(?:{_FORCE}|{_STRESS})(?:{_PER}{_LENGTH}{_POWER})?"
    rf"|{_LENGTH}{_POWER}(?:{_PER}{_TIME})?|(?:per[ _]|1/)?{_TIME}|{_OTHER}"
)
# Tools that tidy names break a unit at its capital: load_k_n, Pressure K Pa.
SPLIT_PREFIX = re.compile(r"^(k(?=[ _]n)|[kmg](?=[ _]pa))[ _]", re.IGNORECASE)
_NO_DIMENSION = {"-", "--", "\N{EN DASH}", "\N{EM DASH}", "1"}
# Most files need only these, and Pint takes a second to load.
_DECIMAL_MULTIPLES = (
    {"um": 1e-6, "mm": 1e-3, "cm": 1e-2, "m": 1.0, "km": 1e3},
    {"N": 1.0, "kN": 1e3, "MN": 1e6},
    {"Pa": 1.0, "kPa": 1e3, "kN/m2": 1e3, "MPa": 1e6, "MN/m2": 1e6, "GPa": 1e9},
)


def plain(text: str) -> str:
    """Text with full-width, superscript and composed signs spelt out, and single spaces."""
    spelt = unicodedata.normalize("NFKC", text).replace("\N{DIVISION SLASH}", "/")
    return " ".join(spelt.split())


def known_unit(text: str) -> str | None:
    """The standard spelling of a unit of the vocabulary ("KN_M3" is "kN/m3"), or None."""
    folded = text.casefold()
    if not _PLAIN_UNIT.fullmatch(folded):
        return None
    return respell(re.sub(_PER, "/", re.sub(r"^per[ _]", "1/", folded)).replace("^", ""))


def stated_unit(text: str) -> str:
    """The standard spelling of text that can only be a unit: in brackets, or in a units row."""
    bare = plain(text)
    if bare[:1] + bare[-1:] in ("()", "[]"):
        bare = bare[1:-1].strip()
    if bare in _NO_DIMENSION:
        return "1"
    scale, bare = split_scale(bare.removeprefix("in ") if known_unit(bare[3:]) else bare)
    unit = known_unit(bare) or known_unit(SPLIT_PREFIX.sub(r"\1", bare)) or respell(bare)
    return unit if scale == 1 else f"{_written(scale)} {unit}"


def scaled_unit(text: str) -> str | None:
    """The standard spelling of a common unit with a scale, such as "1/100 mm", or None."""
    scale, unit = split_scale(text)
    return stated_unit(text) if scale != 1 and known_unit(unit) else None


def looks_like_unit(text: str) -> bool:
    """Whether a cell could belong to a row of units."""
    bare = plain(text)
    bracketed = bare[:1] + bare[-1:] in ("()", "[]")
    return bracketed or bare in _NO_DIMENSION or bool(known_unit(bare) or scaled_unit(bare))


def load_kind(unit: str) -> str | None:
    """Whether a unit is one of "force" or of "pressure". None for any other."""
    first, per, _ = split_scale(unit)[1].partition("/")
    if first in FORCES.values() or "force" in first:
        return "pressure" if per else "force"
    return "pressure" if first in STRESSES.values() else None


def is_length(unit: str) -> bool:
    return split_scale(unit)[1] in LENGTHS.values()


def is_unit(unit: str) -> bool:
    """Whether text from a header's brackets is a unit, and not a remark."""
    bare = split_scale(unit)[1]
    try:
        return bool(known_unit(bare)) or (bare != "1" and parse_unit(bare) is not None)
    except InputError:
        return False


def converts(source: str, target: str) -> bool:
    """Whether `source` is a unit of the same quantity, or a mass that stands for one."""
    try:
        with warnings.catch_warnings(action="ignore"):
            unit_factor(force_meant(source) or source, target)
    except InputError:
        return False
    return True


def unit_factor(source: str, target: str) -> float:
    """What a value in a table's unit `source` is multiplied by to be in `target`."""
    for sizes in _DECIMAL_MULTIPLES:
        if source in sizes and target in sizes:
            return tidy(sizes[source] / sizes[target])
    return conversion_factor(source, target)


def _written(scale: float) -> str:
    return f"{scale:.9f}".rstrip("0") if scale < 1 else f"10^{round(log10(scale))}"
