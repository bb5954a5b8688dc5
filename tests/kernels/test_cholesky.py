import jax
import numpy as np

from kernels.cholesky import inverse_factor


def test_it_is_the_inverse_of_lapacks_factor(x64):
    roots = np.random.default_rng(0).normal(size=(2, 43, 60))
    matrices = roots @ roots.mT
    expected = np.linalg.inv(np.linalg.cholesky(matrices))
    np.testing.assert_allclose(jax.jit(inverse_factor)(matrices), expected, atol=1e-13)
