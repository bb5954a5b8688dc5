"""Parametric sweeps for geotechnical engineers.

The names in `__all__` are the public interface. They load on first use, so that importing the
package does not import JAX, xarray or dask.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from sweep import models as models
from sweep.core import VERSION

if TYPE_CHECKING:
    from sweep.analysis.fit.bayes.export import posterior
    from sweep.analysis.fit.running import fit
    from sweep.analysis.function.making import Function, function
    from sweep.analysis.grid.running import evaluate, run
    from sweep.analysis.plate_test import plate_test
    from sweep.analysis.pointwise.running import design, reliability
    from sweep.analysis.query import query
    from sweep.analysis.sensitivity import sensitivity
    from sweep.core.declaration import Flag, Model, Output, Parameter, Status, Usual, Work
    from sweep.core.errors import InputError, RunError, SweepWarning
    from sweep.core.geometry import (
        Drains,
        Fill,
        Layers,
        Opening,
        PointLoad,
        ProfileLoad,
        Stages,
        UniformLoad,
        WaterTable,
    )
    from sweep.core.registry import model
    from sweep.core.study import Study
    from sweep.io.cube.reading import open_cube
    from sweep.views.pictures.plots import plot

__version__ = VERSION

_HOMES = {
    "core.declaration": ("Flag", "Model", "Output", "Parameter", "Status", "Usual", "Work"),
    "core.errors": ("InputError", "RunError", "SweepWarning"),
    "core.geometry": (
        "Drains",
        "Fill",
        "Layers",
        "Opening",
        "PointLoad",
        "ProfileLoad",
        "Stages",
        "UniformLoad",
        "WaterTable",
    ),
    "core.registry": ("model",),
    "core.study": ("Study",),
    "io.cube.reading": ("open_cube",),
    "analysis.fit.bayes.export": ("posterior",),
    "analysis.fit.running": ("fit",),
    "analysis.function.making": ("Function", "function"),
    "analysis.grid.running": ("evaluate", "run"),
    "analysis.plate_test": ("plate_test",),
    "analysis.pointwise.running": ("design", "reliability"),
    "analysis.query": ("query",),
    "analysis.sensitivity": ("sensitivity",),
    "views.pictures.plots": ("plot",),
}

__all__ = [
    "Drains",
    "Fill",
    "Flag",
    "Function",
    "InputError",
    "Layers",
    "Model",
    "Opening",
    "Output",
    "Parameter",
    "PointLoad",
    "ProfileLoad",
    "RunError",
    "Stages",
    "Status",
    "Study",
    "SweepWarning",
    "UniformLoad",
    "Usual",
    "WaterTable",
    "Work",
    "design",
    "evaluate",
    "fit",
    "function",
    "model",
    "open_cube",
    "plate_test",
    "plot",
    "posterior",
    "query",
    "reliability",
    "run",
    "sensitivity",
]


def __getattr__(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names:
            return globals().setdefault(name, getattr(import_module(f"sweep.{home}"), name))
    raise AttributeError(f"module 'sweep' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
