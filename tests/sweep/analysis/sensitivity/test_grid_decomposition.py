import json
import tracemalloc

import numpy as np
import pytest
import xarray as xr

import sweep
from sweep import InputError, SweepWarning
from sweep.analysis.sensitivity.ranking import rankings

AXES = {"p": [-1.0, 0, 1], "z": [1.0, 2, 3], "q": [-2.0, -1, 1, 2], "s": [0.0, 1, 2, 3, 4]}


@pytest.fixture
def grid():
    cube = xr.Dataset(coords=AXES)
    return cube.assign(f=(1e6 + cube.z * cube.p + cube.q + cube.p * cube.q + 0 * cube.s))


@pytest.mark.parametrize("block", [7, 40, 2**22])
def test_the_decomposition_is_exact(grid, small_blocks, block):
    small_blocks(block)
    found = sweep.sensitivity(grid)
    assert (found.attrs["method"], found.f_total_order.dims) == ("grid", ("parameter", "z"))
    # p and q have no mean, so the three terms are orthogonal.
    p, q, both = grid.z.values**2 * 2 / 3, np.full(3, 2.5), 2.5 * 2 / 3
    variance = p + q + both
    np.testing.assert_allclose(found.f_first_order, [p, q, 0 * p] / variance, rtol=1e-12)
    np.testing.assert_allclose(found.f_total_order, [p + both, q + both, 0 * p] / variance, 1e-12)
    np.testing.assert_allclose(found.f_std**2, variance)


def test_a_field_is_ranked_by_its_share_of_the_whole_variance(grid):
    summary = rankings(sweep.sensitivity(grid))["f"]
    first, second, last = summary["ranking"]
    assert [entry["parameter"] for entry in summary["ranking"]] == ["p", "q", "s"]
    whole = grid.f.var(["p", "q", "s"]).sum()
    assert first["total_order"] == pytest.approx(
        float(grid.f.var("p").mean(["q", "s"]).sum() / whole)
    )
    assert (first["leads"], second["leads"], last["leads"]) == pytest.approx((2 / 3, 1 / 3, 0))


def test_a_result_too_large_to_load_is_ranked_the_same(grid, tmp_path, monkeypatch, small_blocks):
    small_blocks(20)
    stored = sweep.sensitivity(grid, out=tmp_path / "indices.zarr")
    expected = rankings(stored)["f"]["ranking"]
    monkeypatch.setattr("sweep.io.cube.reading._MOST_BYTES_LOADED", 0)
    for entry, same in zip(rankings(stored)["f"]["ranking"], expected, strict=True):
        assert entry == pytest.approx(same)


def test_opposite_signs_do_not_cancel_in_a_ranking(bare_design):
    side = xr.DataArray([-1, 1], dims="x")
    cube = bare_design("sobol", 64, lambda p, q, s: side * p + 0.2 * q)
    assert rankings(sweep.sensitivity(cube))["f"]["ranking"][0]["parameter"] == "p"


def test_the_user_may_choose_the_axes(grid):
    found = sweep.sensitivity(grid, over="z,q", at={"p": 1, "s": 0})
    np.testing.assert_allclose(found.f_first_order, np.array([2 / 3, 10]) / (2 / 3 + 10))
    with pytest.raises(InputError, match=r"no design parameter varies.*--over z"):
        sweep.sensitivity(grid, at={"p": 1, "q": 1, "s": 0})
    with pytest.raises(InputError, match="p has only one value"):
        sweep.sensitivity(grid.isel(p=[0]), over="p")


def test_axes_that_only_move_the_point_stay_in_the_field(grid):
    gauges = grid.rename(z="gauge").assign_coords(z=("gauge", AXES["z"]))
    assert sweep.sensitivity(gauges).attrs["over"] == "p q s"
    ratios = grid.assign_coords(r=(grid.s * grid.p).assign_attrs(expr="s * p"))
    ratios.attrs["config"] = json.dumps({"variables": {"s": AXES["s"]}})
    assert sweep.sensitivity(ratios).attrs["over"] == "p q"


def test_an_output_keeps_only_its_own_axes(grid, small_blocks):
    small_blocks(7)
    found = sweep.sensitivity(grid.assign(total=grid.q**2))
    assert found.total_total_order.dims == ("parameter",)
    np.testing.assert_allclose(found.total_total_order, [0, 1, 0])


def test_a_gap_in_the_grid_gives_nan_and_a_count(grid):
    grid["f"].loc[{"p": 0, "q": 1, "s": 4, "z": 2}] = np.nan
    with pytest.warns(SweepWarning) as caught:
        found = sweep.sensitivity(grid)
    assert "1 of 180 in f" in str(caught[-1].message)
    assert list(found.f_failed) == [0, 1, 0]
    for name in ("f_first_order", "f_total_order"):
        assert found[name].sel(z=2).isnull().all()
        assert found[name].sel(z=[1, 3]).notnull().all()
    assert sweep.sensitivity(grid, at={"s": "0:3"}).f_total_order.notnull().all()


def test_memory_does_not_grow_with_the_grid(small_blocks):
    line = np.random.default_rng(0).random(160)
    values = np.broadcast_to(line, (160, 160, 160))
    small_blocks(2**15)
    cube = xr.Dataset({"f": (("p", "q", "s"), values)})
    sweep.sensitivity(cube.isel(p=[0, 1]))
    tracemalloc.start()
    found = sweep.sensitivity(cube)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    np.testing.assert_allclose(found.f_first_order, [0, 0, 1], atol=1e-12)
    assert peak < values.nbytes / 8
