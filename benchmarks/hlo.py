"""What a program costs on a GPU, read from the text of its compiled form.

These are estimates. A kernel is taken to read each operand and write each result once, and each
arithmetic step to be one operation, a quotient or a root being ten. A loop that ends on a
condition is counted for one turn, and a branch as its costliest arm.
"""

import re
from functools import cache
from math import prod
from typing import NamedTuple

_STEP = re.compile(r"\s*(?:ROOT )?%?([\w.\-]+) = (\(.*?\)|\S+) ([\w\-]+)\((.*?)\)(.*)")
_ARRAY = re.compile(r"\b(pred|[a-z]+?(\d+))\[([\d,]*)\]")
_FREE = {"parameter", "constant", "tuple", "get-tuple-element", "bitcast", "opt-barrier"}
_PLAIN = {"add", "subtract", "multiply", "maximum", "minimum"}
_SLOW = {"divide", "sqrt", "rsqrt", "exponential", "log", "power", "atan2", "sine", "cosine"}
_ON_HOST = r'custom_call_target="([^"]*(?:callback|lapack|cpu|Host)[^"]*)"| (send|recv|\w+feed)\('
# A launch takes about as long as moving this many bytes.
_SMALL_BYTES = 2**22


class Cost(NamedTuple):
    """`waiting_loops` ask the host at each turn whether to go on.

    `small_loops` have a fixed number of turns, and do less in each than its launches take.
    """

    kernels: int = 0
    loops: int = 0
    waiting_loops: int = 0
    small_loops: int = 0
    traffic: float = 0
    flops: float = 0


def host_calls(text: str) -> list[str]:
    return ["".join(found) for found in re.findall(_ON_HOST, text)]


def low_precision_products(text: str) -> int:
    """How many matrix products of float32 may be done in TF32."""
    products = re.findall(r"= \(?f32\[.*(?: dot\(|__cublas).*", text)
    return sum("highest" not in product.lower() for product in products)


def cost(text: str) -> Cost:
    bodies: dict[str, list[tuple[str, ...]]] = {}
    for line in text.splitlines():
        if start := re.match(r"(ENTRY )?%?([\w.\-]+) \(.*\{$", line):
            steps = bodies["" if start[1] else start[2]] = []
        elif bodies and (step := _STEP.match(line)):
            steps.append(step.groups())

    @cache
    def of(name: str, fused: bool) -> Cost:
        types = {step[0]: step[1] for step in bodies[name]}
        parts = [Cost()]
        for _, kind, operation, operands, rest in bodies[name]:
            given = [types.get(operand, "") for operand in re.findall(r"%([\w.\-]+)", operands)]
            called = re.findall(r"%([\w.\-]+)", rest.partition(", metadata")[0])
            if operation == "while":
                parts.append(_loop(of(re.findall(r"body=%([\w.\-]+)", rest)[0], False), rest))
            elif operation in ("conditional", "call"):
                arms = (of(arm, fused) for arm in called if arm in bodies)
                parts.append(max(arms, key=lambda arm: arm.traffic))
            elif operation not in _FREE:
                inner = of(called[0], True).flops if operation == "fusion" else 0
                moved = 0 if fused else _moved(kind, given, bodies.get(next(iter(called), ""), []))
                flops = inner + _flops(operation, kind, given, rest)
                parts.append(Cost(kernels=int(not fused), traffic=moved, flops=flops))
        return Cost(*map(sum, zip(*parts, strict=True)))

    return of("", False)


def _loop(body: Cost, details: str) -> Cost:
    known = re.search(r'known_trip_count":\{"n":"(\d+)"', details)
    turns = int(known[1]) if known else 1
    small = bool(known) and body.traffic < _SMALL_BYTES * body.kernels
    return Cost(
        turns * body.kernels,
        body.loops + 1,
        body.waiting_loops + (not known),
        body.small_loops + small,
        turns * body.traffic,
        turns * body.flops,
    )


def _moved(kind: str, given: list[str], inside: list[tuple[str, ...]]) -> float:
    """A kernel that updates part of an array in place, or reads part, is not charged the whole."""
    operations = {step[2] for step in inside}
    if "dynamic-update-slice" in operations or "scatter" in operations:
        given = [each for each in given if _bytes(each) < _bytes(kind)]
        return 2 * sum(map(_bytes, given))
    if operations & {"dynamic-slice", "gather"}:
        return _bytes(kind) + sum(min(_bytes(each), _bytes(kind)) for each in given)
    return _bytes(kind) + sum(map(_bytes, given))


def _flops(operation: str, kind: str, given: list[str], details: str) -> float:
    if not kind.lstrip("(").startswith(("f", "c")):
        return 0
    if operation == "reduce":
        return sum(map(_size, given))
    if operation == "dot" or "__cublas$" in details:
        summed = re.search(r'lhs_contracting_dim\w*"?[=:][\[{]"?(\d)', details)
        return 2 * _size(kind) * (_shape(given[0])[int(summed[1])] if summed else 1)
    return _size(kind) * ((operation in _PLAIN) + 10 * (operation in _SLOW))


def _shape(kind: str) -> list[int]:
    found = _ARRAY.search(kind)
    return [int(n) for n in found[3].split(",") if n] if found else []


def _size(kind: str) -> int:
    return prod(_shape(kind))


def _bytes(kind: str) -> float:
    """Of an array or a tuple, less any workspace of a library."""
    arrays = (found for found in _ARRAY.finditer(kind) if found[1] != "s8" or kind[0] != "(")
    return sum(int(found[2] or 8) / 8 * _size(found[0]) for found in arrays)
