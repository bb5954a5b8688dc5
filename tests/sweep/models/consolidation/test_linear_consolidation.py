"""Linear ground against exact solutions."""

import itertools

import numpy as np
import pytest
import xarray as xr
from scipy import special
from scipy.integrate import quad

import sweep
from sweep.core.errors import SweepWarning
from tests.reference import consolidation as exact

# One-dimensional compression with cv = 1 m2/day, and a final settlement of 100 mm.
MODULUS = exact.constrained_modulus(1000, 0.3)
COLUMN = {
    "soil_1": "elastic",
    "h_1": 1,
    "E_1": 1,
    "nu_1": 0.3,
    "k_1": exact.WATER / MODULUS,
    "radius": 3,
    "pressure": MODULUS / 10,
    "side_distance": 0,
    "sides": "roller",
}
TIMES = np.array([0, 0.01, 0.05, 0.197, 0.848, 50])
DEPTHS = np.linspace(0, 1, 11)

GROUND = {"h_1": 1, "E_1": 30, "nu_1": 0.25, "h_2": 3, "E_2": 6, "nu_2": 0.35}
DRAINED = {"soil_1": "elastic", "soil_2": "elastic", "k_1": 1, "k_2": 1}
DRAINED |= {"ramp_time": 1e9, "load_steps": 1}
STRESSES = ["sigma_z", "sigma_x", "sigma_y", "tau_xz"]
FIELDS = [*STRESSES, "u_x", "u_z"]
POINTS = {"x": [-1.6, 0, 0.5, 2], "z": [0.6, 1, 1.5, 3]}
WIDENING = {"x_1": 2, "q_1": 0, "x_2": 5, "q_2": 60, "x_3": 6, "q_3": 60, "x_4": 8, "q_4": 0}
# The third x is that of the centroid.
WIDENING_POINTS = {"x": [0, 3, 109 / 21, 7, 9], "z": np.linspace(0.25, 4, 16).tolist()}


@pytest.fixture(scope="module")
def column():
    drainage = ["top", "base", "both", "none"]
    parameters = {"shape": ["circle", "strip"], "drainage": drainage, "time": TIMES, "z": DEPTHS}
    return sweep.evaluate("consolidation", **COLUMN, **parameters)


@pytest.mark.parametrize("shape", ["circle", "strip"])
@pytest.mark.parametrize(
    ("drainage", "path", "from_drain"),
    [("top", 1, DEPTHS), ("base", 1, 1 - DEPTHS), ("both", 0.5, 1 - abs(2 * DEPTHS - 1))],
)
def test_terzaghi(column, shape, drainage, path, from_drain):
    found, T = column.sel(shape=shape, drainage=drainage), TIMES / path**2
    assert found.settlement.values / 100 == pytest.approx(exact.terzaghi_degree(T), abs=0.003)
    pressure = found.pore_pressure.values / COLUMN["pressure"]
    assert pressure[0] == pytest.approx(1)
    assert pressure[1:] == pytest.approx(exact.terzaghi_pressure(T[1:], from_drain), abs=0.012)


def test_sealed_ground_never_settles(column):
    sealed = column.sel(drainage="none")
    assert abs(sealed.settlement).max() < 1e-6
    assert sealed.pore_pressure.values == pytest.approx(COLUMN["pressure"])


def test_the_column_carries_the_load_and_ends_at_rest(column):
    assert column.sigma_z.values == pytest.approx(COLUMN["pressure"])
    end = column.sel(drainage="top", time=50, shape="circle")
    assert end.sigma_x_effective.values == pytest.approx(COLUMN["pressure"] * 0.3 / 0.7)
    assert end.u_z.values == pytest.approx(100 * (1 - DEPTHS), abs=1e-6)


def test_stages_superpose():
    """A jump, a rest, a ramp, a rest and a partial unloading, on the two-dimensional mesh."""
    stages = [(0, 0.4), (0.3, 0.4), (0.5, 1), (1.5, 1), (1.5, 0.7)]
    history = {}
    for number, (time, load) in enumerate(stages, 1):
        history |= {f"stage_time_{number}": time, f"stage_load_{number}": load}
    t = np.array([0.01, 0.2, 0.31, 0.4, 0.5, 0.6, 1.2, 1.5, 1.55, 4])
    with pytest.warns(SweepWarning, match="beyond the side"):
        found = sweep.evaluate(
            "consolidation",
            outputs=["settlement", "applied_pressure"],
            **COLUMN | {"sides": ["roller", "fixed"]},
            **history,
            shape="strip",
            time=t,
            x=[0, -3, 3.1],
        )
    ramp = 3 * (exact.ramp_degree(t - 0.3) - exact.ramp_degree(t - 0.5))
    degree = 0.4 * exact.terzaghi_degree(t) + ramp - 0.3 * exact.terzaghi_degree(t - 1.5)
    for x in (0, -3):
        assert found.settlement.sel(sides="roller", x=x).values == pytest.approx(
            100 * degree, abs=0.3
        )
    assert (found.settlement.sel(sides="fixed", x=-3) == 0).all()
    assert found.settlement.sel(x=3.1).isnull().all() and (found.status.sel(x=3.1) == 2).all()
    loads = [0.4, 0.4, 0.43, 0.7, 1, 1, 1, 0.7, 0.7, 0.7]
    assert found.applied_pressure[0].values / COLUMN["pressure"] == pytest.approx(loads)


