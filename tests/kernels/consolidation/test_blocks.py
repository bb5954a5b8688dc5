import jax
import numpy as np
import pytest

from kernels.consolidation.blocks import solve
from kernels.consolidation.numbering import numbering


def test_block_elimination_agrees_with_a_dense_solve(x64):
    random = np.random.default_rng(0)
    bands = random.normal(size=(5, 3, 6, 6))
    bands[:, 1] += np.diag([20, 20, 20, 20, -20, -20])
    bands[0, 0] = bands[-1, 2] = 0
    dense = np.zeros((30, 42))
    for row, blocks in enumerate(bands):
        dense[6 * row : 6 * row + 6, 6 * row : 6 * row + 18] = np.hstack(blocks)
    corners = random.normal(size=(15, 2, 2))
    bands = bands.reshape(15, 6, 6)
    bands[:, 4:, 4:] -= corners
    right = random.normal(size=30)
    found = jax.jit(solve)(bands, corners, right)
    assert np.asarray(found) == pytest.approx(np.linalg.solve(dense[:, 6:-6], right), rel=1e-11)


@pytest.mark.parametrize(("rows", "columns"), [(1, 1), (5, 1), (13, 10), (3, 7)])
def test_coupled_unknowns_lie_in_neighbouring_blocks(rows, columns):
    order = numbering(rows, columns)
    pressure = order.element[8]
    assert len(np.unique(order.element)) == 2 * (rows + 1) * (columns + 1) + rows * columns
    assert np.ptp(order.element // order.block_size, axis=0).max() == 1
    steps = pressure[order.neighbour] // order.block_size - pressure // order.block_size
    assert abs(steps).max() <= 1
