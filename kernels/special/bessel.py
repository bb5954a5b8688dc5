"""The Bessel functions J0 and J1, and the sine and cosine that their far field needs."""

from math import factorial, pi

import jax
import jax.numpy as jnp
from jax import Array

from kernels.elementary import by_precision, horner

_SPLIT = 8.0

# Chebyshev fits on [-1, 1], highest power first. Below the split: J0 and J1/x in 2 (x/8)^2 - 1.
# Above it: Hankel's amplitudes P and x Q in 2 (8/x)^2 - 1.
# fmt: off
_J0 = (
    -1.2430166156640003e-11, 3.3794624520643e-10, -7.91533375368561e-09,
    1.595584886623164e-07, -2.717749207626176e-06, 3.8473200057927604e-05,
    -0.0004435459224433769, 0.00405807898810883, -0.028472718610877044,
    0.14598884856785535, -0.507468045847101, 1.0383794611436883,
    -0.8080888076696872, -0.6484692830871821, 0.9303012472958572,
    0.045829664859813754,
)
_J1 = (
    -4.0037632815796753e-13, 1.1658971884036515e-11, -2.943016833829492e-10,
    6.43119017895857e-09, -1.196708182234105e-07, 1.8684526037182737e-06,
    -2.404574866003479e-05, 0.00024949458135972767, -0.0020290394945704573,
    0.012456814392263375, -0.05474581821284725, 0.15858376432721838,
    -0.2595948652859303, 0.15151665143806636, 0.08105866038589796,
    -0.05814382795599107,
)
_P0 = (
    -9.956789357075715e-14, 3.4522133160706755e-13, -1.0238327024264009e-12,
    4.674986189266031e-12, -2.490341621088381e-11, 1.5506348898107537e-10,
    -1.212113319927827e-09, 1.2803747958820875e-08, -2.052744819908975e-07,
    6.13741608125692e-06, -0.000536367319212998, 0.9994572757882519,
)
_Q0 = (
    -2.632409683663596e-13, 7.904491537683217e-13, -1.7086888259958598e-12,
    6.540951694630104e-12, -2.8806407842213743e-11, 1.3648031992020618e-10,
    -7.576039459098778e-10, 5.14616046007418e-09, -4.534973207071527e-08,
    5.684971970025582e-07, -1.1817110661060929e-05, 0.0005466519279472145,
    -0.12444091103610815,
)
_P1 = (
    1.0611465423215105e-13, -3.6942891113569033e-13, 1.104039648785332e-12,
    -5.072230977922283e-12, 2.722599260495964e-11, -1.7137215568191013e-10,
    1.360300632416571e-09, -1.4708498675907175e-08, 2.4536766267949663e-07,
    -7.959694699656698e-06, 0.0008988049416705508, 1.0009070262780821,
)
_Q1 = (
    2.789203537560468e-13, -8.401208738069145e-13, 1.828906065466445e-12,
    -7.031097818821853e-12, 3.110817879111466e-11, -1.4842507670096497e-10,
    8.315770668743603e-10, -5.720815729915534e-09, 5.1361063866241454e-08,
    -6.633568654309039e-07, 1.456961480970388e-05, -0.0007697167057640408,
    0.3742149922195918,
)
# fmt: on

_SINE = tuple((-1) ** n / factorial(2 * n + 1) for n in reversed(range(11)))
_COSINE = tuple((-1) ** n / factorial(2 * n) for n in reversed(range(11)))
# The first two parts of pi have 25 bits or fewer, so their multiples are exact up to 2^28.
_PI_PARTS = (3.1415926218032837, 3.1786509424591713e-08, 1.2246467991473532e-16)
# In float32, up to 2^13.
_SHORT_PI_PARTS = (3.140625, 9.67502593994140625e-4, 1.509957990978376e-7)


@jax.custom_jvp
def sin_cos(x: Array) -> tuple[Array, Array]:
    """sin x and cos x, for |x| < 1e8. XLA's own call the C library once per element on a CPU."""
    turns = jnp.round(x / pi)
    for part in by_precision(_PI_PARTS, _SHORT_PI_PARTS):
        x = x - turns * part
    sign = 1 - 2 * (turns - 2 * jnp.floor(turns / 2))
    return sign * x * horner(_SINE, x * x), sign * horner(_COSINE, x * x)


@sin_cos.defjvp
def _sin_cos_jvp(
    primals: tuple[Array], tangents: tuple[Array]
) -> tuple[tuple[Array, Array], tuple[Array, Array]]:
    sine, cosine = sin_cos(*primals)
    return (sine, cosine), (cosine * tangents[0], -sine * tangents[0])


def bessel(x: Array) -> tuple[Array, Array]:
    """J0(x) and J1(x)/x. Both are even and smooth, so they serve on a load's axis too."""
    near = abs(x) < _SPLIT
    u = 2 * (jnp.where(near, x, 0) / _SPLIT) ** 2 - 1
    far = jnp.where(near, _SPLIT, abs(x))
    inverse = 1 / far
    v = 2 * (_SPLIT * inverse) ** 2 - 1
    sine, cosine = sin_cos(far)
    ahead, behind = sine + cosine, sine - cosine
    amplitude = jnp.sqrt(inverse / pi)
    zeroth = amplitude * (horner(_P0, v) * ahead - inverse * horner(_Q0, v) * behind)
    first = amplitude * (horner(_P1, v) * behind + inverse * horner(_Q1, v) * ahead)
    return jnp.where(near, horner(_J0, u), zeroth), jnp.where(near, horner(_J1, u), first * inverse)


def j0(x: Array) -> Array:
    """The Bessel function of the first kind and order zero."""
    return bessel(x)[0]


def j1(x: Array) -> Array:
    """The Bessel function of the first kind and order one."""
    return x * bessel(x)[1]
