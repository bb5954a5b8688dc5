"""What the settlement model refuses, or warns of, before it runs.

A fault that only some of a sweep's points have is left to the flag of the same meaning.
"""

import warnings
from collections.abc import Iterable, Sequence

import numpy as np

from sweep.core.declaration import Parameter
from sweep.core.errors import InputError, SweepWarning, listing
from sweep.core.study import Study
from sweep.models.settlement.case import CELL_DIAMETERS
from sweep.models.settlement.interface import DRAINS, LAYERS, PATTERNS, SHAPES, STAGES
from sweep.models.settlement.setup import stage_count, work

MAX_BYTES = 1.25 * 2**30
_KINDS = (("mv",), ("CR", "RR"), ("Cc", "Cr"))
# What only a logarithmic layer has, with the value at which each does nothing.
_HISTORY = {"OCR": 1, "POP": 0, "sigma_p": None, "C_alpha_strain": 0, "C_alpha": 0}


def check(study: Study) -> None:
    layers, stages = study.count("h_#"), stage_count(study)
    if beyond := _beyond(study, LAYERS, layers):
        raise InputError(
            f"parameters.h_{layers + 1}: missing, though {beyond} is given. Every layer needs a "
            "thickness: the last one rests on a rigid base."
        )
    for number in range(1, layers + 1):
        _check_compressibility(study, number)
        _check_layer(study, number)
    for number in range(1, max(stages, 1) + 1):
        _check_stage(study, number)
    if beyond := _beyond(study, STAGES, stages):
        raise InputError(
            f"parameters.pressure_{stages + 1}: missing, though {beyond} is given. Every stage "
            "needs a pressure or a height."
        )
    _check_history(study)
    _check_drains(study)
    if (needed := work(study)[0].bytes) > MAX_BYTES:
        raise InputError(
            f"parameters: one column would need {needed / 2**30:.2f} GiB, and the limit is "
            f"{MAX_BYTES / 2**30:g} GiB. Lower sublayers or time_steps."
        )


def _beyond(study: Study, families: Sequence[Parameter], count: int) -> str:
    """A member with a number above `count`, if there is one."""
    return next((p.member(n) for p in families if (n := study.count(p.name)) > count), "")


def _given(study: Study, stems: Iterable[str], number: int) -> list[str]:
    return [name for stem in stems if study.has(name := f"{stem}_{number}")]


def _differs(study: Study, name: str, value: float | None) -> bool:
    return study.has(name) and study.bounds(name) != (value, value)


def _at_most_one(names: Sequence[str], what: str) -> None:
    if len(names) > 1:
        raise InputError(f"parameters: {names[0]} and {names[1]} both give {what}. Keep one.")


def _require(study: Study, names: Iterable[str], reason: str) -> None:
    for name in names:
        if not study.has(name):
            raise InputError(f"parameters.{name}: missing. {reason}.")


def _check_compressibility(study: Study, number: int) -> None:
    kinds = {kind: given[0] for kind in _KINDS if (given := _given(study, kind, number))}
    ways = "mv_#; or CR_# and RR_#; or Cc_#, Cr_# and e0_#".replace("#", str(number))
    if len(kinds) > 1:
        raise InputError(
            f"parameters: {' and '.join(kinds.values())} give layer {number} different kinds of "
            f"compressibility. Give {ways}."
        )
    stems = next(iter(kinds), _KINDS[1])
    names = [f"{stem}_{number}" for stem in stems + ("e0",) * ("Cc" in stems)]
    _require(study, names, f"For the layer's compressibility give {ways}")
    if stems == ("mv",):
        for stem, neutral in _HISTORY.items():
            if _differs(study, f"{stem}_{number}", neutral):
                raise InputError(
                    f"parameters.{stem}_{number}: a layer with mv_{number} is linear, and has no "
                    f"preconsolidation or creep. Remove it, or give CR_{number} and RR_{number}."
                )
        return
    if study.bounds(names[1])[0] > study.bounds(names[0])[1]:
        raise InputError(f"parameters.{names[1]}: is above {names[0]}. Are the two swapped?")
    weights = (f"unit_weight_{above}" for above in range(1, number + 1))
    _require(study, weights, f"The initial stress in layer {number} needs it")


