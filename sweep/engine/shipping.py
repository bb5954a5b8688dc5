"""Pickling a job for workers that do not have the user's files."""

import io
import sys
import sysconfig
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import cloudpickle

from sweep.core.declaration import Model
from sweep.core.errors import InputError


def pack(value: Any) -> bytes:
    """A pickle in which a model takes with it whatever it uses of its own module."""
    file = io.BytesIO()
    try:
        with ExitStack() as registered:
            _Pickler(file, registered).dump(value)
    except Exception as error:
        raise InputError(
            f"the model cannot be sent to workers: {error}. Keep open files, locks and the like "
            "out of what its kernel uses."
        ) from error
    return file.getvalue()


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    def __init__(self, file: io.BytesIO, registered: ExitStack) -> None:
        super().__init__(file)
        self.registered = registered

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, Model) and _is_loose(name := value.kernel.__module__):
            cloudpickle.register_pickle_by_value(sys.modules[name])
            self.registered.callback(cloudpickle.unregister_pickle_by_value, sys.modules[name])
        return super().reducer_override(value)


def _is_loose(name: str) -> bool:
    """Whether a module is a file of the user's that would be pickled by its name alone."""
    file = getattr(sys.modules.get(name), "__file__", None)
    if not file or name.startswith("sweep.") or name in cloudpickle.list_registry_pickle_by_value():
        return False
    return not Path(file).is_relative_to(sysconfig.get_path("purelib"))
