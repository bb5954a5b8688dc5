"""The foundations are sampled, reduced and fitted like any model."""

import numpy as np
import pytest

import sweep

pytestmark = pytest.mark.filterwarnings("error::sweep.SweepWarning")

# Settlement times E / (1 - nu^2): at the centre of a flexible square, and of a rigid disc.
LOADS = {
    "layered_rectangle": ("u_z", {"width": 2, "length": 2}, 200 * 4 * np.arcsinh(1) / np.pi),
    "footing": ("settlement", {"diameter": 2, "cells": 12}, 100 * np.pi / 2),
}


@pytest.mark.parametrize("model", LOADS)
def test_samples_reductions_and_fits(model):
    output, plan, exact = LOADS[model]
    given = plan | {"nu_1": 0.3, "pressure": 100}
    sampled = given | {"E_1": {"lognormal": [20, 4]}, "x": [0, 0.5]}
    reduce = {"peak": {"max": output, "over": "x"}}
    cube = sweep.run({"model": model, "parameters": sampled, "samples": {"n": 4}, "reduce": reduce})
    np.testing.assert_allclose(cube.peak * cube.E_1 / 0.91, exact, rtol=5e-3)
    data = {"observed": output, "values": {output: [0.91 * exact / 25]}, "noise": 0.1}
    fit = sweep.fit(
        {"model": model, "parameters": given | {"E_1": {"fit": [5, 100]}}, "data": data}
    )
    assert fit.E_1.item() == pytest.approx(25, rel=5e-3)
