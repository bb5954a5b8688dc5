"""[samples]: parameters drawn from distributions, along one dimension."""

import warnings
from collections.abc import Mapping
from typing import Annotated, Any, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, StrictInt

from sweep.config.draft import Draft
from sweep.config.schema import Count, Section, validated
from sweep.config.values import checked, is_list, number
from sweep.core.declaration import Parameter
from sweep.core.errors import InputError, SweepWarning, located
from sweep.core.limits import MAX_AXIS_LENGTH, MAX_SAMPLED_VALUES
from sweep.core.sampling import DISTRIBUTIONS, Distribution, rows_per_draw, unit_design

SAMPLE = "sample"


class Samples(Section):
    method: Literal["sobol", "latin_hypercube", "random", "saltelli", "morris"] = "sobol"
    n: Count
    seed: Annotated[StrictInt, Field(ge=0)] = 0


def is_distribution(spec: Any) -> bool:
    return isinstance(spec, Mapping) and any(kind in spec for kind in DISTRIBUTIONS)


def add_samples(draft: Draft, table: Any, specs: Mapping[str, Any]) -> dict[str, Any]:
    """Draw the parameters in `specs`. Returns the resolved [samples] table."""
    if table is None:
        raise InputError(
            f"{draft.key(next(iter(specs)))}: a distribution needs a [samples] table, with n."
        )
    with located("samples"):
        samples = validated(Samples, table)
        if not specs:
            raise InputError("no parameter has a distribution, like { uniform = [10, 50] }.")
        _check_size(samples, len(specs))
    distributions = {}
    for name, spec in specs.items():
        with located(draft.key(name)):
            distributions[name] = read_distribution(spec, draft.declaration(name))
    if samples.method in ("sobol", "saltelli") and samples.n & (samples.n - 1):
        message = (
            f"samples.n: a Sobol sequence is best balanced at a power of two, not {samples.n}."
        )
        warnings.warn(message, SweepWarning, stacklevel=2)
    unit = unit_design(samples.method, samples.n, len(specs), samples.seed)
    for column, (name, distribution) in zip(unit.T, distributions.items(), strict=True):
        with located(draft.key(name)):
            values = distribution.quantile(column, on_levels=samples.method == "morris")
            draft.add(name, (SAMPLE,), _checked_draws(values, draft.declaration(name)))
    draft.add_label(SAMPLE, SAMPLE, np.arange(len(unit)))
    return samples.model_dump()


def read_distribution(spec: Mapping[str, Any], parameter: Parameter) -> Distribution:
    (kind, pair), *others = spec.items()
    if others:
        raise InputError("a distribution takes one key, like { uniform = [10, 50] }.")
    if not parameter.continuous:
        raise InputError("only a continuous parameter can be sampled. Give this one as a list.")
    bounded = kind.endswith("uniform")
    if not is_list(pair) or len(pair) != 2:
        raise InputError(f"{kind} takes two values: {'[low, high]' if bounded else '[mean, sd]'}.")
    first, second = (number(value, parameter.unit) for value in pair)
    if bounded and first >= second:
        raise InputError(f"{kind} needs its low value below its high one.")
    if not bounded and second <= 0:
        raise InputError(f"{kind} needs a standard deviation above zero.")
    if kind.startswith("log") and first <= 0:
        raise InputError(f"{kind} needs a {'low value' if bounded else 'mean'} above zero.")
    if bounded:
        checked(np.array([first, second]), parameter)
    return Distribution(kind, first, second)


def _check_size(samples: Samples, count: int) -> None:
    rows = samples.n * rows_per_draw(samples.method, count)
    if rows > MAX_AXIS_LENGTH or rows * count > MAX_SAMPLED_VALUES:
        raise InputError(
            f"n = {samples.n} gives {rows:,} samples of {count} parameters, past the limit of "
            f"{MAX_AXIS_LENGTH:,} samples or {MAX_SAMPLED_VALUES:,} values."
        )


def _checked_draws(values: NDArray[np.float64], parameter: Parameter) -> NDArray[np.float64]:
    try:
        return checked(values, parameter)
    except InputError as error:
        raise InputError(
            f"the sample {error} Narrow the distribution, or use lognormal or uniform."
        ) from None
