"""Variables that have units, and the exprs that read them: those are checked and converted."""

import ast
import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from sweep.config.values import is_list
from sweep.core.errors import InputError
from sweep.core.expressions import Expression, checked_expression
from sweep.core.units import parse_unit, tidy, unit_registry

_WITH_UNIT = re.compile(r"\s*[-+]?(?:\d+\.?\d*|\.\d+)(?>[eE][-+]?\d+)?+\s*([^\d.,\s].*?)\s*")

_ADVICE = (
    "This expr reads a variable with a unit, so its units are checked. Make any constant that has "
    "one a variable too."
)

# A piece of an expr, and its Pint unit.
Term = tuple[ast.expr, Any]


def written_unit(spec: Any) -> str:
    """The first unit in any form of value. A pure number has none, even as a percentage."""
    if isinstance(spec, Mapping):
        spec = [value for key, value in spec.items() if key != "expr"]
    if isinstance(spec, str):
        unit = match[1] if (match := _WITH_UNIT.fullmatch(spec[:100])) else ""
    elif hasattr(spec, "attrs"):
        unit = spec.attrs.get("units", "")
    else:
        listed = is_list(spec) and not hasattr(spec, "dtype") and not isinstance(spec, range)
        return next(filter(None, map(written_unit, spec if listed else ())), "")
    return unit if unit and unit_ratio(parse_unit(unit), pure()) is None else ""


class Conversion:
    """Rewrites exprs with the factors that their units call for. It adds to `units`."""

    def __init__(self, units: dict[str, str]) -> None:
        self.units = units
        # Of derived variables, which may have a unit that cannot be written in a config.
        self._derived: dict[str, Any] = {}

    def applies(self, expression: Expression) -> bool:
        return not expression.names.isdisjoint({*self.units, *self._derived})

    def checked(
        self, name: str, expression: Expression, read: Mapping[str, str], target: str | None
    ) -> Expression:
        """The expr in the unit `target`. A variable has none, and takes that of its expr."""
        known = {n: self._derived[n] if n in self._derived else parse_unit(read[n]) for n in read}
        terms = Terms(known, _ADVICE)
        term = terms.of(expression.tree)
        if target is not None:
            needed = "a pure number" if target == "1" else f"in {target}"
            return checked_expression(
                terms.converted(term, parse_unit(target), f"{name} is {needed}")
            )
        if unit_ratio(term[1], pure()) is not None:
            term = terms.converted(term, pure(), ""), pure()
        else:
            self.units[name] = f"{term[1]:~C}".replace("**", "^")
        self._derived[name] = term[1]
        return checked_expression(term[0])


class Terms:
    """The units of the pieces of an expr, and the `factors` that it takes to make them agree.

    If `loose`, a bare number takes the unit of what it is added to or compared with, and units
    cancel as soon as they can. `advice` ends a refusal.
    """

    def __init__(self, known: Mapping[str, Any], advice: str, loose: bool = False) -> None:
        self.known, self.advice, self.loose = known, advice, loose
        self.factors: list[float] = []

    def of(self, node: ast.expr) -> Term:
        match node:
            case ast.Name(id=name) if name in self.known:
                return node, self.known[name]
            case ast.UnaryOp(op=op, operand=operand):
                tree, unit = self.of(operand)
                return ast.UnaryOp(op, tree), unit
            case ast.BinOp(op=ast.Pow(), left=left, right=right):
                return self._power(self.of(left), self.of(right))
            case ast.BinOp(op=ast.Mult() | ast.Div() as op, left=left, right=right):
                return self._product(self.of(left), op, self.of(right))
            case ast.BinOp(op=op, left=left, right=right):
                (a, b), unit = self._alike([self.of(left), self.of(right)])
                return ast.BinOp(a, op, b), unit
            case ast.Call(func=ast.Name(id=function) as called, args=arguments):
                operands, unit = self._operands(function, [*map(self.of, arguments)])
                return ast.Call(called, operands, []), unit
        return node, pure()

    def converted(self, term: Term, target: Any, cause: str) -> ast.expr:
        tree, unit = term
        if (factor := unit_ratio(unit, target)) is None:
            raise InputError(f'"{ast.unparse(tree):.60}" {_is(unit)}, but {cause}. {self.advice}')
        self.factors += [factor] * (factor != 1)
        return scaled(tree, factor)

    def _product(self, left: Term, op: ast.operator, right: Term) -> Term:
        (a, first), (b, second) = left, right
        term = ast.BinOp(a, op, b), first * second if isinstance(op, ast.Mult) else first / second
        if self.loose and pure() not in (first, second):
            for unit in (pure(), first, second):
                if unit_ratio(term[1], unit) is not None:
                    return self.converted(term, unit, ""), unit
        return term

    def _operands(self, function: str, terms: list[Term]) -> tuple[list[ast.expr], Any]:
        """A function's operands, and the unit of its result."""
        (tree, unit), degree = terms[0], parse_unit("degree")
        if function in ("min", "max", "abs"):
            return self._alike(terms)
        if function == "sqrt":
            return [tree], unit**0.5
        is_angle = function in ("sind", "cosd", "tand") and unit_ratio(unit, degree) is not None
        cause = f"{function}() takes {'an angle' if function.endswith('d') else 'a pure number'}"
        return [self.converted(terms[0], degree if is_angle else pure(), cause)], pure()

    def _power(self, base: Term, exponent: Term) -> Term:
        raised = self.converted(exponent, pure(), "an exponent is a pure number")
        if (number := checked_expression(raised)).names or unit_ratio(base[1], pure()) is not None:
            cause = "only a pure number can have an exponent that varies"
            return ast.BinOp(self.converted(base, pure(), cause), ast.Pow(), raised), pure()
        return ast.BinOp(base[0], ast.Pow(), raised), base[1] ** float(number.evaluate({}, np))

    def _alike(self, terms: list[Term]) -> tuple[list[ast.expr], Any]:
        """Terms that are added or compared, in the unit of the first."""
        lead, unit = next((term for term in terms if not self._fits_any(term[0])), terms[0])
        cause = f'"{ast.unparse(lead):.60}", which it is added to or compared with, {_is(unit)}'
        trees = [t[0] if self._fits_any(t[0]) else self.converted(t, unit, cause) for t in terms]
        return trees, unit

    def _fits_any(self, node: ast.expr) -> bool:
        """Zero is zero in any unit."""
        is_zero = isinstance(node, ast.Constant) and node.value == 0
        return is_zero or (self.loose and not checked_expression(node).names)


def scaled(tree: ast.expr, factor: float) -> ast.expr:
    return tree if factor == 1 else ast.BinOp(tree, ast.Mult(), ast.Constant(factor))


def unit_ratio(unit: Any, target: Any) -> float | None:
    (given, base), (wanted, other) = map(unit_registry().get_root_units, (unit, target))
    return tidy(given / wanted) if base == other else None


def _is(unit: Any) -> str:
    return "is a pure number" if unit_ratio(unit, pure()) is not None else f"is in {unit:~C}"


def pure() -> Any:
    return unit_registry().dimensionless
