"""Units as people write them in tables: in any letter case, and often with no brackets.

Pint would take almost any word for a unit (`x_a` is x in years), so a unit outside brackets must
come from the closed vocabulary here.
"""

import re
import unicodedata

from sweep.core.errors import InputError
from sweep.core.units import conversion_factor, tidy


def _spellings(names: str, **synonyms: str) -> dict[str, str]:
    known = {name.casefold(): name for name in names.split()}
    return known | {word: name for name, words in synonyms.items() for word in words.split()}


_LENGTHS = _spellings(
    "m cm mm um km ft",
    m="metre metres meter meters",
    um="\N{GREEK SMALL LETTER MU}m micron microns",
    inch="in inch inches",
    ft="feet",
    thou="mil mils thou",
)
# Masses stand among the forces so that `load_t` is found, and then refused as ambiguous.
_FORCES = _spellings(
    "N kN MN daN tf kgf lbf kip kg", kip="kips", tf="tonf", t="t ton tons tonne tonnes", lb="lb lbs"
)
_STRESSES = _spellings("Pa kPa MPa GPa bar psi ksi psf ksf pcf")
_TIMES = _spellings(
    "s min h day week month year",
    s="sec seconds",
    min="mins minutes",
    h="hr hrs hour hours",
    day="d days",
    week="weeks",
    month="months",
    year="yr years",
)
_OTHERS = _spellings(
    "rad microstrain", degree="deg degree degrees °", percent="% pct percent", degC="°c degc"
)
_WORDS = _LENGTHS | _FORCES | _STRESSES | _TIMES | _OTHERS
_LENGTH, _FORCE, _STRESS, _TIME, _OTHER = (
    f"(?:{'|'.join(words)})" for words in (_LENGTHS, _FORCES, _STRESSES, _TIMES, _OTHERS)
)
_PER = r"(?:[ _]per[ _]| ?/ ?|[ _])"
_POWER = r"(?:\^?[23])?"
_PLAIN_UNIT = re.compile(
    rf"(?:{_FORCE}|{_STRESS})(?:{_PER}{_LENGTH}{_POWER})?"
    rf"|{_LENGTH}{_POWER}(?:{_PER}{_TIME})?|(?:per[ _]|1/)?{_TIME}|{_OTHER}"
)
_NO_DIMENSION = {"-", "--", "\N{EN DASH}", "\N{EM DASH}", "1"}
_WEIGHTS = {
    "t": '"tf" for tonne-force (9.80665 kN)',
    "kg": '"kgf" for kilogram-force',
    "lb": '"lbf" for pound-force',
}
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
    return _respell(re.sub(_PER, "/", re.sub(r"^per[ _]", "1/", folded)).replace("^", ""))


def stated_unit(text: str) -> str:
    """The standard spelling of text that can only be a unit: in brackets, or in a units row."""
    bare = plain(text)
    if bare[:1] + bare[-1:] in ("()", "[]"):
        bare = bare[1:-1].strip()
    return "1" if bare in _NO_DIMENSION else known_unit(bare) or _respell(bare)


def looks_like_unit(text: str) -> bool:
    """Whether a cell could belong to a row of units."""
    bare = plain(text)
    return bare[:1] + bare[-1:] in ("()", "[]") or bare in _NO_DIMENSION or bool(known_unit(bare))


def load_kind(unit: str) -> str | None:
    """Whether a unit is one of "force" or of "pressure". None for any other."""
    first, per, _ = unit.partition("/")
    if first in _FORCES.values():
        return "pressure" if per else "force"
    return "pressure" if first in _STRESSES.values() else None


def unit_factor(source: str, target: str) -> float:
    """What a value in a table's unit `source` is multiplied by to be in `target`."""
    for sizes in _DECIMAL_MULTIPLES:
        if source in sizes and target in sizes:
            return tidy(sizes[source] / sizes[target])
    try:
        return conversion_factor(source, target)
    except InputError:
        mass, per, rest = source.partition("/")
        if mass not in _WEIGHTS:
            raise
        conversion_factor(f"kN{per}{rest}", target)
        raise InputError(
            f'"{mass}" is a mass, and a force is needed. Write {_WEIGHTS[mass]}, or convert to kN.'
        ) from None


def _respell(unit: str) -> str:
    return re.sub(r"°?[^\W\d_]+|[%°]", lambda word: _WORDS.get(word[0].casefold(), word[0]), unit)