def _check_layer(study: Study, number: int) -> None:
    _at_most_one(_given(study, ("OCR", "POP", "sigma_p"), number), "the preconsolidation")
    _at_most_one(_given(study, ("C_alpha_strain", "C_alpha"), number), "the creep")
    if _differs(study, f"C_alpha_{number}", 0):
        reason = f"C_alpha_{number} needs it; or give C_alpha_strain_{number} in its place"
        _require(study, [f"e0_{number}"], reason)
    drained = f"drained_{number}"
    if not study.has(drained) or np.any(study.values(drained) == "no"):
        _require(study, [f"cv_{number}"], f'Give it, or for a sand {drained} = "yes"')


def _shapes(study: Study, number: int) -> list[str]:
    name = f"shape_{number}"
    return np.unique(study.values(name)).tolist() if study.has(name) else ["wide"]


def _check_stage(study: Study, number: int) -> None:
    loads = _given(study, ("pressure", "height"), number)
    _at_most_one(loads, f"the load of stage {number}")
    if not loads:
        raise InputError(
            f"parameters.pressure_{number}: missing. Give each stage a pressure, or a height with "
            "fill_unit_weight. Numbers run from 1 without a gap."
        )
    if study.has(f"height_{number}"):
        _require(study, ["fill_unit_weight"], f"height_{number} needs it")
    shapes = _shapes(study, number)
    for shape in shapes:
        names = [f"{stem}_{number}" for stem in SHAPES[shape]]
        _require(study, names, f'The shape "{shape}" needs {listing(names)}')
    for shape, stems in SHAPES.items():
        if shape not in shapes and (unused := _given(study, stems, number)):
            raise InputError(
                f'parameters.{unused[0]}: stage {number} has the shape "{shapes[0]}", which has no '
                f'such size. Give shape_{number} = "{shape}", or remove it.'
            )


def _check_history(study: Study) -> None:
    stages, (least, most) = stage_count(study), study.bounds("old_stages")
    if most > stages:
        raise InputError(f"parameters.old_stages: is {most:g}, but there are {stages} stages.")
    old = (f"{stem}_{n}" for n in range(1, int(least) + 1) for stem in ("start", "duration"))
    if timed := [name for name in old if _differs(study, name, 0)]:
        _warn(f"{listing(timed)}: left out, since an old stage is consolidated before time 0.")


def _check_drains(study: Study) -> None:
    if not study.has("drain_spacing"):
        if given := [p.name for p in DRAINS if study.has(p.name) and p.name not in study.defaults]:
            _warn(f"{listing(given)}: left out, since without drain_spacing there are no drains.")
        return
    _require(study, ["drain_diameter"], "Drains need it: for a band, its perimeter over pi")
    widest = max(
        CELL_DIAMETERS[PATTERNS.index(p)] for p in np.unique(study.values("drain_pattern"))
    )
    cell = widest * study.bounds("drain_spacing")[1]
    smear = study.bounds("smear_ratio")[0] * study.bounds("drain_diameter")[0]
    if smear >= cell:
        raise InputError(
            f"parameters.smear_ratio: with drain_diameter it makes the smeared zone {smear:.3g} m "
            f"wide, but drain_spacing gives a drain a cell of only {cell:.3g} m. Check all three."
        )
    limited = study.has("drain_from") and study.has("drain_to")
    if limited and study.bounds("drain_from")[0] > study.bounds("drain_to")[1]:
        raise InputError("parameters.drain_to: is less than drain_from. Are the two swapped?")


def _warn(message: str) -> None:
    warnings.warn(message, SweepWarning, stacklevel=3)
