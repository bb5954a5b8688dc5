"""The moduli of one test. A force in kN over a diameter in m and a settlement in mm is in MPa."""

from dataclasses import dataclass, field
from math import nan
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sweep.analysis.plate_test.datum import LINE
from sweep.analysis.plate_test.stages import Stages, Values
from sweep.io.tables.notices import name_rows, notify

_REFERENCE_SETTLEMENT = 1.25
# Secant moduli under a tenth of the peak load are mostly the plate bedding in.
_BEDDING_LOAD = 0.1
_NON_LINEAR_RATIO = 1.5
_STRAIGHT_RATIO = 1.25
_LARGE_OFFSET = 0.1
_MOST_STAGES_TRIED = 40
_GAUGE_NOISE = 0.02


def _quantity(unit: str, long_name: str) -> Any:
    return field(default=nan, metadata={"units": unit, "long_name": long_name})


@dataclass(frozen=True)
class Moduli:
    """What a test shows. A value that its stages cannot give is NaN."""

    diameter: float = _quantity("m", "diameter of the plate")
    composite_modulus: float = _quantity("MPa", "E/(1 - nu^2), regressed through the origin")
    E: float = _quantity("MPa", "Young's modulus")
    nu: float = _quantity("1", "Poisson's ratio, assumed")
    composite_modulus_with_offset: float = _quantity("MPa", "E/(1 - nu^2) with a seating offset")
    seating_offset: float = _quantity("mm", "settlement of the regression line at no load")
    subgrade_reaction: float = _quantity("MN/m3", "subgrade reaction, regressed through the origin")
    subgrade_reaction_1_25mm: float = _quantity("MN/m3", "subgrade reaction at 1.25 mm")
    Ev1: float = _quantity("MPa", "strain modulus of the first loading")
    Ev2: float = _quantity("MPa", "strain modulus of the second loading")
    Ev_ratio: float = _quantity("1", "Ev2/Ev1")
    non_linear: bool = field(
        default=False, metadata={"units": "1", "long_name": "the first loading is clearly curved"}
    )


def moduli(test: Stages, nu: float) -> Moduli:
    """Regress settlement on load over the first loading, and warn of what makes that doubtful."""
    force, settlement = test.force[test.first_loading], test.settlement[test.first_loading]
    if force @ settlement <= 0:
        notify(test.place, "the first loading shows no settlement under load, so has no modulus.")
        return Moduli(diameter=test.diameter, nu=nu)
    _check_history(test)
    composite = float(force @ force / (force @ settlement) / test.diameter)
    offset, compliance = _polynomial(force, settlement, 1)
    first, second = _strain_moduli(test)
    if not (curved := _check_linearity(test)):
        _check_offset(test, offset, settlement.max())
    return Moduli(
        diameter=test.diameter,
        composite_modulus=composite,
        E=composite * (1 - nu**2),
        nu=nu,
        composite_modulus_with_offset=1 / (test.diameter * compliance) if compliance > 0 else nan,
        seating_offset=offset,
        subgrade_reaction=4 * composite / (np.pi * test.diameter),
        subgrade_reaction_1_25mm=_reaction_at(test, _REFERENCE_SETTLEMENT),
        Ev1=first,
        Ev2=second,
        Ev_ratio=second / first,
        non_linear=curved,
    )


def secant_moduli(test: Stages) -> Values:
    """P/(D w) at each stage of the first loading. Later, w includes a permanent set."""
    valid = test.first_loading & (test.settlement > 0)
    return test.force / (test.diameter * np.where(valid, test.settlement, nan))


def _polynomial(x: Values, y: Values, degree: int) -> list[float]:
    """Least-squares coefficients, lowest first. NaN if there are too few distinct points."""
    if len(np.unique(x)) <= degree:
        return [nan] * (degree + 1)
    scale = x.max()
    basis = np.vander(x / scale, degree + 1, increasing=True)
    return [float(c / scale**power) for power, c in enumerate(np.linalg.lstsq(basis, y)[0])]


def _strain_moduli(test: Stages) -> tuple[float, float]:
    """Ev1 and Ev2 of DIN 18134: 1.5 r/(a1 + a2 p_max), where s = a0 + a1 p + a2 p^2.

    The first fit leaves out the starting point: no load, no settlement, or a preload. The second
    begins where the unloading ended.
    """
    first = test.first_loading & np.logical_or.accumulate(test.settlement != 0)
    first[: test.seating] = False
    second = test.branch == 2
    second |= np.roll(second, -1)
    peak = test.pressure[test.first_loading].max()

    def modulus(stages: NDArray[np.bool_]) -> float:
        _, a1, a2 = _polynomial(test.pressure[stages], test.settlement[stages], 2)
        slope = float(a1 + a2 * peak)
        return 1.5 * (test.diameter / 2) / slope if slope > 0 else nan

    return modulus(first), modulus(second)


