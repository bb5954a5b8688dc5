"""`geosweep models`."""

from typing import Annotated

import typer

from sweep.cli.options import Plugins, load_plugins
from sweep.cli.output import print_table
from sweep.core.errors import InputError


def models(
    name: Annotated[
        str | None, typer.Argument(metavar="NAME", help="One model to describe.")
    ] = None,
    example: Annotated[
        bool, typer.Option("--example", help="Print a config for the model.")
    ] = False,
    plugin: Plugins = None,
) -> None:
    """List the models, or one model's parameters, units, ranges and outputs."""
    from sweep.core.describing import (
        example_config,
        flag_table,
        output_table,
        parameter_table,
        usual_ranges,
    )
    from sweep.core.registry import get_model, model_names

    load_plugins(plugin)
    if name is None:
        if example:
            raise InputError("--example needs a model's name. `geosweep models` lists them.")
        print_table(["Model", "Computes"], ([n, get_model(n).summary] for n in model_names()))
        return
    model = get_model(name)
    if example:
        print(example_config(model), end="")
        return
    print(f"{model.name}: {model.summary}")
    for headers, rows in (parameter_table(model), output_table(model), flag_table(model)):
        if rows:
            print()
            print_table(headers, rows)
    if usual := usual_ranges(model):
        print("\nUsual sizes", *(f"- {line}" for line in usual), sep="\n")
    if model.assumptions:
        print("\nAssumptions", *(f"- {line}" for line in model.assumptions), sep="\n")
    if model.source:
        print(f"\nSource: {model.source}")
