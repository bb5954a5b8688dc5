"""What the consolidation model refuses, or warns of, before it runs."""

import warnings

import numpy as np

from sweep.core.errors import InputError, SweepWarning, listing
from sweep.core.study import Study
from sweep.models.common import check_force_or_pressure, check_vertices
from sweep.models.consolidation.interface import PROPERTIES
from sweep.models.consolidation.layers import NEEDS, PRESETS
from sweep.models.consolidation.setup import memory, setups, soils

MAX_ELEMENTS = 20_000
MAX_STEPS = 5_000
MAX_BYTES = 1.25 * 2**30
# Beyond this, modified Cam-clay yields on the dry side of the critical state.
_HEAVY_OCR = 2
# No drained soil has a Poisson's ratio this high.
_UNDRAINED_NU = 0.48


def check(study: Study) -> None:
    _check_layers(study)
    _check_load(study)
    _check_stages(study)
    _check_size(study)
    if np.any(study.values("softening") == "on"):
        _warn(
            "softening: it makes the stress update discontinuous in viscoplastic soil that has "
            "hardly crept, and the results depend on the mesh. Keep it for heavily "
            "overconsolidated soil."
        )
    ratios = [f"OCR_{number}" for number in range(1, study.count("OCR_#") + 1)]
    heavy = [name for name in ratios if study.has(name) and study.bounds(name)[1] > _HEAVY_OCR]
    if heavy and np.any(study.values("softening") == "off"):
        _warn(
            f"{listing(heavy)}: above {_HEAVY_OCR}, a clay dilates as it fails, and without "
            'softening its undrained strength is overstated. Compare with softening = "on".'
        )


def _check_layers(study: Study) -> None:
    count = study.count("h_#")
    for family in ("soil_#", *(parameter.name for parameter in PROPERTIES)):
        if (number := study.count(family)) > count:
            raise InputError(
                f"parameters.h_{count + 1}: missing, though {family.replace('#', str(number))} is "
                "given. Every layer needs a thickness: the last one rests on a rigid base."
            )
    for number in range(1, count + 1):
        if not study.has(f"soil_{number}"):
            raise InputError(f"parameters.soil_{number}: missing. Choose from: {listing(NEEDS)}.")
        if study.has(f"E_{number}") and study.has(f"G_{number}"):
            raise InputError(f"parameters: both E_{number} and G_{number} are given. Keep one.")
        if study.has(f"blow_count_{number}"):
            _check_preset(study, number)
        else:
            for soil in sorted(soils(study, number)):
                _check_properties(study, number, soil)
        kappa, slope = f"kappa_{number}", f"lambda_{number}"
        both = study.has(kappa) and study.has(slope)
        if both and study.bounds(kappa)[0] >= study.bounds(slope)[1]:
            raise InputError(f"parameters.{kappa}: must be below {slope}. Are the two swapped?")
    ratios = [f"nu_{number}" for number in range(1, count + 1)]
    if undrained := [n for n in ratios if study.has(n) and study.bounds(n)[0] >= _UNDRAINED_NU]:
        _warn(
            f"{listing(undrained)}: this looks like an undrained value, with which the layer "
            "hardly consolidates. Give the drained nu and E: the pore water makes the ground "
            "undrained at early times."
        )
    if any(_doubtful_creep(study, number) for number in range(1, count + 1)):
        _warn(
            "alpha: the soft presets keep the published 0.043, some 18 times the usual value for "
            "their lambda and possibly a misprint. Give alpha for each layer where creep matters."
        )


def _check_preset(study: Study, number: int) -> None:
    name = f"blow_count_{number}"
    if unknown := set(np.unique(study.values(name)).tolist()) - set(PRESETS):
        raise InputError(
            f"parameters.{name}: no preset has the blow count {min(unknown):g}. "
            f"Choose from {listing(PRESETS)}, or give the soil's properties instead."
        )
    if name in study.derivatives:
        raise InputError(f"derivatives: {name} only picks a preset. Ask for G_{number} instead.")


