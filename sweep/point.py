"""A study's model as one JAX function of one point: exprs, kernel, derivatives and flags."""

import inspect
from collections.abc import Callable, Mapping
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from numpy.typing import NDArray

from sweep.declaration import Parameter, Status
from sweep.errors import RunError
from sweep.study import Study

Scalars = Mapping[str, Array]
PointFunction = Callable[[Scalars], dict[str, Array]]


def derivative_name(output: str, parameter: str) -> str:
    return f"d_{output}_d_{parameter}"


def traced_inputs(study: Study) -> dict[str, NDArray[Any]]:
    """The values that a point function takes: all but the static and the derived ones."""
    taken = {}
    skipped = {*study.static_names, *study.expressions}
    for name, (_, values) in study.inputs.items():
        if name in skipped:
            continue
        declared = study.model.parameter(name)
        if declared and declared.choices:
            values = (values[..., None] == np.array(declared.choices)).argmax(-1).astype(np.int32)
        taken[name] = np.asarray(values)
    return taken


def point_function(study: Study) -> PointFunction:
    """The function from one value of each of `traced_inputs` to the results at that point.

    The results are the outputs, their derivatives, and a boolean for each of the model's flags.
    Every static parameter must have one value in `study` (see `Study.fixing`). Derivatives are
    total: they follow a parameter through the exprs that read it.
    """
    kernel = _bound_kernel(study)
    flags = study.model.flags

    def evaluate(given: Scalars, nudges: Scalars) -> tuple[dict[str, Array], dict[str, Array]]:
        values = {
            name: given[name] + nudges[name] if name in nudges else given[name] for name in given
        }
        for name, expression in study.expressions.items():
            if name not in study.static_names:
                known = {n: values[n] if n in values else study.value(n) for n in expression.names}
                derived = expression.evaluate(known, jnp)
                values[name] = jnp.asarray(derived + nudges.get(name, 0), float)
        results = kernel(values)
        outputs = {name: _scalar(study, results, name, float) for name in study.outputs}
        return outputs, {
            f.name: _scalar(study, {f.name: False, **results}, f.name, bool) for f in flags
        }

    def point(given: Scalars) -> dict[str, Array]:
        outputs, raised, slopes = _differentiate(study, lambda nudges: evaluate(given, nudges))
        results = dict(raised)
        for name, value in outputs.items():
            void = [raised[f.name] for f in flags if not f.caution and name not in f.spares]
            results[name] = _masked(value, void)
            for parameter, slope in slopes.items():
                results[derivative_name(name, parameter)] = _masked(
                    slope[name], [*void, jnp.isnan(value)]
                )
        return results

    return point


def point_status(study: Study, results: Mapping[str, Array]) -> Array:
    """The status that the flags in a point function's results give."""
    status = jnp.asarray(Status.COMPUTED.value, jnp.int8)
    for flag in study.model.flags:
        if not flag.caution:
            status = jnp.maximum(status, results[flag.name] * jnp.int8(flag.status.value))
    return status


def _masked(value: Array, conditions: list[Array]) -> Array:
    for condition in conditions:
        value = jnp.where(condition, jnp.nan, value)
    return value


def _differentiate(
    study: Study, evaluate: Callable[[Scalars], tuple[dict[str, Array], dict[str, Array]]]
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


def _bound_kernel(study: Study) -> Callable[[Scalars], Mapping[str, Any]]:
    """The kernel with its set-up done, taking parameters by the names that users give them."""
    model = study.model
    fixed = {name: study.value(name) for name in study.static_names}
    extras = {"outputs": study.outputs, "setup": model.prepare(study) if model.prepare else None}
    signature = inspect.signature(model.kernel).parameters
    takes_all = any(p.kind is p.VAR_KEYWORD for p in signature.values())

    def argument(parameter: Parameter, values: Mapping[str, Any]) -> Any:
        if not parameter.numbered:
            return values.get(parameter.name)
        numbers = range(1, study.count(parameter.name) + 1)
        return tuple(values.get(parameter.member(number)) for number in numbers)

    def kernel(traced: Scalars) -> Mapping[str, Any]:
        values = {**traced, **fixed}
        arguments = {p.keyword: argument(p, values) for p in model.parameters} | extras
        return model.kernel(**{k: v for k, v in arguments.items() if takes_all or k in signature})

    return kernel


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