def _reaction_at(test: Stages, level: float) -> float:
    """Pressure over settlement where the first loading reaches `level`, by linear interpolation."""
    pressure = np.r_[0, test.pressure[test.first_loading]]
    settlement = np.r_[0, test.settlement[test.first_loading]]
    if settlement.max() < level:
        return nan
    end = int(np.argmax(settlement >= level)) + 1
    return float(np.interp(level, settlement[end - 2 : end], pressure[end - 2 : end]) / level)


def _check_linearity(test: Stages) -> bool:
    secants = secant_moduli(test)
    peak = test.force[test.first_loading].max()
    secants = secants[np.isfinite(secants) & (test.force >= _BEDDING_LOAD * peak)]
    if not secants.size or secants.max() <= _NON_LINEAR_RATIO * secants.min():
        return False
    cause = (
        "the ground softens under load, so use the stage nearest the working pressure"
        if secants.argmax() < secants.argmin()
        else "the plate may have been bedding in, so compare the modulus with a seating offset"
    )
    if fault := _likely_fault(test, secants.argmax() > secants.argmin()):
        cause = f"{fault}. Otherwise {cause}"
    notify(
        test.place,
        f"the curve is clearly non-linear, with stage moduli from {secants.min():.3g} to "
        f"{secants.max():.3g} MPa: {cause}.",
    )
    return True


def _check_offset(test: Stages, offset: float, greatest: float) -> None:
    if not test.seating and test.overrides.zero is None and offset > _LARGE_OFFSET * greatest:
        notify(
            test.place,
            f"there is no reading at no load, and the readings lead back to {offset:.3g} mm there. "
            f"If the gauge was not zeroed, {test.overrides.add('zero', LINE)}. Otherwise the plate "
            "bedded in, so compare the modulus with a seating offset.",
        )


def _likely_fault(test: Stages, stiffens: bool) -> str:
    """What in the data, rather than in the ground, would bend the first loading so."""
    first, add = test.first_loading, test.overrides.add
    force, settlement, rows = test.force[first], test.settlement[first], test.rows[first]
    if 3 < len(force) <= _MOST_STAGES_TRIED:
        for index in range(len(force)):
            rest = np.arange(len(force)) != index
            secants = settlement[rest] / force[rest]
            expected = np.median(secants) * force[index]
            straight = 0 < secants.max() <= _STRAIGHT_RATIO * secants.min()
            if straight and (index or not stiffens):
                return (
                    f"row {rows[index]} alone is out of line, with {settlement[index]:g} mm where "
                    f"the others give {expected:.3g}, so check it for a slip"
                )
    if not stiffens:
        return ""
    if (
        test.overrides.increments is None
        and 0 < settlement.max() < _NON_LINEAR_RATIO * settlement.min()
    ):
        return f"the settlements barely grow, so if they are increments, {add('increments', True)}"
    if not test.seating and test.overrides.zero is None:
        return (
            f"there is no reading at no load, so if the gauge was not zeroed, {add('zero', LINE)}"
        )
    return ""


def _check_history(test: Stages) -> None:
    """Warn of a sequence of stages that suggests a fault in the file."""
    first = test.first_loading
    peak, count = test.force[first].max(), int(first.sum())
    if count < 3 or peak < test.force.max() / 2:
        notify(
            test.place,
            f"the moduli rest on a first loading of only {count} stage{'s' * (count > 1)}, up to "
            f"{peak:g} kN in row {test.rows[first][-1]}. Rows must be in the order they were read; "
            "delete those of a seating cycle.",
        )
    noise = _GAUGE_NOISE * np.abs(test.settlement).max()
    rises = (np.diff(test.force) > 0) & (np.diff(test.settlement) < -noise)
    if rises.any():
        notify(
            test.place,
            f"the settlement falls as the load rises in {name_rows(test.rows[1:][rises].tolist())}."
            " Check the readings. If a new test starts there, leave a blank row above it.",
        )
    restarts = (test.branch[1:] == 2) & (test.branch[:-1] == 1) & (test.settlement[:-1] == 0)
    if restarts.any():
        notify(
            test.place,
            f"the settlement is back at zero in row {test.rows[:-1][restarts][0]}, which was taken "
            "as the start of a second loading. If it is a new test, leave a blank row above it.",
        )