def test_mcnamee_gibson():
    shapes, nu, times = ["circle", "strip", "strip"], np.array([0, 0, 0.25]), [0, 0.1, 1, 10]
    k = exact.WATER * (1 - 2 * nu) / (2000 * (1 - nu))
    cases = {"shape": shapes, "nu_1": nu, "k_1": k}
    found = sweep.evaluate(
        "consolidation",
        outputs=["settlement", "pore_pressure"],
        **{name: xr.DataArray(values, dims="run") for name, values in cases.items()},
        soil_1="elastic",
        h_1=60,
        G_1=1,
        side_distance=60,
        refinement=2,
        radius=1,
        pressure=1,
        z=1,
        time=times,
        steps_per_decade=8,
    )
    for run, step in itertools.product(range(3), (1, 2, 3)):
        pressure, gain = exact.mcnamee_gibson(shapes[run], nu[run], times[step], 1)
        settlement = found.settlement.values[run]
        assert found.pore_pressure.values[run, step] == pytest.approx(pressure, abs=0.012)
        assert settlement[step] - settlement[0] == pytest.approx(gain, abs=0.012)
    # The pressure first rises above its undrained value: the Mandel-Cryer effect.
    assert (found.pore_pressure.sel(time=0.1) > found.pore_pressure.sel(time=0) + 0.03).all()


def test_the_mcnamee_gibson_reference_agrees_with_the_closed_form_for_nu_0():
    assert exact.mcnamee_gibson("strip", 0, 0.1, 1) == pytest.approx([0.58123, 0.17786], abs=1e-5)
    left = quad(lambda k: special.j1(k) * special.erfc(k) / (2 * k), 0, 10)[0]
    assert exact.mcnamee_gibson("circle", 0, 1, 1) == pytest.approx([0.07879, 0.5 - left], abs=2e-5)


def errors(found, expected, pressure):
    """The largest errors in stress, over the pressure, and in displacement, over the largest."""
    stress = max(abs(found[name] - expected[name]).max(skipna=False) for name in STRESSES)
    moved = max(abs(found[name] - expected[name]).max(skipna=False) for name in ("u_x", "u_z"))
    return np.array([stress / pressure, moved / expected.u_z.max()])


@pytest.fixture(scope="module")
def layered_strips():
    """The exact solutions under the uniform strip and under the widening, in one compilation."""
    uniform = {
        "x_1": -1,
        "q_1": 100,
        "x_2": 0,
        "q_2": 100,
        "x_3": 0.5,
        "q_3": 100,
        "x_4": 1,
        "q_4": 100,
    }
    both = {name: xr.DataArray([uniform[name], WIDENING[name]], dims="load") for name in uniform}
    x, z = (
        sorted({*POINTS["x"], *WIDENING_POINTS["x"]}),
        sorted({*POINTS["z"], *WIDENING_POINTS["z"]}),
    )
    return sweep.evaluate("layered_strip", outputs=FIELDS, **GROUND, **both, x=x, z=z)


def test_refinement_converges_to_the_layered_solution(layered_strips):
    circle = {"outputs": FIELDS, "radius": 1, "pressure": 100} | GROUND | POINTS
    expected = {
        "circle": sweep.evaluate("layered_circle", **circle),
        "strip": layered_strips.isel(load=0).sel(POINTS),
    }
    found = sweep.evaluate(
        "consolidation", **circle, **DRAINED, shape=list(expected), refinement=[1, 3]
    )
    for shape, layered in expected.items():
        coarse, fine = (errors(found.sel(shape=shape, refinement=n), layered, 100) for n in (1, 3))
        assert (coarse < [0.02, 0.005]).all() and (fine < [0.005, 0.0007]).all()
        assert (fine < coarse / [3, 5]).all()


def test_a_widening_profile_agrees_with_the_layered_solution(layered_strips):
    expected = layered_strips.isel(load=1).sel(WIDENING_POINTS)
    given = GROUND | DRAINED | WIDENING | WIDENING_POINTS
    found = sweep.evaluate(
        "consolidation", outputs=[*FIELDS, "bulb_depth", "mesh_error"], **given, level=0.7
    )
    assert 0 < found.mesh_error < 0.02
    assert (errors(found, expected, 60) < [0.01, 0.01]).all()
    under_centroid = expected.sigma_z.isel(x=2).values
    assert found.bulb_depth == pytest.approx(np.interp(-42, -under_centroid, expected.z), abs=0.05)
