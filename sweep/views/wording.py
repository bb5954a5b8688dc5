"""The words on a picture."""

import re
from collections.abc import Iterable
from typing import Any

import numpy as np
import xarray as xr

from sweep.io.tables.notices import printable

_SUPERSCRIPTS = str.maketrans("23", "²³")
_LONGEST_LABEL = 60
_GREEK = ("alpha", "beta", "gamma", "delta", "eps", "theta", "nu", "sigma", "tau", "phi", "psi")
# The attributes that hold a variable's name for its readers, and how it follows from others.
LABEL, DEFINITION = "shown_as", "shown_with"


def unit_of(array: xr.DataArray) -> str:
    """The unit as it is printed; empty for a pure number."""
    unit = str(array.attrs.get("units", "1"))
    unit = re.sub(r"(?<=m)\^?([23])", lambda power: power[1].translate(_SUPERSCRIPTS), unit)
    return "" if unit == "1" else unit.replace("*", "·")


def with_unit(text: str, unit: str) -> str:
    return f"{text} ({unit})" if unit else text


def sentence_case(text: str) -> str:
    """With a capital letter, unless it begins with a name such as `z` or `sigma_z`."""
    first = re.split(r"[ ,:;-]", text)[0]
    is_word = (first.isalpha() and len(first) > 2) or first in ("a", "an", "no")
    return text[0].upper() + text[1:] if is_word else text


def plain_name(name: str) -> str:
    """ "contact pressure" for `contact_pressure`. A symbol such as `sigma_z` stays as it is."""
    first, *rest = name.split("_")
    is_symbol = len(first) < 3 or first in _GREEK or any(part.isdigit() for part in rest)
    return name if is_symbol else " ".join([first, *rest])


def title_of(array: xr.DataArray) -> str:
    if label := array.attrs.get(LABEL):
        return sentence_case(label)
    name, meaning = str(array.name), str(array.attrs.get("long_name", ""))
    return sentence_case(meaning) if meaning and meaning != name else name


def short_label(array: xr.DataArray) -> str:
    return with_unit(str(array.name), unit_of(array))


def result_label(array: xr.DataArray) -> str:
    """For the axis or the colour bar that carries a result."""
    return with_unit(array.attrs.get(LABEL) or plain_name(str(array.name)), unit_of(array))


def long_label(array: xr.DataArray) -> str:
    """Such as "Depth, z (m)"."""
    if LABEL in array.attrs:
        return with_unit(title_of(array), unit_of(array))
    # A clause such as ", if not the end of loading" is for whoever writes the config.
    title, name = re.split(r", (?:or|if|in place of) ", title_of(array))[0], str(array.name)
    named = title.lower() == name.lower() or title.endswith(f" {name}")
    text = title if named else f"{title}, {name}"
    return with_unit(text, unit_of(array))


def value_text(value: Any, digits: int = 6, most: int = _LONGEST_LABEL) -> str:
    """A number to a few digits, or a user's text on one line."""
    if isinstance(value, float | np.floating):
        rounded = float(f"{value + 0.0:.{digits}g}")
        return f"{rounded:.{max(digits, 7)}g}"
    text = printable(str(value))
    return text if len(text) <= most else f"{text[: most - 1]}…"


def quantity(value: Any, unit: str, digits: int = 6) -> str:
    text = value_text(value, digits)
    return f"{text}°" if unit == "degree" else f"{text} {unit}".rstrip(" ")


def value_texts(coordinate: xr.DataArray) -> list[str]:
    """Each value of a coordinate with its unit, to as many digits as tell them apart."""
    values, unit = np.atleast_1d(coordinate.values).tolist(), unit_of(coordinate)
    for digits in (4, 6, 9, 15):
        texts = [quantity(value, unit, digits) for value in values]
        if len(set(texts)) == len(texts):
            break
    return texts


def setting(coordinate: xr.DataArray) -> str:
    """Such as "z = 2 m", for a coordinate of one value."""
    return f"{coordinate.name} = {quantity(coordinate.values.item(), unit_of(coordinate))}"


def settings(cube: xr.Dataset, names: Iterable[str]) -> str:
    return ", ".join(setting(cube[name]) for name in names)
