"""`sweep.function`."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache, partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from numpy.typing import NDArray

from sweep.analysis.function.program import Program
from sweep.config.document import Document
from sweep.config.draft import Draft
from sweep.config.resolve import Rules, resolve
from sweep.config.slips import lost_digits
from sweep.config.values import bounds_of
from sweep.core.bounds import Unknown
from sweep.core.compiling import computing
from sweep.core.declaration import Model
from sweep.core.errors import InputError, SweepWarning, listing, located, suggest
from sweep.core.model_function import ModelFunction
from sweep.core.platforms import start_fault
from sweep.core.results import result_variables
from sweep.core.slopes import Results, differentiable, without_second_derivatives
from sweep.core.sweeps import Precision, Sweep
from sweep.core.variables import (
    ABOUT,
    CAUTION,
    STATUS,
    caution_messages,
    coordinates,
    parameter_attrs,
)
from sweep.engine.budget import check_memory

_SETTINGS: Any = jax.config


def function(
    model: str | Model,
    *,
    free: Mapping[str, Sequence[Any]],
    outputs: str | Sequence[str] | None = None,
    reduce: Mapping[str, Any] | None = None,
    derived: Mapping[str, Any] | None = None,
    acknowledge: str | Sequence[str] = (),
    checks: bool = False,
    **parameters: Any,
) -> "Function":
    """A model as a JAX function of the parameters in `free`, which gives each its (low, high).

    The other parameters are as in `evaluate`, and `reduce`, `derived` and `acknowledge` are as in
    a config. A name in `free` that only exprs read is a variable. The model is checked, prepared
    and compiled once, for the whole of the ranges. With `checks` the results also hold `caution`,
    and the checks of any reductions and derived results.
    """
    if not isinstance(free, Mapping) or not free:
        raise InputError('free: give some names and their ranges, like {"E_1": (10, 500)}.')
    if twice := [name for name in free if name in parameters]:
        raise InputError(f"free.{twice[0]}: is also given a value. Keep one.")
    config = {"model": model, "outputs": outputs, "parameters": parameters, "reduce": reduce or {}}
    config |= {"derived": derived or {}, "acknowledge": acknowledge}
    return Function(resolve(_FreeRules(Document(config), free)), checks)


class _FreeRules(Rules):
    def __init__(self, document: Document, free: Mapping[str, Any]) -> None:
        super().__init__(document)
        self.free = free

    def add_inputs(self, draft: Draft) -> None:
        for name, ends in self.free.items():
            with located(f"free.{name}"):
                declared = draft.declare(name, ends)
                if not declared.continuous:
                    raise InputError("is not a continuous parameter. Give it a value, or a list.")
                draft.add_free(Unknown(name, *bounds_of(ends, declared)))


class Function:
    """A model as a function of its free parameters, made by `sweep.function`.

    It takes one value of each by name, in the parameter's own unit. It returns a dict of JAX
    arrays: the outputs and `status`. Outside a range the outputs are NaN. A plain call warns of
    any cautions. `jax.jit`, `vmap`, `grad`, `jacfwd`, `jacrev` and `hessian` apply to it.

    `free` holds the ranges, `dims` the dimensions of each result, `coords` the values along those,
    and `units` the unit of each result, dimension and free parameter.
    """

    def __init__(self, sweep: Sweep, checks: bool = False) -> None:
        study = sweep.study
        variables = [*result_variables(sweep).values()]
        given, self._sweep = coordinates(study), sweep
        flags = (v for v in variables if v.is_tallied and v.name != STATUS)
        self._cautions = {variable.name: caution_messages(variable.attrs) for variable in flags}
        variables = [v for v in variables if checks or (v.name != CAUTION and ABOUT not in v.attrs)]
        self._acknowledged = sweep.resolved.get("acknowledge", ())
        self.free = {name: study.bounds(name) for name in study.free}
        self.dims = {variable.name: variable.dims for variable in variables}
        self.coords: dict[str, NDArray[Any]] = {
            dim: given[dim][1].copy() if dim in given else np.arange(size)
            for dim, size in study.axes.items()
        }
        self.units: dict[str, str] = {
            name: parameter_attrs(study, name)["units"] for name in (*self.free, *self.coords)
        } | {variable.name: variable.attrs["units"] for variable in variables}
        check_memory(8 * study.points * len(study.outputs), "Shorten its axes, or use sweep.run.")
        start_fault()
        chosen = _SETTINGS.jax_default_device
        self._device = chosen if isinstance(chosen, jax.Device) else jax.devices(chosen)[0]
        with computing(self._device):
            self._model = ModelFunction(study)
        self._program, self._traceable = cache(self._build), cache(self._build_traceable)
        self._plain = self._program("float64", False)
        # It is compiled now, so that the first call is as quick as the others.
        _ = self._plain.executable

    def __call__(self, **values: Any) -> dict[str, Array]:
        if values.keys() != self.free.keys():
            raise self._mismatch(values)
        given = [values[name] for name in self.free]
        for name, value in zip(self.free, given, strict=True):
            if not isinstance(value, float):
                _check_scalar(name, value)
        if any(isinstance(value, jax.core.Tracer) for value in given):
            precision = "float64" if _SETTINGS.jax_enable_x64 else "float32"
            traced = self._traceable(precision)(jnp.array(given, precision))
            return {name: traced[name] for name in self.dims}
        results = self._plain(np.array(given, float))
        for variable, messages in self._cautions.items():
            if (bits := np.asarray(results[variable])).any():
                for bit, (name, message) in enumerate(messages.items()):
                    if (bits >> bit & 1).any() and name not in self._acknowledged:
                        warnings.warn(f"{message} (see `{variable}`).", SweepWarning, stacklevel=2)
        return {name: results[name] for name in self.dims}

    def __repr__(self) -> str:
        return f"<{self._sweep.study.model.name}({listing(self.free)}) -> {listing(self.dims)}>"

    def _build(self, precision: Precision, sloped: bool) -> Program:
        return Program(replace(self._sweep, precision=precision), self._model, sloped, self._device)

    def _build_traceable(self, precision: Precision) -> Results:
        study = self._sweep.study
        if precision == "float32" and not study.allows_float32:
            raise InputError(
                f"{study.model.name} is not sound in float32, which is what JAX's transformations "
                'use by default. First call jax.config.update("jax_enable_x64", True), or work '
                "inside `with jax.enable_x64(True):`."
            )

        if precision == "float32":
            for doubt in lost_digits(study):
                warnings.warn(doubt, SweepWarning, stacklevel=3)

        def results(sloped: bool, vector: Array) -> dict[str, Array]:
            return self._program(precision, sloped)(vector)

        sloped: Results = partial(results, True)
        if not study.model.hessian:
            sloped = without_second_derivatives(sloped, study.model.name)
        return differentiable(partial(results, False), sloped, study.free)

    def _mismatch(self, values: Mapping[str, Any]) -> InputError:
        for name in values.keys() - self.free.keys():
            return InputError(f"{name}: is not a free parameter. {suggest(name, self.free)}")
        missing = listing(name for name in self.free if name not in values)
        return InputError(f"{missing}: missing. Give a value for every free parameter.")


def _check_scalar(name: str, value: Any) -> None:
    if np.ndim(value):
        raise InputError(f"{name}: takes one value. For many at once, use jax.vmap.")
    numeric = type(value) is int or (hasattr(value, "dtype") and value.dtype.kind in "iuf")
    if not numeric or hasattr(value, "units"):
        raise InputError(
            f"{name}: a {type(value).__name__} is not a plain number, in the parameter's own unit."
        )
