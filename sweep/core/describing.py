"""A model's declaration as tables and as a config, for the command line and the manual."""

from sweep.core.declaration import Model, Output, Parameter

Table = tuple[list[str], list[list[str]]]


def parameter_table(model: Model) -> Table:
    rows = [
        [_name(p), "" if p.choices else p.unit, p.describe_range(), _default(p), p.long_name]
        for p in model.parameters
    ]
    return ["Parameter", "Unit", "Valid", "Default", "Meaning"], rows


def output_table(model: Model) -> Table:
    rows = [
        [o.name, o.unit, "yes" if o.main else "", _needs(o), o.long_name] for o in model.outputs
    ]
    return ["Output", "Unit", "Main", "Needs", "Meaning"], rows


def flag_table(model: Model) -> Table:
    rows = [
        ["caution" if flag.caution else flag.status.name.lower(), flag.message]
        for flag in model.flags
    ]
    return ["Flagged as", "Where"], rows


def example_config(model: Model) -> str:
    """A config that runs. A model that declares no example gets a value for each parameter."""
    required = [p for p in model.parameters if p.default is None and not p.optional]
    guessed = "[parameters]\n" + "".join(f"{p.member(1)} = {_valid_value(p)}\n" for p in required)
    return f'model = "{model.name}"\n\n{(model.example or guessed).strip()}\n'


def usual_ranges(model: Model) -> list[str]:
    """Those that do not depend on the other parameters."""
    fixed = ((p, p.usual) for p in model.parameters if isinstance(p.usual, tuple))
    return [
        f"{p.member(1)} {low:g} to {high:g} {p.unit}".removesuffix(" 1") for p, (low, high) in fixed
    ]


def _name(parameter: Parameter) -> str:
    return f"{parameter.member(1)}, ..." if parameter.numbered else parameter.name


def _default(parameter: Parameter) -> str:
    if parameter.default is None:
        return "optional" if parameter.optional else "required"
    return f'"{parameter.default}"' if parameter.choices else f"{parameter.default:g}"


def _needs(output: Output) -> str:
    return ", ".join(name.replace("#", "1") for name in output.needs)


def _valid_value(parameter: Parameter) -> str:
    if parameter.choices:
        return f'"{parameter.choices[0]}"'
    low = parameter.above if parameter.minimum is None else parameter.minimum
    high = parameter.below if parameter.maximum is None else parameter.maximum
    if low is None or high is None:
        value = low + 1 if low is not None else high - 1 if high is not None else 1
    else:
        value = (low + high) / 2
    return f"{round(value) if parameter.integer else value:g}"
