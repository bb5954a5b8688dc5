import jax.numpy as jnp
import numpy as np
import pytest

import sweep
from sweep import InputError, Output, Parameter, SweepWarning


@sweep.model(
    parameters=[Parameter(name) for name in ("p", "q", "s", "t", "x")],
    outputs=[Output("power"), Output("extremal", without=("x",))],
)
def power_law(p, q, s, t, x):
    """`extremal` sums the functions for which each Poincare inequality is an equality."""
    extremal = jnp.cos(jnp.pi * p / 2) + jnp.cos(jnp.pi * jnp.log(q) / 2) + s + jnp.log(t)
    return {"power": x * p**2 / jnp.sqrt(q), "extremal": extremal}


@pytest.fixture(scope="module")
def grid():
    axes = {"p": [1, 2, 3], "q": [1, 4], "s": 0, "t": 1, "x": [-1, 0, 2]}
    return sweep.evaluate(power_law, derivatives=["p", "q", "t", "x"], **axes)


def test_elasticities_of_a_power_law_are_its_exponents(grid, small_blocks):
    small_blocks(4)
    found = sweep.sensitivity(grid, "power", at={"x": [-1, 2]})
    assert found.attrs["method"] == "grid"
    assert "elasticities" in found.attrs["description"]
    elasticity = found.power_elasticity.sel(parameter=["p", "q", "t", "x"])
    np.testing.assert_allclose(elasticity.T, [[2, -0.5, 0, 1]] * 2)
    assert found.power_total_order.sel(parameter="t").isnull().all()


def test_an_output_has_no_elasticity_by_an_axis_that_it_lacks(grid):
    found = sweep.sensitivity(grid, at={"x": [-1, 2]})
    assert found.extremal_elasticity.sel(parameter="x").isnull()
    assert found.extremal_elasticity.sel(parameter="t").notnull()


def test_elasticities_can_be_had_at_every_point(grid):
    with pytest.warns(SweepWarning, match="power is zero there"):
        found = sweep.sensitivity(grid, method="derivatives")
    assert found.attrs["outputs"] == "power extremal"
    assert found.power_elasticity.sel(x=0).isnull().all()
    expected = -np.pi / 2 * grid.p * np.sin(np.pi * grid.p / 2) / grid.extremal
    at_p = found.extremal_elasticity.sel(parameter="p", q=4)
    np.testing.assert_allclose(at_p, expected.sel(q=4), atol=1e-12)


def test_a_single_point_is_ranked_by_its_derivatives(grid):
    found = sweep.sensitivity(grid, "power", at={"p": 2, "q": 4, "x": 2})
    assert (found.attrs["method"], found.attrs["ranked_by"]) == ("derivatives", "elasticity")
    assert found.power_elasticity.sel(parameter="q") == pytest.approx(-0.5)


def test_the_bound_is_reached_for_each_distribution():
    parameters = {
        "p": {"uniform": [2, 4]},
        "q": {"log_uniform": [1, np.e**2]},
        "s": {"normal": [3, 0.5]},
        "t": {"lognormal": [2, 2]},
        "x": 1,
    }
    config = {"model": power_law, "parameters": parameters, "derivatives": list("pqst")}
    found = sweep.sensitivity(sweep.run(config | {"samples": {"n": 4096}}), "extremal")
    assert (found.attrs["method"], found.attrs["ranked_by"]) == ("derivatives", "total_order_bound")
    variances = np.array([0.5, 0.5, 0.25, np.log(2)])
    bound = found.extremal_total_order_bound.sel(parameter=list("pqst"))
    np.testing.assert_allclose(bound, variances / variances.sum(), rtol=0.01)
    assert "extremal_rank_correlation" in found


def test_the_bound_lies_above_the_total_order_index(ishigami_config):
    cube = sweep.run(ishigami_config("saltelli", 1024, b=[0.1], derivatives=["x1", "x2", "x3"]))
    found = sweep.sensitivity(cube).squeeze()
    assert found.attrs["method"] == "sobol"
    assert (found.f_total_order_bound > found.f_total_order).all()
    # The mean of (7 sin 2x)^2 is 49/2, and Poincare's constant is 4.
    assert found.f_total_order_bound.sel(parameter="x2") == pytest.approx(98 / 13.8446, rel=0.02)


def test_derivatives_that_are_not_there_are_refused(saltelli):
    with pytest.raises(InputError, match=r"no derivatives of f.*`derivatives`"):
        sweep.sensitivity(saltelli, method="derivatives")
