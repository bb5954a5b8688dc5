"""A model as a JAX function of some of its parameters, for a caller's own loops and solvers."""
