import jax
import numpy as np
from scipy import special

from kernels.special.orders import bessel_orders


def test_bessel_functions_of_every_order_and_their_slopes(x64):
    x, orders = np.append(0, np.geomspace(1e-6, 300, 400)), np.arange(49)[:, None]
    values, slopes = jax.jit(lambda x: jax.jvp(lambda x: bessel_orders(x, 49), (x,), (x**0,)))(x)
    np.testing.assert_allclose(values, special.jv(orders, x), atol=1e-8)
    np.testing.assert_allclose(slopes, special.jvp(orders, x), atol=1e-8)
