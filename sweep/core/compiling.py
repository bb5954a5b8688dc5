"""Compiling programs built on a point function, and remembering the latest in this process."""

import threading
from collections import OrderedDict
from collections.abc import Callable
from typing import Any

import cloudpickle
import jax

from kernels.staging import CPU_COMPILER_OPTIONS
from sweep.core.model_function import PointFunction

_REMEMBERED = 16
_programs: OrderedDict[Any, Any] = OrderedDict()
_compiling = threading.Lock()
_in_lapack = threading.Lock()


def compiled(
    point: PointFunction, device: Any, details: object, lower: Callable[[], jax.stages.Lowered]
) -> Any:
    """The executable of `lower()`, compiled unless the same program lately was.

    The repr of `details` must hold all that the program depends on besides `point`, such as the
    shapes of its arguments.
    """
    with _compiling:
        key = _key(point, device, details)
        executable = _programs[key] = _programs.pop(key, None) or _compile(lower(), device)
        if len(_programs) > _REMEMBERED:
            _programs.popitem(last=False)
        return executable


def one_at_a_time(program: Callable[..., Any]) -> Callable[..., Any]:
    """Guard a program that calls LAPACK on a CPU.

    Such a call shares its batch out to XLA's thread pool from one of the pool's own threads, and
    waits. When as many do so as the pool has threads, they wait for ever.
    """

    def guarded(*arguments: Any) -> Any:
        with _in_lapack:
            return jax.block_until_ready(program(*arguments))

    return guarded


def _compile(lowered: jax.stages.Lowered, device: Any) -> Callable[..., Any]:
    if device.platform != "cpu":
        return lowered.compile()
    try:
        executable = lowered.compile(CPU_COMPILER_OPTIONS)
    except jax.errors.JaxRuntimeError as error:
        # XLA makes one function of a very small loop, and cannot keep a stage inside that.
        if "opt-barrier" not in str(error):
            raise
        executable = lowered.compile()
    return one_at_a_time(executable) if "@lapack_" in lowered.as_text() else executable


def _key(point: PointFunction, device: Any, details: object) -> object:
    study = point.study
    try:
        setups = cloudpickle.dumps(point.setups)
    except Exception:
        return object()
    formulas = {name: expression.text for name, expression in study.expressions.items()}
    parts = ([*point.inputs], formulas, study.outputs, study.derivatives, point.variants, details)
    return study.model, device, setups, repr(parts)
