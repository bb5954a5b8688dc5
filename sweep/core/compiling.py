"""Compiling programs built on a model's function, and remembering the latest in this process."""

import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable, Iterator, Mapping
from contextlib import contextmanager, nullcontext, suppress
from functools import partial
from math import inf
from typing import Any, NamedTuple, TypeVar

import jax

from kernels.staging import CPU_COMPILER_OPTIONS, CPU_VECTORS
from sweep.core.declaration import Model
from sweep.core.fusing import fused
from sweep.core.keeping import kept
from sweep.core.registry import is_built_in

Program = TypeVar("Program")
# A function, and arguments like those that it is to be given.
Form = tuple[Callable[..., Any], tuple[Any, ...]]

_SMALL = 300_000
_ONE_KERNEL_OPTIONS = CPU_VECTORS | {"xla_cpu_experimental_ynn_fusion_type": ""}
_NOT_INLINE = ("while", "cond", "sort", "scatter", "cholesky", "lu", "custom_linear")
_REMEMBERED = 32
_programs: OrderedDict[Hashable, Any] = OrderedDict()
_compiling = threading.RLock()
_in_lapack = threading.Lock()


class Key(NamedTuple):
    """What tells one program from another: its model, and anything with a repr."""

    model: Model
    details: Hashable

    def adding(self, *details: Any) -> "Key":
        return Key(self.model, (self.details, repr(details)))


@contextmanager
def computing(device: Any, precision: str = "float64") -> Iterator[None]:
    """Compute at once, even if the caller is being traced.

    The settings are this thread's own, so they hold on any worker and spare the caller's.
    """
    with (
        jax.enable_x64(precision == "float64"),
        jax.default_device(device),
        # Left alone, a GPU keeps only ten bits of each float32 that it multiplies in a matrix.
        jax.default_matmul_precision("highest") if precision == "float32" else nullcontext(),
        jax.core.eval_context(),
    ):
        yield


def remembered(key: Hashable, build: Callable[[], Program]) -> Program:
    """The result of `build()`, unless that of the same key was lately built."""
    with _compiling:
        program: Program = _programs.pop(key, None) or build()
        _programs[key] = program
        if len(_programs) > _REMEMBERED:
            _programs.popitem(last=False)
        return program


def compiled(
    key: Key, form: Callable[[], Form], device: Any, often: bool = False, **options: Any
) -> Callable[..., Any]:
    """The program that `form()` gives, compiled unless that of the same key lately was.

    The key must hold all that the program depends on. `options` are those of `jax.jit`. A small
    program that is called `often` becomes one kernel: XLA would share its steps among threads, and
    spend longer in waking them than in computing.
    """

    own = device.platform == "cpu" and is_built_in(key.model)

    def build(name: str) -> Callable[..., Any]:
        function, arguments = form()
        jitted = partial(_jitted, name, options)

        if own and often:
            function = partial(_reading_all, function)
            if _size(jax.make_jaxpr(function)(*arguments)) < _SMALL:
                # XLA does not promise that it can.
                with suppress(ImportError, jax.errors.JaxRuntimeError):
                    from jax.experimental.scheduling_groups import xla_metadata_call

                    marks = {"xla_cpu_small_call": "true", "inlineable": "false"}
                    one = jitted(xla_metadata_call(function, **marks))
                    whole: Callable[..., Any] = one.lower(*arguments).compile(_ONE_KERNEL_OPTIONS)
                    return whole
        return executable(jitted, (function, arguments), device)

    def found() -> Callable[..., Any]:
        if not own:
            return build("geosweep")
        program: Callable[..., Any] = kept(repr((key.model.name, key.details)), build, device)
        return (lambda *given: program(*given)[0]) if often else program

    return remembered((key, device), found)


def bytes_needed(program: Any) -> int | None:
    """The arguments, results and temporaries of a compiled program, if it tells."""
    if not (found := getattr(program, "memory_analysis", lambda: None)()):
        return None
    given = found.argument_size_in_bytes - found.alias_size_in_bytes
    return int(given + found.output_size_in_bytes + found.temp_size_in_bytes)


def _jitted(name: str, options: Mapping[str, Any], body: Callable[..., Any]) -> Any:
    def program(*given: Any) -> Any:
        return body(*given)

    program.__name__ = name
    return jax.jit(program, **options)


def _reading_all(function: Callable[..., Any], *arguments: Any) -> Any:
    """Its results, and a number that depends on every argument.

    XLA ends the process if one kernel has an argument that its simplifications have left unread.
    """
    firsts = (given.ravel()[0].astype(float) for given in jax.tree.leaves(arguments) if given.size)
    return function(*arguments), sum(firsts)


def _size(closed: Any) -> float:
    """How many values a program computes. Infinite if it iterates, or calls other code."""
    total = 0.0
    for step in closed.jaxpr.eqns:
        if step.effects or step.primitive.name.startswith(_NOT_INLINE):
            return inf
        inner = step.params.get("jaxpr") or step.params.get("call_jaxpr")
        total += (
            _size(inner) * step.params.get("length", 1)
            if inner
            else sum(result.aval.size for result in step.outvars)
        )
    return total


def executable(jit: Callable[..., Any], form: Form, device: Any) -> Callable[..., Any]:
    """A function, put through `jit` and compiled in the way that suits the device."""
    function, arguments = form
    on_cpu = device.platform == "cpu"
    lowered: jax.stages.Lowered = jit(function if on_cpu else fused(function)).lower(*arguments)
    if not on_cpu:
        return lowered.compile()
    try:
        program = lowered.compile(CPU_COMPILER_OPTIONS)
    except jax.errors.JaxRuntimeError as error:
        # XLA makes one kernel of a very small loop, and cannot keep a stage inside that.
        if "opt-barrier" not in str(error):
            raise
        program = lowered.compile()
    return _one_at_a_time(program) if "@lapack_" in lowered.as_text() else program


def _one_at_a_time(program: Callable[..., Any]) -> Callable[..., Any]:
    """Guard a program that calls LAPACK on a CPU.

    Such a call shares its batch out to XLA's thread pool from one of the pool's own threads, and
    waits. When as many do so as the pool has threads, they wait for ever.
    """

    def guarded(*arguments: Any) -> Any:
        with _in_lapack:
            return jax.block_until_ready(program(*arguments))

    return guarded
