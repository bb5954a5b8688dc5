"""Park and Chang's 40 grounds: against their depths, and those of a separate implementation."""

import warnings
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import sweep
from sweep.core.errors import SweepWarning
from tests.reference import biot_elements

CONFIGS = Path(__file__).parents[4] / "configs"

# Shape, case, level; then the depth in the paper, and on the same mesh from a separate
# implementation: elastic drained, elastic undrained, mixed, and all viscoplastic.
DEPTHS = [
    ("circle", "1", 0.1, 4.0, 3.45, 3.80, 3.60, 3.76),
    ("circle", "7'", 0.1, 2.5, 2.38, 2.36, 2.38, 2.42),
    ("circle", "10", 0.1, 4.0, 3.80, 3.57, 3.80, 3.68),
    ("circle", "16'", 0.1, 4.4, 4.17, 4.03, 3.66, 4.08),
    ("circle", "19", 0.1, 4.6, 3.98, 4.35, 4.30, 4.21),
    ("circle", "22", 0.1, 4.6, 3.88, 4.35, 4.31, 4.23),
    ("circle", "25", 0.1, 4.6, 3.76, 4.28, 4.24, 4.18),
    ("circle", "25'", 0.1, 4.1, 3.07, 3.76, 3.72, 3.66),
    ("circle", "28", 0.1, 2.9, 2.72, 2.62, 2.74, 2.76),
    ("circle", "34'", 0.1, 3.7, 3.43, 3.39, 3.27, 3.44),
    ("circle", "28", 0.2, 1.8, 1.79, 1.71, 1.75, 1.74),
    ("circle", "34'", 0.2, 3.0, 2.63, 2.63, 2.50, 2.67),
    ("strip", "1", 0.2, 7.0, 6.00, 7.42, 6.83, 7.28),
    ("strip", "2", 0.2, 7.0, 6.16, 7.28, 6.28, 7.13),
    ("strip", "3", 0.2, 7.0, 6.24, 7.20, 5.94, 7.03),
    ("strip", "28", 0.2, 6.5, 5.63, 7.13, 7.26, 6.98),
    ("strip", "34'", 0.2, 5.2, 5.27, 5.80, 5.49, 5.83),
    ("strip", "28", 0.3, 3.4, 3.19, 3.29, 3.42, 3.59),
    ("strip", "34'", 0.3, 3.6, 3.48, 3.43, 3.47, 3.40),
]
POINTS = {
    name: xr.DataArray([row[i] for row in DEPTHS], dims="point")
    for i, name in enumerate(["shape", "case", "level"])
}
PAPER, DRAINED, UNDRAINED, MIXED, VISCOPLASTIC = np.array([row[3:] for row in DEPTHS]).T
ELASTIC_TIMES = np.append(0, 10 ** (np.arange(-6, 41) / 4))


def run(config, out=None):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", SweepWarning)
        return sweep.run(config, out), " ".join(str(warning.message) for warning in caught)


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    return tmp_path_factory.mktemp("bulbs") / "cube.zarr"


@pytest.fixture(scope="module")
def viscoplastic(out):
    return run(CONFIGS / "layered_soil_bulbs.toml", out)


@pytest.fixture(scope="module")
def elastic():
    parameters = {
        **{f"soil_{n}": "elastic" for n in (1, 2, 3)},
        "shape": ["circle", "strip"],
        "radius": 1,
        "pressure": 50,
        "level": [0.1, 0.2, 0.3],
        "mesh": "paper",
        "steps_per_decade": 4,
        "time": [0, 1, 100, 1e10],
    }
    cases = {"file": CONFIGS / "data" / "layered_soil_grounds.csv"}
    return sweep.run({"model": "consolidation", "cases": cases, "parameters": parameters})


def test_all_80_runs_converge_within_15_percent_of_the_paper(viscoplastic):
    cube, _ = viscoplastic
    assert dict(cube.bulb_depth.sizes) == {"case": 40, "shape": 2, "level": 3}
    assert (cube.status == 1).all()
    assert cube.last_converged_load.values == pytest.approx(
        np.tile([31.2155, 49.0333], (40, 1)), rel=1e-5
    )
    depths = cube.bulb_depth.sel(POINTS).values
    assert depths == pytest.approx(PAPER, rel=0.15)
    assert depths == pytest.approx(VISCOPLASTIC, abs=0.02)


def test_the_strips_outermost_bulb_does_not_close_in_the_box(viscoplastic, elastic):
    assert (
        viscoplastic[0]
        .bulb_depth.sel(shape="strip", level=0.1, case=["1", "2", "3"])
        .isnull()
        .all()
    )
    assert elastic.bulb_depth.sel(shape="strip", level=0.1, time=[0, 1e10]).isnull().all()


def test_thin_layers_and_the_doubtful_alpha_are_reported(viscoplastic):
    cube, said = viscoplastic
    assert "only one element thick" in said and "possibly a misprint" in said
    bit = cube.caution.flag_masks[cube.caution.flag_meanings.split().index("thin_layer")]
    thin = (cube.caution & bit).any(["shape", "level"])
    assert (thin == ((cube.h_1 == 0.5) | (cube.h_2 == 0.5))).all()


def test_a_lost_case_is_computed_again(out, viscoplastic):
    whole = viscoplastic[0].load()
    (out / "bulb_depth" / "c.9.1.0").unlink()
    (out / "status" / "c.9.1.0").unlink()
    xr.testing.assert_equal(run(CONFIGS / "layered_soil_bulbs.toml", out)[0], whole)


def test_the_mixed_preset():
    cube, said = run(CONFIGS / "layered_soil_bulbs_mixed.toml")
    assert (cube.status == 1).all()
    assert cube.bulb_depth.sel(POINTS).values == pytest.approx(MIXED, abs=0.02)
    assert "near collapse" in said


def test_elastic_ground_drained_and_undrained(elastic):
    depths = elastic.bulb_depth.sel(POINTS)
    assert depths.sel(time=0).values == pytest.approx(PAPER, rel=0.15)
    assert depths.sel(time=0).values == pytest.approx(UNDRAINED, abs=0.02)
    assert depths.sel(time=1e10).values == pytest.approx(DRAINED, abs=0.02)


def test_scikit_fem_gives_the_same_settlements_on_the_same_mesh(elastic):
    nu, G = np.array([0.374, 0.398, 0.374]), np.array([136.5, 910, 136.5]) * 9.80665e-3
    expected = biot_elements.strip_settlement(
        biot_elements.paper_mesh(),
        [0.5, 2, 15],
        2 * G * (1 + nu),
        nu,
        [4.7e-4, 1.26e-5, 4.7e-4],
        50,
        ELASTIC_TIMES,
    )
    found = elastic.settlement.sel(case="28", shape="strip")
    assert found.values == pytest.approx(np.interp(found.time, ELASTIC_TIMES, expected), rel=1e-6)
