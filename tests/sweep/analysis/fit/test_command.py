"""`geosweep fit`, and its results as the cases of a sweep."""

import json

import numpy as np
import pandas as pd
import pytest

import sweep
from sweep import InputError, SweepWarning
from tests.sweep.analysis.fit.toys import X, grouped, noise

CONFIG = """
model = "toy_curves"
[parameters]
a = { fit = [-20, 20] }
b = { fit = [-10, 2] }
[data]
file = "readings.csv"
observed = "line"
group = "set"
"""
ROWS = 1 + np.array([[0.5], [1], [3], [1.5]]) * X + noise(0.05, 4)
LABELS = ["north", "=1+1", "steep", "short"]


@pytest.fixture
def config(tmp_path):
    table = grouped("line_mm", ROWS, end_m=np.repeat([8, 9, 9, 1], 9)) | {
        "set": np.repeat(LABELS, 9)
    }
    pd.DataFrame(table).rename(columns={"x": "x_m"}).to_csv(tmp_path / "readings.csv", index=False)
    (tmp_path / "fit.toml").write_text(CONFIG)
    return tmp_path / "fit.toml"


def test_json_is_strict_and_has_one_object_for_each_fit(geosweep, config):
    ended = geosweep("fit", config, "--json")
    fits = json.loads(ended.out, parse_constant=pytest.fail)
    assert ended.status == 0 and [fit["group"] for fit in fits] == LABELS
    assert [fit["status"] for fit in fits] == ["converged"] * 3 + ["outside_domain"]
    first, _, steep, failed = (fit["parameters"]["b"] for fit in fits)
    assert {*first} >= {"value", "unit", "std_error", "low", "high", "at_bound", "identifiable"}
    assert first["value"] == pytest.approx(np.polyfit(X, ROWS[0], 1)[0])
    assert first["unit"] == "mm/m" and first["identifiable"] is True and steep["at_bound"] is True
    assert failed["value"] is None and fits[3]["rms"] is None
    assert "(set short): not converged" in ended.err and "(set steep): b is at a bound" in ended.err


def test_the_report_marks_what_went_wrong(geosweep, config):
    lines = {line.split()[0]: line for line in geosweep("fit", config).out.splitlines() if line}
    assert "3 of 4 converged" in lines["Fits"]
    assert "FAILED: outside domain" in lines["short"] and "b at a bound" in lines["steep"]


def test_a_single_fit_shows_its_interval_and_residuals(geosweep, config, tmp_path):
    settings = ["--set", "data.group=[]", "--set", "end=9", "-o", tmp_path / "one.zarr"]
    ended = geosweep("fit", config, *settings)
    row = next(line for line in ended.out.splitlines() if line.startswith("b (mm/m)"))
    assert float(row.split()[2]) == pytest.approx(np.polyfit(X, ROWS.mean(0), 1)[0], rel=1e-4)
    assert "line_residual (mm)" in ended.out and "Correlation" in ended.out
    assert geosweep("info", tmp_path / "one.zarr").status == 0
    assert geosweep("query", tmp_path / "one.zarr", "b").status == 0


def test_exit_statuses(geosweep, config):
    ended = geosweep("fit", config, "--set", "end=-1", "--json")
    assert ended.status == 1 and "no fit converged" in ended.err and len(json.loads(ended.out)) == 4
    assert geosweep("fit", config, "--method", "newton").status == 2


def test_a_table_does_not_replace_a_file_unasked(geosweep, config):
    readings = config.with_name("readings.csv")
    before = readings.read_bytes()
    assert geosweep("fit", config, "-o", readings).status == 2
    assert readings.read_bytes() == before


@pytest.mark.parametrize("name", ["fits.csv", "fits.xlsx", "fits.zarr"])
def test_fits_feed_a_sweep_and_no_failure_passes_silently(geosweep, config, name):
    path = config.with_name(name)
    assert geosweep("fit", config, "-o", path).status == 0
    settings = {"model": "toy_curves", "outputs": ["line"], "parameters": {"x": 2}}
    with pytest.raises(InputError, match=r"1 of 4 fits did not converge \(case short\)"):
        sweep.run(settings | {"cases": {"file": path}})
    cases = {"file": path, "skip_failed": True, "columns": {"end": "data_end"}}
    with pytest.warns(SweepWarning) as said:
        cube = sweep.run(settings | {"cases": cases})
    left_out, cautioned = (str(warning.message) for warning in said)
    assert "were left out" in left_out and '"at_bound" (case steep)' in cautioned
    assert cube.line.values == pytest.approx(ROWS[:3].mean(1))
    assert cube.end.values.tolist() == [8, 9, 9]
    assert cube.case.values.tolist() == LABELS[:3]


def test_a_column_goes_to_the_parameter_of_its_own_letter_case(tmp_path):
    parameters = [sweep.Parameter("E_#"), sweep.Parameter("e_#", optional=True)]
    model = sweep.Model(
        name="cased",
        kernel=lambda E: {"y": E[0]},
        parameters=parameters,
        outputs=[sweep.Output("y")],
    )
    (tmp_path / "cases.csv").write_text("E1\n1\n2\n")
    cube = sweep.run({"model": model, "cases": {"file": tmp_path / "cases.csv"}})
    assert cube.y.values.tolist() == [1, 2] and "e_1" not in cube.coords


def test_a_plugin_is_fitted_on_a_cluster(geosweep, tmp_path):
    plugin = """
import sweep
@sweep.model(parameters=[sweep.Parameter("k"), sweep.Parameter("x")], outputs=[sweep.Output("y")])
def toy_spring(k, x):
    return {"y": k * x}
"""
    settings = """
model = "toy_spring"
chunks = { group = 1 }
parameters.k = { fit = [0, 10] }
data = { observed = "y", values = { drop = [1, 1, 2, 2], x = [1, 2, 1, 2], y = [3, 6, 4, 8] } }
"""
    (tmp_path / "spring.py").write_text(plugin)
    (tmp_path / "fit.toml").write_text(settings)
    options = ["--plugin", tmp_path / "spring.py", "--workers", 1, "--json"]
    fits = json.loads(geosweep("fit", tmp_path / "fit.toml", *options).out)
    assert [fit["parameters"]["k"]["value"] for fit in fits] == pytest.approx([3, 4])


@pytest.mark.parametrize("name", ["fits.csv", "fits.zarr"])
def test_a_single_fit_of_one_reading_feeds_its_derived_values(tmp_path, name):
    parameters = {"a": {"fit": [0, 9]}, "b": {"expr": "2 * a"}}
    data = {"values": {"x": [1], "line": [6]}, "observed": "line", "noise": 0.3}
    sweep.fit({"model": "toy_curves", "parameters": parameters, "data": data}, tmp_path / name)
    cases = {"file": tmp_path / name, "columns": {"a": "a_low"}}
    cube = sweep.run({"model": "toy_curves", "cases": cases})
    assert [cube.a.item(), cube.b.item()] == pytest.approx([2 - 0.196, 4], rel=1e-5)
