import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import sweep
from tests.toy_models import expected_wave, wave_config

pytestmark = pytest.mark.filterwarnings("ignore::sweep.SweepWarning")

REDUCE = {
    "peak": {"max": "wave", "over": ["x", "z"]},
    "least": {"min": "wave", "over": "x"},
    "average": {"mean": "wave", "over": ["x", "z"]},
    "area": {"integral": "wave", "over": ["z", "x"]},
    "where": {"argmax": "wave", "over": ["x", "z"]},
    "depth": {"crossing": "wave", "level": "500 Pa", "over": "z"},
    "mean_total": {"mean": "total", "over": "a"},
}


@settings(max_examples=8)
@given(
    a=st.integers(1, 3), x=st.integers(1, 7), z=st.integers(1, 5), bottom=st.sampled_from([1.5, 9])
)
def test_reductions_agree_with_xarray_however_they_are_chunked(a, x, z, bottom):
    wave = expected_wave(sweep.run(wave_config({"bottom": bottom})))
    reduce = {name: entry for name, entry in REDUCE.items() if name != "depth"}
    chunks = {"a": a, "x": x, "z": z}
    cube = sweep.run(wave_config({"bottom": bottom}, reduce=reduce, chunks=chunks))
    np.testing.assert_allclose(cube.peak, wave.max(["x", "z"]))
    np.testing.assert_allclose(cube.least, wave.min("x"))
    np.testing.assert_allclose(cube.average, wave.mean(["x", "z"]))
    np.testing.assert_allclose(cube.area, wave.integrate(["x", "z"]))
    assert (cube.where_x == 2).all() and (cube.where_z == 0).all()
    assert cube.mean_total == 4
    assert "wave" not in cube
    assert cube.status.max() == (2 if bottom < 4 else 1)
    assert cube.area.attrs["units"] == "kPa*m*m"


def test_a_crossing_is_interpolated_or_missing(tmp_path):
    config = wave_config(
        {"x": [0.1, np.pi / 2], "z": {"start": 0, "stop": 8, "num": 801}},
        reduce={"depth": REDUCE["depth"]},
        outputs=["wave"],
        derivatives=["a"],
        chunks={"a": 2, "z": 7},
    )
    cube = sweep.run(config, tmp_path)
    a = cube.a.values
    np.testing.assert_allclose(cube.depth[:, 1], a * np.log(2 * a), rtol=1e-4)
    np.testing.assert_allclose(cube.d_depth_d_a[:, 1], np.log(2 * a) + 1, rtol=5e-3)
    assert cube.depth[:, 0].isnull().all()
    assert cube.wave.shape == (3, 2, 801)


def test_derivatives_of_reduced_values_match_finite_differences():
    reduce = {name: REDUCE[name] for name in ("peak", "least", "average", "area", "depth")}
    parameters = {"a": [2 - 1e-6, 2, 2 + 1e-6], "x": [1, 2, 3, 4, 5]}
    cube = sweep.run(wave_config(parameters, reduce=reduce, derivatives="a", chunks={"x": 2}))
    for name in reduce:
        slope = (cube[name][2] - cube[name][0]) / 2e-6
        np.testing.assert_allclose(cube[f"d_{name}_d_a"][1], slope, rtol=1e-7)


@pytest.mark.parametrize("chunks", [{"x": 1, "z": 2}, {"x": 3, "z": 1}])
def test_the_first_of_equal_extremes_wins(chunks):
    @sweep.model(
        parameters=[sweep.Parameter("x"), sweep.Parameter("z")], outputs=[sweep.Output("y")]
    )
    def ridge(x, z):
        return {"y": abs(x + z - 2)}

    parameters, reduce = (
        {"x": [0, 1, 2], "z": [0, 1, 2]},
        {"low": {"argmin": "y", "over": ["x", "z"]}},
    )
    cube = sweep.run({"model": ridge, "parameters": parameters, "reduce": reduce, "chunks": chunks})
    assert (cube.low_x, cube.low_z) == (0, 2)


def test_a_reduced_sweep_stores_few_chunks(tmp_path):
    config = wave_config(
        {"a": list(range(1, 60))}, reduce={"peak": REDUCE["peak"]}, chunks={"a": 2}
    )
    cube = sweep.run(config, tmp_path)
    assert cube.status.dims == ("a",)
    assert len(list((tmp_path / "peak").glob("c*"))) == 1
    np.testing.assert_allclose(cube.peak, cube.a * np.sin(2))
