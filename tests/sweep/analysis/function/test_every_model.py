"""Each built-in model as a function: values against a sweep, and slopes against differences."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import sweep
from sweep.models import MODULES
from tests.one_of_each import CASES

pytestmark = [
    pytest.mark.usefixtures("x64"),
    pytest.mark.filterwarnings("ignore::sweep.SweepWarning"),
]


def differences(function, at):
    steps = np.diag(1e-4 * at)
    return np.stack([(function(at + s) - function(at - s)) / (2 * s.sum()) for s in steps], -1)


def assert_close(found, expected, at, tolerance):
    """Slopes are compared as changes, since the parameters' sizes differ."""
    found, expected = found * at, expected * at
    assert abs(expected).max() > 0
    np.testing.assert_allclose(found, expected, atol=tolerance * abs(expected).max(), rtol=0)


@pytest.mark.parametrize("name", MODULES)
def test_values_and_derivatives(name):
    output, varied, fixed = CASES[name]
    free = {key: (0.7 * value, 1.3 * value) for key, value in varied.items()}
    function = sweep.function(name, outputs=output, free=free, **fixed)
    at = np.array([*varied.values()], float)

    def values(vector):
        return function(**dict(zip(varied, vector, strict=True)))[output]

    # Its time steps are chosen for the whole of the ranges.
    stepped = name == "consolidation"
    cube = sweep.evaluate(name, outputs=output, **varied, **fixed)
    assert function.dims[output] == cube[output].dims
    np.testing.assert_allclose(values(at), cube[output], rtol=2e-3 if stepped else 2e-6)
    both = jax.jit(jax.vmap(values))(jnp.stack([at, 1.1 * at]))
    np.testing.assert_allclose(both, [values(at), values(1.1 * at)], rtol=1e-9)

    jacobian = jax.jacrev(values)(at)
    assert_close(jacobian, differences(values, at), at, 1e-5)
    np.testing.assert_allclose(jax.jacfwd(values)(at), jacobian, rtol=1e-12)

    def total(vector):
        return values(vector).sum()

    if name in ("consolidation", "tunnel_stability"):
        with pytest.raises(sweep.InputError, match="first derivatives only"):
            jax.hessian(total)(at)
    else:
        expected = differences(jax.grad(total), at) * at[:, None]
        assert_close(jax.hessian(total)(at) * at[:, None], expected, at, 1e-5)


def test_a_free_time_is_resolved_from_the_start():
    """Terzaghi's early settlement goes with the root of time."""
    ground = {"soil_1": "elastic", "h_1": 10, "E_1": 2, "nu_1": 0, "k_1": 9.81 / 2000}
    load = {"shape": "strip", "radius": 1, "pressure": 100, "side_distance": 0, "sides": "roller"}
    settle = sweep.function(
        "consolidation",
        outputs="settlement",
        free={"time": (0, 1000)},
        refinement=4,
        **ground,
        **load,
    )
    for time in (0.5, 3, 10):
        expected = 500 * 2 * np.sqrt(time / 100 / np.pi)
        assert settle(time=time)["settlement"] == pytest.approx(expected, rel=0.01)


def test_a_range_of_depths_that_breaks_the_surface_still_holds_thin_covers():
    fixed = {"radius": 3, "unit_weight": 20, "K0": 0.5, "nu": 0.3, "r": 3, "theta": [10, 80]}
    wall = sweep.function("tunnel", outputs="sigma_r", free={"depth": (2, 30)}, **fixed)
    np.testing.assert_allclose(wall(depth=4)["sigma_r"], 0, atol=1e-6)
    assert (wall(depth=2.5)["status"] == sweep.Status.OUTSIDE_DOMAIN).all()
