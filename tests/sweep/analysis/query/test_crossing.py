"""`query --crossing`, against the depth at which a line load's stress has a given value."""

import numpy as np
import pytest

import sweep


@pytest.fixture(scope="module")
def cube(tmp_path_factory):
    path = tmp_path_factory.mktemp("crossing") / "c.zarr"
    given = {"force": [10, 50, 500], "x": [0, 1], "z": {"start": 0.2, "stop": 8, "step": 0.05}}
    sweep.run({"model": "line_load", "outputs": ["sigma_z"], "parameters": given}, path)
    return path


def test_it_is_interpolated_or_said_to_lie_beyond_the_axis(cube, geosweep):
    found = sweep.query(cube, at={"x": 0}, crossing="0.005 MPa", over="z")
    expected = [4 / np.pi, 20 / np.pi, np.nan]
    np.testing.assert_allclose(found.sigma_z_crossing, expected, rtol=5e-4)
    assert found.sigma_z_crossing.units == "m"
    assert found.sigma_z_crossing_side.values.tolist() == [1, 1, 3]
    ended = geosweep("query", cube, "--at", "x=0", "--at", "force=50", "--crossing", "5")
    assert "6.366" in ended.out


def test_a_direction_picks_among_several(cube):
    asked = {"at": {"x": 1, "force": 50}, "crossing": 5}
    with pytest.warns(sweep.SweepWarning, match="crossed again"):
        first = sweep.query(cube, **asked).sigma_z_crossing
    last = sweep.query(cube, **asked, direction="falling").sigma_z_crossing
    z = np.array([first, last])
    assert z[0] < 1 < z[1]
    np.testing.assert_allclose(100 / np.pi * z**3 / (1 + z**2) ** 2, 5, rtol=2e-3)


@pytest.mark.parametrize(
    ("asked", "said"),
    [
        ({"crossing": 5}, "Name one of force, x, z"),
        ({"crossing": 5, "over": "y"}, 'no axis "y"'),
        ({"crossing": "5 m", "over": "z"}, "kPa"),
        ({"crossing": 5, "over": "z", "direction": "up"}, "rising"),
        ({"direction": "rising"}, "goes with --crossing"),
    ],
)
def test_a_bad_question_is_refused(cube, asked, said):
    with pytest.raises(sweep.InputError, match=said):
        sweep.query(cube, **asked)
