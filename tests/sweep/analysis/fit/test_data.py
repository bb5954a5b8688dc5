"""How a fit reads its config and its table, and what it refuses."""

import numpy as np
import pytest

from sweep import InputError, SweepWarning
from sweep.analysis import FIT
from sweep.config.document import Document, with_settings
from tests.sweep.analysis.fit.toys import config

CLEAN = "x_m,line_mm\n0,1\n1,2\n2,4\n"


@pytest.fixture
def load(tmp_path):
    def problem(text=CLEAN, *settings, base=None):
        (tmp_path / "readings.csv").write_text(text)
        content = base or config("line", {}) | {"data": {"observed": "line"}}
        document = Document(content, tmp_path / "fit.toml")
        return FIT.load(with_settings(document, ["data.file=readings.csv", *settings])).problem

    return problem


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("a={fit=[3, 1]}", r"parameters\.a: fit: the lower bound, 3, must be below"),
        ("a={fit=3}", r"must be two numbers, \[low, high\]"),
        ("a={guess=3}", "fit: missing"),
        ("a={fit=[0, '1 kPa']}", "wrong dimension"),
        ("a={fit=[0, 1], guess=2}", "guess: 2 is outside the bounds"),
        ("a={fit=[0, 1], gues=2}", 'Did you mean "guess"'),
        ("a={fit=[0, 1], prior=[1, 0]}", "standard deviation must be above zero"),
        ("a={fit=[0, 1], scale='log'}", "needs bounds above zero"),
        ("x={fit=[-1, 1]}", "-1 m is out of range"),
        ("end=[1, 2]", "in a fit it takes one value"),
        ("y={expr='a'}", "no such parameter"),
        ("data.observed=lin", r'data\.observed: .*Did you mean "line"'),
        ("data.observed=decay", 'there is no column "decay"'),
        ("data.columns={x='offset'}", r'data\.columns\.x: .*no column "offset"'),
        ("data.columns={a='x_m'}", "is also given as parameters.a"),
        ("data.columns={ennd='x_m'}", 'Did you mean "end"'),
        ("data.group=site", r'data\.group: .*no column "site"'),
        ("data.residuals=relativ", 'Did you mean "relative"'),
        ("data.residuals=x_m", "row 2: x_m is a standard deviation"),
        ("data.noise=0", "must be above zero"),
        ("data.units={x='mm'}", 'is in "m" already'),
        ("data.file=none.csv", "none.csv"),
        ("fit.method=newton", "'lm', 'adam' or 'bayes'"),
        ("fit.starts=0", "fit: starts"),
        ("samples.n=8", "belongs to a sweep"),
        ("derived.twice=2 * line", "derived: belongs to a sweep"),
        ("precision=float32", "float64"),
    ],
)
def test_a_bad_config_is_refused_with_its_place(load, setting, message):
    with pytest.raises(InputError, match=rf"fit\.toml: .*{message}"):
        load(CLEAN, setting)


def test_an_expr_must_be_valid_between_the_bounds_too(load):
    with pytest.raises(InputError, match=r"out of range.*all through the bounds of a"):
        load("line_mm\n1\n2\n", "x={expr='(a - 5)**2 - 1'}")


def test_a_config_needs_data_and_something_to_fit(load):
    with pytest.raises(InputError, match="none is to be fitted"):
        load(CLEAN, "a=1", "b=2")
    with pytest.raises(InputError, match="geosweep run"):
        FIT.load({"model": "toy_curves"})


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x_m,line_mm\n0,1\n1,1.2.5\n2,4\n", 'row 3: line_mm "1.2.5" is not a number'),
        ("x_m,line_mm\n0,1\n-1,2\n2,4\n", "row 3: x_m -1 m is out of range"),
        ("x_m,line\n0,1\n1,2\n", 'column "line": the unit is not stated'),
        ("x,line_mm\n0,1\n1,2\n", 'column "x": the unit is not stated'),
        ("x_m,line_kPa\n0,1\n1,2\n", "wrong dimension"),
    ],
)
def test_a_bad_table_is_refused_by_row_and_column(load, text, message):
    with pytest.raises(InputError, match=message):
        load(text)


@pytest.mark.parametrize(
    ("text", "settings"),
    [
        ("LINE (um);X [cm]\n1000,0;0\n2000,0;100\n4000,0;200\n", []),
        ("at,w\n0,1\n1,2\n2,4\n", ["data.columns={x='at',line='w'}", "data.units={x='m',w='mm'}"]),
    ],
)
def test_other_spellings_give_the_same_problem(load, text, settings):
    assert load(text, *settings).digest() == load().digest()


@pytest.mark.parametrize(
    ("text", "setting", "message", "kept"),
    [
        ("x_m,line_mm\n0,1\n1,\n2,4\n", "end=9", "skipped row 3", [1, 4]),
        ("x_m,line_mm\n0,1\n,2\n2,4\n", "end=9", "skipped row 3", [1, 4]),
        (
            "x_m,line_mm\n0,0\n1,2\n2,4\n",
            "data.residuals=relative",
            "row 2: a reading of z",
            [2, 4],
        ),
        ("x_m,u_z_mm\n0,-1\n1,-2\n", "data.observed=u_z", "sign was reversed", [1, 2]),
        ("offset_m,line_mm\n0,1\n1,2\n", "end=9", 'unused.*"offset_m"', [1, 2]),
        (CLEAN, "x=1", "not used, since the config gives x", [1, 2, 4]),
        ("a_mm,line_mm\n0,1\n1,2\n", "end=9", "not used, since a is fitted", [1, 2]),
    ],
)
def test_whatever_is_left_out_or_changed_is_reported(load, text, setting, message, kept):
    with pytest.warns(SweepWarning, match=message):
        assert load(text, setting).readings.observed.ravel().tolist() == kept


def test_basins_are_fitted_drop_by_drop_unless_told_otherwise(load):
    text, observed = "site,d0_um,d300_um\nA,400,200\nA,410,210\nB,300,100\n", "data.observed=u_z"
    assert load(text, observed).readings.observed.shape == (3, 2, 1)
    by_site = load(text, observed, "data.group=site")
    assert by_site.readings.groups.labels.tolist() == ["A", "B"]
    assert by_site.known["x"].dims == ("reading",)
    assert load(text, observed, "data.group=[]").readings.observed.shape == (1, 6, 1)


def test_a_plate_sheet_uses_one_load_and_is_checked_for_unloading(load):
    parameters = {"E_1": {"fit": [1, 100]}, "nu_1": 0.3, "diameter": 0.3}
    base = {"model": "plate", "parameters": parameters, "data": {"observed": "settlement"}}
    text = "h1_m,load_kN,pressure_kPa,settlement_mm\n2,7.07,100,1\n2,14.14,200,2\n2,7.07,100,1.6\n"
    with pytest.warns(SweepWarning) as said:
        problem = load(text, "data.columns={force='load_kN'}", base=base)
    unused, unloaded = (str(warning.message) for warning in said)
    assert "the load is given as force" in unused and "unloaded in row 4" in unloaded
    assert not problem.study.has("pressure")
    with pytest.warns(SweepWarning, match="2 stages of first loading"):
        problem = load(text, "data.first_loading=true", base=base)
    assert problem.study.value("h_1") == 2
    assert np.ravel(problem.readings.observed).tolist() == [1, 2]
