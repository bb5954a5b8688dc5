"""[samples]: parameters drawn from distributions, along one dimension."""

import warnings
from collections.abc import Mapping
from typing import Annotated, Any, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, StrictInt

from sweep.config.distributions import read_correlations, read_distribution
from sweep.config.draft import Draft
from sweep.config.schema import Count, Section, validated
from sweep.config.values import checked
from sweep.core.declaration import Parameter
from sweep.core.distributions import correlation_factor, normal_scores
from sweep.core.errors import InputError, SweepWarning, located
from sweep.core.limits import MAX_AXIS_LENGTH, MAX_SAMPLED_VALUES
from sweep.core.sampling import rows_per_draw, unit_design

SAMPLE = "sample"


class Samples(Section):
    method: Literal["sobol", "latin_hypercube", "random", "saltelli", "morris"] = "sobol"
    n: Count
    seed: Annotated[StrictInt, Field(ge=0)] = 0
    correlation: Any = ()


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
        pairs = read_correlations(samples.correlation, [*specs])
        if pairs and samples.method in ("saltelli", "morris"):
            raise InputError(
                f'correlation: method = "{samples.method}" moves one parameter while it holds the '
                'others, so it assumes that they are independent. Use method = "sobol", which '
                "`geosweep sensitivity` ranks by correlation."
            )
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
    paired = {name for pair in pairs for name in pair[:2]}
    normal = normal_scores(unit) @ correlation_factor([*specs], pairs).T if pairs else unit
    for index, (name, distribution) in enumerate(distributions.items()):
        with located(draft.key(name)):
            if name in paired:
                values = distribution.value(normal[:, index])
            else:
                values = distribution.quantile(unit[:, index], samples.method == "morris")
            draft.add(name, (SAMPLE,), _checked_draws(values, draft.declaration(name)))
    draft.add_label(SAMPLE, SAMPLE, np.arange(len(unit)))
    return samples.model_dump(exclude={"correlation"}) | ({"correlation": pairs} if pairs else {})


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
            f"the sample {error} Narrow the distribution, cut it off with within = [low, high], "
            "or use lognormal or uniform."
        ) from None
