"""The steps that read reductions, as one JAX function of a whole tile."""

from collections.abc import Mapping
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array

from sweep.core.formulas import Formula
from sweep.core.reducers import Reducer, make_reducer
from sweep.core.steps import Derived
from sweep.core.sweeps import Sweep
from sweep.core.variables import Variable, late_inputs


class LateFunction:
    """From its `inputs`, over a `shape` that is whole along every reduced axis, to `variables`."""

    def __init__(self, sweep: Sweep, shape: Mapping[str, int]) -> None:
        self.inputs, self.shape = late_inputs(sweep), shape
        self._steps: list[Formula | Reducer] = [
            Formula(sweep, step) if isinstance(step, Derived) else make_reducer(sweep, shape, step)
            for step in sweep.late
        ]
        self.variables: list[Variable] = []
        self.constants: list[Any] = []
        for step in self._steps:
            if isinstance(step, Formula):
                self.variables += [*step.variables, step.caution]
                self.constants.append(step.numbers)
            else:
                self.variables += step.variables
                level = np.array(step.reduction.level or 0.0)
                self.constants.append((step.guides(), level, step.positions))

    @property
    def signature(self) -> Any:
        return [step.signature for step in self._steps], [v.name for v in self.inputs], self.shape

    def __call__(self, given: Mapping[str, Array], constants: Any) -> dict[str, Array]:
        known = dict(given)
        for step, own in zip(self._steps, constants, strict=True):
            if isinstance(step, Formula):
                known |= step(known, own)
                continue
            guides, level, positions = own
            still = jnp.zeros_like(known[step.reduction.output])
            part = step.part([known.get(name, still) for name in step.sources], guides, level)
            known |= step.named(step.finish(part, positions, jnp))
        return {variable.name: known[variable.name] for variable in self.variables}
