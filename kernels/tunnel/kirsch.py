"""A hole in an infinite plane: under uniform stress (Kirsch), and under gravity."""

from jax import Array

from kernels.staging import stage
from kernels.tunnel.polar import Place, PolarStress


def uniform_stress(depth: Array, k0: Array, place: Place) -> PolarStress:
    """Stress where the far field is everywhere that at the `depth` of the axis."""
    x2 = stage(1 / place.r) ** 2
    mean, deviator = depth * (1 + k0) / 2, depth * (1 - k0) / 2
    return PolarStress(
        sigma_r=(1 - x2) * (mean - deviator * (1 - 3 * x2) * place.cos2),
        sigma_theta=mean * (1 + x2) + deviator * (1 + 3 * x2**2) * place.cos2,
        tau_r_theta=deviator * (1 - x2) * (1 + 3 * x2) * place.sin2,
    )


def uniform_displacement(depth: Array, k0: Array, nu: Array, place: Place) -> tuple[Array, Array]:
    """The shear modulus times the outward and the anticlockwise movement, in plane strain."""
    x = 1 / place.r
    scale = -depth * x / 4
    return (
        scale * (1 + k0 - (1 - k0) * (4 * (1 - nu) - x**2) * place.cos2),
        scale * (1 - k0) * (2 * (1 - 2 * nu) + x**2) * place.sin2,
    )


def gravity_stress(depth: Array, k0: Array, nu: Array, place: Place) -> PolarStress:
    """Stress where the far field grows with depth. The ground surface is not free of traction."""
    r, cos, sin = place
    x, m = stage((1 / r, nu / (1 - nu)))
    sin3, cos3 = sin * (3 - 4 * sin**2), cos * (4 * cos**2 - 3)
    cubic = (m - k0) * x**3
    radial = ((3 + k0) * r - (3 + m) * x + cubic) * sin
    radial -= (1 - k0) * (r - 5 * x**3 + 4 * x**5) * sin3
    hoop = ((1 + 3 * k0) * r + (1 - m) * x - cubic) * sin
    hoop += (1 - k0) * (r - x**3 + 4 * x**5) * sin3
    shear = ((k0 - 1) * r + (1 - m) * x + cubic) * cos
    shear += (1 - k0) * (r + 3 * x**3 - 4 * x**5) * cos3
    uniform = uniform_stress(depth, k0, place)
    return PolarStress(
        sigma_r=uniform.sigma_r - radial / 4,
        sigma_theta=uniform.sigma_theta - hoop / 4,
        tau_r_theta=uniform.tau_r_theta + shear / 4,
    )
