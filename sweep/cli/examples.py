"""`geosweep examples`."""

from pathlib import Path
from typing import Annotated

import typer

from sweep.cli.output import note, print_table


def examples(
    copy: Annotated[
        bool, typer.Option("--copy", help="Copy them, with their data, into configs/ here.")
    ] = False,
) -> None:
    """List the example configs."""
    from sweep.config.examples import FOLDER, copy_example, example_titles

    if not copy:
        print_table(["Example", "Title"], example_titles().items())
        return
    files = sorted(path.relative_to(FOLDER) for path in FOLDER.rglob("*") if path.is_file())
    for file in files:
        if not copy_example(file, Path("configs")):
            note(f"warning: configs/{file.as_posix()} is not the example, and is left as it is.")
    print("The examples are in configs/.")
