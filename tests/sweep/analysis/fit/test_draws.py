"""A least-squares fit's uncertainty, carried into a sweep as draws."""

import json
import re
import shlex

import numpy as np
import pytest
import xarray as xr
from scipy import stats

import sweep
from sweep import InputError, SweepWarning
from sweep.analysis import SWEEP
from sweep.config.cases import drawn_parameters
from sweep.config.fit_draws import joint_draws
from tests.sweep.analysis.fit.toys import X, config, grouped, noise

LINES = 2 + 0.5 * X + noise(0.1, 3)


@pytest.fixture(scope="module")
def fits(tmp_path_factory):
    path = tmp_path_factory.mktemp("draws") / "fits.zarr"
    sweep.fit(config("line", grouped("line", LINES), group="set"), path)
    return path


def forecast(path, parameters=(), model="toy_curves", **cases):
    return {
        "model": model,
        "outputs": ["line"] if model == "toy_curves" else None,
        "cases": {"file": path, "draws": 20_000} | cases,
        "parameters": dict(parameters),
    }


def drawn(*arguments, **cases):
    study = SWEEP.load(forecast(*arguments, **cases)).sweep.study
    return {name: study.inputs[name].values for name in drawn_parameters(study)}


def test_the_forecast_has_the_band_of_linear_regression(fits):
    cube = sweep.run(forecast(fits, {"x": [2, 10]}))
    assert cube.line.dims == ("case", "sample", "x")
    design, wanted = np.vander(X, 2), np.vander([2, 10], 2)
    for case, line in enumerate(LINES):
        best, squares, *_ = np.linalg.lstsq(design, line)
        sd = np.sqrt(squares / 7 * np.diag(wanted @ np.linalg.inv(design.T @ design) @ wanted.T))
        band = cube.line[case].quantile([0.025, 0.5, 0.975], "sample").values
        expected = np.tile(stats.t.ppf([[0.025], [0.5], [0.975]], 7), 2)
        assert (band - wanted @ best) / sd == pytest.approx(expected, abs=0.09)
    assert abs(np.corrcoef(cube.a)[np.triu_indices(3, 1)]).max() < 0.03
    stored = json.loads(cube.attrs["config"])
    medians = stored["draws"].pop("first_medians")
    assert medians == {name: np.median(cube[name][0]) for name in "ab"}
    assert stored["draws"] == {
        "n": 20_000,
        "seed": 0,
        "source": "covariance",
        "parameters": ["a", "b"],
    }
    assert len(cube.attrs["config"]) < 1000


def test_more_draws_keep_the_first_and_a_seed_changes_them(fits):
    few, many = drawn(fits, draws=100), drawn(fits, draws=3000)
    np.testing.assert_array_equal(few["b"], many["b"][:, :100])
    assert not np.isin(drawn(fits, draws=100, seed=1)["b"], few["b"]).any()
    np.testing.assert_array_equal(joint_draws(sweep.open_cube(fits), 100)["b"], few["b"])


def test_draws_follow_the_scale_and_carry_derived_values_and_units(tmp_path):
    parameters = {"a": {"fit": [0.1, 20], "scale": "log"}, "end": {"expr": "50 * a + 100"}}
    content = config("line", 2 + 0.5 * X + noise(0.5), parameters, noise=0.5)
    fit = sweep.fit(content, tmp_path / "f.zarr")
    values = drawn(tmp_path / "f.zarr", columns={"x": "a"} | {"a": "a_low"})
    assert [*values] == ["b", "end", "x"]
    millimetres = 1000 * values["x"][0]
    assert values["end"][0] == pytest.approx(50 * millimetres + 100)
    sd = float(fit.a_std_error / fit.a)
    assert stats.kstest(np.log(millimetres / float(fit.a)) / sd, "norm").pvalue > 0.01


def test_draws_stay_within_the_valid_range(tmp_path):
    fit = sweep.fit(config("line", 0.1 + 0.5 * X, noise=0.2), tmp_path / "f.zarr")
    with pytest.warns(SweepWarning, match="up to 21 % of the draws fell outside.*bayes"):
        x = drawn(tmp_path / "f.zarr", {"a": 1}, columns={"x": "a"})["x"][0]
    mean, sd = float(fit.a), float(fit.a_std_error)
    assert stats.kstest(1000 * x, stats.truncnorm(-mean / sd, np.inf, mean, sd).cdf).pvalue > 0.01


