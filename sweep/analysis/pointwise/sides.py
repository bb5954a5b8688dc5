"""The sides of a config's comparisons, as results that the model's function computes."""

import ast
from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sweep.analysis.pointwise.conditions import Comparison, Mode
from sweep.config.expr_units import Terms, scaled, unit_ratio
from sweep.core.errors import InputError, listing, located
from sweep.core.expressions import Expression, checked_expression
from sweep.core.sampling import Floats
from sweep.core.sweeps import Sweep
from sweep.core.units import conversion_factor, parse_unit

# What `acknowledge` calls the doubt about a comparison of unlike units.
UNITS = "units"


class Conditions(NamedTuple):
    """Comparisons, by the places of their sides. Each of `modes` lists those that it needs."""

    greater: NDArray[np.intp]
    lesser: NDArray[np.intp]
    strict: NDArray[np.bool_]
    modes: Sequence[Sequence[int]]

    def gaps(self, sides: Floats) -> Floats:
        """How far each comparison is from being true. The last axis lists the sides."""
        with np.errstate(invalid="ignore"):
            return sides[..., self.lesser] - sides[..., self.greater]

    def met(self, gaps: Floats) -> NDArray[np.bool_]:
        """Whether each mode is certainly true."""
        true = np.where(self.strict, gaps < 0, gaps <= 0)
        met = np.empty((*gaps.shape[:-1], len(self.modes)), bool)
        for number, mode in enumerate(self.modes):
            met[..., number] = true[..., mode].all(-1)
        return met

    def open(self, gaps: Floats) -> NDArray[np.bool_]:
        """Whether each mode is true, or may be for all that its missing values tell."""
        return self.met(np.where(np.isnan(gaps), -1, gaps))

    def deciding(self, gaps: Floats) -> NDArray[np.intp]:
        """The comparison of each mode that is furthest from being true."""
        known = np.where(np.isnan(gaps), -np.inf, gaps)
        found = np.empty((*gaps.shape[:-1], len(self.modes)), np.intp)
        for number, mode in enumerate(self.modes):
            found[..., number] = np.take(mode, known[..., mode].argmax(-1)) if mode[1:] else mode[0]
        return found


class Sides:
    """A side is a number, a formula, or a `reserved` name, which its analysis fills in."""

    def __init__(self, reserved: Collection[str] = ()) -> None:
        self.reserved = reserved
        # For each side, the name of its formula or else "", and its number or else NaN.
        self.names: list[str] = []
        self.numbers: list[float] = []
        self.formulas: dict[str, Expression] = {}
        self.keys: dict[str, str] = {}
        self.places: dict[str, list[int]] = {name: [] for name in reserved}
        self.units: list[str] = []
        self._compared: list[tuple[str, Comparison, int, int]] = []

    def add(self, key: str, expression: Expression) -> int:
        """The place of a new side. `key` tells where the config has it."""
        place, name, number = len(self.names), "", np.nan
        if own := expression.names & {*self.reserved}:
            if expression.text not in own:
                raise InputError(
                    f'{listing(own)} must stand alone on its side, as in "beta >= 3.8".'
                )
            self.places[expression.text].append(place)
        elif expression.names:
            name = f"side {place}"
            self.formulas[name], self.keys[name] = expression, key
        else:
            with np.errstate(all="ignore"):
                number = float(expression.evaluate({}, np))
            if not np.isfinite(number):
                raise InputError(f'"{expression.text:.60}" is not a finite number.')
        self.names.append(name)
        self.numbers.append(number)
        return place

    def conditions(self, key: str, modes: Sequence[Mode]) -> Conditions:
        each = [*dict.fromkeys(comparison for mode in modes for comparison in mode)]
        with located(key):
            pairs = [(self.add(key, c.greater), self.add(key, c.lesser)) for c in each]
        self._compared += [(key, c, *pair) for c, pair in zip(each, pairs, strict=True)]
        greater, lesser = np.array(pairs, np.intp).reshape(-1, 2).T
        strict = np.array([comparison.strict for comparison in each], bool)
        return Conditions(greater, lesser, strict, [[*map(each.index, mode)] for mode in modes])

    def moves(self, sweep: Sweep, place: int, parameters: Collection[str]) -> bool:
        """Whether a side can depend on any of some free parameters."""
        study, name = sweep.study, self.names[place]
        moving = [n for n, (dims, _) in study.inputs.items() if not {*dims}.isdisjoint(parameters)]
        families = {declared.name for n in moving if (declared := study.model.parameter(n))}
        return any(
            families - {*output.without} if (output := study.model.output(n)) else n in moving
            for n in (sweep.sources(name) if name else ())
        )

    def check_dependence(self, sweep: Sweep, key: str, free: Collection[str], kind: str) -> None:
        """Refuse a comparison at `key` that none of the `free` parameters can change."""
        for own, comparison, *places in self._compared:
            fixed = own == key and comparison.names.isdisjoint(self.reserved)
            if fixed and not any(self.moves(sweep, place, free) for place in places):
                raise InputError(
                    f'{key}: "{comparison.text:.60}" cannot depend on any {kind} parameter '
                    f"({listing(free)})."
                )

    def in_like_units(self, sweep: Sweep) -> tuple[Sweep, list[str]]:
        """Convert between the sides of each comparison where that is safe, or else doubt them."""
        derived, doubts = {step.name: step for step in sweep.derived}, []
        self.units = [derived[name].unit if name else "" for name in self.names]
        for key, comparison, *places in self._compared:
            names = [self.names[place] for place in places if self.names[place]]
            read = {n: sweep.quantities[n].unit for name in names for n in derived[name].reads}
            if comparison.unit and names:
                with located(f'{key}: "{comparison.text:.60}"'):
                    factor = conversion_factor(comparison.unit, derived[names[0]].unit)
                for place in places:
                    self.numbers[place] *= factor
            trees = _converted([derived[name].expression for name in names], read)
            if trees and any(_has_factor(derived[name].expression) for name in names):
                units = listing(f"{n} in {unit}" for n, unit in sorted(read.items()) if unit != "1")
                doubts.append(
                    f'{key}: "{comparison.text:.60}" has {units}, and they are not converted. If '
                    f'its numbers allow for that, add acknowledge = ["{UNITS}"].'
                )
            elif trees:
                for name, tree in zip(names, trees, strict=True):
                    derived[name] = replace(derived[name], expression=checked_expression(tree))
            for place in places:
                self.units[place] = derived[names[0]].unit if names else "1"
        return replace(sweep, derived=(*derived.values(),)), doubts


def _converted(sides: Sequence[Expression], units: dict[str, str]) -> list[ast.expr]:
    """The sides in the unit of the first. There are none unless something had to be converted."""
    if len({*units.values()}) < 2:
        return []
    try:
        terms = Terms({name: parse_unit(unit) for name, unit in units.items()}, "", loose=True)
        found = [terms.of(side.tree) for side in sides]
    except InputError:
        return []
    ratios = [unit_ratio(unit, found[0][1]) or 1 for _, unit in found]
    if not terms.factors and {*ratios} == {1}:
        return []
    return [scaled(tree, ratio) for (tree, _), ratio in zip(found, ratios, strict=True)]


def _has_factor(side: Expression) -> bool:
    """Whether it multiplies or divides by a number, which may be a conversion made by hand."""
    return any(
        not checked_expression(operand).names
        for node in ast.walk(side.tree)
        if isinstance(node, ast.BinOp) and isinstance(node.op, ast.Mult | ast.Div)
        for operand in (node.left, node.right)
    )
