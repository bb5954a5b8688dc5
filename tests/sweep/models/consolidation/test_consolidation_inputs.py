"""What the consolidation model refuses, how it plans its steps, and that it lowers for a GPU."""

import warnings

import jax
import numpy as np
import pytest

from sweep.core.errors import InputError, SweepWarning
from sweep.core.model_function import ModelFunction
from sweep.models.consolidation.setup import prepare
from tests.internals import load_sweep

USUAL = {
    "soil_1": "cam_clay",
    "h_1": 5,
    "blow_count_1": 3,
    "shape": "strip",
    "radius": 1,
    "pressure": 20,
}
PROFILE = {"x_1": 0, "q_1": 0, "x_2": 3, "q_2": 20, "shape": None, "radius": None, "pressure": None}
BARE = {"blow_count_1": None, "k_1": 1, "K0_1": 0.6, "e0_1": 1, "nu_1": 0.3, "M_1": 1.2}
BARE |= {"lambda_1": 0.1, "kappa_1": 0.02, "sigma_v0_1": 30}


def study(changes, **config):
    parameters = {name: value for name, value in (USUAL | changes).items() if value is not None}
    return load_sweep({"model": "consolidation", "parameters": parameters, **config}).study


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"soil_2": "elastic"}, "h_2: missing, though soil_2"),
        ({"h_2": 1}, "soil_2: missing"),
        ({"blow_count_1": [3, 5]}, "no preset has the blow count 5"),
        ({"E_1": 1, "G_1": 1}, "both E_1 and G_1"),
        ({"nu_1": 0.5}, "nu_1"),
        ({"blow_count_1": None, "soil_1": "elastic"}, "give k_1, nu_1, E_1,"),
        (BARE | {"soil_1": ["cam_clay", "viscoplastic"]}, "give alpha_1, v0_1,"),
        (BARE | {"sigma_v0_1": None}, "sigma_v0_1: missing"),
        (BARE | {"kappa_1": 0.2}, "kappa_1: must be below lambda_1"),
        ({"kappa_1": 0.2, "lambda_1": 0.1}, "kappa_1: must be below lambda_1"),
        ({"shape": None}, "shape: missing"),
        ({"force": 10}, "both force and pressure"),
        (PROFILE | {"pressure": 10}, "pressure: the vertices give the load"),
        (PROFILE | {"shape": "circle"}, 'is a "strip"'),
        (PROFILE | {"mesh": "paper"}, "only a uniform load"),
        (PROFILE | {"side_distance": 0}, "side_distance: must be above 0"),
        ({"stage_time_1": 1}, "stage_load_1: missing"),
        ({"stage_time_1": 1, "stage_load_1": 1, "ramp_time": 1}, "both ramp_time and stages"),
        ({"stage_time_1": 2, "stage_load_1": 1, "stage_time_2": 1, "stage_load_2": 1}, "less than"),
        ({"refinement": [1, 7]}, "27,048 elements, and the limit is 20,000"),
        ({"steps_per_decade": 1000, "time": 1e4}, "steps, and the limit is 5,000"),
        ({"refinement": 5, "load_steps": 4000}, "the limit is 1.25 GiB"),
    ],
)
def test_refusals(changes, message):
    with pytest.raises(InputError, match=message):
        study(changes)


def test_single_precision_and_the_slope_of_a_preset_are_refused():
    with pytest.raises(InputError, match="float32"):
        study({}, precision="float32")
    with pytest.raises(InputError, match="only picks a preset"):
        study({}, derivatives=["blow_count_1"])


def test_softening_is_warned_of():
    with pytest.warns(SweepWarning, match="softening"):
        study({"softening": "on"})
    with pytest.warns(SweepWarning, match="OCR_1.*overstated"):
        study({"OCR_1": [1, 8]})


def test_undrained_constants_and_stages_given_as_lifts_are_warned_of():
    times = {"stage_time_1": 10, "stage_time_2": 20}
    with pytest.warns(SweepWarning, match="nu_1: this looks like an undrained value"):
        study({"nu_1": 0.49})
    with pytest.warns(SweepWarning, match="add up to 1.*running totals"):
        study(times | {"stage_load_1": 0.6, "stage_load_2": 0.4})
    with warnings.catch_warnings(action="error"):
        study(times | {"stage_load_1": 1, "stage_load_2": 0, "nu_1": [0.2, 0.49]})


def test_asking_for_later_times_leaves_the_earlier_steps_alone():
    short, long = (prepare(study({"ramp_time": 2, "time": t})) for t in ([10], [10, 40, 1e4]))
    short, long = ((2 * s.timing.part + s.timing.later)[s.timing.part > 0] for s in (short, long))
    assert short[:20] == pytest.approx(np.arange(1, 21) / 10)
    assert short[-1] >= 10
    assert (short == long[: len(short)]).all()


def test_the_model_and_its_derivatives_lower_for_cuda_without_callbacks(x64):
    point = ModelFunction(study(BARE | PROFILE | {"z": 1, "level": 0.2}, derivatives=["k_1"]))
    inputs = {name: given.values for name, given in point.inputs.items()}
    text = (
        jax.jit(point).trace(inputs, point.constants).lower(lowering_platforms=("cuda",)).as_text()
    )
    assert "while" in text and "callback" not in text
