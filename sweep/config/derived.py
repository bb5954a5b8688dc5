"""[derived]: formulas on outputs, reductions and parameters, and their units."""

import ast
from collections.abc import Mapping
from math import isclose, prod
from typing import Any, NamedTuple

import numpy as np

from sweep.config.expr_units import Terms, pure, scaled, unit_ratio
from sweep.config.reduce import check_name
from sweep.config.schema import Section, validated
from sweep.core.errors import InputError, located
from sweep.core.expressions import Expression, checked_expression, parse_syntax
from sweep.core.steps import Derived
from sweep.core.units import parse_unit, respell, unit_registry

_ADVICE = 'Give a constant its unit by making it a variable, like span = "6 m" in [variables].'


class Entry(Section):
    expr: str
    unit: str | None = None


class Written(NamedTuple):
    """A formula as it is given. One that is not `checked` is arithmetic on bare numbers."""

    key: str
    expression: Expression
    unit: str | None = None
    checked: bool = True


def read_derived(table: Mapping[str, Any]) -> dict[str, Written]:
    written = {}
    for name, spec in table.items():
        with located(key := f"derived.{name}"):
            check_name(name)
            entry = validated(Entry, {"expr": spec} if isinstance(spec, str) else spec)
            expression = checked_expression(parse_syntax(entry.expr, "(edge - crown) / 6"))
            written[name] = Written(key, expression, entry.unit)
    return written


class Units:
    """Works out the unit of each formula, and gathers `doubts` about them by name."""

    def __init__(self) -> None:
        self.doubts: dict[str, str] = {}
        # By their text, which for such as a square root cannot be written in a config.
        self._parsed: dict[str, Any] = {}

    def derived(self, name: str, written: Written, read: Mapping[str, str]) -> Derived:
        """`read` holds the unit of each name in the formula."""
        text = written.expression.text
        try:
            terms = Terms({n: self._unit(unit) for n, unit in read.items()}, _ADVICE, loose=True)
            tree, unit = terms.of(written.expression.tree)
        except InputError:
            if written.checked:
                raise
            return Derived(name, written.expression, "1", text)
        if not written.checked:
            label = "1" if terms.factors else self._label(unit, read)
            return Derived(name, written.expression, label, text)
        label = self._label(unit, read) if written.unit is None else self._stated(written.unit)
        target, numbers = self._unit(label), _factors(written.expression.tree)
        factor = unit_ratio(unit, target)
        if factor is None:
            self._check_carried(name, text, bool(numbers), unit, label)
        elif factor != 1 and not isclose(prod(numbers), factor):
            tree = scaled(tree, factor)
            terms.factors.append(factor)
        self._check_twice(name, written.expression, terms.factors)
        return Derived(name, checked_expression(tree), label, text)

    def _unit(self, text: str) -> Any:
        return self._parsed[text] if text in self._parsed else parse_unit(text)

    def _stated(self, text: str) -> str:
        with located("unit"):
            try:
                parse_unit(text := "1" if text.strip() in ("", "-") else text.strip())
            except InputError:
                parse_unit(text := respell(text))
        return text

    def _label(self, unit: Any, read: Mapping[str, str]) -> str:
        own = (text for text in sorted(read.values()) if self._unit(text) == unit)
        label = next(own, f"{unit:~C}".replace("**", "^") or "1")
        self._parsed[label] = unit
        return label

    def _check_carried(self, name: str, text: str, has_number: bool, unit: Any, label: str) -> None:
        """A bare factor may carry the unit that is lacking, where it is plain which that is."""
        target, found = self._unit(label), f'"{text:.60}" is in {unit:~C}'
        if unit == pure():
            found = f'"{text:.60}" is a pure number'
        if has_number and (_is_standard(target / unit) or _holds(target, unit)):
            return
        if not has_number or target != pure():
            raise InputError(f'{found}, which cannot be converted to "{label}". {_ADVICE}')
        self.doubts[name] = (
            f"{found}, so its number is taken to be in {unit:~C} too, and nothing is converted. "
            + _ADVICE
        )

    def _check_twice(self, name: str, expression: Expression, factors: list[float]) -> None:
        products = (node for node in ast.walk(expression.tree) if _is_product(node))
        for number in sorted({abs(n) for node in products for n in _factors(node)} - {0}):
            if any(isclose(number, f) or isclose(1 / number, f) for f in factors):
                self.doubts[name] = (
                    f"its units are converted for you, and its factor of "
                    f"{max(number, 1 / number):g} may convert them a second time. Take it out."
                )


def _is_product(node: ast.AST) -> bool:
    return isinstance(node, ast.BinOp) and isinstance(node.op, ast.Mult | ast.Div)


def _factors(node: Any) -> list[float]:
    """The bare numbers that the whole of a formula is multiplied by."""
    if not (expression := checked_expression(node)).names:
        with np.errstate(all="ignore"):
            return [float(expression.evaluate({}, np))]
    if isinstance(node, ast.UnaryOp):
        return _factors(node.operand)
    if isinstance(node, ast.Call) and ast.unparse(node.func) == "abs":
        return _factors(node.args[0])
    if not _is_product(node):
        return []
    below = isinstance(node.op, ast.Div)
    return _factors(node.left) + [1 / n if below and n else n for n in _factors(node.right)]


def _is_standard(unit: Any) -> bool:
    """Whether it is made of kN, m and days, as bare numbers are."""
    mass, length, time = (unit.dimensionality[f"[{base}]"] for base in ("mass", "length", "time"))
    kN, m, day = map(unit_registry().Unit, ("kN", "m", "day"))
    return unit_ratio(unit, kN**mass * m ** (length - mass) * day ** (time + 2 * mass)) == 1


def _holds(whole: Any, part: Any) -> bool:
    """Whether one unit is written with another in it, as mm/ft is with mm."""
    ours, theirs = (dict(unit_registry().Quantity(1, u).unit_items()) for u in (whole, part))
    return theirs.items() <= ours.items()
