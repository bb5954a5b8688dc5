"""The public interface as plain facts.

`python -m tests.released > tests/fixtures/released/COMMIT.txt` records those of a release.
"""

import dataclasses
import enum
import inspect

import typer.main

import kernels
import sweep
from sweep.cli.app import app
from sweep.models import MODULES


def facts(get_model):
    for package in (sweep, kernels):
        for name in package.__all__:
            yield from _of_name(f"{package.__name__}.{name}", getattr(package, name))
    group = typer.main.get_command(app)
    for name, command in {"": group, **group.commands}.items():
        arguments = [p for p in command.params if p.param_type_name == "argument"]
        yield f"geosweep {name}".strip()
        for place, argument in enumerate(arguments):
            yield f"geosweep {name}: argument {place} takes {argument.nargs}"
        for option in (p for p in command.params if p not in arguments):
            form = "is a switch" if option.is_flag else "takes a value"
            yield from (f"geosweep {name}: {flag} {form}" for flag in option.opts)
            yield from [f"geosweep {name}: {option.opts[-1]} repeats"] * option.multiple
        yield from (f"geosweep {name}: needs {p.name}" for p in command.params if p.required)
    for name in MODULES:
        model = get_model(name)
        for p in model.parameters:
            yield f"{name}: parameter {p.name} in {p.unit}"
            yield from (f"{name}: {p.name} may be {choice}" for choice in p.choices)
            yield from [f"{name}: {p.name} defaults to {p.default}"] * (p.default is not None)
            yield from [f"{name}: needs {p.name}"] * (p.default is None and not p.optional)
        yield from (f"{name}: output {o.name} in {o.unit}" for o in model.outputs)


def _of_name(name, value):
    yield name
    if inspect.isclass(value):
        yield from (f"{name} is a {base.__name__}" for base in value.__mro__[1:-1])
        if issubclass(value, enum.Enum):
            yield from (f"{name}.{member.name} = {member.value}" for member in value)
        if not dataclasses.is_dataclass(value):
            return
        for member, found in vars(value).items():
            if not member.startswith("_"):
                yield from _of_name(f"{name}.{member}", found if callable(found) else None)
    if not callable(value):
        return
    for place, p in enumerate(inspect.signature(value).parameters.values()):
        yield f"{name}({'**' * (p.kind is p.VAR_KEYWORD)}{p.name})"
        yield from [f"{name}: {p.name} comes at {place}"] * (p.kind is p.POSITIONAL_OR_KEYWORD)
        if p.default is not p.empty:
            yield f"{name}: {p.name} defaults to {p.default!r}"
        elif p.kind is not p.VAR_KEYWORD:
            yield f"{name}: needs {p.name}"


if __name__ == "__main__":
    from sweep.core.registry import get_model

    print(*facts(get_model), sep="\n")
