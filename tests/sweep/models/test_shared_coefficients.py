"""The series of a tunnel and of an embankment are solved once, however many points there are."""

import pytest

from sweep.analysis.grid.planning import plan_sweep
from sweep.analysis.grid.program import Program
from sweep.config.resolve import load_sweep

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
        study = load_sweep({"model": model, "parameters": fixed | {axis: 4} | many})
        plan = plan_sweep(study)
        return Program(study, plan).lower().cost_analysis()["flops"] / plan.block[name]

    assert operations(axis) < operations(size) / 10
