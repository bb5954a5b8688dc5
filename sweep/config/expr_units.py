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
    return unit if unit and _ratio(parse_unit(unit), _pure()) is None else ""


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
        term = _term(expression.tree, known)
        if target is not None:
            needed = "a pure number" if target == "1" else f"in {target}"
            return checked_expression(_converted(term, parse_unit(target), f"{name} is {needed}"))
        if _ratio(term[1], _pure()) is not None:
            term = _converted(term, _pure(), ""), _pure()
        else:
            self.units[name] = f"{term[1]:~C}".replace("**", "^")
        self._derived[name] = term[1]
        return checked_expression(term[0])


def _term(node: ast.expr, known: Mapping[str, Any]) -> Term:
    match node:
        case ast.Name(id=name) if name in known:
            return node, known[name]
        case ast.UnaryOp(op=op, operand=operand):
            tree, unit = _term(operand, known)
            return ast.UnaryOp(op, tree), unit
        case ast.BinOp(op=ast.Pow(), left=left, right=right):
            return _power(_term(left, known), _term(right, known))
        case ast.BinOp(op=op, left=left, right=right):
            (a, first), (b, second) = terms = _term(left, known), _term(right, known)
            if isinstance(op, ast.Mult | ast.Div):
                unit = first * second if isinstance(op, ast.Mult) else first / second
            else:
                (a, b), unit = _alike([*terms])
            return ast.BinOp(a, op, b), unit
        case ast.Call(func=ast.Name(id=function) as called, args=arguments):
            operands, unit = _operands(function, [_term(each, known) for each in arguments])
            return ast.Call(called, operands, []), unit
    return node, _pure()


def _operands(function: str, terms: list[Term]) -> tuple[list[ast.expr], Any]:
    """A function's operands, and the unit of its result."""
    (tree, unit), degree = terms[0], parse_unit("degree")
    if function in ("min", "max", "abs"):
        return _alike(terms)
    if function == "sqrt":
        return [tree], unit**0.5
    is_angle = function in ("sind", "cosd", "tand") and _ratio(unit, degree) is not None
    cause = f"{function}() takes {'an angle' if function.endswith('d') else 'a pure number'}"
    return [_converted(terms[0], degree if is_angle else _pure(), cause)], _pure()


def _power(base: Term, exponent: Term) -> Term:
    raised = _converted(exponent, _pure(), "an exponent is a pure number")
    if (number := checked_expression(raised)).names or _ratio(base[1], _pure()) is not None:
        cause = "only a pure number can have an exponent that varies"
        return ast.BinOp(_converted(base, _pure(), cause), ast.Pow(), raised), _pure()
    return ast.BinOp(base[0], ast.Pow(), raised), base[1] ** float(number.evaluate({}, np))


def _alike(terms: list[Term]) -> tuple[list[ast.expr], Any]:
    """Terms that are added or compared, in the unit of the first. Zero is zero in any unit."""
    lead, unit = next((term for term in terms if not _is_zero(term[0])), terms[0])
    cause = f'"{ast.unparse(lead):.60}", which it is added to or compared with, {_is(unit)}'
    return [t[0] if _is_zero(t[0]) else _converted(t, unit, cause) for t in terms], unit


def _converted(term: Term, target: Any, cause: str) -> ast.expr:
    tree, unit = term
    if (factor := _ratio(unit, target)) is None:
        raise InputError(
            f'"{ast.unparse(tree):.60}" {_is(unit)}, but {cause}. This expr reads a variable with '
            "a unit, so its units are checked. Make any constant that has one a variable too."
        )
    return tree if factor == 1 else ast.BinOp(tree, ast.Mult(), ast.Constant(factor))


def _ratio(unit: Any, target: Any) -> float | None:
    (given, base), (wanted, other) = map(unit_registry().get_root_units, (unit, target))
    return tidy(given / wanted) if base == other else None


def _is(unit: Any) -> str:
    return "is a pure number" if _ratio(unit, _pure()) is not None else f"is in {unit:~C}"


def _is_zero(node: ast.expr) -> bool:
    return isinstance(node, ast.Constant) and node.value == 0


def _pure() -> Any:
    return unit_registry().dimensionless
