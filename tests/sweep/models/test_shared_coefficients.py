"""The series of a tunnel and of an embankment are solved once, however many points there are."""

import pytest

from tests.internals import lowered, sweep_program

TUNNEL = {"radius": 3, "depth": 9, "unit_weight": 20, "K0": 0.5, "nu": 0.3, "theta": 0}
FILL = {"height": 5, "unit_weight": 20, "crest_width": 5, "slope_width": 5, "fill_rate": 1}
CLAY = {"cv": 0.05, "clay_thickness": 10, "time": 3}


@pytest.mark.parametrize(
    ("model", "fixed", "axis", "size"),
    [
        ("tunnel", TUNNEL, "r", "depth"),
        ("lateral_pressure_history", FILL | CLAY, "z", "slope_width"),
    ],
)
def test_more_points_cost_far_less_than_more_geometries(model, fixed, axis, size):
    def operations(name):
        many = {name: {"start": 8, "stop": 9, "num": 100}}
        program = sweep_program({"model": model, "parameters": fixed | {axis: 4} | many})
        return lowered(program, "cpu").cost_analysis()["flops"] / program.plan.block[name]

    assert operations(axis) < operations(size) / 10
