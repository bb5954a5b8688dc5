"""A column's header: its name, its unit, and when two names are the same."""

import re
import unicodedata
from functools import lru_cache

from sweep.io.tables.unit_names import SPLIT_PREFIX, known_unit, plain, scaled_unit, stated_unit

_MAX_LENGTH = 200
_BRACKETED = re.compile(r"(.+?)[ _]*(\((?:[^()]|\([^()]*\))*\)|\[[^\[\]]*\])")
_SCALE_BEFORE = re.compile(r"(.+?) \(?([x\u00d7] ?(?:0[.,]0*1|10\^?[-\u2212]\d))\)?")
_BREAK = re.compile(r" in (?=\S)|[ _,/]+")
# These tails are as often subscripts (E_s, sigma_n, x_min), so the name must call for them.
_SUBSCRIPTS = (
    ({"s", "h", "d", "min"}, re.compile(r"time|elapsed|duration|^t$")),
    ({"n", "t"}, re.compile(r"load|force|last|kraft|하중|^[pf]$")),
    ({"bar"}, re.compile(r"pressure|stress|druck|^p$")),
)


@lru_cache(maxsize=4096)
def split_header(header: str) -> tuple[str, str]:
    """The name and unit in `load_kN`, `Settlement (mm)` or `p [tf/m2]`. The unit may be ""."""
    text = plain(header)
    if len(text) > _MAX_LENGTH:
        return text, ""
    if bracketed := _BRACKETED.fullmatch(text):
        name, unit = bracketed[1].rstrip(" ,"), stated_unit(bracketed[2])
        if scale := _SCALE_BEFORE.fullmatch(name):
            return scale[1], stated_unit(f"{scale[2]} {unit}")
        # A remark may follow the unit: Settlement (mm) (mean).
        inner = None if known_unit(unit) else _BRACKETED.fullmatch(name)
        if inner and (known := known_unit(stated_unit(inner[2]))):
            return f"{inner[1]} {bracketed[2]}", known
        return name, unit
    for gap in _BREAK.finditer(text, 1):
        name, tail = text[: gap.start()], SPLIT_PREFIX.sub(r"\1", text[gap.end() :])
        unit = known_unit(tail) or (scaled_unit(tail) if " " in gap[0] + tail else "") or ""
        if unit and not _is_subscript(name.casefold(), tail.casefold()):
            return name, unit
    return text, ""


@lru_cache(maxsize=4096)
def name_key(name: str) -> str:
    """What `E_1`, `e1` and `E 1` have in common. `x_1_2` and `x_12` stay apart."""
    spelt = re.sub(r"[\u03b1-\u03c9]", _greek_name, plain(name).casefold())
    return "".join(re.findall(r"(?<=\d)_(?=\d)|[^_]", re.sub(r"[ _.-]+", "_", spelt)))


def column_letter(index: int) -> str:
    """A column's letter in a spreadsheet: A for 0, AA for 26."""
    rest, last = divmod(index, 26)
    return (column_letter(rest - 1) if rest else "") + chr(ord("A") + last)


def _is_subscript(name: str, tail: str) -> bool:
    return any(tail in tails and not names.search(name) for tails, names in _SUBSCRIPTS)


def _greek_name(letter: re.Match[str]) -> str:
    return unicodedata.name(letter[0]).split()[-1].lower().replace("lamda", "lambda")
