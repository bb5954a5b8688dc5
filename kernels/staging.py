"""Stages: terms that vary over few axes are computed once, then combined over all of them."""

from typing import Any, TypeVar

import jax

Terms = TypeVar("Terms")

CPU_VECTORS: dict[str, Any] = {"xla_cpu_prefer_vector_width": 512}
# XLA's CPU pipeline drops barriers before it fuses, unless the first of these passes is off. The
# second splits each loop between threads, which only adds hand-overs where tasks fill the cores.
CPU_COMPILER_OPTIONS: dict[str, Any] = {
    "xla_disable_hlo_passes": "cse_barrier_expander,cpu-parallel-task-assigner",
    **CPU_VECTORS,
}


def stage(terms: Terms) -> Terms:
    """End a stage: return the arrays in `terms` unchanged, but held in memory.

    Left alone, XLA fuses a term into whatever uses it, and so recomputes it for each output and
    at each point of the axes it is broadcast over. Derivatives pass through. On a CPU this takes
    effect under `jax.jit(..., compiler_options=CPU_COMPILER_OPTIONS)`, as the engine compiles.
    """
    staged: Terms = jax.tree.map(jax.lax.optimization_barrier, terms)
    return staged