def test_a_shared_parameter_is_drawn_once_for_all_cases(fits):
    cube = sweep.open_cube(fits).load()
    for end in ("", "_std_error", "_low", "_high"):
        cube[f"b{end}"] = xr.full_like(cube.b, cube[f"b{end}"][0]).assign_attrs(cube.b.attrs)
    values = joint_draws(cube.assign_attrs(shared="b"), 20_000)
    assert np.ptp(values["b"], axis=0).max() < 1e-12
    found = np.corrcoef([*values["a"][:2], values["b"][0]])
    rho = float(cube.correlation[0, 0, 1])
    assert [found[0, 1], found[0, 2], found[1, 2]] == pytest.approx([rho**2, rho, rho], abs=0.02)


def test_a_fit_that_is_not_identifiable_has_no_draws(tmp_path):
    table = grouped("line", LINES[:2], x=np.r_[X, 0 * X + 1])
    table["line"][len(X) :] = 2.5 + noise(0.1)
    with pytest.warns(SweepWarning, match="not identifiable|several"):
        cube = sweep.fit(config("line", table, group="set"), tmp_path / "f.zarr")
    with pytest.raises(InputError, match=r'1 of 2 fits are not id.*\(case 1\).*method = "bayes"'):
        drawn(tmp_path / "f.zarr")
    with pytest.warns(SweepWarning, match="were left out"):
        values = drawn(tmp_path / "f.zarr", skip_failed=True, draws=10)
    np.testing.assert_array_equal(joint_draws(cube, 10)["a"], [*values["a"], [np.nan] * 10])


@pytest.mark.parametrize(
    ("cases", "message"),
    [
        ({"draws": 0}, "draws: should be greater than or equal to 1"),
        ({"draws": True}, "draws: should be a valid integer"),
        ({"draws": 10**9}, "past the limit"),
        ({"draws": None, "seed": 1}, "cases.seed: is the seed of `draws`"),
        ({"columns": {"a": "a_low", "b": "b_low"}}, r"uses none of the fitted values \(a, b\)"),
        ({"columns": {"x": "b"}}, "mm/m"),
    ],
)
def test_refusals(fits, cases, message, recwarn):
    with pytest.raises(InputError, match=message):
        drawn(fits, **cases)
    recwarn.clear()


def test_only_a_cube_has_draws(tmp_path):
    (tmp_path / "fits.csv").write_text("a,b\n1,2\n")
    with pytest.raises(InputError, match=r"Store the fit as a cube.*fits\.zarr"):
        drawn(tmp_path / "fits.csv")
    with pytest.raises(InputError, match=r"cases\.draws: come from a fit"):
        SWEEP.load({"model": "toy_curves", "cases": {"a": [1], "b": [1], "draws": 100}})


def test_the_command_gives_the_band_in_words(fits, tmp_path, geosweep):
    lines = ['model = "toy_curves"', 'outputs = "line"', "parameters = { x = [2, 10], end = 5 }"]
    lines += [f"cases = {{ file = '{fits}', draws = 500 }}"]
    (tmp_path / "c.toml").write_text("\n".join(lines))
    ended = geosweep("run", tmp_path / "c.toml", "-o", tmp_path / "c.zarr")
    assert "Over 500 draws of a, b from the fit's covariance" in ended.out
    said = re.search(
        r"line at case = 1, x = 2 m: (\S+) mm, 95 % between (\S+) and (\S+)", ended.out
    )
    values = sweep.open_cube(tmp_path / "c.zarr").line.sel(case=1, x=2).values
    expected = np.quantile(values, [0.5, 0.025, 0.975])
    assert [*map(float, said.groups())] == pytest.approx(expected, abs=0.005)
    assert "line at case = 1, x = 10 m has no value" in ended.out
    assert geosweep(*shlex.split(ended.out.split("Next: geosweep ")[1])).status == 0
