"""A sensitivity study as a job for the engine's runner: one task for each tile of the field."""

from collections.abc import Mapping
from math import prod
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from sweep.analysis.sensitivity import tiles
from sweep.analysis.sensitivity.choosing import Choice
from sweep.analysis.sensitivity.estimator import Outcome
from sweep.analysis.sensitivity.tiles import Tile
from sweep.core.errors import InputError
from sweep.core.variables import PARAMETER, STATUS, Coordinate, Variable
from sweep.engine.job import Emit, Job
from sweep.io.cube.plan import Plan
from sweep.io.cube.reading import cube_config, cube_dims, cube_geometry, cube_name, reading

_CAUSES = {
    Outcome.CONSTANT: "{} is constant there, to within round-off, so it has no variance to share",
    Outcome.UNDEFINED: "{} is zero there, or its derivative is not finite, so it has no elasticity",
    Outcome.TOO_FEW_SAMPLES: "too few samples of {} are left there, or too few of them differ",
    Outcome.FAILED: "{} lacks values there that the method cannot do without",
}


class SensitivityJob(Job):
    kind = "sensitivity"

    def __init__(self, choice: Choice, scales: Mapping[str, float], digest: str) -> None:
        """`scales` holds the typical size of each output, and `digest` identifies the study."""
        self.cube, over, self.estimators = choice
        self.scales, self._digest, self.model = scales, digest, self.cube.attrs.get("model", "")
        asked = {"method": self.estimators[0].method, "outputs": [*scales], "over": [*over]}
        self.config = cube_config(self.cube) | {"sensitivity": asked}
        self.geometry = cube_geometry(self.cube)
        self.population = {dim: self.cube.sizes[dim] for dim in over}
        self.parameters = list(dict.fromkeys(p for e in self.estimators for p in e.parameters))
        used = {dim for output in scales for dim in self.cube[output].dims} - {*over}
        self.field = {dim: self.cube.sizes[dim] for dim in cube_dims(self.cube) if dim in used}
        self._by_output = {output: self._variables(output) for output in scales}
        attrs = {
            "units": "1",
            "long_name": "whether every output has its measures, or why not",
            "flag_values": [outcome.value for outcome in Outcome],
            "flag_meanings": " ".join(outcome.name.lower() for outcome in Outcome),
        }
        results = [v for variables in self._by_output.values() for v in variables.values()]
        self.variables = [*results, Variable(STATUS, tuple(self.field), "int8", attrs)]
        self.plan = self._planned()
        names = [PARAMETER, *self._kept_coordinates(), *(v.name for v in results)]
        if clash := next((name for name in names if names.count(name) > 1), None):
            raise InputError(f'the result needs the name "{clash}", which is taken. Rename it.')

    def coordinates(self) -> Mapping[str, Coordinate]:
        attrs = {"units": "1", "long_name": "parameter"}
        own = {PARAMETER: ((PARAMETER,), np.array(self.parameters), attrs)}
        return own | self._kept_coordinates()

    def digest(self) -> str:
        return self._digest

    def attributes(self) -> dict[str, Any]:
        main = self.estimators[0]
        return super().attributes() | {
            "method": main.method,
            "description": ", with ".join(estimator.description for estimator in self.estimators),
            "outputs": " ".join(self.scales),
            "over": " ".join(self.population),
            "population": prod(self.population.values()),
            "ranked_by": main.measures[0].name,
        }

    def compute(self, task: int, emit: Emit) -> set[str]:
        plan, status = self.plan, self.variables[-1]
        parts = plan.region(status, plan.index(status, plan.origin(task)) or ())
        region = dict(zip(self.field, parts, strict=True))

        causes = set()
        worst = np.zeros([part.stop - part.start for part in parts], np.int8)
        for output, variables in self._by_output.items():
            tile = Tile(self.cube, output, self.population, region, self.scales[output])
            with reading(cube_name(self.cube)), np.errstate(all="ignore"):
                found, outcome = self._measured(tile)
            for name, variable in variables.items():
                self.emit_padded(emit, task, variable, found[name])
            worst = np.maximum(worst, outcome.reshape([tile.shape.get(d, 1) for d in self.field]))
            causes |= {text.format(output) for code, text in _CAUSES.items() if code in outcome}
        self.emit_padded(emit, task, status, worst)
        return causes

    def _measured(self, tile: Tile) -> tuple[dict[str, NDArray[Any]], NDArray[np.int8]]:
        """An output's variables over a tile, and the outcome at each of its points."""
        estimates = [
            (e, e.estimate(tile)) for e in self.estimators if e.parameters_for(tile.output)
        ]
        spread = tile.spread
        deviation = np.sqrt(spread.variance)
        constant = (deviation <= tile.round_off) & (spread.count > 1)
        found: dict[str, NDArray[Any]] = {
            "mean": spread.mean,
            "std": np.where(constant, 0, deviation),
            "failed": prod(self.population.values()) - spread.count,
        }
        outcome = np.full(tile.points, Outcome.COMPUTED, np.int8)
        for estimator, estimate in reversed(estimates):
            rows = [self.parameters.index(name) for name in estimator.parameters_for(tile.output)]
            for measure in estimator.measures:
                values = estimate[measure.name]
                defined = np.isfinite(values) & (measure.local | ~constant)
                found[measure.name] = np.full((len(self.parameters), tile.points), np.nan)
                found[measure.name][rows] = np.where(defined, values, np.nan)
            # The last measure is one that every parameter has.
            outcome[np.isnan(found[estimator.measures[-1].name][rows]).any(0)] = estimator.gap
        if not all(measure.local for e, _ in estimates for measure in e.measures):
            outcome[constant] = Outcome.CONSTANT
        outcome[spread.count == 0] = Outcome.FAILED
        return found, outcome

    def _variables(self, output: str) -> dict[str, Variable]:
        source = self.cube[output]
        dims = tuple(dim for dim in self.field if dim in source.dims)
        unit = source.attrs.get("units", "1")
        variables = {}
        for estimator in self.estimators:
            for measure in estimator.measures if estimator.parameters_for(output) else ():
                attrs = {
                    "units": unit if measure.dimensional else "1",
                    "long_name": f"{measure.long_name} of {output}",
                    "output": output,
                    "measure": measure.name,
                }
                name = f"{output}_{measure.name}"
                variables[measure.name] = Variable(name, (PARAMETER, *dims), "float64", attrs)
        statistics = {
            "mean": ("float64", unit, f"mean of {output}"),
            "std": ("float64", unit, f"standard deviation of {output}"),
            "failed": ("int64", "1", f"number of failed or missing values of {output}"),
        }
        for name, (dtype, units, long_name) in statistics.items():
            attrs = {"units": units, "long_name": long_name}
            variables[name] = Variable(f"{output}_{name}", dims, dtype, attrs)
        return variables

    def _kept_coordinates(self) -> dict[str, Coordinate]:
        """The coordinates of the field, and the parameters that are fixed."""
        names = [str(n) for n, c in self.cube.coords.items() if {*c.dims} <= {*self.field}]
        arrays: dict[str, xr.DataArray] = {name: self.cube[name] for name in [*self.field, *names]}
        return {
            name: (tuple(map(str, a.dims)), a.values, {"units": "1", "long_name": name} | a.attrs)
            for name, a in arrays.items()
        }

    def _planned(self) -> Plan:
        """Tiles follow the source's chunks where memory allows, so that each is read once."""
        largest = max((self.cube.variables[output] for output in self.scales), key=lambda v: v.size)
        held = sum(estimator.held for estimator in self.estimators)
        least = tiles.BLOCK_VALUES / prod(self.population.values())
        most = 2 * tiles.BLOCK_VALUES / held
        tile = tiles.fitted_shape(self.field, tiles.stored_chunks(largest), least, most)
        whole = {PARAMETER: len(self.parameters)}
        return Plan(whole | self.field, whole | tile, whole | tile)
