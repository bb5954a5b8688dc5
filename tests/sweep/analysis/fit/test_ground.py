"""Back-analysis of plates and deflection basins, on real and synthetic data."""

import tomllib
import warnings
from pathlib import Path

import numpy as np
import pytest

import sweep
from sweep import SweepWarning
from sweep.analysis import FIT
from sweep.analysis.fit.program import Program
from sweep.analysis.fit.results import records
from tests.internals import host_calls, lowered
from tests.sweep.analysis.fit.toys import noise

CONFIGS = Path(__file__).parents[4] / "configs"
MODULI = ("E_1", "E_2", "E_3")
PAVEMENT = {
    "E_1": {"fit": [500, 30000]},
    "E_2": {"fit": [20, 2000]},
    "E_3": {"fit": [10, 1000]},
    **dict.fromkeys(("nu_1", "nu_2", "nu_3"), 0.35),
}
ALVA = PAVEMENT | {"h_1": 0.161, "h_2": 0.26, "radius": 0.15, "pressure": 700}


def basins(parameters, **data):
    data = {"observed": "u_z", "residuals": "relative", **data}
    return {"model": "layered_circle", "parameters": parameters, "data": data}


def plate(file, group=None, **parameters):
    data = {"file": file, "observed": "settlement", "group": group}
    settings = {"model": "plate", "parameters": {"E_1": {"fit": [1, 500]}, **parameters}}
    with pytest.warns(SweepWarning):
        return sweep.fit(settings | {"data": data})


@pytest.mark.parametrize(
    ("name", "modulus"),
    [
        ("table_6_1_fill", 25.365),
        ("table_6_2_weathered_soil", 21.031),
        ("table_6_3_gravel_sand", 20.506),
        ("table_6_4_decomposed_granite", 9.803),
    ],
)
def test_the_plate_tests_of_choi_cheung_and_cho(name, modulus):
    cube = plate(CONFIGS / "data" / f"{name}.csv", nu_1=0.3)
    assert pytest.approx(modulus, abs=5e-4) == cube.E_1 / (1 - 0.3**2)


def test_each_test_of_an_ags_file_is_fitted(shared):
    cube = plate(shared("data/plate/a96_plate_tests.ags"), "test", nu_1=0)
    assert (cube.status == 1).sum() == 7
    moduli = cube.E_1.sel(group=["PLT 02", "PLT 06"]).values
    assert moduli == pytest.approx([51.407, 35.551], abs=5e-4)


def test_one_plate_cannot_tell_the_modulus_from_poissons_ratio():
    cube = plate(CONFIGS / "data" / "table_6_1_fill.csv", nu_1={"fit": [0, 0.5]})
    assert cube.E_1 / (1 - cube.nu_1**2) == pytest.approx(25.365, abs=5e-4)
    for parameter in records(cube)[0]["parameters"].values():
        assert not parameter["identifiable"] and np.isnan(parameter["std_error"])
        assert "E_1 and nu_1 can cancel out" in parameter["reason"]


def test_a_prior_on_poissons_ratio_is_carried_into_the_modulus():
    file = CONFIGS / "data" / "table_6_1_fill.csv"
    cube, fixed = plate(file, nu_1={"fit": [0, 0.5], "prior": [0.3, 0.05]}), plate(file, nu_1=0.3)
    assert [cube.nu_1, cube.E_1] == pytest.approx([0.3, fixed.E_1.item()], rel=1e-5)
    expected = np.hypot(fixed.E_1_std_error.item(), 2 * 0.3 * 25.365 * 0.05)
    assert cube.E_1_std_error == pytest.approx(expected, rel=0.01)
    assert "rest on the priors" in records(cube)[0]["warnings"][0]


def test_one_diameter_cannot_tell_three_moduli_apart():
    layers = {"E_2": {"fit": [1, 500]}, "E_3": {"fit": [1, 500]}, "h_1": 0.2, "h_2": 0.3}
    cube = plate(CONFIGS / "data" / "table_6_1_fill.csv", nu_1=0.3, nu_2=0.3, nu_3=0.3, **layers)
    assert cube.status == 1 and cube.jacobian_rank == 1 and not cube.identifiable.any()
    assert "only 1 combination of the 3" in records(cube)[0]["parameters"]["E_3"]["reason"]


