"""Stations along a road or a line, such as 0+450, as distances."""

import re
from collections.abc import Iterable

import numpy as np

from sweep.io.tables.numerals import Floats
from sweep.io.tables.unit_names import is_length, unit_factor

# "No. 12+10" is left out: it counts pegs, at a spacing that it does not state.
_STATION = re.compile(
    r"(?:(sta|st|ch|km|pk|k)\.?:? ?)?(-?)(\d{1,6})(k|km)? ?\+ ?(\d{1,3})([.,]\d{1,9})?",
    re.IGNORECASE | re.ASCII,
)


def chainages(labels: Iterable[object], unit: str = "") -> Floats | None:
    """The distances in m of labels that are all stations, or else None.

    1+250 is in kilometres and metres. 12+50 is in hundreds of feet and feet, unless `unit`, which
    is that of their column, says otherwise.
    """
    texts = [str(label).strip() for label in labels]
    parts = {}
    for text in dict.fromkeys(texts):
        if not (match := _STATION.fullmatch(text)):
            return None
        parts[text] = match.groups("")
    digits = max((len(part[4]) for part in parts.values()), default=0)
    metric = digits == 3 or any("k" in (p[0] + p[3]).lower() for p in parts.values())
    if digits < 2:
        return None
    if not is_length(unit) or unit == "km":
        unit = "m" if metric or unit == "km" else "ft"
    factor, major = unit_factor(unit, "m"), 1000 if metric else 100
    distances = {
        text: float(f"{sign}{int(whole) * major + int(rest)}{fraction.replace(',', '.')}") * factor
        for text, (_, sign, whole, _, rest, fraction) in parts.items()
    }
    return np.array([distances[text] for text in texts]).round(9)
