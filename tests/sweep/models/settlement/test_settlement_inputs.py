"""What the settlement model refuses, flags and cautions."""

import numpy as np
import pytest

import sweep

CLAY = {"h_1": 6, "unit_weight_1": 16, "CR_1": 0.2, "RR_1": 0.03, "cv_1": 0.05, "overburden": 100}
CLAY |= {"pressure_1": 20, "duration_1": 20, "time": 100}
DRAINS = {"drain_spacing": 1.5, "drain_diameter": 0.06}

pytestmark = pytest.mark.filterwarnings("error::sweep.SweepWarning")


def evaluate(**changes):
    given = {name: value for name, value in (CLAY | changes).items() if value is not None}
    return sweep.evaluate("settlement", outputs=["settlement", "final_settlement"], **given)


def test_sound_input_raises_nothing_and_units_convert():
    cube = evaluate(cv_1="18.2625 m2/year", pressure_1="0.02 MPa")
    depths = np.linspace(0, 6, 601)
    by_hand = 200 * np.trapezoid(np.log10(1 + 20 / (100 + 6.19 * depths)), depths)
    assert cube.final_settlement == pytest.approx(by_hand, rel=1e-3)
    assert cube.cv_1 == pytest.approx(0.05)


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"mv_1": 1}, "mv_1 and CR_1 give layer 1 different kinds"),
        ({"Cc_1": 0.5}, "CR_1 and Cc_1"),
        ({"RR_1": 0.3}, "RR_1: is above CR_1"),
        ({"OCR_1": 2, "POP_1": 10}, "OCR_1 and POP_1"),
        ({"cv_1": None}, "cv_1: missing"),
        ({"unit_weight_1": None}, "unit_weight_1: missing"),
        ({"CR_2": 0.1}, "h_2: missing"),
        ({"height_1": 2}, "pressure_1 and height_1"),
        ({"crest_width_1": 5}, 'shape_1 = "embankment"'),
        ({"old_stages": 2}, "old_stages"),
        (DRAINS | {"smear_ratio": 30}, "smear_ratio.*cell of only"),
    ],
)
def test_bad_input_is_refused_by_name(changes, said):
    with pytest.raises(sweep.InputError, match=said):
        evaluate(**changes)


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"RR_1": [0.03, 0.3]}, "RR is above CR"),
        (DRAINS | {"smear_ratio": [2, 30]}, "smeared zone"),
        ({"pressure_2": [-10, -30], "start_2": 50}, "removes more fill"),
        ({"time": [100, 20_000]}, "after end_time"),
    ],
)
def test_a_fault_at_some_points_blanks_only_those(changes, said):
    with pytest.warns(sweep.SweepWarning, match=said):
        cube = evaluate(**changes)
    assert cube.settlement.notnull().values.tolist() == [True, False]


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"overburden": 10, "pressure_1": 60}, "ahead of the clay's"),
        ({"C_alpha_strain_1": 0.01}, "would creep"),
        ({"overburden": 5, "pressure_1": 900, "coupling": "nonlinear"}, "over 25 %"),
        ({"cv_1": 1e-4}, "give end_time"),
        ({"sigma_p_1": 30}, "sigma_p is below"),
        ({"drain_diameter": 0.06}, "without drain_spacing"),
    ],
)
def test_a_doubt_is_said(changes, said):
    with pytest.warns(sweep.SweepWarning, match=said):
        assert evaluate(**changes).settlement > 0
