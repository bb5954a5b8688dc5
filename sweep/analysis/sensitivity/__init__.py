"""Which parameters matter: sensitivity measures from a cube, as fields, without JAX."""

from sweep.analysis.sensitivity.analysis import sensitivity

__all__ = ["sensitivity"]
