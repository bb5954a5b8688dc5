import jax
import numpy as np
import pytest

from kernels.elimination import solve, solve_definite


def test_solution_and_slope_where_pivots_must_be_sought(x64):
    matrix, nudge = np.random.default_rng(0).normal(size=(2, 9, 9))
    np.fill_diagonal(matrix, 0)
    right = np.arange(9.0)
    x, slope = jax.jit(lambda a: jax.jvp(lambda a: solve(a, right), (a,), (nudge,)))(matrix)
    assert x == pytest.approx(np.linalg.solve(matrix, right), rel=1e-12)
    assert slope == pytest.approx(np.linalg.solve(matrix, -nudge @ x), rel=1e-11)


@pytest.mark.parametrize("size", [1, 5, 20])
def test_a_definite_matrix_whose_terms_differ_widely(x64, size):
    random, scale = np.random.default_rng(0), np.geomspace(1e-6, 1e6, size)
    root, x = random.normal(size=(size + 3, size)) * scale, random.normal(size=size) / scale
    matrix = root.T @ root
    np.testing.assert_allclose(jax.jit(solve_definite)(matrix, matrix @ x), x, rtol=1e-9)
