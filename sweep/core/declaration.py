"""The model declaration: the one description that joins a kernel to the engine.

A kernel is a JAX function of one point. It takes its parameters by keyword, each a scalar in the
declared unit, and returns a dict of scalars: its outputs, and a boolean for each of its flags. The
engine nests one `vmap` per axis around it, so every term is computed over only the axes that it
depends on. A finite-element solve that does not read `x` runs once for all x.

A kernel may also take `outputs`, the names that are wanted, and `setup`, whatever the model's
`prepare` returned. It is given only the arguments that it names, or all of them with `**`.
"""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from enum import IntEnum
from functools import cached_property, lru_cache
from math import inf
from typing import Any, Literal, NamedTuple, TypeVar

from sweep.core.errors import InputError, listing, located
from sweep.core.geometry import POSITIONS, USUAL_POSITIONS, Geometry, Part, names_in

Result = TypeVar("Result")
Kernel = Callable[..., Mapping[str, Any]]
# A function of a `Study`.
Hook = Callable[[Any], Result]

RESERVED_NAMES = frozenset({"status", "caution", "case", "sample", "outputs", "setup"})
_NUMBERED = re.compile(r"(.+)_([1-9][0-9]{0,5})")


class Status(IntEnum):
    """The values of a cube's `status` variable."""

    PENDING = 0
    COMPUTED = 1
    OUTSIDE_DOMAIN = 2
    NOT_CONVERGED = 3


class Usual(NamedTuple):
    """The magnitudes that a parameter has in practice: numbers, or arrays like its values.

    `large` and `small` complete the words "is unusually", for a value above or below them.
    """

    low: Any = 0
    high: Any = inf
    large: str = ""
    small: str = ""


@dataclass(frozen=True)
class Parameter:
    """One input of a model.

    A name such as "E_#" declares the numbered family E_1, E_2, ... The kernel gets it as a tuple
    called `E` (or `argument`). The numbers must run from 1 without a gap, unless the family is
    `sparse`: then a gap reaches the kernel as None.

    A parameter with a `default` or marked `optional` may be left out; an optional one then reaches
    the kernel as None, or as an empty tuple. `minimum` and `maximum` belong to the valid range,
    `above` and `below` do not.

    `choices` and `integer` parameters reach the kernel as Python values, so they may steer
    branches and array shapes, and each value is compiled once. A `traced` choice comes as its
    index in `choices` instead, and all its values share one compilation.

    `position` marks a parameter that moves the point and not the design: "x", "y", "z" (depth),
    "r", "theta", "time" or "other". In a model that marks none, those names stand for themselves.

    A value outside the `usual` (low, high) gets a warning that names the likely slip of unit. It
    may be a function of the study and the parameter's name, which returns a `Usual`.

    `layer` marks a family that has a member "in" each layer, or "under" each one that has an end.
    The first such family counts the layers of a case, and the others follow it.
    """

    name: str
    unit: str = "1"
    long_name: str = ""
    _: KW_ONLY
    default: float | str | None = None
    optional: bool = False
    minimum: float | None = None
    maximum: float | None = None
    above: float | None = None
    below: float | None = None
    choices: tuple[str, ...] = ()
    integer: bool = False
    traced: bool = False
    sparse: bool = False
    argument: str = ""
    position: str = ""
    usual: tuple[float, float] | Callable[[Any, str], Usual] | None = None
    layer: Literal["", "in", "under"] = ""

    @property
    def numbered(self) -> bool:
        return self.name.endswith("_#")

    @property
    def keyword(self) -> str:
        """The name of the kernel's argument."""
        return self.argument or self.name.removesuffix("_#")

    @property
    def continuous(self) -> bool:
        return not (self.choices or self.integer)

    @property
    def static(self) -> bool:
        """Whether each value needs a compilation of its own."""
        return not (self.continuous or self.traced)

    def member(self, number: int) -> str:
        """The name of one member of a numbered family."""
        return self.name.replace("#", str(number))

    def describe_range(self) -> str:
        """The valid values in words; empty where any number will do."""
        if self.choices:
            return " or ".join(f'"{choice}"' for choice in self.choices)
        bounds = {
            "at least": self.minimum,
            "above": self.above,
            "at most": self.maximum,
            "below": self.below,
        }
        words = [f"{word} {bound:g}" for word, bound in bounds.items() if bound is not None]
        return " and ".join(["a whole number"] * self.integer + words)


@dataclass(frozen=True)
class Output:
    """One result of a model.

    `needs` names the optional parameters that it cannot do without. A sweep that lists no outputs
    gets the `main` ones whose needs are met; `main` may be a test of the study's inputs. `without`
    names parameters that it does not depend on, such as depth for a total thrust: it is stored
    without their axes. A value that is not finite marks its point as outside the domain, unless
    the output is `nullable`. Instruments that measure it err by at most `scatter`, as a share of
    their readings: a fit that leaves far larger residuals says so.
    """

    name: str
    unit: str = "1"
    long_name: str = ""
    _: KW_ONLY
    main: bool | Hook[bool] = True
    needs: tuple[str, ...] = ()
    without: tuple[str, ...] = ()
    nullable: bool = False
    scatter: float = 0.1


