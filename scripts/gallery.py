"""Draw the manual's pictures, and write docs/gallery.md. Names of configs limit it to those."""

import io
import sys
import tomllib
import warnings
from pathlib import Path
from typing import Any

import xarray as xr
from matplotlib.figure import Figure
from PIL import Image

import sweep
from sweep.analysis import SWEEP, kind_of
from sweep.config.examples import FOLDER, example_titles, read_example
from sweep.core.describing import example_config
from sweep.core.registry import BUILT_IN, get_model

DOCS = Path(__file__).parent.parent / "docs"
HEADINGS = {
    "Settlement and widening": ("settlement", "widening", "embankment"),
    "Foundations and plate tests": ("footing", "raft", "plate"),
    "Back-analysis": ("fit",),
    "Reliability and design": ("reliability", "design"),
    "Layered ground and pavements": ("pavement", "fox", "layered", "park"),
    "Walls and tunnels": ("lateral", "tunnel", "jin"),
}
_BULBS = {"by": "case"}
# The arguments of `sweep.plot`, where its default picture is not the most telling.
VIEWS: dict[str, dict[str, Any]] = {
    "fit_plate_posterior": {"corner": True},
    "footing_from_plates": {"along": "width", "by": "h_2"},
    "footing_from_posterior": {"along": "width"},
    "footing_lift_off": {
        "variables": "contact_pressure",
        "at": {"eccentricity_y": 0.3, "eccentricity_x": [0.2, 0.5, 0.8, 1.1]},
    },
    "footing_lift_off.tilt": {
        "variables": ["tilt_x", "contact_fraction"],
        "along": "eccentricity_x",
    },
    "jin_lee_figure_3": {"by": "K0"},
    "jin_lee_figure_4": {"by": "K0", "at": {"ratio": 1.7}},
    "park_chang_figure_3": {"by": "soil_1", "at": {"ratio": 10}},
    "park_chang_figure_4": {"by": "ratio", "at": {"soil_1": "viscoplastic"}},
    "park_chang_figure_5": _BULBS | {"at": {"case": ["1", "4", "7", "7'"]}},
    "park_chang_figure_6": _BULBS | {"at": {"case": ["28", "31", "34", "34'"]}},
    "park_chang_figure_7": _BULBS | {"at": {"case": ["1", "4", "7", "7'"]}},
    "park_chang_figure_8": _BULBS | {"at": {"case": ["28", "31", "34", "34'"]}},
    "raft_under_columns": {"variables": ["settlement", "contact_pressure", "moment_x", "moment_y"]},
    "settlement_observational_fit": {"to": "2 year"},
    "settlement_widening": {"variables": "settlement"},
    "widening_bulb": {"at": {"added_width": 6}},
    "widening_soft_clay": {"by": "E_2"},
}


def gallery_page() -> str:
    lines = [
        "# Gallery",
        "",
        "Each picture is drawn from the config that is named under it. `geosweep examples --copy`",
        "puts them all in `configs/`, and the [workbench](workbench.md) lists them by title.",
    ]
    for heading, firsts in HEADINGS.items():
        lines += ["", f"## {heading}"]
        for name in (name for name in example_titles() if name.split("_")[0] in firsts):
            lines += ["", f"![{name.replace('_', ' ')}](images/{name}.png)", "", f"`{name}.toml`"]
    return "\n".join([*lines, ""])


def draw_example(name: str) -> None:
    kind = kind_of(read_example(name).content)
    cube = getattr(sweep, "run" if kind == "sweep" else kind)(FOLDER / f"{name}.toml")
    for view in {name, *(view for view in VIEWS if view.startswith(f"{name}."))}:
        _save(sweep.plot(cube, **VIEWS.get(view, {})), DOCS / "images" / f"{view}.png")


def draw_sketch(model: str) -> None:
    job = SWEEP.load(tomllib.loads(example_config(get_model(model))))
    inputs = xr.Dataset(coords=job.coordinates(), attrs=job.attributes())
    _save(sweep.plot(inputs, sketch=True), DOCS / "models" / "images" / f"{model}.png")


def _save(figure: Figure, path: Path) -> None:
    """With few colours, which makes it a third of the size."""
    figure.savefig(drawn := io.BytesIO(), dpi=85)
    picture = Image.open(drawn).convert("RGB").quantize(128, Image.Quantize.MAXCOVERAGE, dither=0)
    picture.save(path, optimize=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore", sweep.SweepWarning)
    (DOCS / "gallery.md").write_text(gallery_page(), encoding="utf-8")
    for chosen in sys.argv[1:] or [*BUILT_IN, *example_titles()]:
        for draw, names in ((draw_sketch, BUILT_IN), (draw_example, example_titles())):
            if chosen in names:
                draw(chosen)
