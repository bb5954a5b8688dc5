"""The head of a report: its title, and the block that says whose work it is."""

from collections.abc import Mapping
from datetime import date

import xarray as xr

from sweep.core.declaration import Model
from sweep.core.errors import listing
from sweep.io.cube.reading import cube_config
from sweep.views.panels import name_of
from sweep.views.saving import stored_name
from sweep.views.wording import sentence_case

_HEADINGS = {
    "name": "Project",
    "number": "Job number",
    "client": "Client",
    "author": "Author",
    "checker": "Checker",
    "date": "Date",
}
# These are left open to be filled in by hand.
_ALWAYS = ("name", "author", "checker", "date")


def title_of_cube(cube: xr.Dataset, model: Model | None) -> str:
    """The config's title, or else one that says what was asked."""
    config = cube_config(cube)
    if title := config.get("title"):
        return str(title)
    if cube.attrs.get("kind") == "fit":
        source = stored_name(config.get("data", {}).get("file") or "") or "the readings"
        return f"Back-analysis of {listing(cube.attrs['fitted'].split(), 6)} from {source}"
    for key, word in (("minimise", "least"), ("maximise", "greatest")):
        if aim := config.get("design", {}).get(key):
            return f"The {word} {name_of(cube, aim)} that meets the requirements"
    if failure := config.get("reliability", {}).get("failure"):
        return f"The chance that {' or '.join(failure)}"
    name = sentence_case(str(cube.attrs.get("model", "")).replace("_", " "))
    return (model.summary.rstrip(".") if model else "") or name or "Results"


def project_block(cube: xr.Dataset, overrides: Mapping[str, str | None]) -> dict[str, str]:
    given = {"date": date.today().isoformat(), **cube_config(cube).get("project", {})}
    given |= {key: text for key, text in overrides.items() if text}
    return {
        text: given.get(key, "") for key, text in _HEADINGS.items() if key in (*_ALWAYS, *given)
    }
