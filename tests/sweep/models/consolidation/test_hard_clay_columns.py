"""Columns of clay against the compression line: with and without weight, and with steps cut."""

import jax
import numpy as np
import pytest
from scipy.integrate import quad

import sweep
from sweep.core.errors import SweepWarning

COLUMN = {"shape": "strip", "radius": 5, "side_distance": 0, "sides": "roller", "time": 1e7}
CLAY = {"soil_1": "modified_cam_clay", "lambda_1": 0.25, "kappa_1": 0.04, "M_1": 1.2, "e0_1": 1.6}
CLAY |= {"nu_1": 0.3, "K0_1": 0.62, "k_1": 1e-4, "sigma_v0_1": 10, "pressure": 80}


def test_a_clay_with_no_weight_given_is_cautioned_unless_it_is_a_specimen():
    with pytest.warns(SweepWarning, match="1 of 2 points.*give effective_unit_weight"):
        found = sweep.evaluate(
            "consolidation", outputs="settlement", **COLUMN, **CLAY, h_1=[0.02, 10]
        )
    assert (found.caution > 0).values.tolist() == [False, True]


def test_a_weight_that_is_given_is_used_and_not_cautioned():
    given = COLUMN | CLAY | {"h_1": 10, "effective_unit_weight_1": [0, 6]}
    found = sweep.evaluate("consolidation", outputs="settlement", **given)
    assert (found.caution == 0).all()
    for weight in (0, 6):
        strain = quad(lambda z, w=weight: 0.25 / 2.6 * np.log1p(80 / (10 + w * z)), 0, 10)[0]
        settlement = found.settlement.sel(effective_unit_weight_1=weight)
        assert settlement == pytest.approx(1000 * strain, rel=0.01)


@pytest.mark.usefixtures("x64")
def test_a_step_that_fails_is_cut_and_keeps_its_reverse_derivative():
    """The stress grows 200-fold, most of it within one step, which Newton's method cannot take."""
    soil = {"soil_1": "sekiguchi_ohta", "blow_count_1": 3, "h_1": 4, "sigma_v0_1": 1, "k_1": 1}
    function = sweep.function(
        "consolidation", outputs="settlement", free={"pressure": (100, 300)}, **COLUMN, **soil
    )
    sloped = jax.jit(jax.value_and_grad(lambda load: function(pressure=load)["settlement"]))
    (below, _), (settlement, slope), (above, _) = np.array(
        [*map(sloped, (199.999, 200.0, 200.001))]
    )
    assert settlement == pytest.approx(4000 * 0.146 / 2.492 * np.log(201), rel=0.03)
    assert slope == pytest.approx((above - below) / 0.002, rel=1e-4)
