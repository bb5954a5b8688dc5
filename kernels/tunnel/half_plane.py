"""A hole in a heavy half-plane with a free surface, by complex potentials and their images.

With d the point's position from the axis and e = d - 2i depth its position from the axis's mirror
image, the potentials are power series in u = i/d and v = -i/e with real coefficients:

    Phi = sum a_n u^n      Psi = sum b_n u^n      F = sum a_n v^n      Q = sum q_n v^n
    q_n = (n - 1) (a_n - 2 depth a_(n-1)) - b_n

F and Q free the surface whatever a and b are. The weight removed fixes a_1 and b_1, and the rest
are fitted to free the wall.
"""

from math import acosh, ceil
from typing import Generic, NamedTuple, TypeVar

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from kernels.elimination import solve
from kernels.staging import stage
from kernels.tensor import PlaneStress
from kernels.tunnel.polar import Place, PolarStress, to_polar

MAX_TERMS = 256

# Complex numbers are (real, imaginary) pairs, because XLA does not vectorise its own.
_Pair = tuple[Array, Array]
_Part = TypeVar("_Part")


class Series(NamedTuple, Generic[_Part]):
    """The six power series that make up the stress: their coefficients, or their sums."""

    phi: _Part
    n_phi: _Part
    psi: _Part
    q: _Part
    n_q: _Part
    f_plus_q: _Part


def terms_needed(depth: float) -> int:
    """The length of series that frees the wall to rounding error, for an axis this deep."""
    return min(4 * ceil((8 + 34 / acosh(max(depth, 1.001))) / 4), MAX_TERMS)


def fit_wall(depth: Array, terms: int) -> tuple[Array, Array]:
    """The coefficients that free the wall, and the largest traction that they leave on it.

    The wall's load is linear in k0 and in a_1, so three columns serve all k0 and nu.
    """
    angle = np.linspace(-np.pi / 2, np.pi / 2, 3 * terms)
    wall = Place(jnp.ones(()), jnp.asarray(np.cos(angle)), jnp.asarray(np.sin(angle)))
    of_a, of_b = stage(_unit_tractions(depth, wall, terms))
    z = depth - wall.sin
    vertical = _traction(PlaneStress(z, 0 * z, 0 * z), wall)
    horizontal = _traction(PlaneStress(0 * z, z, 0 * z), wall)
    # b_1 = (3 - 4 nu) a_1 = 1/2 - a_1.
    loads = jnp.stack([vertical + of_b[0] / 2, horizontal, of_a[0] - of_b[0]], axis=1)
    matrix = jnp.concatenate([of_a[1:], of_b[1:]])
    # The basis is close to orthogonal, so the normal equations lose few digits.
    unit = -solve(matrix @ matrix.T, matrix @ loads)
    return stage((unit, jnp.abs(matrix.T @ unit + loads).max()))


def series_for(fitted: Array, depth: Array, k0: Array, nu: Array) -> Series[Array]:
    """The coefficients of each series from its first power, given the result of `fit_wall`."""
    first = 1 / (8 * (1 - nu))
    rest_a, rest_b = jnp.split(fitted[:, 0] + k0 * fitted[:, 1] + first * fitted[:, 2], 2)
    a = jnp.hstack([first, rest_a, 0])
    b = jnp.hstack([1 / 2 - first, rest_b, 0])
    n = jnp.arange(1, len(a) + 1)
    q = (n - 1) * (a - 2 * depth * jnp.roll(a, 1)) - b
    return stage(Series(a, n * a, b, q, n * q, a + q))


def half_plane_stress(
    series: Series[Array], depth: Array, k0: Array, place: Place, unroll: int
) -> PolarStress:
    """Stress from the coefficients of `series_for`, summed `unroll` terms to a loop pass."""
    u, v = stage(_variables(depth, place))
    sums = Series(*_sums(series[:3], u, unroll), *_sums(series[3:], v, unroll))
    z = depth - place.r * place.sin
    centre, excess, shear = stage(_disturbance(sums, z, v, place))
    return to_polar(PlaneStress(z + centre + excess, k0 * z + centre - excess, shear), place)


def _variables(depth: Array, place: Place) -> tuple[_Pair, _Pair]:
    """u and v."""
    r, cos, sin = place
    across, below = r * cos, 2 * depth - r * sin
    square = across**2 + below**2
    return (sin / r, cos / r), (below / square, -across / square)


def _times(a: _Pair, b: _Pair) -> _Pair:
    return a[0] * b[0] - a[1] * b[1], a[0] * b[1] + a[1] * b[0]


def _sums(rows: tuple[Array, ...], w: _Pair, unroll: int) -> list[_Pair]:
    """Each row's sum of c_n w^n from n = 1, by Goertzel's recurrence: half the work of Horner's."""
    real, imaginary = w
    trace, norm = 2 * real, real**2 + imaginary**2

    def step(states: list[_Pair], terms: tuple[Array, ...]) -> tuple[list[_Pair], None]:
        return [
            (term - norm * older + trace * old, old)
            for term, (old, older) in zip(terms, states, strict=True)
        ], None

    zero = jnp.zeros_like(norm)
    states, _ = lax.scan(step, [(zero, zero)] * len(rows), rows, reverse=True, unroll=unroll)
    return [(real * old - norm * older, imaginary * old) for old, older in states]


def _disturbance(sums: Series[_Pair], z: Array, v: _Pair, place: Place) -> tuple[Array, ...]:
    """What excavation adds to (sigma_z + sigma_x)/2, (sigma_z - sigma_x)/2 and tau_xz."""
    turned, image = _times((place.cos2, -place.sin2), sums.n_phi), _times(v, sums.n_q)
    real, imaginary = (
        sums.psi[i] - turned[i] + 2 * z * image[i] - sums.f_plus_q[i] for i in (0, 1)
    )
    return 2 * (sums.phi[0] + sums.q[0]), real, -imaginary


def _unit_tractions(depth: Array, wall: Place, terms: int) -> list[Array]:
    """The wall's traction from each a_n alone, and from each b_n alone: a row for each n."""
    n = np.arange(1, terms + 1)[:, None]
    u, v = _variables(depth, wall)
    _, powers = lax.scan(lambda w, _: ((_times(w[0], u), _times(w[1], v)), w), (u, v), length=terms)
    of_a, of_b = [], []
    for u_n, v_n, v_next in zip(*powers, _times(powers[1], v), strict=True):
        shifted, zero = 2 * depth * n * v_next, jnp.zeros(())
        q = (n - 1) * v_n - shifted
        of_a.append((u_n, n * u_n, zero, q, n * q - shifted, v_n + q))
        of_b.append((zero, zero, u_n, -v_n, -n * v_n, -v_n))
    changes = (
        _disturbance(Series(*zip(*parts, strict=True)), depth - wall.sin, v, wall)
        for parts in (of_a, of_b)
    )
    return [_traction(PlaneStress(c + e, c - e, shear), wall) for c, e, shear in changes]


def _traction(stress: PlaneStress, wall: Place) -> Array:
    polar = to_polar(stress, wall)
    return jnp.concatenate([polar.sigma_r, polar.tau_r_theta], axis=-1)
