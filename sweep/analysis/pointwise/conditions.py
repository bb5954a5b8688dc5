"""Conditions such as "settlement > 25 or tilt > 2". The text is parsed, never executed."""

import ast
import re
from itertools import pairwise, product
from typing import NamedTuple

from sweep.core.errors import InputError
from sweep.core.expressions import Expression, checked_expression, parse_syntax

_EXAMPLE = "settlement > 25"
_MOST_MODES = 64
_WITH_UNIT = re.compile(
    r"([^<>]+[<>]=?\s*[-+]?(?:\d+\.?\d*|\.\d+)(?>[eE][-+]?\d+)?+)\s*((?:%|[^\W\d_])[^<>\s]*)\s*"
)


class Comparison(NamedTuple):
    """True where `greater` exceeds `lesser`, or equals it unless `strict`.

    A side that is a number may have been written with a `unit`.
    """

    greater: Expression
    lesser: Expression
    strict: bool
    text: str
    unit: str = ""

    @property
    def names(self) -> frozenset[str]:
        return self.greater.names | self.lesser.names


# One way to fail: all of its comparisons are true.
Mode = tuple[Comparison, ...]


def failure_modes(text: str) -> list[Mode]:
    """The ways in which a condition can be true."""
    return _read(text, False)


def breaches(text: str) -> list[Mode]:
    """The ways in which a requirement can be broken."""
    return _read(text, True)


def _read(text: str, negated: bool) -> list[Mode]:
    bare, unit = match.groups() if (match := _WITH_UNIT.fullmatch(text[:500])) else (text, "")
    return _modes(parse_syntax(bare, _EXAMPLE), negated, unit)


def _modes(node: ast.expr, negated: bool, unit: str) -> list[Mode]:
    if isinstance(node, ast.BoolOp):
        parts = [_modes(part, negated, unit) for part in node.values]
        together = isinstance(node.op, ast.And)
    elif isinstance(node, ast.Compare):
        links = zip(node.ops, pairwise([node.left, *node.comparators]), strict=True)
        parts = [[(_comparison(op, *sides, negated, unit),)] for op, sides in links]
        together = True
    else:
        raise InputError(
            f'"{ast.unparse(node):.60}" is not a comparison. Write it like "{_EXAMPLE}".'
        )
    if together == negated:
        return [mode for part in parts for mode in part]
    modes: list[Mode] = [()]
    for part in parts:
        modes = [first + second for first, second in product(modes, part)]
        if len(modes) > _MOST_MODES:
            raise InputError(f"its parts combine in more than {_MOST_MODES} ways. Simplify it.")
    return modes


def _comparison(
    op: ast.cmpop, left: ast.expr, right: ast.expr, negated: bool, unit: str
) -> Comparison:
    text = f"{ast.unparse(ast.Compare(left, [op], [right]))} {unit}".strip()
    if not isinstance(op, ast.Lt | ast.LtE | ast.Gt | ast.GtE):
        raise InputError(f'"{text:.60}" must compare with <, <=, > or >=.')
    first, second = checked_expression(left), checked_expression(right)
    if not first.names | second.names:
        raise InputError(f'"{text:.60}" names no output, reduction or parameter.')
    if isinstance(op, ast.Lt | ast.LtE) != negated:
        first, second = second, first
    return Comparison(first, second, isinstance(op, ast.Lt | ast.Gt) != negated, text, unit)
