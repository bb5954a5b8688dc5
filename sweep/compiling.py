"""Compiling programs built on a point function, and remembering the latest in this process."""

import threading
from collections import OrderedDict
from collections.abc import Callable
from typing import Any

import cloudpickle
import jax

from kernels.staging import CPU_COMPILER_OPTIONS
from sweep.point import PointFunction

_REMEMBERED = 16
_programs: OrderedDict[Any, Any] = OrderedDict()
_compiling = threading.Lock()


def compiled(
    point: PointFunction, device: Any, details: object, lower: Callable[[], jax.stages.Lowered]
) -> Any:
    """The executable of `lower()`, compiled unless the same program lately was.

    The repr of `details` must hold all that the program depends on besides `point`, such as the
    shapes of its arguments.
    """
    with _compiling:
        key = _key(point, device, details)
        options = CPU_COMPILER_OPTIONS if device.platform == "cpu" else None
        executable = _programs[key] = _programs.pop(key, None) or lower().compile(options)
        if len(_programs) > _REMEMBERED:
            _programs.popitem(last=False)
        return executable


def _key(point: PointFunction, device: Any, details: object) -> object:
    study = point.study
    try:
        setups = cloudpickle.dumps(point.setups)
    except Exception:
        return object()
    formulas = {name: expression.text for name, expression in study.expressions.items()}
    parts = ([*point.inputs], formulas, study.outputs, study.derivatives, point.variants, details)
    return study.model, device, setups, repr(parts)
