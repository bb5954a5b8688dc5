"""Reshaping a program for a GPU leaves its results alone."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from kernels import stage
from sweep.core.fusing import fused

RANDOM = np.random.default_rng(0)
ROWS, LEFT, RIGHT = (RANDOM.normal(size=shape) for shape in [(4, 300, 24), (3, 2, 24), (24, 5)])


def steps(function, *arguments):
    return [*jax.make_jaxpr(fused(function))(*arguments).eqns]


def test_thin_products_become_one_sum(x64):
    def products(rows, left, right):
        held = stage(jnp.sin(rows))
        return held @ right, jnp.tensordot(left, held, (2, 2)), held @ right[:, 0]

    expected = np.sin(ROWS) @ RIGHT, np.einsum("abk,cdk->abcd", LEFT, np.sin(ROWS))
    found = jax.jit(fused(products))(ROWS, LEFT, RIGHT)
    for ours, theirs in zip(found, (*expected, expected[0][..., 0]), strict=True):
        np.testing.assert_allclose(ours, theirs, atol=1e-13)
    names = [step.primitive.name for step in steps(products, ROWS, LEFT, RIGHT)]
    assert (names.count("reduce"), names.count("dot_general")) == (1, 0)


def test_a_product_that_needs_another_is_left_alone(x64):
    def chained(rows, right):
        held = stage(rows)
        return held @ (right * (held @ right).mean())

    found = jax.jit(fused(chained))(ROWS, RIGHT)
    np.testing.assert_allclose(found, ROWS @ RIGHT * (ROWS @ RIGHT).mean(), atol=1e-13)


@pytest.mark.parametrize(("turns", "unroll"), [(10, 10), (100, 1)])
def test_only_short_loops_are_unrolled(x64, turns, unroll):
    def halved(x):
        return jax.lax.fori_loop(0, turns, lambda _, x: x / 2, x)

    assert fused(halved)(3.0) == 3 / 2**turns
    (loop,) = (step for step in steps(halved, 3.0) if step.primitive.name == "scan")
    assert loop.params["unroll"] == unroll
