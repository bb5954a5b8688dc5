"""Batches of fits: their layout, their failures and their storage."""

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import sweep
from sweep import SweepWarning
from sweep.analysis.fit.results import records
from sweep.analysis.fit.slots import arrange
from tests.sweep.analysis.fit.toys import X, config, grouped, noise

ROWS = np.arange(1, 6)[:, None] + 0.5 * X + noise(0.05, 5)
TABLE = grouped("line", ROWS)


def statuses(cube):
    return [fit["status"] for fit in records(cube)]


@given(st.lists(st.tuples(*[st.integers(0, 3)] * 3), min_size=1, max_size=30))
def test_every_row_gets_one_slot_that_holds_its_own_values(rows):
    group, *columns = np.array(rows).T
    slots = arrange(group, 4, columns)
    assert sorted(slots.index[slots.filled]) == list(range(len(rows)))
    assert (group[slots.index] == np.arange(4)[:, None])[slots.filled].all()
    for values in columns:
        laid = xr.Variable(*slots.compact(values))
        whole = laid.set_dims(dict(zip(("group", "reading"), slots.index.shape, strict=True)))
        assert (whole.values == values[slots.index])[slots.filled].all()


def test_shuffled_groups_with_missing_readings_still_share_their_positions():
    kept = np.random.default_rng(0).permutation(45)[:38]
    table = {name: values[kept] for name, values in TABLE.items()}
    cube = sweep.fit(config("line", table, group="set"))
    assert cube.x.dims == ("reading",)
    for label in range(5):
        own, fit = table["set"] == label, cube.sel(group=label)
        assert [fit.b, fit.a] == pytest.approx(np.polyfit(table["x"][own], table["line"][own], 1))
        assert fit.readings == own.sum() == fit.line_residual.count()
        rows = fit.row.values[fit.row > 0] - 1
        assert (table["line"][rows] == fit.line_observed.dropna("reading")).all()


def test_groups_may_have_nothing_in_common():
    x = np.array([0, 1, 2, 0.1, 0.7, 1.9, 2.2, 3.1, 4.5])
    sets = ["007"] * 4 + ["7"] * 5
    line = np.where(np.arange(9) < 4, 1 + x, 2 + 3 * x)
    cube = sweep.fit(config("line", {"set": sets, "x": x, "line": line}, group="set"))
    assert cube.group.values.tolist() == ["007", "7"] and cube.x.dims == ("group", "reading")
    assert cube.b.values == pytest.approx([1, 3])


def test_a_bad_group_fails_alone():
    rows = ROWS.copy()
    rows[3], rows[4] = np.nan, 1e200
    table = grouped("line", rows, end=np.repeat([9, 3, 9, 9, 9], 9))
    with pytest.warns(SweepWarning) as said:
        cube = sweep.fit(config("line", table, group="set"))
    failed = ["outside_domain", "converged", "no_readings", "outside_domain"]
    assert statuses(cube) == ["converged", *failed]
    assert cube.b.values[[0, 2]] == pytest.approx(np.polyfit(X, ROWS[[0, 2]].T, 1)[0])
    for name in ("b", "b_low", "b_std_error", "rms", "line_predicted", "correlation"):
        assert cube[name][[1, 3, 4]].isnull().all()
    assert not cube.identifiable[[1, 3, 4]].any()
    text = "\n".join(str(warning.message) for warning in said)
    assert "1 of 5 fits (set 1): the point is past the end" in text and "rows 28-36" in text


def test_starts_outside_the_domain_are_moved_into_it():
    cube = sweep.fit(config("line", ROWS[0], {"steepest": 1, "b": {"fit": [0, 10]}}, {"starts": 1}))
    assert cube.b == pytest.approx(np.polyfit(X, ROWS[0], 1)[0])


@pytest.mark.parametrize(
    ("settings", "status"),
    [
        (config("line", ROWS[0], fit={"max_iterations": 1}), "iteration_limit"),
        (config("line", ROWS[0], {"steepest": 0.2}), "outside_domain"),
        (config("jump", 1 + 2 * X, {"b": {"fit": [-1, 1]}}, {"starts": 1}), "stalled"),
    ],
)
def test_a_search_that_stops_short_is_never_called_converged(settings, status):
    with pytest.warns(SweepWarning, match="not converged"):
        cube = sweep.fit(settings)
    assert statuses(cube) == [status] and np.isnan(cube.b) and cube.b_history.count() > 1


def test_a_caution_of_the_model_is_passed_on():
    with pytest.warns(SweepWarning, match="the line falls"):
        sweep.fit(config("line", -ROWS[0]))


def test_a_stored_cube_is_labelled_resumes_and_is_not_lost(tmp_path):
    table = TABLE | {"Chainage (km)": np.repeat(np.arange(5) / 10, 9)}
    settings, path = config("line", table, group="set"), tmp_path / "fits.zarr"
    chunked = settings | {"chunks": {"group": 2}}
    whole = sweep.fit(settings)
    sweep.fit(chunked, path)
    (path / "status" / "c.1").unlink()
    untouched = (path / "a" / "c.0").stat().st_mtime_ns
    sweep.fit(chunked, path)
    assert (path / "a" / "c.0").stat().st_mtime_ns == untouched

    stored = xr.open_zarr(path)
    assert stored.kind == "fit" and stored.Chainage.units == "km"
    assert all({"units", "long_name"} <= {*array.attrs} for array in stored.variables.values())
    for name in ("a", "b_std_error", "status", "line_predicted", "correlation"):
        np.testing.assert_allclose(stored[name], whole[name], rtol=1e-6)
    with pytest.raises(sweep.InputError, match="another config"):
        sweep.fit(config("line", table | {"line": table["line"] + 1e-9}, group="set"), path)
