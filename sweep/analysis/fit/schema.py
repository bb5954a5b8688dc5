"""The keys that a fit adds to a config."""

from typing import Annotated, Any, Literal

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
    method: Method = "lm"
    loss: Loss = "squared"
    starts: Annotated[StrictInt, Field(ge=1, le=1000)] | None = None
    max_iterations: Annotated[StrictInt, Field(ge=1, le=10_000_000)] | None = None


class Fitted(Section):
    fit: Any
    guess: Any = None
    prior: Any = None
    scale: Literal["linear", "log"] | None = None
