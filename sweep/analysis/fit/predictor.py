"""The model as a fit needs it: predictions and their slopes, for many attempts at once.

An *attempt* is one start of one group. Each input is mapped over only the attempts or the readings
that it varies along, so layered ground is solved once for a whole basin, and a sensor's quadrature
weights once for all the basins.
"""

from collections.abc import Callable, Collection
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array
from numpy.typing import NDArray

from kernels.staging import stage
from sweep.analysis.fit.misfit import Prediction
from sweep.analysis.fit.slots import GROUP, READING, Indices, Slots
from sweep.core.mapping import Axis
from sweep.core.model_function import ModelFunction
from sweep.core.study import Input, Study
from sweep.core.variables import derivative_name

_CASE = "case"


class Predictor:
    """`serial` names the inputs that vary among the readings and that an unbatched solver reads.

    Each combination of their values is a case, and the cases are solved in turn.
    """

    def __init__(self, study: Study, slots: Slots, serial: Collection[str]) -> None:
        self.study, self.model = study, ModelFunction(study)
        given = {name: slots.compact(values) for name, (_, values) in self.model.inputs.items()}
        cases = _cases([given[name].values for name in serial], slots.index.shape[1])
        self.inputs = {name: _by_case(given[name], cases, name in serial) for name in given}
        self._shape, order = cases.shape, np.unique(cases, return_index=True)[1] if serial else None
        common = {n: values for n, (dims, values) in self.inputs.items() if GROUP not in dims}
        # What every attempt is given.
        self.shared = common, self.model.constants, order
        dims = [given.dims for given in self.inputs.values()]
        self.signature = self.model.signature.adding(dims, self._shape, slots.index.shape[1])

    def own(self, groups: Indices) -> dict[str, NDArray[Any]]:
        """The inputs of attempts in those groups."""
        return {n: values[groups] for n, (dims, values) in self.inputs.items() if GROUP in dims}

    def __call__(self, trials: Array, fixed: Any) -> Prediction:
        """The model at `trials[attempt, unknown]`. `fixed` is the pair of `own` and `shared`."""
        study = self.study
        by_reading, flags = self._at(self.model, trials, fixed, [*fixed[0]])
        values, *slopes = (
            jnp.stack([by_reading(derivative_name(o, by) if by else o) for o in study.outputs], -1)
            for by in ("", *study.free)
        )
        return Prediction(values, jnp.stack(slopes, 1), flags)

    def of_one_group(self, trials: Array, fixed: Any, in_turn: bool) -> tuple[Array, Array]:
        """The values and flags alone, where `own` holds one group's inputs without their axis."""
        by_reading, flags = self._at(self.model.without_derivatives(), trials, fixed, [], in_turn)
        return jnp.stack([*map(by_reading, self.study.outputs)], -1), flags

    def _at(
        self,
        model: ModelFunction,
        trials: Array,
        fixed: Any,
        varying: Collection[str],
        in_turn: bool = False,
    ) -> tuple[Callable[[str], Array], Array]:
        """Each result by its name, and the flags. `varying` inputs differ among the attempts."""
        own, (common, constants, order) = fixed
        study, shape = self.study, (len(trials), *self._shape)
        axes = [Axis(len(trials), [*varying, *study.free], in_turn)]
        for dim, size in zip((_CASE, READING), self._shape, strict=True):
            along = [name for name, given in self.inputs.items() if dim in given.dims]
            axes.append(Axis(size, along, serial=dim == _CASE))
        unknowns = dict(zip(study.free, stage([*trials.T]), strict=True))
        results = model.over(axes, {**common, **own, **unknowns}, constants)

        def by_reading(name: str) -> Array:
            flat = jnp.broadcast_to(results[name], shape).reshape(len(trials), -1)
            return flat if order is None else flat[:, order]

        flags = jnp.zeros(by_reading(study.outputs[0]).shape, jnp.int64)
        for bit, flag in enumerate(study.model.flags):
            flags |= by_reading(flag.name) * jnp.int64(1 << bit)
        return by_reading, flags


def _by_case(given: Input, cases: Indices, serial: bool) -> Input:
    """An input with its readings laid out as `cases`. A serial one has one value in each."""
    if READING not in given.dims:
        return given
    dims = (*given.dims[:-1], _CASE, *[READING] * (not serial))
    return Input(dims, given.values[..., cases[:, 0] if serial else cases])


def _cases(columns: list[NDArray[Any]], readings: int) -> Indices:
    """The readings that agree in `columns`, one row for each case. Short rows repeat their own."""
    if not columns:
        return np.arange(readings)[None]
    keys = np.vstack([np.atleast_2d(values) for values in columns]).T
    case = np.unique(keys, axis=0, return_inverse=True)[1].reshape(-1)
    counts = np.bincount(case)
    return np.array(
        [np.resize(np.flatnonzero(case == i), counts.max()) for i in range(len(counts))]
    )
