"""Crossings, integrals and interpolation know how far their axis can be trusted."""

import tomllib
import warnings
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy.optimize import brentq

import sweep

ANSWERS = Path(__file__).parents[3] / "fixtures" / "answers"

pytestmark = pytest.mark.filterwarnings("error::sweep.SweepWarning")


def fault(name, **parameters):
    config = tomllib.loads((ANSWERS / f"{name}.toml").read_text(encoding="utf-8"))
    return config | {"parameters": config["parameters"] | parameters}


def under_circle(z):
    return 100 * (1 - (z / np.hypot(1, z)) ** 3)


@sweep.model(parameters=[sweep.Parameter("x"), sweep.Parameter("p")], outputs=[sweep.Output("y")])
def wave(x, p):
    return {"y": jnp.sin(x - p)}


def test_a_coarse_axis_is_doubted_and_a_fine_one_is_not():
    bulb, area = brentq(lambda z: under_circle(z) - 10, 1, 9), 100 * (12 - 102 / np.sqrt(101))
    with pytest.warns(sweep.SweepWarning, match="too far apart") as caught:
        coarse = sweep.run(fault("crossing-coarse"))
    assert len(caught) == 2
    assert coarse.bulb_error > abs(coarse.bulb - bulb) and coarse.I_error > abs(coarse.I - area)
    with pytest.warns(sweep.SweepWarning, match="too far apart for bulb"):
        assert [*sweep.query(coarse, "bulb")] == ["bulb"]
    fine = sweep.run(fault("crossing-coarse", z={"start": 0, "stop": 10, "step": 0.25}))
    assert (fine.bulb, fine.I) == pytest.approx((3.707, 185.1), rel=2e-3)
    assert abs(fine.bulb - bulb) < fine.bulb_error < 0.03
    sweep.run(fault("crossing-coarse") | {"acknowledge": ["bulb_coarse", "I_coarse"]})


@pytest.mark.parametrize("count", [21, 22])
def test_the_error_of_an_integral_is_close_to_the_true_one(count):
    x = np.linspace(0, 1, count) ** 1.5 * 2
    parameters = {"x": x, "p": np.linspace(0, 0.5, 9)}
    reduce = {"one": {"integral": "y", "over": "x"}, "two": {"integral": "y", "over": ["x", "p"]}}
    cube = sweep.run(
        {"model": wave, "parameters": parameters, "reduce": reduce, "chunks": {"x": 8}}
    )
    true = np.cos(cube.p) - np.cos(2 - cube.p)
    np.testing.assert_allclose(cube.one_error, abs(cube.one - true), rtol=0.1)
    true = np.sin(0.5) + np.sin(1.5) - np.sin(2)
    assert cube.two_error == pytest.approx(abs(cube.two.item() - true), rel=0.1)


@pytest.mark.parametrize("order", [1, -1])
def test_a_direction_picks_among_crossings(order):
    def crossing(stop, **more):
        parameters = {"p": 1, "x": np.linspace(0, stop, 61)[::order]}
        reduce = {"at": {"crossing": "y", "level": 0, "over": "x", **more}}
        config = {"model": wave, "parameters": parameters, "reduce": reduce}
        return sweep.run(config | {"derivatives": "p"})

    with pytest.warns(sweep.SweepWarning, match="more than once.*direction"):
        crossing(6)
    rising, falling = (crossing(6, direction=way) for way in ("rising", "falling"))
    assert (rising.at, falling.at) == pytest.approx((1, 1 + np.pi), abs=1e-3)
    assert (rising.d_at_d_p, falling.d_at_d_p) == pytest.approx((1, 1), abs=5e-3)
    assert crossing(0.9, direction="rising").at_side == 3
    assert crossing(0.9, direction="falling").at_side == 2


def test_a_function_cautions_on_its_reductions():
    reduce = {"at": {"crossing": "y", "level": 0, "over": "x"}}
    root = sweep.function(wave, free={"p": (0, 3)}, x=np.linspace(0, 4, 81), reduce=reduce)
    assert jax.grad(lambda p: root(p=p)["at"])(2.01) == pytest.approx(1, abs=1e-2)
    with pytest.warns(sweep.SweepWarning, match="more than once"):
        root(p=0.5)


def test_the_least_safe_cover_is_told_from_the_greatest():
    config = fault("crossing-direction") | {"acknowledge": ["tension", "least_cover_coarse"]}
    with pytest.warns(sweep.SweepWarning, match="more than once"):
        sweep.run(config)
    config["reduce"]["least_cover"]["direction"] = "rising"
    cube = sweep.run(config)
    for k0 in cube.K0:
        own = cube.sel(K0=k0)
        safe = own.cover.where(own.strength_margin >= 0).min()
        if safe == own.cover[0]:
            assert own.least_cover_side == 2 and np.isnan(own.least_cover)
        else:
            assert own.cover.where(own.cover < safe).max() < own.least_cover <= safe


def test_a_check_gives_way_to_a_reduction_of_its_name():
    reduce = {"a": {"integral": "y", "over": "x"}, "a_error": {"max": "y", "over": "x"}}
    parameters = {"p": 0, "x": np.linspace(0, 1, 11)}
    cube = sweep.run({"model": wave, "parameters": parameters, "reduce": reduce})
    assert cube.a_error == pytest.approx(np.sin(1)) and cube.a_error_ < 1e-3


def test_interpolation_across_a_bend_is_doubted():
    def at_five(moduli):
        cube = sweep.run(fault("interp-coarse", E_1=moduli))
        return sweep.query(cube, at={"E_1": 5}, interp=True).settlement

    with pytest.warns(sweep.SweepWarning, match="E_1 are too far apart"):
        at_five([1, 10, 100])
    with pytest.warns(sweep.SweepWarning, match="only two values"):
        at_five([1, 10])
    assert at_five(np.geomspace(1, 100, 40)) == pytest.approx(109.6, rel=5e-3)
    linear = sweep.evaluate("line_load", force=[1, 10, 100], z=[1, 2, 8])
    assert sweep.query(
        linear, "sigma_z", at={"force": 5, "z": 1}, interp=True
    ).sigma_z == pytest.approx(10 / np.pi)
    with warnings.catch_warnings(record=True, action="always") as caught:
        sweep.plot(linear, at={"z": 5}, interp=True)
    assert ["values of z are too far" in str(w.message) for w in caught] == [True]
