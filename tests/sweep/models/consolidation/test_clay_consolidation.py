"""Nonlinear ground: exact one-dimensional solutions, collapse, derivatives and back-analysis."""

from pathlib import Path

import numpy as np
import pytest

import sweep
from sweep.core.errors import SweepWarning
from tests.reference import consolidation as exact

KS, MD, ALPHA, V0, SIGMA = 0.023 / 2.492, 0.123 / 2.492, 0.043, 1e-5, 33.34261


def run_cases(usual, changes, parameters, **config):
    """One run, and so one compilation, of named departures from the `usual` values."""
    cases = {name: [(usual | one)[name] for one in changes.values()] for name in usual}
    cases["case"] = list(changes)
    with pytest.warns(SweepWarning):
        return sweep.run(
            {"model": "consolidation", "cases": cases, "parameters": parameters, **config}
        )


def cautioned(cube, name):
    bit = cube.caution.flag_masks[cube.caution.flag_meanings.split().index(name)]
    return (cube.caution & bit) > 0


@pytest.fixture(scope="module")
def oedometer():
    """A 2 cm specimen of the soft preset, whose vertical stress is doubled."""
    usual = {"soil_1": "sekiguchi_ohta", "OCR_1": 1, "K0_nc_1": 0.597, "kappa_1": 0.023}
    usual |= {"sigma_v0_1": SIGMA, "effective_unit_weight_1": 0, "pressure": SIGMA}
    changes = {
        "normal": {},
        "creep": {"soil_1": "viscoplastic"},
        "overconsolidated": {"OCR_1": 1.5},
        "heavy": {"effective_unit_weight_1": 2000},
        "unloaded": {"soil_1": "viscoplastic", "pressure": 0},
        "swapped": {"kappa_1": 0.2},
        "outside": {"K0_nc_1": 0.7},
        "weightless": {"sigma_v0_1": 0},
    }
    parameters = {
        "blow_count_1": 3,
        "h_1": 0.02,
        "shape": "circle",
        "radius": 0.03,
        "z": [0.01, 0.03],
        "side_distance": 0,
        "sides": "roller",
        "yield_rounding": 1e-3,
        "time": [1e-3, 3e-3, 1e-2, 3e-2, 1e2, 1e4, 1e6],
    }
    outputs = ["settlement", "sigma_x_effective", "mean_effective_stress", "deviator_stress"]
    return run_cases(usual, changes, parameters, outputs=outputs)


def test_normally_consolidated_clay_follows_davis_and_raymond(oedometer):
    found = oedometer.sel(case="normal", z=0.01)
    expected = exact.davis_raymond(found.time, 0.02, 0.02, SIGMA, SIGMA, 0.146, 1.492, 4.7e-4)
    assert found.settlement.values == pytest.approx(expected, abs=0.01 * expected[-1])
    end = found.sel(time=100)
    assert end.settlement == pytest.approx(expected[-1], rel=1e-3)
    assert end.sigma_x_effective == pytest.approx(0.597 * SIGMA, rel=2e-3)
    assert end.mean_effective_stress == pytest.approx(2 * SIGMA * 2.194 / 3, rel=1e-3)
    assert end.deviator_stress == pytest.approx(2 * SIGMA * 0.403, rel=2e-3)


def test_secondary_compression(oedometer):
    time = np.array([1e2, 1e4, 1e6])
    strain = oedometer.settlement.sel(time=time) / 20
    creep = ALPHA * np.log1p(V0 * time / ALPHA * 2 ** (MD / ALPHA))
    assert strain.sel(case="creep").values == pytest.approx(KS * np.log(2) + creep, abs=5e-5)
    unloaded = ALPHA * np.log1p(V0 * time / ALPHA)
    assert strain.sel(case="unloaded").values == pytest.approx(unloaded, abs=5e-5)


def test_overconsolidation_and_self_weight_set_the_final_strain(oedometer):
    strain = oedometer.settlement.sel(time=100) / 20
    recompressed = KS * np.log(2) + MD * np.log(2 / 1.5)
    assert strain.sel(case="overconsolidated") == pytest.approx(recompressed, rel=1e-3)
    initial = SIGMA + 2000 * 0.02 * (np.arange(1000) + 0.5) / 1000
    summed = (KS + MD) * np.log1p(SIGMA / initial).mean()
    assert strain.sel(case="heavy") == pytest.approx(summed, rel=1e-3)


