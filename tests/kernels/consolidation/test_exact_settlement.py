"""The settlement between smooth sides, against `layered_strip` with the load's mirror images."""

import numpy as np
import pytest

import sweep
from kernels.consolidation.exact import boxed_waves, open_waves, settlement
from kernels.consolidation.load import Load
from kernels.layered.ground import Ground
from tests.reference.layered import parameters

pytestmark = pytest.mark.usefixtures("x64")

LAYERS = {"E": [300.0, 6.0], "nu": [0.25, 0.35], "h": [0.5, 1.5]}
GROUND = Ground(*(list(np.array(values)) for values in LAYERS.values()), [None] * 2)
LOAD = Load(np.array([2.0, 5, 6, 6]), np.array([0.0, 60, 60, 0]), np.False_, mirrored=False)
AT = 4.6


def in_open_ground(x):
    profile = parameters({"x": LOAD.vertex_x, "q": LOAD.vertex_q})
    given = parameters(LAYERS) | profile | {"x": x, "z": 0}
    return sweep.evaluate("layered_strip", outputs="u_z", **given).u_z.sum().item()


@pytest.mark.parametrize(("left", "right"), [(1.5, 7), (-20, 8), (-400, 500)])
def test_smooth_sides_act_as_mirrors(left, right):
    shifts = 2 * (right - left) * np.arange(-8, 9)
    expected = in_open_ground(np.sort([*(AT + shifts), *(2 * left - AT + shifts)]))
    waves = boxed_waves(LOAD, AT, *np.array([left, right, 2.0]))
    assert settlement(GROUND, waves) == pytest.approx(expected, rel=1e-3)


def test_open_ground():
    found = settlement(GROUND, open_waves(LOAD, AT))
    assert found == pytest.approx(in_open_ground(AT), rel=1e-3)
