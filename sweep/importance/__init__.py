"""Which parameters matter: sensitivity measures from a cube, as fields, without JAX."""

from sweep.importance.analysis import sensitivity

__all__ = ["sensitivity"]
