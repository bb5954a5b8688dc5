"""A plugin whose kernel records each chunk that it computes, and can be held up or made to fail.

Tests copy it to a folder of their own, and steer it through the files beside it.
"""

import os
import time
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np

import sweep

FOLDER = Path(__file__).parent
GATE = 5


def visit(a):
    with (FOLDER / "visits").open("a") as visits:
        print(int(a), os.getpid(), file=visits)
    while a == GATE and (FOLDER / "hold").exists():
        time.sleep(0.02)
    if a == GATE and (FOLDER / "fail").exists():
        raise ArithmeticError("the solver gave up")
    if a == GATE and (FOLDER / "crash").exists():
        os._exit(3)
    return np.int32(0)


@sweep.model(parameters=[sweep.Parameter("a"), sweep.Parameter("x")], outputs=[sweep.Output("y")])
def gated(a, x):
    zero = jax.pure_callback(visit, jax.ShapeDtypeStruct((), np.int32), a.astype(np.int32))
    return {"y": (a + zero) * jnp.sin(x)}
