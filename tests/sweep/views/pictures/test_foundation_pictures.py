"""Slabs, columns and loads of their own sizes are drawn from what a model declares."""

import jax.numpy as jnp
import numpy as np

import sweep
from sweep import Output, Parameter, UniformLoad
from sweep.core.geometry import Column, Slab


@sweep.model(
    parameters=[
        *(Parameter(name, "m", optional=True) for name in ("B", "L", "D", "side", "x", "y", "z")),
        *(Parameter(f"{name}_#", "m", optional=True, sparse=True) for name in ("u", "v", "wide")),
        *(Parameter(name, "kN", optional=True, sparse=True) for name in ("Q", "N_#", "own_#")),
    ],
    outputs=[Output("push", "kPa"), Output("same", "kPa")],
    geometry=[
        Slab("B", "L", "D", contact="push"),
        Column("N_#", "u_#", "v_#", "side"),
        UniformLoad(
            "rectangle", "Q / 10", "L", ("Q",), "u_#", own_width="wide_#", own_size=("own_#",)
        ),
    ],
)
def wedge(x, y):
    return dict.fromkeys(("push", "same"), jnp.where((x > -1) & (x < 2), x + 1, 0))


ACROSS = np.linspace(-3, 3, 61)


def corners(axes, role):
    lines = [line.get_xydata() for line in axes.lines if line.get_gid() == role]
    return [[*line.min(0), *line.max(0)] for line in lines]


def hatched(axes):
    return [part for part in axes.get_children() if part.get_gid() == "overstressed"]


def test_a_plan_shows_the_slab_its_columns_and_where_it_has_lifted():
    given = {"B": 4, "L": 2, "side": 0.5, "N_1": 1, "N_2": 1, "u_2": 1, "x": ACROSS, "y": ACROSS}
    cube = sweep.evaluate(wedge, **given)
    axes = sweep.plot(cube, "push").axes[0]
    assert corners(axes, "slab") == [[-2, -1, 2, 1]]
    assert corners(axes, "column") == [[-0.25, -0.25, 0.25, 0.25], [0.75, -0.25, 1.25, 0.25]]
    zone = hatched(axes)[0].get_paths()[0].vertices
    np.testing.assert_allclose([*zone.min(0), *zone.max(0)], [-2, -1, -1, 1], atol=0.06)
    assert not hatched(sweep.plot(cube, "same").axes[0])
    within = sweep.plot(sweep.evaluate(wedge, D=1.8, x=ACROSS, y=ACROSS), "push").axes[0]
    np.testing.assert_allclose(corners(within, "slab"), [[-0.9, -0.9, 0.9, 0.9]])
    assert not hatched(within) and not corners(within, "column")


def test_each_load_has_its_own_size():
    given = {"Q": 20, "L": 2, "u_2": 2, "wide_2": 1, "own_2": 70, "x": ACROSS}
    plan = sweep.plot(sweep.evaluate(wedge, **given, y=ACROSS), "same").axes[0]
    assert corners(plan, "footprint") == [[-1, -1, 1, 1], [1.5, -1, 2.5, 1]]
    section = sweep.plot(sweep.evaluate(wedge, **given, z=ACROSS + 3), "same").axes[0]
    assert {"20 kN", "70 kN"} <= {text.get_text() for text in section.texts}
