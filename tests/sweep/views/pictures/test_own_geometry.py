"""A user's model is drawn from what it declares, whatever its parameters are called."""

import subprocess
import sys

import jax.numpy as jnp
import numpy as np
import pytest

import sweep
from sweep import Layers, Opening, Output, Parameter, UniformLoad


@sweep.model(
    parameters=[
        Parameter("load", "kN"),
        Parameter("B", "m"),
        Parameter("t_#", "m"),
        Parameter("cu_#", "kPa"),
        Parameter("r", "1", "a ratio, and no radius"),
        Parameter("offset", "m", position="x"),
        Parameter("down", "m", position="z"),
    ],
    outputs=[Output("stress", "kPa")],
    geometry=[UniformLoad("rectangle", "B", size=("load",)), Layers("t_#", labels=("cu_#",))],
)
def pad(load, B, r, offset, down):
    return {"stress": r * load / (B + down) ** 2 * jnp.exp(-(offset**2))}


PAD = {"load": 500, "B": 2, "t_1": 1.5, "cu_1": 40, "t_2": 1, "cu_2": 15, "r": 1}
PAD |= {"down": np.linspace(0, 4, 9), "offset": np.linspace(-3, 3, 13)}


def drawn(axes, role):
    return [part for part in axes.get_children() if part.get_gid() == role]


def test_its_load_and_layers_are_drawn_on_a_section():
    axes = sweep.plot(sweep.evaluate(pad, **PAD)).axes[0]
    assert "offset" in axes.get_xlabel() and axes.yaxis_inverted() and axes.get_aspect() == 1
    assert np.ptp(drawn(axes, "pressure")[0].get_xy()[:, 0]) == 2
    assert [drawn(axes, role)[0].get_ydata()[0] for role in ("interface", "base")] == [1.5, 2.5]
    assert {"500 kN", "cu_1 = 40 kPa", "cu_2 = 15 kPa", "Rigid base"} <= {
        t.get_text() for t in axes.texts
    }


def test_its_stored_cube_is_drawn_where_the_model_is_not_loaded(tmp_path):
    sweep.run({"model": pad, "parameters": PAD}, tmp_path / "c")
    script = (
        "import sys, sweep; texts = sweep.plot(sys.argv[1]).axes[0].texts; "
        "print(*(text.get_text() for text in texts), 'jax' in sys.modules)"
    )
    shown = subprocess.check_output([sys.executable, "-c", script, tmp_path / "c"], text=True)
    assert "Rigid base" in shown and shown.endswith("False\n")


def test_only_what_it_calls_positions_are_left_out_of_a_ranking():
    cube = sweep.evaluate(pad, **PAD | {"r": [1, 2], "B": [2, 3]})
    assert sweep.sensitivity(cube).attrs["over"] == "B r"


def test_an_opening_in_polar_positions_is_drawn_to_scale_and_hatched():
    @sweep.model(
        parameters=[
            Parameter("D", "m"),
            Parameter("cover", "m"),
            Parameter("rho", "m", position="r"),
            Parameter("phi", "degree", position="theta"),
        ],
        outputs=[Output("ratio")],
        geometry=[Opening("D / 2", "cover + D / 2", overstress=("ratio - 1",))],
    )
    def cavity(D, rho):
        return {"ratio": D / rho}

    cube = sweep.evaluate(cavity, D=2, cover=5, rho=np.linspace(1, 4, 7), phi=np.arange(0, 360, 10))
    axes = sweep.plot(cube).axes[0]
    wall = drawn(axes, "opening")[0].get_xy()
    np.testing.assert_allclose(np.hypot(wall[:, 0], wall[:, 1] - 6), 1)
    zone = drawn(axes, "overstressed")[0].get_paths()[0].vertices
    assert np.hypot(zone[:, 0], zone[:, 1] - 6).max() == pytest.approx(2)


@pytest.mark.parametrize(
    ("details", "position", "message"),
    [
        (
            {"geometry": [UniformLoad("circle", "2 * radius")]},
            "",
            '"radius" is used but not declared',
        ),
        ({"geometry": [UniformLoad("square", "B")]}, "", '"square" is used but not declared'),
        ({"geometry": [UniformLoad("circle", "B +")]}, "", "geometry: cannot read"),
        ({}, "depth", '"depth" is not one of x, y, z'),
    ],
)
def test_a_faulty_geometry_is_refused_when_it_is_declared(details, position, message):
    declare = sweep.model(
        parameters=[Parameter("B", position=position)], outputs=[Output("y")], **details
    )
    with pytest.raises(sweep.InputError, match=message):
        declare(lambda B: {"y": B})
