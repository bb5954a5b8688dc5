"""The config that carries a fit's parameters, with their uncertainty, into another model."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from sweep.core.errors import InputError, listing
from sweep.core.registry import get_model
from sweep.io.cube.reading import cube_config, open_quietly
from sweep.io.tables.fits import DRAW, derived_names
from sweep.io.text import find_file
from sweep.workbench.forms import starting_config

_DRAWS = 1000


def prediction(cube: str, model: str) -> dict[str, Any]:
    """The model's example, on the fit's ground."""
    fit, target = open_quietly(find_file(Path(), cube)), get_model(model)
    fitted = [*fit.attrs["fitted"].split(), *derived_names(fit)]
    if not any(map(target.parameter, fitted)):
        raise InputError(f"{model} has none of the fitted parameters: {listing(fitted)}.")
    config, same = starting_config(target), model == fit.attrs["model"]

    def is_ground(name: str) -> bool:
        return bool((declared := target.parameter(name)) and declared.layer)

    fixed = {str(n): c.item() for n, c in fit.coords.items() if not c.ndim}
    stated = [n for n, s in cube_config(fit)["parameters"].items() if not isinstance(s, Mapping)]
    kept = {n: v for n, v in fixed.items() if is_ground(n) or (same and n in stated)}
    # What the readings gave for each fit, such as a thickness, goes with it.
    own = {str(n): f"data_{n}" for n, c in fit.coords.items() if c.dims == ("group",)}
    columns = {name: header for name, header in own.items() if is_ground(name)}
    replaced = any(map(is_ground, [*kept, *fitted]))
    loaded = same and not {"force", "pressure"}.isdisjoint(kept)
    rest = {
        name: spec
        for name, spec in config["parameters"].items()
        if name not in fitted and not (replaced and is_ground(name))
        if not (loaded and name in ("force", "pressure"))
    }
    # The example says where and when results are wanted.
    places = {name: spec for name, spec in rest.items() if target.full_geometry.position(name)}
    cases = {"file": cube, "draws": min(_DRAWS, fit.sizes.get(DRAW, _DRAWS))}
    config |= {"cases": cases | ({"columns": columns} if columns else {})}
    config["parameters"] = rest | kept | places
    if not same:
        # A field of points for each of the draws is seldom wanted, and is slow.
        optional = (n for n in places if (p := target.parameter(n)) and p.default is not None)
        for name in [*optional]:
            del config["parameters"][name]
        config["outputs"] = config.get("outputs", [target.outputs[0].name])[:1]
    return {"config": config}
