import jax
import mpmath
import numpy as np
import pytest

from kernels.special.bessel import bessel, j0, j1, sin_cos
from kernels.special.elliptic import elliptic_k_e, elliptic_pi
from kernels.special.exponential import decayed_share

pytestmark = pytest.mark.usefixtures("x64")

X = np.concatenate([np.linspace(-3, 30, 133), [1e-300, 8 - 1e-12], np.geomspace(30, 9e7, 40)])
COMPLEMENTS = np.concatenate([np.geomspace(1e-30, 0.1, 12), np.linspace(0.2, 1, 9)])


def exact(function, *arguments):
    with mpmath.workdps(80):
        rows = zip(*arguments, strict=True)
        return np.array([float(function(*map(mpmath.mpf, row))) for row in rows])


def with_slope(function, x):
    return jax.jit(lambda x: jax.jvp(function, (x,), (np.ones(len(x)),)))(x)


@pytest.mark.parametrize(("order", "function"), [(0, j0), (1, j1)])
def test_bessel_functions_and_their_slopes(order, function):
    value, slope = with_slope(function, X)
    assert value == pytest.approx(exact(lambda x: mpmath.besselj(order, x), X), abs=4e-15)
    assert slope == pytest.approx(exact(lambda x: mpmath.besselj(order, x, 1), X), abs=1e-13)


def test_j1_over_its_argument_is_regular_at_zero():
    value, slope = with_slope(lambda x: bessel(x)[1], np.zeros(1))
    assert (value, slope) == (pytest.approx(0.5, abs=1e-15), 0)


def test_sine_and_cosine():
    (sine, cosine), slopes = with_slope(sin_cos, X)
    assert np.array([sine, cosine]) == pytest.approx(np.array([np.sin(X), np.cos(X)]), abs=1e-15)
    assert np.array(slopes) == pytest.approx(np.array([np.cos(X), -np.sin(X)]), abs=1e-15)


def test_the_decayed_share_keeps_its_digits():
    t = np.concatenate([[0, 1e300], np.geomspace(1e-20, 1e3, 300)])
    value, slope = with_slope(decayed_share, t)
    assert value == pytest.approx(-np.expm1(-t), rel=2e-15, abs=0)
    assert slope == pytest.approx(np.exp(-t), abs=5e-16)


def test_elliptic_integrals_of_the_first_and_second_kinds():
    (first, second), (slope, _) = with_slope(elliptic_k_e, COMPLEMENTS)
    K, E = (exact(lambda c, f=f: f(1 - c**2), COMPLEMENTS) for f in (mpmath.ellipk, mpmath.ellipe))
    assert first == pytest.approx(K, rel=1e-14)
    assert second == pytest.approx(E, rel=1e-13)
    c = COMPLEMENTS[:-1]
    assert slope[:-1] == pytest.approx((c**2 * K[:-1] - E[:-1]) / (c * (1 - c**2)), rel=1e-12)


def test_elliptic_integral_of_the_third_kind():
    root, complement = np.array([[1e-14, 1e-3, 0.3, 0.5, 1], [1e-14, 0.5, 0.3, 1e-8, 0.7]])

    def carlson(root, c):
        second = (1 - root**2) / 3 * mpmath.elliprj(0, c**2, 1, root**2)
        return mpmath.elliprf(0, c**2, 1) + second

    assert elliptic_pi(root, complement) == pytest.approx(
        exact(carlson, root, complement), rel=1e-13
    )