def test_long_creep_and_large_strain_are_cautioned(oedometer):
    inside = oedometer.sel(z=0.01)
    creeping = inside.case.isin(["creep", "unloaded"]) & (inside.time > 100)
    assert (cautioned(inside, "unloaded_creep") == creeping).all()
    strained = (inside.case == "creep") & (inside.time == 1e6)
    assert (cautioned(inside, "large_strain") == strained).all()
    assert not cautioned(inside, "near_collapse").any()


def test_impossible_soils_and_points_are_outside_the_domain(oedometer):
    impossible = oedometer.sel(case=["swapped", "outside", "weightless"])
    assert (impossible.status == 2).all() and impossible.settlement.isnull().all()
    below = oedometer.sel(case="normal", z=0.03)
    assert (below.status == 2).all() and below.deviator_stress.isnull().all()


VARIED = {"G_1": 5, "h_1": 1.1, "lambda_2": 0.146, "M_2": 1.34, "k_2": 4.7e-4, "alpha_2": 0.01}
VARIED |= {"radius": 1.1, "pressure": 50, "ramp_time": 1e-3}
NUDGE = 1e-4


@pytest.fixture(scope="module")
def footing():
    """A crust over clay with every parameter nudged each way, and uniform clay near collapse."""
    usual = VARIED | {"shape": "circle", "soil_1": "elastic", "soil_2": "viscoplastic"}
    usual |= {"blow_count_1": 20, "blow_count_2": 3}
    changes = {"usual": {}}
    for name, value in VARIED.items():
        changes |= {f"{name}{sign:+}": {name: value * (1 + sign * NUDGE)} for sign in (1, -1)}
    clay = {"shape": "strip", "soil_1": "viscoplastic", "blow_count_1": 3, "G_1": 1.3386, "h_1": 1}
    changes |= {str(load): clay | {"radius": 1, "pressure": load} for load in (40, 90, 140)}
    film = {"soil_1": "modified_cam_clay", "h_1": 0.5, "soil_2": "elastic", "blow_count_2": 20}
    changes["film"] = clay | film | {"shape": "circle", "radius": 1, "pressure": 80}
    parameters = {
        "h_2": 14,
        "mesh": "paper",
        "steps_per_decade": 4,
        "time": [5.2e-4, 3],
        "x": 0.7,
        "z": 1.6,
        "level": 0.2,
    }
    outputs = ["settlement", "pore_pressure", "bulb_depth", "last_converged_load"]
    return run_cases(usual, changes, parameters, outputs=outputs, derivatives=list(VARIED))


@pytest.mark.parametrize("output", ["settlement", "pore_pressure", "bulb_depth"])
@pytest.mark.parametrize("name", VARIED)
def test_derivatives_match_finite_differences(footing, output, name):
    above, below = (footing[output].sel(case=f"{name}{sign:+}").values for sign in (1, -1))
    slope = footing[f"d_{output}_d_{name}"].sel(case="usual").values
    assert slope[-1] != 0
    assert slope * VARIED[name] == pytest.approx((above - below) / (2 * NUDGE), rel=1e-5, abs=1e-6)


def test_collapse_voids_only_that_case_from_that_time_on(footing):
    failed = footing.sel(case="140")
    assert failed.status.values.tolist() == [1, 3]
    for name in ("settlement", "bulb_depth", "d_settlement_d_M_2"):
        assert failed[name].isnull().values.tolist() == [False, True]
    prandtl = (2 + np.pi) * 1.34 * SIGMA * 2.194 / 3 / np.sqrt(3)
    assert failed.last_converged_load == pytest.approx(prandtl, abs=140 / 20)
    assert (footing.status.drop_sel(case="140") == 1).all()


def test_a_load_near_collapse_is_cautioned(footing):
    near = cautioned(footing, "near_collapse").sel(time=3)
    assert near.sel(case="90") and not near.sel(case="40")


def test_a_thin_layer_that_lifts_the_loads_centre_is_cautioned(footing):
    rising = cautioned(footing, "heave").any("time")
    assert footing.case[rising].values.tolist() == ["film"]
    assert cautioned(footing, "thin_layer").sel(case="film").all()


def test_the_fit_recovers_permeability_and_compressibility():
    fit = sweep.fit(Path(__file__).parents[4] / "configs" / "settlement_record_fit.toml")
    assert fit.status == 1
    assert fit.k_1 == pytest.approx(2e-4, rel=0.03)
    assert fit.lambda_1 == pytest.approx(0.25, rel=0.01)
    assert fit.rms < 1.2
