"""A study's model as one JAX function: exprs, kernel, derivatives and flags, over any axes."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from copy import copy
from dataclasses import replace
from functools import partial
from typing import Any

import cloudpickle
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from numpy.typing import NDArray

from sweep.core.compiling import Key
from sweep.core.errors import InputError, RunError, listing
from sweep.core.limits import MAX_VARIANTS
from sweep.core.mapping import Axis, Mapped, map_axis
from sweep.core.study import Input, Study
from sweep.core.variables import derivative_name

Scalars = Mapping[str, Array]
Constants = tuple[Mapping[str, Any], Sequence[Any]]
Evaluation = tuple[dict[str, Array], dict[str, Array]]

# The input that picks one combination of the static parameters. No parameter can have this name.
VARIANT = "#variant"
# Among those parameters, the kind of case.
_KIND = "#kind"


class _Slot(int):
    """The place of an array among the constants."""


class ModelFunction:
    """The function from the study's `inputs`, and its free parameters, to its results.

    The results are the outputs and echoed inputs, their derivatives, and a boolean for each flag.
    Derivatives are total: they follow a parameter through the exprs that read it. Static
    parameters that vary become the branches of one switch, so a sweep still compiles once.

    No value of the study is built into the function, but for those in its `signature`. The numbers
    in exprs and the arrays of a traced set-up are its `constants`, which are passed to it.
    """

    def __init__(self, study: Study) -> None:
        self.study = study
        self.inputs = _traced_inputs(study)
        self.variants, choice = _variants(study)
        if len(self.variants) > 1:
            self.inputs[VARIANT] = choice
        numbers: list[float] = []
        self._formulas = {n: expr.generalised(numbers) for n, expr in study.expressions.items()}
        model = study.model
        kinds = [study.kinds[fixed.pop(_KIND, 0)] for fixed in self.variants]
        self._members = [_members(kind) for kind in kinds]
        setups = [
            model.prepare(kind.fixing(fixed)) if model.prepare else None
            for kind, fixed in zip(kinds, self.variants, strict=True)
        ]
        self._setups: list[Any]
        arrays, self._setups = _split(setups) if model.traced_setup else ([], setups)
        self.constants: Constants = ({f"#{i}": np.array(n) for i, n in enumerate(numbers)}, arrays)

    @property
    def signature(self) -> Key:
        """Equal for studies that the same compiled programs serve, given the same dimensions."""
        study = self.study
        try:
            setups: object = cloudpickle.dumps(self._setups)
        except Exception:
            setups = object()
        formulas = {name: formula.text for name, formula in self._formulas.items()}
        names = [*self.inputs], study.free, study.outputs, study.derivatives, study.echoed
        lacking = self._members if study.blanks else ()
        shapes = [(array.shape, array.dtype.str) for array in self.constants[1]]
        return Key(study.model, setups).adding(names, formulas, self.variants, shapes, lacking)

    def __call__(self, given: Scalars, constants: Constants) -> dict[str, Array]:
        """The results at one point."""
        branches = [partial(self._results, variant) for variant in range(len(self.variants))]
        if len(branches) == 1:
            return branches[0](given, constants)
        results: dict[str, Array] = jax.lax.switch(given[VARIANT], branches, given, constants)
        return results

    def over(self, axes: Sequence[Axis], given: Scalars, constants: Constants) -> dict[str, Array]:
        """The results along `axes`. Along one that a result does not vary on, its length is one."""
        # Traced once as a whole, the kernel is mapped faster than operation by operation.
        function: Mapped = partial(jax.jit(self.__call__, inline=True), constants=constants)
        for axis in reversed(axes):
            function = map_axis(function, axis)
        return function(given)

    def without_derivatives(self) -> "ModelFunction":
        """The function of the outputs alone, with the same set-up."""
        plain = copy(self)
        plain.study = replace(self.study, derivatives=())
        return plain

    def _results(self, variant: int, given: Scalars, constants: Constants) -> dict[str, Array]:
        numbers, arrays = constants
        setup = self._setups[variant]
        if arrays:
            setup = jax.tree.map(lambda part: arrays[part] if type(part) is _Slot else part, setup)
        evaluate = partial(self._evaluate, {**given, **numbers}, variant, setup)
        outputs, raised, slopes = _differentiate(self.study, evaluate)
        results = dict(raised)
        voiding = [flag for flag in self.study.model.flags if not flag.caution]
        for name, value in outputs.items():
            void = [raised[flag.name] for flag in voiding if name not in flag.spares]
            void = [] if name in self.study.echoed else void
            results[name] = _masked(value, void)
            for by, slope in slopes.items():
                results[derivative_name(name, by)] = _masked(slope[name], [*void, jnp.isnan(value)])
        return results

    def _evaluate(
        self, given: Scalars, variant: int, setup: Any, increments: Scalars
    ) -> Evaluation:
        """Outputs and flags, with `increments` added to the parameters that they name."""
        study, fixed = self.study, self.variants[variant]
        values: dict[str, Any] = {**given, **fixed}
        values |= {name: values[name] + increments[name] for name in increments if name in values}
        for name, expression in self._formulas.items():
            if name not in fixed:
                known = {read: jnp.asarray(values[read], float) for read in expression.names}
                derived = jnp.asarray(expression.evaluate(known, jnp), float)
                values[name] = derived + increments[name] if name in increments else derived
        arguments = {p.keyword: values.get(p.name) for p in study.model.parameters}
        arguments |= {k: (*map(values.get, names),) for k, names in self._members[variant].items()}
        arguments |= {"outputs": study.outputs, "setup": setup}
        signature = inspect.signature(study.model.kernel).parameters
        if not any(argument.kind is argument.VAR_KEYWORD for argument in signature.values()):
            arguments = {name: value for name, value in arguments.items() if name in signature}
        flags = [flag.name for flag in study.model.flags]
        results = {**dict.fromkeys(flags, False), **study.model.kernel(**arguments)}
        present = {name for names in self._members[variant].values() for name in names}
        for name in study.echoed:
            declared = study.model.parameter(name)
            lacking = declared and declared.numbered and name not in present
            results[name] = jnp.nan if lacking else values[name]
        return (
            {name: _scalar(study, results, name, float) for name in study.outputs + study.echoed},
            {name: _scalar(study, results, name, bool) for name in flags},
        )


def _traced_inputs(study: Study) -> dict[str, Input]:
    """All inputs but the static, the derived and the free ones, with choices as their indices."""
    taken = {}
    skipped = {*study.static_names, *study.expressions, *study.free}
    for name, (dims, values) in study.inputs.items():
        if name in skipped:
            continue
        if name in study.blanks:
            # Every branch of the switch is computed on every case.
            values = np.where(blank := study.is_blank(name), values[blank.argmin()], values)
        declared = study.model.parameter(name)
        if declared and declared.choices:
            values = (values[..., None] == np.array(declared.choices)).argmax(-1).astype(np.int32)
        taken[name] = Input(dims, np.asarray(values))
    return taken


def _split(setups: list[Any]) -> tuple[list[NDArray[Any]], list[Any]]:
    """The arrays within the set-ups, and the set-ups with the number of each in its place."""
    arrays: list[NDArray[Any]] = []

    def taken(leaf: Any) -> Any:
        if not isinstance(leaf, np.ndarray):
            return leaf
        arrays.append(leaf)
        return _Slot(len(arrays) - 1)

    return arrays, jax.tree.map(taken, setups)


def _variants(study: Study) -> tuple[list[dict[str, Any]], Input]:
    """The combinations of static values that occur, and which of them each point has."""
    names = study.static_names
    if study.blanks:
        study = replace(study, inputs={**study.inputs, _KIND: study.shortfalls.kind})
        names += (_KIND,)
    dims = tuple(dim for dim in study.sizes if any(dim in study.inputs[n].dims for n in names))
    combinations: list[dict[str, Any]] = [{}]
    choice = np.zeros((), np.int64)
    for name in names:
        values = study.values(name)
        distinct, index = np.unique(values, return_inverse=True)
        pairs = np.asarray(choice * len(distinct) + index.reshape(values.shape))
        occurring, choice = np.unique(pairs, return_inverse=True)
        choice = choice.reshape(pairs.shape)
        if len(occurring) > MAX_VARIANTS:
            raise InputError(
                f"{listing(study.static_names + study.blanks)}: each combination of these is "
                f"compiled apart, and there are more than the limit of {MAX_VARIANTS}."
            )
        combinations = [
            {**combinations[pair // len(distinct)], name: distinct[pair % len(distinct)].item()}
            for pair in occurring
        ]
    shape = [study.sizes[dim] for dim in dims]
    return combinations, Input(dims, choice.reshape(shape).astype(np.int32))


def _members(study: Study) -> dict[str, list[str]]:
    """The names in each of the kernel's tuples, with "" for a gap."""
    families = (parameter for parameter in study.model.parameters if parameter.numbered)
    return {
        family.keyword: [
            name if name in study.inputs else ""
            for name in map(family.member, range(1, study.count(family.name) + 1))
        ]
        for family in families
    }