def test_plates_of_several_diameters_recover_two_layers():
    cube = sweep.fit(CONFIGS / "fit_two_layer_plates.toml")
    for name, truth in {"E_1": 80, "h_1": 0.35, "E_2": 20}.items():
        assert abs(cube[name] - truth) < 3 * cube[f"{name}_std_error"] < 0.3 * truth


def test_the_example_survey_finds_its_soft_stretch():
    cube = sweep.fit(CONFIGS / "fit_basins.toml")
    soft = (cube.group >= 200) & (cube.group <= 300)
    assert cube.E_3.values == pytest.approx(np.where(soft, 45, 110), rel=0.01)
    assert (cube.x.dims, cube.h_1.dims, cube.radius.dims) == (("reading",), ("group",), ())


@pytest.mark.parametrize("method", ["lm", "adam"])
def test_the_basin_published_with_alva(shared, method):
    columns = {"x": "offset_mm", "u_z": "deflection_um"}
    settings = basins(ALVA, file=shared("data/fwd/dtu_alva.csv"), columns=columns)
    cube = sweep.fit(settings, method=method)
    assert [cube[name] for name in MODULI] == pytest.approx([4878, 314.3, 162.1], rel=2e-4)
    assert cube.rms == pytest.approx(0.0141, abs=5e-5)


def test_intervals_of_500_noisy_basins_cover_the_truth():
    truth = {"E_1": 5000, "E_2": 300, "E_3": 150}
    x = [0, 0.2, 0.3, 0.45, 0.6, 0.9, 1.2, 1.5, 1.8]
    exact = sweep.evaluate("layered_circle", outputs="u_z", x=x, **ALVA | truth).u_z.values
    u_z = (exact * (1 + noise(0.01, 500))).ravel()
    cube = sweep.fit(basins(ALVA, values={"drop": np.arange(4500) // 9, "x": x * 500, "u_z": u_z}))
    for name, value in truth.items():
        covered = (cube[f"{name}_low"] <= value) & (value <= cube[f"{name}_high"])
        assert 0.92 <= covered.mean() <= 0.98


@pytest.mark.parametrize(
    ("name", "parameters", "drops", "median_rms"),
    [
        ("openpave_redbluff.csv", {"h_2": 0.3, "radius": 0.15}, 63, 0.025),
        ("rijkswaterstaat.f25", {"h_1": 0.3, "h_2": 0.3, "E_2": {"fit": [20, 20000]}}, 252, 0.025),
    ],
)
def test_every_drop_of_a_real_survey_is_fitted(shared, name, parameters, drops, median_rms):
    with warnings.catch_warnings(action="ignore", category=SweepWarning):
        cube = sweep.fit(basins(PAVEMENT | parameters, file=shared(f"data/fwd/{name}")))
    assert cube.sizes["group"] == drops and (cube.status == 1).all()
    assert cube.rms.median() < median_rms
    # Far from the load only the subgrade counts, so Boussinesq's point load gives its order.
    outer = cube.isel(reading=-1)
    surface_modulus = (
        outer.pressure * outer.radius**2 * (1 - 0.35**2) / outer.x / outer.u_z_observed
    )
    assert 0.7 < (cube.E_3 / surface_modulus).median() < 1.4


def test_a_fit_lowers_for_a_gpu():
    content = tomllib.loads((CONFIGS / "fit_basins.toml").read_text())
    content["data"]["file"] = CONFIGS / content["data"]["file"]
    job = FIT.load(content)
    program = lowered(Program(job.problem, job.batch))
    *_, slopes, _ = program.out_info
    readings = job.plan.sizes["reading"]
    assert slopes.shape == (job.batch.attempts, len(job.problem.unknowns), readings, 1)
    assert host_calls(program) == []