@dataclass(frozen=True)
class Flag:
    """A condition that the kernel reports under `name`, true where `message` applies.

    There the point gets `status`, and its outputs are NaN except those that the flag `spares`. A
    flag must spare every output declared `without` a parameter that the flag depends on. With
    `Status.COMPUTED` it is a caution: the values stand, and the user is warned. A caution that is
    only `about` some outputs is left out of a cube that has none of them.
    """

    name: str
    message: str
    _: KW_ONLY
    status: Status = Status.OUTSIDE_DOMAIN
    spares: tuple[str, ...] = ()
    about: tuple[str, ...] = ()

    @property
    def caution(self) -> bool:
        return self.status == Status.COMPUTED


@dataclass(frozen=True)
class Work:
    """A rough cost of one part of a kernel, from which the plan sizes its chunks.

    The part takes `seconds` and `bytes` of scratch memory, once for each combination of the
    parameters other than `without`. The plan keeps the axes of those whole where that saves work.
    With `batch=False` the part runs for one combination at a time, outside `vmap`, which suits
    iterative solvers. `strips=True` lets a CPU take a long axis a few values at a time, which suits
    a part with many stages and no loop.
    """

    seconds: float
    bytes: float = 0
    _: KW_ONLY
    without: tuple[str, ...] = ()
    batch: bool = True
    strips: bool = False


@dataclass(frozen=True, kw_only=True, eq=False)
class Model:
    """A kernel and all that the engine knows of it. Declare one with `@sweep.model`.

    `geometry` lists the loads, layers and opening that pictures draw in.

    `check(study)` may refuse a sweep with `InputError`, or warn, before anything is written.
    `prepare(study)` builds the kernel's `setup` in NumPy; in its study every static parameter has
    one value. Each new set-up is compiled anew, unless it differs only in the values of its NumPy
    arrays and `traced_setup` is set: then the kernel gets those as JAX arrays. `work(study)` lists
    the kernel's costs.

    `jacobian="together"` pushes all derivatives through one pass, which suits kernels with loops;
    "separate" takes a pass for each and skips the terms that a parameter does not reach.
    `hessian=False` refuses second derivatives, which an iterative solver seldom has right.
    `float32=False` refuses single precision, and may be a test of the study. Only the `revision`
    that began a cube resumes it.
    """

    name: str
    kernel: Kernel
    parameters: Sequence[Parameter]
    outputs: Sequence[Output]
    flags: Sequence[Flag] = ()
    geometry: Sequence[Part] = ()
    check: Hook[None] | None = None
    prepare: Hook[Any] | None = None
    traced_setup: bool = False
    work: Hook[Sequence[Work]] | None = None
    jacobian: Literal["separate", "together"] = "separate"
    hessian: bool = True
    float32: bool | Hook[bool] = True
    revision: str = "1"
    summary: str = ""
    assumptions: Sequence[str] = ()
    source: str = ""
    example: str = field(default="", repr=False)

    def __post_init__(self) -> None:
        parameters = [parameter.name for parameter in self.parameters]
        outputs = [output.name for output in self.outputs]
        keywords = [parameter.keyword for parameter in self.parameters]
        for names in (parameters + outputs, keywords, outputs + [f.name for f in self.flags]):
            for name in names:
                if names.count(name) > 1 or name in RESERVED_NAMES:
                    raise InputError(f'model {self.name}: the name "{name}" is taken.')
                if not name.removesuffix("#").isidentifier():
                    raise InputError(f'model {self.name}: "{name}" is not a valid name.')
        unknown = {n for o in self.outputs for n in o.needs + o.without if n not in parameters}
        unknown |= {name for flag in self.flags for name in flag.spares if name not in outputs}
        with located(f"model {self.name}: geometry"):
            unknown |= {
                n for part in self.geometry for n in names_in(part) if not self.parameter(n)
            }
        if odd := {parameter.position for parameter in self.parameters} - {"", *POSITIONS}:
            raise InputError(f'model {self.name}: "{min(odd)}" is not one of {listing(POSITIONS)}.')
        if unknown:
            raise InputError(f'model {self.name}: "{min(unknown)}" is used but not declared.')

    def parameter(self, name: str) -> Parameter | None:
        """The declaration behind a name such as "height", "E_2" or "E_#"."""
        return self._by_name.get(name) or self._by_name.get(split_number(name)[0])

    @cached_property
    def full_geometry(self) -> Geometry:
        marked = {p.name: p.position for p in self.parameters if p.position}
        others = {p.name: "" for p in self.parameters if marked and p.name in USUAL_POSITIONS}
        return Geometry(self.geometry, others | marked)

    @cached_property
    def layer_families(self) -> dict[str, Parameter]:
        """The first family "in" the layers and the first "under" them, as far as it has any."""
        return {p.layer: p for p in reversed(self.parameters) if p.layer}

    @cached_property
    def _by_name(self) -> dict[str, Parameter]:
        return {parameter.name: parameter for parameter in self.parameters}

    def output(self, name: str) -> Output | None:
        return next((output for output in self.outputs if output.name == name), None)


@lru_cache(maxsize=4096)
def split_number(name: str) -> tuple[str, int]:
    """("E_#", 2) for "E_2"; the name itself and 0 where it carries no number."""
    match = _NUMBERED.fullmatch(name)
    return (f"{match[1]}_#", int(match[2])) if match else (name, 0)