def _masked(value: Array, conditions: list[Array]) -> Array:
    for condition in conditions:
        value = jnp.where(condition, jnp.nan, value)
    return value


def _differentiate(
    study: Study, evaluate: Callable[[Scalars], Evaluation]
) -> tuple[Scalars, Scalars, dict[str, Scalars]]:
    """Outputs, flags, and for each parameter the outputs' slopes, in forward mode."""
    names = study.derivatives
    if not names:
        return *evaluate({}), {}

    def along(direction: dict[str, Array]) -> Any:
        origin = {name: jnp.zeros(()) for name in direction}
        return jax.jvp(evaluate, (origin,), (direction,), has_aux=True)

    if study.model.jacobian == "together":
        basis = dict(zip(names, jnp.eye(len(names)), strict=True))
        outputs, stacked, raised = jax.vmap(along, out_axes=(None, 0, None))(basis)
        slopes = [{name: rows[i] for name, rows in stacked.items()} for i in range(len(names))]
    else:
        passes = [along({name: jnp.ones(())}) for name in names]
        outputs, _, raised = passes[0]
        slopes = [slope for _, slope, _ in passes]
    return outputs, raised, dict(zip(names, slopes, strict=True))


def _scalar(study: Study, results: Mapping[str, Any], name: str, kind: type) -> Array:
    if name not in results:
        raise RunError(f'the kernel of {study.model.name} did not return "{name}".')
    value = jnp.asarray(results[name], kind)
    if value.shape:
        raise RunError(
            f'the kernel of {study.model.name} returned "{name}" with shape {value.shape}. '
            "A kernel computes one point, so each result is a scalar."
        )
    return value
