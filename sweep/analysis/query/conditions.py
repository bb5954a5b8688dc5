"""Conditions such as "sigma_z > 40 and z <= 2". The text is parsed, never executed."""

import ast
import operator
from collections.abc import Callable
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np
import xarray as xr

from sweep.core.errors import InputError
from sweep.core.expressions import Expression, checked_expression, parse_syntax
from sweep.io.cube.reading import is_numeric, require_variable

_COMPARISONS: dict[type[ast.AST], Callable[[Any, Any], Any]] = {
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
    ast.Eq: operator.eq,
    # A missing value meets no condition.
    ast.NotEq: lambda left, right: (left < right) | (left > right),
}


@dataclass(frozen=True)
class Condition:
    """An operation on two or more expressions or conditions."""

    operation: Callable[[Any, Any], Any]
    operands: "tuple[Condition | Expression, ...]"

    @property
    def names(self) -> frozenset[str]:
        return frozenset().union(*(operand.names for operand in self.operands))

    def evaluate(self, values: Any, xp: Any = np) -> Any:
        return reduce(self.operation, (operand.evaluate(values, xp) for operand in self.operands))


def parse_condition(text: str, cube: xr.Dataset) -> Condition:
    """A condition on the variables and coordinates of `cube`, in their own units."""
    condition = _condition(parse_syntax(text, "sigma_z > 40"))
    if not condition.names:
        raise InputError("the condition names no variable.")
    for name in sorted(condition.names):
        if not is_numeric(cube[name] if name in cube.coords else require_variable(cube, name)):
            raise InputError(f'"{name}" is not a number. Select it with --at.')
    return condition


def _condition(node: ast.expr) -> Condition:
    if isinstance(node, ast.BoolOp):
        join = operator.and_ if isinstance(node.op, ast.And) else operator.or_
        return Condition(join, tuple(map(_condition, node.values)))
    if not isinstance(node, ast.Compare) or any(type(op) not in _COMPARISONS for op in node.ops):
        raise InputError('write comparisons joined by "and" or "or", like "sigma_z > 40".')
    sides = [checked_expression(side) for side in (node.left, *node.comparators)]
    links = (
        Condition(_COMPARISONS[type(op)], (sides[i], sides[i + 1])) for i, op in enumerate(node.ops)
    )
    return Condition(operator.and_, tuple(links))
