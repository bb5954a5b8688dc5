"""Inputs that are valid but unlikely: slips of unit, and values that float32 cannot hold."""

import re
from collections.abc import Collection, Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sweep.config.values import is_list
from sweep.core.declaration import Parameter, Usual
from sweep.core.study import Study

# For each unit, those that people mistake it for: their names, spellings and sizes in it.
SLIPS = {
    "m": [("millimetres", "mm", 1e-3), ("centimetres", "cm", 1e-2)],
    "mm": [("metres", "m", 1e3), ("micrometres", "um", 1e-3)],
    "MPa": [("kilopascals", "kPa", 1e-3), ("pascals", "Pa", 1e-6), ("gigapascals", "GPa", 1e3)],
    "kPa": [("megapascals", "MPa", 1e3), ("pascals", "Pa", 1e-3)],
    "kN": [("newtons", "N", 1e-3), ("meganewtons", "MN", 1e3)],
    "kN/m": [("newtons", "N/m", 1e-3), ("meganewtons", "MN/m", 1e3)],
    "kN*m": [("newtons", "N*m", 1e-3), ("meganewtons", "MN*m", 1e3)],
    "kN/m3": [
        ("a density in kg/m3", "kgf/m3", 9.80665e-3),
        ("a density in t/m3", "tf/m3", 9.80665),
        ("newtons", "N/m3", 1e-3),
        ("pounds per cubic foot", "pcf", 0.1570875),
    ],
    "m/day": [
        ("metres per second", "m/s", 86400),
        ("centimetres per second", "cm/s", 864),
        ("centimetres per day", "cm/day", 1e-2),
        ("millimetres per day", "mm/day", 1e-3),
    ],
    "m2/day": [
        ("square metres per year", "m2/year", 1 / 365.25),
        ("square metres per second", "m2/s", 86400),
    ],
    "day": [("seconds", "s", 1 / 86400)],
    "degree": [("radians", "rad", 57.29578)],
    "1": [("a percentage", "%", 1e-2)],
}
_WORDS = {"MPa": ("soft", "stiff"), "kN/m3": ("light", "heavy")}
# float32 is doubted where it moves a value by this share of what the value must be told from.
_BLUR = 1e-3
_LEAST_SHIFT = 1e-4


def slips(study: Study, specs: Mapping[str, Any], acknowledged: Collection[str]) -> list[str]:
    """One doubt for each parameter with a value outside its usual range."""
    doubts = []
    doubted: set[str] = set()
    for name in study.inputs:
        declared = study.model.parameter(name)
        if not declared or not declared.usual:
            continue
        if name in study.expressions and study.expressions[name].names & doubted:
            doubted.add(name)
        elif doubt := _slip(study, name, declared, specs.get(name)):
            doubted.add(name)
            if name not in acknowledged and not _states(specs.get(name), declared.unit):
                doubts.append(f'{doubt} If it is right, add acknowledge = ["{name}"].')
    return doubts


def lost_digits(study: Study) -> Iterator[str]:
    """Where float32 rounds coordinates so far that the results would feel it."""
    given = {name: v for name, (_, v) in study.inputs.items() if v.dtype.kind == "f"}
    lengths = {n: p for n in given if (p := study.model.parameter(n)) and p.unit == "m"}
    sizes = [given[n] for n, p in lengths.items() if (p.minimum, p.above) != (None, None)]
    least = min((float(np.min(v, where=v > 0, initial=1)) for v in sizes), default=1)
    for name, values in given.items():
        with np.errstate(over="ignore"):
            shift = float(np.nanmax(abs(values.astype(np.float32) - values), initial=0))
        largest = float(np.nanmax(abs(values), initial=0))
        if name in study.free or name in study.expressions:
            shift = largest * 2.0**-24
        if name in lengths and shift > max(_BLUR * least, _LEAST_SHIFT):
            yield (
                f"precision: float32 moves {name} = {largest:.10g} m by up to {shift:.2g} m, too "
                f"much beside lengths of {least:g} m. Measure positions from an origin near the "
                'load, or use "float64".'
            )
            return
        if name in study.axes and values.size > 1 and shift > _BLUR * np.ptp(values):
            yield (
                f"precision: float32 has too few digits to tell the values of {name} apart. "
                'Use "float64".'
            )


def _slip(study: Study, name: str, declared: Parameter, spec: Any) -> str:
    usual: Any = declared.usual
    low, high, large, small = usual(study, name) if callable(usual) else Usual(*usual)
    dims, values = study.inputs[name]
    if not (np.ndim(low) or np.ndim(high)):
        least, greatest = study.bounds(name)
        if greatest <= high and least >= (low or -high):
            return ""
    size = abs(values)
    # Zero is the same in any unit, and charts are drawn for a load or a size of one.
    odd = (size > high) | ((size < low) & (size != 0) & (size != 1))
    # Bounds and ranges are set wide on purpose, and a distribution has tails.
    spread = isinstance(spec, Mapping) and dims != ("case",)
    share = 1 if study.is_free(name) else 0.5 if spread else 0
    if not odd.any() or odd.mean() < share:
        return ""
    if study.is_free(name) and (size > high).any() and (size < low).any():
        return ""
    index = int(odd.argmax())
    value, low, high = (
        float(np.broadcast_to(a, odd.shape).flat[index]) for a in (values, low, high)
    )
    words = _WORDS.get(declared.unit, ("small", "large"))
    word = (large or words[1]) if abs(value) > high else (small or words[0])
    shown = f"{name} = {value:g}" + f" {declared.unit}" * (declared.unit != "1")
    subject = f"{shown}{_among(study, name, odd, index)} is unusually {word}."
    if name in study.expressions:
        return f"{subject} Check the units of its expr: bare numbers are not converted."
    likely = [slip for slip in SLIPS.get(declared.unit, ()) if low <= abs(value) * slip[2] <= high]
    mends = [f'{meant} write "{value:g} {unit}"' for meant, unit, _ in likely[:2]]
    return f"{subject} For {'; for '.join(mends)}." if mends else f"{subject} Check its unit."


def _among(study: Study, name: str, odd: NDArray[np.bool_], index: int) -> str:
    dims = study.inputs[name].dims
    if study.is_free(name):
        return ", with all of its range,"
    others = f" and {odd.sum() - 1:,} more" * bool(odd.sum() > 1)
    if dims == ("case",) and "case" in study.labels:
        return f' (case "{study.labels["case"].values[index]!s:.60}"{others})'
    return f" (with {odd.sum() - 1:,} more of its values)" if others else ""


def _states(spec: Any, unit: str) -> bool:
    """Whether every value is written out in the parameter's own unit, which rules out a slip."""
    if isinstance(spec, Mapping):
        spec = [value for key, value in spec.items() if key not in ("num", "scale")]
    if hasattr(spec, "attrs"):
        return bool(spec.attrs.get("units") == unit)
    if is_list(spec):
        return all(_states(value, unit) for value in spec)
    return isinstance(spec, str) and bool(re.fullmatch(rf"[-+\d.eE\s]+{re.escape(unit)}", spec))
