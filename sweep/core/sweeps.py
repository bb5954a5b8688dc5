"""A sweep: a study, and what is to be kept of it."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import Any, Literal

from sweep.core.digests import digest
from sweep.core.study import Study

Precision = Literal["float64", "float32"]
Compression = Literal["none", "lz4", "zstd"]
Direction = Literal["rising", "falling"]


@dataclass(frozen=True)
class Reduction:
    """One entry of [reduce]: `kind` applied to `output` over some dimensions."""

    name: str
    kind: str
    output: str
    over: tuple[str, ...]
    level: float | None = None
    direction: Direction | None = None

    def described(self) -> dict[str, Any]:
        """As released cubes hash it, which knew no direction."""
        return {k: v for k, v in asdict(self).items() if k != "direction" or v}


@dataclass(frozen=True, eq=False)
class Sweep:
    """A checked config. The study's outputs are those `kept` whole and those that are reduced."""

    study: Study
    kept: tuple[str, ...]
    reductions: tuple[Reduction, ...] = ()
    precision: Precision = "float64"
    compression: Compression = "none"
    chunks: Mapping[str, int] = field(default_factory=dict)
    # The config with its units converted and its defaults filled in.
    resolved: Mapping[str, Any] = field(default_factory=dict)
    # What is unusual about the inputs.
    doubts: tuple[str, ...] = ()

    def digest(self) -> str:
        """A hash of all that decides the cube's values: not its chunks, nor its compression."""
        study = self.study
        given = {**study.labels, **study.inputs}
        arrays = {name: given[name] for name in sorted(given) if name not in study.expressions}
        description = {
            "model": [study.model.name, study.model.revision],
            "sizes": list(study.sizes.items()),
            "inputs": {name: dims for name, (dims, _) in arrays.items()},
            "expressions": {
                name: expression.text for name, expression in study.expressions.items()
            },
            "kept": sorted(self.kept),
            "derivatives": sorted(study.derivatives),
            "reductions": {reduction.name: reduction.described() for reduction in self.reductions},
            "precision": self.precision,
        }
        return digest(description, (values for _, values in arrays.values()))
