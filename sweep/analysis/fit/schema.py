"""The keys that a fit adds to a config."""

from typing import Annotated, Any, Literal, NamedTuple

from pydantic import Field, StrictBool, StrictInt

from sweep.config.schema import Config, Names, Section
from sweep.config.table_keys import ReadingKeys

Method = Literal["lm", "adam"]
Loss = Literal["squared", "huber", "soft_l1", "cauchy"]


class FitConfig(Config):
    data: dict[str, Any]
    fit: dict[str, Any] = Field(default_factory=dict)


class Data(ReadingKeys):
    file: Any = None
    values: Any = None
    observed: Names
    group: Names | None = None
    residuals: Any = "absolute"
    noise: Any = None
    first_loading: StrictBool | None = None


class Settings(Section):
    method: Literal["lm", "adam", "bayes"] = "lm"
    loss: Loss = "squared"
    starts: Annotated[StrictInt, Field(ge=1, le=1000)] | None = None
    max_iterations: Annotated[StrictInt, Field(ge=1, le=10_000_000)] | None = None
    draws: Annotated[StrictInt, Field(ge=100, le=1_000_000)] | None = None
    seed: Annotated[StrictInt, Field(ge=0)] | None = None
    max_evaluations: Annotated[StrictInt, Field(ge=1)] | None = None


class Sampling(NamedTuple):
    """The settings of method "bayes"."""

    draws: int
    seed: int
    max_evaluations: int
