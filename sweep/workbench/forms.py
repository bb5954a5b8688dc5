"""Each model's declaration, as the page needs it to make a form."""

import tomllib
from typing import Any

from sweep.core.declaration import Model, Parameter
from sweep.core.describing import example_config
from sweep.core.distributions import DISTRIBUTIONS
from sweep.core.geometry import Stages
from sweep.core.registry import get_model, model_names


def models() -> dict[str, Any]:
    described = {name: _model(get_model(name)) for name in model_names()}
    return {"models": described, "distributions": DISTRIBUTIONS}


def starting_config(model: Model) -> dict[str, Any]:
    return tomllib.loads(example_config(model))


def _model(model: Model) -> dict[str, Any]:
    stages = next((part for part in model.geometry if isinstance(part, Stages)), None)
    return {
        "summary": model.summary,
        "parameters": [_parameter(parameter, bool(stages)) for parameter in model.parameters],
        "outputs": [{"name": o.name, "meaning": o.long_name} for o in model.outputs],
        "timing": stages and {"start": stages.start, "duration": stages.duration},
        "example": starting_config(model),
    }


def _parameter(parameter: Parameter, staged: bool) -> dict[str, Any]:
    row = "layer" if parameter.layer else "stage" if staged else "load"
    return {
        "name": parameter.name,
        "unit": "" if parameter.unit == "1" else parameter.unit,
        "meaning": parameter.long_name,
        "valid": "" if parameter.choices else parameter.describe_range(),
        "low": parameter.above if parameter.minimum is None else parameter.minimum,
        "high": parameter.below if parameter.maximum is None else parameter.maximum,
        "open": [parameter.above is not None, parameter.below is not None],
        "default": parameter.default,
        "required": parameter.default is None and not parameter.optional,
        "choices": parameter.choices,
        "integer": parameter.integer,
        "row": row * parameter.numbered,
        "under": parameter.layer == "under",
    }
