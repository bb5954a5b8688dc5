"""Gathering parameters onto dimensions, from whichever table of the config gives them."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from math import prod
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sweep.config.expr_units import Conversion, written_unit
from sweep.config.values import checked, decimals, single_value
from sweep.core.bounds import Unknown
from sweep.core.declaration import RESERVED_NAMES, Model, Parameter, split_number
from sweep.core.errors import InputError, listing, located, suggest
from sweep.core.expressions import Expression, in_evaluation_order
from sweep.core.limits import MAX_DERIVED_VALUES, MAX_DIMENSIONS, MAX_FAMILY_MEMBERS, MAX_FREE
from sweep.core.study import Input

# An expr may have its extremes inside the bounds, so it is tried at up to this many values of each.
_PROBES, _MOST_PROBED = 9, 1_000_000


@dataclass
class Draft:
    """A study's dimensions and inputs while they are being gathered."""

    model: Model
    variables: Collection[str] = ()
    sizes: dict[str, int] = field(default_factory=dict)
    inputs: dict[str, Input] = field(default_factory=dict)
    labels: dict[str, Input] = field(default_factory=dict)
    expressions: dict[str, Expression] = field(default_factory=dict)
    free: dict[str, Unknown] = field(default_factory=dict)
    defaults: dict[str, Any] = field(default_factory=dict)
    # Of the variables that have one.
    units: dict[str, str] = field(default_factory=dict)
    read_by_results: Collection[str] = ()

    @property
    def read_by_exprs(self) -> set[str]:
        return {name for expression in self.expressions.values() for name in expression.names}

    def declaration(self, name: str) -> Parameter:
        """What `name` stands for: one of the model's parameters, or one of the user's variables."""
        declared = self.model.parameter(name)
        if name in self.variables:
            taken = declared or self.model.output(name) or name in {*RESERVED_NAMES, "pi"}
            if taken or not name.isidentifier():
                raise InputError("a variable needs a plain name that the model does not use.")
            return Parameter(name, self.units.get(name, "1"))
        if declared is None or "#" in name:
            # A family is offered with the number that the user typed.
            number = max(split_number(name)[1], 1)
            known = [parameter.member(number) for parameter in self.model.parameters]
            raise InputError(f"{self.model.name} has no such parameter. {suggest(name, known)}")
        if split_number(name)[1] > MAX_FAMILY_MEMBERS and declared.numbered:
            raise InputError(f"numbers stop at the limit of {MAX_FAMILY_MEMBERS}.")
        return declared

    def declare(self, name: str, spec: Any = None) -> Parameter:
        """`declaration`, where a name that exprs read and the model lacks becomes a variable."""
        if name in {*self.read_by_exprs, *self.read_by_results} and not self.model.parameter(name):
            self.variables = (*self.variables, name)
            self.note_unit(name, spec)
        return self.declaration(name)

    def note_unit(self, name: str, spec: Any) -> None:
        """Give a variable the first unit that its values are written with."""
        if unit := written_unit(spec):
            self.units[name] = unit

    def key(self, name: str) -> str:
        """Where in the config `name` belongs."""
        return f"{'variables' if name in self.variables else 'parameters'}.{name}"

    def add(self, name: str, dims: tuple[str, ...], values: NDArray[Any]) -> None:
        if name in self.inputs:
            raise InputError("is given twice, in [cases] and here. Keep one.")
        self._claim(dims, values.shape)
        self.inputs[name] = self._in_order(dims, values) if dims[1:] else Input(dims, values)

    def add_free(self, unknown: Unknown) -> None:
        if len(self.free) == MAX_FREE:
            raise InputError(f"at most {MAX_FREE} parameters can be free. Fix some.")
        self.free[unknown.name] = unknown
        self.add(unknown.name, (unknown.name,), np.array([unknown.low, unknown.high]))

    def add_label(self, name: str, dim: str, values: NDArray[Any]) -> None:
        self._claim((dim,), values.shape)
        if name in self.labels and not np.array_equal(self.labels[name].values, values):
            raise InputError(f'its "{name}" coordinate differs from an earlier one. Align them.')
        self.labels[name] = Input((dim,), values)

    def add_defaults(self) -> None:
        for parameter in self.model.parameters:
            given = parameter.name in self.inputs or parameter.name in self.expressions
            if parameter.default is not None and not parameter.numbered and not given:
                self.add(parameter.name, (), value := single_value(parameter.default, parameter))
                self.defaults[parameter.name] = value.item()

    def derive(self) -> None:
        """Evaluate the exprs, each over just the dimensions of what it reads."""
        if not self.expressions:
            return
        with located("parameters"):
            self.expressions = in_evaluation_order(self.expressions)
        self._probe()
        exact: dict[str, Input] = dict(self.inputs)
        conversion = Conversion(self.units)
        for name, expression in self.expressions.items():
            with located(self.key(name)):
                if conversion.applies(expression) and expression.names <= exact.keys():
                    read = {n: self.declaration(n).unit for n in expression.names}
                    target = None if name in self.variables else self.declaration(name).unit
                    expression = conversion.checked(name, expression, read, target)
                    self.expressions[name] = expression
                dims, values = exact[name] = self._evaluated(expression, exact)
                declared, free = self.declaration(name), listing(d for d in dims if d in self.free)
                if free and declared.integer:
                    raise InputError(f"is a whole number, so it cannot follow {free}.")
                try:
                    if not declared.integer:
                        checked(values, declared)
                except InputError as error:
                    within = f" It must hold all through the bounds of {free}." if free else ""
                    raise InputError(f"{error}{within}") from None
                self.add(name, dims, checked(decimals(values), declared))

    def _probe(self) -> None:
        probed = [unknown for name, unknown in self.free.items() if name in self.read_by_exprs]
        read = (self.inputs[name].dims for name in self.read_by_exprs if name in self.inputs)
        room = _MOST_PROBED / prod(self.sizes[d] for d in set().union(*read) - {*self.free})
        count = next((n for n in range(_PROBES, 2, -2) if n ** len(probed) <= room), 2)
        for unknown in probed:
            spaced = np.geomspace if unknown.log else np.linspace
            self.sizes[unknown.name] = count
            self.inputs[unknown.name] = Input(
                (unknown.name,), spaced(unknown.low, unknown.high, count)
            )

    def settle_labels(self) -> None:
        """Refuse a name that would stand for two things in the cube."""
        for name in (*self.sizes, *self.labels):
            if self.model.output(name) or name in RESERVED_NAMES - {"case", "sample"}:
                raise InputError(
                    f'a dimension cannot be called "{name}": a variable has that name.'
                )
            if name not in self.inputs:
                continue
            label, given = self.labels.pop(name, None), self.inputs[name]
            if given.dims != (name,) or (label and not np.array_equal(label.values, given.values)):
                raise InputError(
                    f'{self.key(name)}: differs from the coordinate "{name}" of a DataArray. '
                    "Rename that dimension, or give both the same values."
                )

    def _claim(self, dims: tuple[str, ...], shape: tuple[int, ...]) -> None:
        for dim, size in zip(dims, shape, strict=True):
            if self.sizes.setdefault(dim, size) != size:
                raise InputError(
                    f'has {size} values along "{dim}", where others have {self.sizes[dim]}.'
                )
        if len(self.sizes) - len(self.free) > MAX_DIMENSIONS:
            raise InputError(
                f"a sweep has at most {MAX_DIMENSIONS} axes. Use [cases] or [samples]."
            )

    def _in_order(self, dims: tuple[str, ...], values: NDArray[Any]) -> Input:
        ordered = tuple(dim for dim in self.sizes if dim in dims)
        return Input(ordered, values.transpose([dims.index(dim) for dim in ordered]))

    def _evaluated(self, expression: Expression, known: Mapping[str, Input]) -> Input:
        for name in sorted(expression.names):
            if name not in known:
                options = [*self.inputs, *self.expressions]
                raise InputError(
                    f'the expr reads "{name}", which has no value. {suggest(name, options)}'
                )
            if known[name].values.dtype.kind not in "iuf":
                raise InputError(f'the expr reads "{name}", which is not a number.')
        read = {name: known[name] for name in expression.names}
        dims = tuple(dim for dim in self.sizes if any(dim in given.dims for given in read.values()))
        shape = [self.sizes[dim] for dim in dims]
        if prod(shape) > MAX_DERIVED_VALUES:
            raise InputError(
                f"its {prod(shape):.3g} values are past the limit of {MAX_DERIVED_VALUES:,}."
            )
        spread = {
            name: values.astype(float).reshape([self.sizes[d] if d in own else 1 for d in dims])
            for name, (own, values) in read.items()
        }
        with np.errstate(all="ignore"):
            return Input(dims, np.asarray(expression.evaluate(spread, np)))
