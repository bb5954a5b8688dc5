"""Declaring models, and finding them by name: built in, in a plugin or at an entry point."""

import hashlib
import inspect
import runpy
from collections.abc import Callable, Sequence
from importlib import import_module
from importlib.metadata import entry_points
from pathlib import Path
from typing import Any

from sweep.core.declaration import Kernel, Model, Output, Parameter
from sweep.core.errors import InputError, located, suggest

ENTRY_POINT_GROUP = "geosweep.models"

# The module that declares each built-in model. `sweep.models` fills this in.
BUILT_IN: dict[str, str] = {}
_declared: dict[str, Model] = {}
# For another process that is to have the same models.
loaded_plugins: list[Path] = []


def model(
    *, parameters: Sequence[Parameter], outputs: Sequence[Output], **details: Any
) -> Callable[[Kernel], Model]:
    """Declare a kernel as a model, and register it under the function's name.

    `details` are the other fields of `Model`. The summary defaults to the docstring's first line.
    The revision defaults to a digest of the function's source, so that editing it does not resume
    a cube of the old results.
    """

    def declare(kernel: Kernel) -> Model:
        defaults: dict[str, Any] = {
            "name": kernel.__name__,
            "summary": (inspect.getdoc(kernel) or "").partition("\n")[0],
            "revision": _source_digest(kernel),
        }
        declared = Model(
            kernel=kernel, parameters=parameters, outputs=outputs, **defaults | details
        )
        _register(declared)
        return declared

    return declare


def _source_digest(kernel: Kernel) -> str:
    # Built-in models count their revisions by hand: a reworded comment must not orphan a cube.
    if kernel.__module__ in BUILT_IN.values():
        return "1"
    try:
        source = inspect.getsource(kernel)
    except (OSError, TypeError):
        return "1"
    return hashlib.sha256(source.encode()).hexdigest()[:12]


def _register(model: Model) -> None:
    """Make a model available by name. Declaring one of your own again replaces it."""
    if BUILT_IN.get(model.name) not in (None, model.kernel.__module__):
        raise InputError(f'"{model.name}" is a built-in model. Give yours another name.')
    _declared[model.name] = model


def is_built_in(model: Model) -> bool:
    return model.name in BUILT_IN and _declared.get(model.name) is model


def model_names() -> list[str]:
    """The names of all models, without importing any."""
    installed = sorted(entry_points(group=ENTRY_POINT_GROUP).names)
    return list(dict.fromkeys([*BUILT_IN, *installed, *_declared]))


def get_model(name: str | Model) -> Model:
    """The model of that name."""
    if isinstance(name, Model):
        return name
    if name in BUILT_IN:
        import_module(BUILT_IN[name])
    elif name not in _declared:
        for entry in entry_points(group=ENTRY_POINT_GROUP, name=name):
            entry.load()
    if name not in _declared:
        raise InputError(f'there is no model "{name}". {suggest(name, model_names())}')
    return _declared[name]


def load_plugin(path: Path) -> None:
    """Run a Python file, so that the models it declares are registered."""
    with located(path):
        if not path.is_file():
            raise InputError("there is no such plugin file.")
        try:
            # The module is not left importable, so its kernels travel to workers by value.
            runpy.run_path(str(path), run_name="geosweep_plugin")
        except InputError:
            raise
        except Exception as error:
            raise InputError(f"the plugin raised {type(error).__name__}: {error}") from error
    loaded_plugins.append(path.resolve())
