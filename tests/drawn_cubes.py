"""Cubes to draw. Those of the heavy models are synthetic: their layout, with made-up values."""

import json
from functools import cache

import numpy as np
import xarray as xr

import sweep
from sweep import Output, Parameter
from sweep.core.geometry import Drains, Geometry, Layers, Stages, WaterTable

HOSTILE = ["$5 to $6_{", "_</script><img src=x onerror=alert(1)>", "{{ 7 * 7 }} & <!--"]
_UNITS = {"sigma_z": "kPa", "tau_xz": "kPa", "pressure": "kPa", "theta": "degree", "time": "day"}


@sweep.model(
    parameters=[Parameter("slope", "mm/m"), Parameter("offset", "mm"), Parameter("x", "m")],
    outputs=[Output("rise", "mm")],
    assumptions=["The line is <b>straight</b>."],
    source="Euclid",
)
def toy_line(slope, offset, x):
    """A straight line."""
    return {"rise": offset + slope * x}


def synthetic(model, results, **parameters):
    """A cube whose results are functions of its coordinates."""
    cube = xr.Dataset(coords=parameters)
    for name, function in results.items():
        cube[name] = xr.broadcast(function(cube), *(cube[dim] for dim in cube.dims))[0]
    for name in cube.variables:
        unit = "MPa" if name.startswith("E_") else _UNITS.get(name, "m")
        cube[name].attrs = {"units": "1" if name in ("case", "utilisation") else unit}
    config = {"parameters": dict.fromkeys(parameters, 0)}
    return cube.assign_attrs(model=model, kind="sweep", config=json.dumps(config))


def layered(**changes):
    ground = {"E_1": 300.0, "h_1": [0.5, 1.0, 1.5], "E_2": 50.0, "h_2": 2.0}
    places = {"x": np.linspace(-3, 3, 13), "z": np.linspace(0, 4, 9)}
    results = {
        "sigma_z": lambda c: 100 * c.h_1 * np.exp(-(c.x**2) - c.z / 2),
        "tau_xz": lambda c: 5 * (c.x + 1) + 0 * c.z,
    }
    load = {"radius": 0.75, "pressure": 100.0}
    return synthetic("layered_circle", results, **ground | load | places | changes)


def tunnel():
    """Overstressed out to r = 5 m exactly."""
    return synthetic(
        "tunnel",
        {"sigma_z": lambda c: 20 * c.r, "utilisation": lambda c: 2 - c.r / 5},
        radius=3.0,
        depth=12.0,
        r=np.linspace(3, 9, 9),
        theta=np.arange(0.0, 360, 5),
    )


@cache
def widening():
    sizes = {"height": 4, "unit_weight": 20, "old_slope_width": 6, "new_slope_width": 8}
    axes = {"added_width": [2, 4, 6], "x": list(range(-4, 17)), "z": list(range(11))}
    return sweep.run({"model": "embankment_widening", "parameters": sizes | axes})


@cache
def sampled(method, n=256):
    """The slope's share of the variance is x^2 / (x^2 + 1)."""
    drawn = {"slope": {"uniform": [0, 1]}, "offset": {"uniform": [0, 1]}, "x": [0.5, 1, 2, 3]}
    return sweep.run(
        {"model": toy_line, "parameters": drawn, "samples": {"method": method, "n": n}}
    )


READINGS = {"x": [3.0, 0.0, 2.0, 1.0, 4.0], "rise": [7.1, 1.2, 4.8, 2.9, 9.0]}


@cache
def fitted():
    """Three groups with hostile names. The last is too steep for the bounds."""
    values = {
        "station": [name for name in HOSTILE for _ in READINGS["x"]],
        "x": READINGS["x"] * 3,
        "rise": [factor * rise for factor in (1, 2, 9) for rise in READINGS["rise"]],
    }
    unknowns = {"slope": {"fit": [-10, 10]}, "offset": {"fit": [-50, 50]}}
    data = {"values": values, "observed": "rise", "group": "station"}
    return sweep.fit({"model": toy_line, "parameters": unknowns, "data": data})


def unfinished(path):
    """A stored cube of which only the chunks at a = 1 and a = 2 of five values were written."""
    from tests.toy_models import wave_config

    sweep.run(wave_config({"a": [1, 2, 3, 4, 5]}, chunks={"a": 1}), path)
    for index in "234":
        for chunk in path.glob(f"*/c.{index}.*"):
            chunk.unlink()
    root = json.loads((path / "zarr.json").read_text())
    root["attributes"]["complete"] = False
    del root["attributes"]["status_counts"]
    (path / "zarr.json").write_text(json.dumps(root))
    return path


_BANK = ("-crest_# / 2 - slope_#", "-crest_# / 2", "crest_# / 2", "crest_# / 2 + slope_#")
STAGED = Geometry(
    [
        Stages(
            "shape_#",
            (
                ("wide",),
                ("bank", *_BANK),
                ("widening", "0", "slope_#", "added_#", "added_# + slope_#"),
            ),
            *("height_#", "pressure_#", "weight", "start_#", "duration_#", "middle_#", "old"),
        ),
        Layers(labels=("E_#",)),
        WaterTable("water"),
        Drains("spacing", "tip", "first", "last", "installed"),
    ]
)


def staged(**changes):
    """A 3 m bank is widened by 8 m over 60 days. A surcharge lies on that from day 100 to 300."""
    old = {"old": 1, "shape_1": "bank", "crest_1": 20.0, "slope_1": 6.0, "middle_1": -10.0}
    new = {"shape_2": "widening", "slope_2": 6.0, "added_2": 8.0, "duration_2": 60.0}
    sizes = {"height_1": 3.0, "height_2": 3.0, "height_3": 1.0, "height_4": -1.0}
    surcharge = {"start_3": 100.0, "start_4": 300.0, "duration_4": 20.0}
    for n in (3, 4):
        surcharge |= {
            f"shape_{n}": "bank",
            f"crest_{n}": 4.0,
            f"slope_{n}": 2.0,
            f"middle_{n}": 4.0,
        }
    ground = {"h_1": 2.0, "E_1": 9.0, "h_2": 8.0, "E_2": 2.0, "water": 1.0}
    drains = {"spacing": 2.0, "tip": 7.0, "first": 4.0, "last": 14.0, "installed": 10.0}
    places = {"x": np.arange(-30.0, 25, 2), "time": [0.0, 5, 30, 100, 400, 1000]}
    given = old | new | sizes | surcharge | ground | drains | places | changes
    results = {
        "settlement": lambda c: 400 * np.exp(-((c.x - 6) ** 2) / 60) * c.time / (c.time + 99)
    }
    cube = synthetic("mine", results, **{k: v for k, v in given.items() if v is not None})
    cube["settlement"].attrs["units"] = "mm"
    return cube.assign_attrs(geometry=STAGED.text)
