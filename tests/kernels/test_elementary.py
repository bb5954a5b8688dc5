import jax
import numpy as np
import pytest

import kernels
from kernels.elementary import log_growth
from kernels.tensor import Stress, principal_stresses

pytestmark = pytest.mark.usefixtures("x64")


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
def test_atan2_and_log_agree_with_numpy_to_the_last_places(dtype):
    rng = np.random.default_rng(0)
    y, x = (rng.normal(size=(2, 50_000)) * 10.0 ** rng.integers(-9, 9, (2, 50_000))).astype(dtype)
    positive = np.concatenate([abs(x), 1 + rng.normal(size=1000).astype(dtype) / 1000])
    tolerance = 4 * np.finfo(dtype).eps
    np.testing.assert_allclose(jax.jit(kernels.atan2)(y, x), np.arctan2(y, x), rtol=tolerance)
    np.testing.assert_allclose(jax.jit(kernels.log)(positive), np.log(positive), rtol=tolerance)
    growth = np.log1p(abs(y.astype(float) / x))
    np.testing.assert_allclose(jax.jit(log_growth)(abs(x), abs(y)), growth, rtol=tolerance)


def test_edges():
    y, x = np.array([[0, 0, 0, 2, -2, np.nan], [0, 1, -1, 0, 0, 1]])
    expected = [0, 0, np.pi, np.pi / 2, -np.pi / 2, np.nan]
    np.testing.assert_array_equal(jax.jit(kernels.atan2)(y, x), expected)
    logarithms = jax.jit(kernels.log)(np.array([1, 0, -1, np.inf, np.nan]))
    np.testing.assert_array_equal(logarithms, [0, -np.inf, np.nan, np.inf, np.nan])


def test_derivatives():
    slopes = jax.jit(jax.grad(kernels.atan2, (0, 1)))
    assert slopes(3.0, 4.0) == pytest.approx((4 / 25, -3 / 25))
    assert slopes(0.0, 0.0) == (0, 0)
    assert jax.grad(kernels.log)(4.0) == 0.25
    assert jax.grad(log_growth, (0, 1))(*jax.numpy.array([2.0, 3.0])) == pytest.approx(
        (1 / 5 - 1 / 2, 1 / 5)
    )
    assert jax.grad(kernels.safe_sqrt)(0.0) == 0


def test_principal_stresses_keep_their_digits_where_two_are_equal():
    rng = np.random.default_rng(1)
    values = rng.normal(size=(300, 3))
    values[:100, 1], values[100:110] = values[:100, 0], 2.0
    turns = np.linalg.qr(rng.normal(size=(300, 3, 3))).Q
    tensors = np.einsum("nij,nj,nkj->ikn", turns, values, turns)
    stress = Stress(*(tensors[i, j] for i, j in [(0, 0), (1, 1), (2, 2), (0, 1), (0, 2), (1, 2)]))
    found = np.stack(jax.jit(principal_stresses)(stress), axis=1)
    np.testing.assert_allclose(found, np.sort(values)[:, ::-1], atol=1e-14)