def _check_properties(study: Study, number: int, soil: str) -> None:
    def has(stem: str) -> bool:
        return study.has(f"{stem}_{number}")

    needed = list(NEEDS[soil])
    if not has("G"):
        needed += ["E"] if soil == "elastic" else ["nu"]
    sources = ("sigma_v0", "effective_unit_weight", "blow_count")
    stressed = any(study.has(f"{stem}_{n}") for stem in sources for n in range(1, number + 1))
    if soil != "elastic" and not stressed:
        needed.append("sigma_v0")
    if missing := [f"{stem}_{number}" for stem in needed if not has(stem)]:
        raise InputError(
            f'parameters.{missing[0]}: missing. For "{soil}" soil give {listing(missing)}, '
            f"or pick a preset with blow_count_{number}."
        )


def _doubtful_creep(study: Study, number: int) -> bool:
    if study.has(f"alpha_{number}") or not study.has(f"blow_count_{number}"):
        return False
    soft = study.values(f"blow_count_{number}") < 20
    return bool(np.any(soft & (study.values(f"soil_{number}") == "viscoplastic")))


def _check_load(study: Study) -> None:
    paper = np.any(study.values("mesh") == "paper")
    if study.has("x_#") or study.has("q_#"):
        check_vertices(study)
        for name in ("radius", "pressure", "force"):
            if study.has(name):
                raise InputError(f"parameters.{name}: the vertices give the load. Remove one.")
        if study.has("shape") and np.any(study.values("shape") != "strip"):
            raise InputError('parameters.shape: a load given by vertices is a "strip".')
        if paper:
            raise InputError('parameters.mesh: "paper" suits only a uniform load. Use "graded".')
    else:
        for name in ("shape", "radius"):
            if not study.has(name):
                raise InputError(
                    f"parameters.{name}: missing. Give shape, radius and pressure, or the vertices "
                    "x_1, q_1, x_2, q_2, ... of a profile."
                )
        check_force_or_pressure(study)
    touches = study.has("side_distance") and study.bounds("side_distance")[0] == 0
    if touches and (paper or study.has("x_#")):
        raise InputError(
            'parameters.side_distance: must be above 0 with a profile or with mesh = "paper".'
        )


def _check_stages(study: Study) -> None:
    count = max(study.count("stage_time_#"), study.count("stage_load_#"))
    if count and study.has("ramp_time"):
        raise InputError("parameters: both ramp_time and stages are given. Keep one.")
    for number in range(1, count + 1):
        end, start = f"stage_time_{number}", f"stage_time_{number - 1}"
        for name in (end, f"stage_load_{number}"):
            if not study.has(name):
                raise InputError(f"parameters.{name}: missing. A stage has a time and a load.")
        if number > 1 and study.bounds(end)[1] < study.bounds(start)[0]:
            raise InputError(
                f"parameters.{end}: is less than {start}. Count each from the start of loading."
            )
    names = [f"stage_load_{number}" for number in range(1, count + 1)]
    if count > 1 and not any(map(study.is_free, names)):
        loads = np.broadcast_arrays(*map(study.values, names))
        if np.all((np.max(loads, axis=0) < 1) & (abs(np.sum(loads, axis=0) - 1) < 0.015)):
            _warn(
                f"{listing(names)}: these add up to 1, so the whole load never acts. Each is the "
                "fraction in place at its time, not the lift that is added: give running totals."
            )


def _check_size(study: Study) -> None:
    for setup in setups(study):
        if setup.rows < study.count("h_#"):
            raise InputError(
                f"parameters.mesh: it has {setup.rows} rows, fewer than there are layers. "
                'Raise refinement, or use "graded".'
            )
        if setup.elements > MAX_ELEMENTS:
            raise InputError(
                f"parameters.refinement: the mesh would have {setup.elements:,} elements, and the "
                f"limit is {MAX_ELEMENTS:,}. Lower it."
            )
        if setup.steps > MAX_STEPS:
            raise InputError(
                f"parameters: the history would take {setup.steps:,} steps, and the limit is "
                f"{MAX_STEPS:,}. Lower load_steps or steps_per_decade."
            )
        if (needed := memory(setup, len(study.derivatives))) > MAX_BYTES:
            raise InputError(
                f"parameters: one case of {setup.elements:,} elements and {setup.steps:,} steps "
                f"would need {needed / 2**30:.2f} GiB, and the limit is {MAX_BYTES / 2**30:g} GiB. "
                "Lower refinement, load_steps or steps_per_decade, or ask for fewer derivatives."
            )


def _warn(message: str) -> None:
    warnings.warn(message, SweepWarning, stacklevel=3)
