"""What `footing` refuses, and what it does not repeat."""

import re

import jax
import numpy as np
import pytest

import sweep
from tests.internals import host_calls, load_sweep, lowered, sweep_program

PAD = {"E_1": 30, "nu_1": 0.3, "width": 3, "length": 2, "force": 900}
SLAB = {"thickness": 0.5, "concrete_modulus": 30000, "column_width": 0.4}
CIRCLE = {"width": None, "length": None, "diameter": 3}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"length": None}, "length: missing"),
        ({"diameter": 2}, "both diameter and width"),
        ({"width": 3000}, "over 1000 times the other"),
        ({"force": None}, "force: missing"),
        ({"force": None, "pressure": 100, "eccentricity_x": 0.2}, "only force acts there"),
        ({"force": None, "pressure": 100, "column_width": 0.4}, "there is no column"),
        ({"column_y_1": 0.5}, "column_force_1: missing, though column_y_1"),
        ({"column_force_2": 50}, "column_force_1: missing"),
        ({"thickness": 0.5}, "concrete_modulus: missing"),
        ({"concrete_modulus": 30000}, "thickness: missing"),
        (SLAB | {"column_width": None}, "column_width: missing. With thickness"),
        ({"outputs": "moment_y"}, "column_width: missing. With moment_y"),
        (CIRCLE | SLAB, "circle under columns is not modelled. Leave out thickness"),
        (CIRCLE | {"outputs": "moment_x"}, "Leave out moment_x"),
        ({"cells": 10**6}, r"cells: 1000000 cells would take .* the most is \d+\."),
        ({"contact": "no_tension", "derivatives": "E_1"}, "contact_fraction moves in steps"),
    ],
)
def test_refusals(change, message):
    given = {name: value for name, value in (PAD | change).items() if value is not None}
    with pytest.raises(sweep.InputError, match=message):
        sweep.evaluate("footing", **given)


def test_a_load_that_is_given_twice_is_questioned():
    with pytest.warns(sweep.SweepWarning, match="the two add"):
        load_sweep({"model": "footing", "parameters": PAD | {"pressure": 150}})


def test_a_function_gives_the_contact_fraction_but_not_its_slope(x64):
    given = {"outputs": "contact_fraction", "contact": "no_tension", "cells": 4}
    share = sweep.function("footing", free={"eccentricity_x": (0, 1)}, **PAD, **given)
    assert share(eccentricity_x=0.1)["contact_fraction"] == 1
    with pytest.raises(sweep.InputError, match="moves in steps"):
        jax.grad(lambda e: share(eccentricity_x=e)["contact_fraction"])(0.9)


@pytest.mark.parametrize(
    "axes",
    [
        {"force": np.arange(1, 14), "eccentricity_x": np.arange(1, 12) / 50, "pressure": 10},
        {"force": np.arange(1, 14), "eccentricity_x": 0.8, "contact": "no_tension"},
    ],
)
def test_points_and_loads_share_one_factorisation(axes):
    points = {"x": np.linspace(-1, 1, 7), "y": np.linspace(-0.9, 0.9, 19)}
    program = sweep_program({"model": "footing", "parameters": PAD | SLAB | axes | points})
    assert program.plan.block == program.plan.sizes
    text = (on_gpu := lowered(program)).as_text()
    assert host_calls(on_gpu) == []
    batches = {*re.findall(r"tensor<((?:\d+x)*)(?:144x144|289x289)xf64>", text)}
    assert "2x" in batches
    assert not {size for batch in batches for size in batch.split("x")} & {"7", "11", "13", "19"}
