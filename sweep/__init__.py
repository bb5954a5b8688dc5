"""Parametric sweeps for geotechnical engineers.

The names in `__all__` are the public interface. They load on first use, so that importing the
package does not import JAX, xarray or dask.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from sweep.cube.reading import open_cube
    from sweep.declaration import Flag, Model, Output, Parameter, Status, Work
    from sweep.errors import InputError, RunError, SweepWarning
    from sweep.fitting import fit
    from sweep.importance import sensitivity
    from sweep.plate_load import plate_test
    from sweep.plotting import plot
    from sweep.queries import query
    from sweep.registry import model
    from sweep.running import evaluate, run
    from sweep.study import Study

__version__ = "0.1.0"

__all__ = [
    "Flag",
    "InputError",
    "Model",
    "Output",
    "Parameter",
    "RunError",
    "Status",
    "Study",
    "SweepWarning",
    "Work",
    "evaluate",
    "fit",
    "model",
    "open_cube",
    "plate_test",
    "plot",
    "query",
    "run",
    "sensitivity",
]

_HOMES = {
    "Flag": "declaration",
    "InputError": "errors",
    "Model": "declaration",
    "Output": "declaration",
    "Parameter": "declaration",
    "RunError": "errors",
    "Status": "declaration",
    "Study": "study",
    "SweepWarning": "errors",
    "Work": "declaration",
    "evaluate": "running",
    "fit": "fitting",
    "model": "registry",
    "open_cube": "cube.reading",
    "plate_test": "plate_load",
    "plot": "plotting",
    "query": "queries",
    "run": "running",
    "sensitivity": "importance",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'sweep' has no attribute {name!r}")
    return getattr(import_module(f"sweep.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
