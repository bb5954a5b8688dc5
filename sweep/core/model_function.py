"""A study's model as one JAX function of one point: exprs, kernel, derivatives and flags."""

import inspect
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from sweep.core.declaration import Parameter, Status
from sweep.core.errors import InputError, RunError, listing
from sweep.core.limits import MAX_VARIANTS
from sweep.core.study import Input, Study
from sweep.core.variables import derivative_name

Scalars = Mapping[str, Array]
Evaluation = tuple[dict[str, Array], dict[str, Array]]

# The input that picks one combination of the static parameters. No parameter can have this name.
VARIANT = "#variant"


class PointFunction:
    """The function from one value of each of `inputs` to the results at that point.

    The results are the outputs, their derivatives, and a boolean for each of the model's flags.
    Derivatives are total: they follow a parameter through the exprs that read it. Static
    parameters that vary become the branches of one switch, so a sweep still compiles once.
    """

    def __init__(self, study: Study) -> None:
        self.study = study
        self.inputs = _traced_inputs(study)
        self.variants, choice = _variants(study)
        if len(self.variants) > 1:
            self.inputs[VARIANT] = choice
        prepare = study.model.prepare
        self.setups = [prepare(study.fixing(fixed)) if prepare else None for fixed in self.variants]

    def __call__(self, given: Scalars) -> dict[str, Array]:
        branches = [partial(self._results, variant) for variant in range(len(self.variants))]
        if len(branches) == 1:
            return branches[0](given)
        results: dict[str, Array] = jax.lax.switch(given[VARIANT], branches, given)
        return results

    def status(self, results: Scalars) -> Array:
        """The status that the flags in `results` give."""
        status = jnp.asarray(Status.COMPUTED.value, jnp.int8)
        for flag in self.study.model.flags:
            if not flag.caution:
                status = jnp.maximum(status, results[flag.name] * jnp.int8(flag.status.value))
        return status

    def _results(self, variant: int, given: Scalars) -> dict[str, Array]:
        outputs, raised, slopes = _differentiate(
            self.study, partial(self._evaluate, variant, given)
        )
        results = dict(raised)
        voiding = [flag for flag in self.study.model.flags if not flag.caution]
        for name, value in outputs.items():
            void = [raised[flag.name] for flag in voiding if name not in flag.spares]
            results[name] = _masked(value, void)
            for by, slope in slopes.items():
                results[derivative_name(name, by)] = _masked(slope[name], [*void, jnp.isnan(value)])
        return results

    def _evaluate(self, variant: int, given: Scalars, increments: Scalars) -> Evaluation:
        """Outputs and flags, with `increments` added to the parameters that they name."""
        study, fixed = self.study, self.variants[variant]
        values: dict[str, Any] = {**given, **fixed}
        values |= {name: values[name] + increments[name] for name in increments if name in values}
        for name, expression in study.expressions.items():
            if name not in fixed:
                known = {read: jnp.asarray(values[read], float) for read in expression.names}
                derived = jnp.asarray(expression.evaluate(known, jnp), float)
                values[name] = derived + increments[name] if name in increments else derived
        arguments = {p.keyword: _argument(study, p, values) for p in study.model.parameters}
        arguments |= {"outputs": study.outputs, "setup": self.setups[variant]}
        signature = inspect.signature(study.model.kernel).parameters
        if not any(argument.kind is argument.VAR_KEYWORD for argument in signature.values()):
            arguments = {name: value for name, value in arguments.items() if name in signature}
        flags = [flag.name for flag in study.model.flags]
        results = {**dict.fromkeys(flags, False), **study.model.kernel(**arguments)}
        return (
            {name: _scalar(study, results, name, float) for name in study.outputs},
            {name: _scalar(study, results, name, bool) for name in flags},
        )


def _traced_inputs(study: Study) -> dict[str, Input]:
    """All inputs but the static and the derived ones, with choices as their indices."""
    taken = {}
    skipped = {*study.static_names, *study.expressions}
    for name, (dims, values) in study.inputs.items():
        if name in skipped:
            continue
        declared = study.model.parameter(name)
        if declared and declared.choices:
            values = (values[..., None] == np.array(declared.choices)).argmax(-1).astype(np.int32)
        taken[name] = Input(dims, np.asarray(values))
    return taken


def _variants(study: Study) -> tuple[list[dict[str, Any]], Input]:
    """The combinations of static values that occur, and which of them each point has."""
    names = study.static_names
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
                f"{listing(names)}: each combination of these is compiled apart, and there are "
                f"more than the limit of {MAX_VARIANTS}."
            )
        combinations = [
            {**combinations[pair // len(distinct)], name: distinct[pair % len(distinct)].item()}
            for pair in occurring
        ]
    shape = [study.sizes[dim] for dim in dims]
    return combinations, Input(dims, choice.reshape(shape).astype(np.int32))


def _argument(study: Study, parameter: Parameter, values: Mapping[str, Any]) -> Any:
    if not parameter.numbered:
        return values.get(parameter.name)
    numbers = range(1, study.count(parameter.name) + 1)
    return tuple(values.get(parameter.member(number)) for number in numbers)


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
