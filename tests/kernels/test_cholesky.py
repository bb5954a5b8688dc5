import jax
import numpy as np
from scipy.linalg import block_diag

from kernels.cholesky import Halves, inverse_factor
from kernels.footing.band import Band


def test_it_agrees_with_lapack_whatever_the_scale_of_each_row(x64):
    rng = np.random.default_rng(0)
    roots, scales = rng.normal(size=(2, 85, 120)), 10 ** rng.uniform(-6, 6, 85)
    matrices, right = roots @ roots.mT, rng.normal(size=(2, 3, 85))

    @jax.jit
    def solved(scaled):
        halves = Halves.of(scaled)
        return inverse_factor(scaled), halves.inverse(), halves.divided(right * scales)

    factor, inverse, divided = solved(matrices * np.outer(scales, scales))
    expected = np.linalg.inv(matrices)
    np.testing.assert_allclose(
        factor * scales, np.linalg.inv(np.linalg.cholesky(matrices)), atol=1e-13
    )
    np.testing.assert_allclose(
        inverse[:, :85, :85] * np.outer(scales, scales), expected, atol=1e-13
    )
    np.testing.assert_allclose(divided * scales, right @ expected, atol=1e-13)


def test_a_band_is_solved_and_differentiated_as_the_whole_matrix_is(x64):
    rng = np.random.default_rng(0)
    left, right = rng.normal(size=(4, 9, 9)), rng.normal(size=(4, 9, 2))
    left[0] = 0
    diagonal = left + left.mT + 30 * np.eye(9)
    below = np.roll(block_diag(*left), -9, 1)
    whole = block_diag(*diagonal) + below + below.T

    def solved(share):
        band = Band(diagonal, share * left)
        return band.solve(band.factor(), right).reshape(36, 2)

    found, slopes = jax.jit(lambda: jax.jvp(solved, (1.0,), (1.0,)))()
    expected = np.linalg.solve(whole, right.reshape(36, 2))
    np.testing.assert_allclose(found, expected, atol=1e-14)
    np.testing.assert_allclose(
        slopes, -np.linalg.solve(whole, (below + below.T) @ expected), atol=1e-14
    )
