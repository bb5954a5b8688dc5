"""Arithmetic on parameters, from text. The syntax tree is walked; nothing is ever executed."""

import ast
import operator
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import reduce
from graphlib import CycleError, TopologicalSorter
from math import isfinite, pi
from types import ModuleType
from typing import Any

from sweep.core.errors import InputError, suggest
from sweep.core.limits import MAX_EXPRESSION_DEPTH, MAX_EXPRESSION_LENGTH

_OPERATORS: dict[type[ast.AST], Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
}
_PLAIN = ("sqrt", "exp", "log", "log10", "abs")
# Angles are in degrees everywhere, and the names say so.
_IN_DEGREES = {"sind": "sin", "cosd": "cos", "tand": "tan"}
_OF_SEVERAL = {"min": "minimum", "max": "maximum"}


@dataclass(frozen=True)
class Expression:
    """A checked formula, and the names that it reads."""

    text: str
    names: frozenset[str]
    tree: ast.expr = field(repr=False, compare=False)

    def evaluate(self, values: Mapping[Any, Any], xp: ModuleType) -> Any:
        """Its value, computed with `xp`: numpy or jax.numpy."""
        return _evaluate(self.tree, values, xp)

    def generalised(self, numbers: list[float]) -> "Expression":
        """The same formula, reading its numbers by the names "#0", "#1", ... of their places in
        `numbers`, to which they are added. Exponents stay, since a power compiles to suit them."""

        def named(node: Any) -> Any:
            match node:
                case ast.Constant(value=int() | float() as number):
                    numbers.append(float(number))
                    return ast.Name(f"#{len(numbers) - 1}")
                case ast.UnaryOp():
                    return ast.UnaryOp(node.op, named(node.operand))
                case ast.BinOp(op=op, left=left, right=right):
                    power = isinstance(op, ast.Pow)
                    return ast.BinOp(named(left), op, right if power else named(right))
                case ast.Call():
                    return ast.Call(node.func, [*map(named, node.args)], [])
            return node

        return checked_expression(named(self.tree))


def parse_expression(text: str) -> Expression:
    """Check that `text` is arithmetic, or refuse it."""
    return checked_expression(parse_syntax(text, "1.5 * height"))


def parse_syntax(text: str, example: str) -> ast.expr:
    if len(text) > MAX_EXPRESSION_LENGTH:
        raise InputError(
            f"the expr is longer than the limit of {MAX_EXPRESSION_LENGTH} characters."
        )
    try:
        return ast.parse(text.strip(), mode="eval").body
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        raise InputError(f'cannot read "{text:.80}". Write it like "{example}".') from None


def checked_expression(tree: ast.expr) -> Expression:
    names = _names(tree, 1)
    return Expression(ast.unparse(tree), names, tree)


def in_evaluation_order(expressions: Mapping[str, Expression]) -> dict[str, Expression]:
    """The expressions, each after those that it reads."""
    graph = {name: sorted(expression.names) for name, expression in expressions.items()}
    try:
        order = list(TopologicalSorter(graph).static_order())
    except CycleError as error:
        cycle = " -> ".join(reversed(error.args[1]))
        raise InputError(f"the exprs are circular: {cycle}. Give one of them a value.") from None
    return {name: expressions[name] for name in order if name in expressions}


def _names(node: ast.expr, depth: int) -> frozenset[str]:
    if depth > MAX_EXPRESSION_DEPTH:
        raise InputError(f"the expr is nested deeper than the limit of {MAX_EXPRESSION_DEPTH}.")
    operands: list[ast.expr]
    match node:
        case ast.Constant(value=int() | float() as value) if not isinstance(value, bool):
            if abs(value) > 1e300 or not isfinite(value):
                raise InputError("the expr holds a number that is not finite.")
            operands = []
        case ast.Name(id=name):
            return frozenset({name} - {"pi"})
        case ast.UnaryOp(op=op, operand=operand) if type(op) in _OPERATORS:
            operands = [operand]
        case ast.BinOp(op=ast.BitXor()):
            raise InputError('write a power as "**", not "^".')
        case ast.BinOp(op=op, left=left, right=right) if type(op) in _OPERATORS:
            operands = [left, right]
        case ast.Call(func=ast.Name(id=function), args=operands, keywords=[]):
            _check_call(function, len(operands))
        case _:
            raise InputError("an expr holds only numbers, parameters, + - * / ** and functions.")
    return frozenset().union(*(_names(operand, depth + 1) for operand in operands))


def _check_call(function: str, count: int) -> None:
    known = (*_PLAIN, *_IN_DEGREES, *_OF_SEVERAL)
    if function not in known:
        raise InputError(f'an expr has no function "{function}". {suggest(function, known)}')
    if function in _OF_SEVERAL and count < 2:
        raise InputError(f"{function}() takes two values or more.")
    if function not in _OF_SEVERAL and count != 1:
        raise InputError(f"{function}() takes one value.")


def _evaluate(node: ast.expr, values: Mapping[str, Any], xp: ModuleType) -> Any:
    def value(operand: ast.expr) -> Any:
        return _evaluate(operand, values, xp)

    match node:
        case ast.Constant(value=int() | float() as number):
            return xp.asarray(float(number))
        case ast.Name(id=name):
            return xp.asarray(pi) if name == "pi" else values[name]
        case ast.UnaryOp(op=op, operand=operand):
            return _OPERATORS[type(op)](value(operand))
        case ast.BinOp(op=op, left=left, right=right):
            return _OPERATORS[type(op)](value(left), value(right))
        case ast.Call(func=ast.Name(id=function), args=arguments):
            if function in _OF_SEVERAL:
                return reduce(getattr(xp, _OF_SEVERAL[function]), map(value, arguments))
            if function in _IN_DEGREES:
                return getattr(xp, _IN_DEGREES[function])(xp.deg2rad(value(arguments[0])))
            return getattr(xp, function)(value(arguments[0]))
    raise AssertionError(f"unchecked syntax: {ast.dump(node)}")
