"""Slips of unit, results beyond a model's premise, and variables that have units."""

import json
import re
import tomllib
import warnings
from pathlib import Path

import numpy as np
import pytest

import sweep
from sweep.analysis import FIT, SWEEP
from sweep.config.slips import SLIPS
from sweep.core.describing import example_config
from sweep.core.registry import get_model
from sweep.core.units import parse_quantity
from sweep.models import MODULES
from tests.internals import analysis_of
from tests.one_of_each import CASES

ROOT = Path(__file__).parents[3]
ANSWERS = ROOT / "tests" / "fixtures" / "answers"

pytestmark = pytest.mark.filterwarnings("error::sweep.SweepWarning")


def doubts(config):
    with warnings.catch_warnings(record=True, action="always") as caught:
        SWEEP.load(config)
    return [str(warning.message) for warning in caught]


def small(model, **changes):
    output, varied, rest = CASES[model]
    return {"model": model, "outputs": output, "parameters": varied | rest | changes}


def test_each_slip_has_its_true_size():
    for unit, slips in SLIPS.items():
        for _, written, size in slips:
            assert parse_quantity(f"1 {written}", unit) == pytest.approx(size, rel=1e-6)


@pytest.mark.parametrize(
    ("model", "name", "value", "unit"),
    [
        ("line_load", "force", 50_000, "N/m"),
        ("line_load", "z", 1500, "mm"),
        ("point_load", "force", 500_000, "N"),
        ("rectangle_load", "width", 2000, "mm"),
        ("rectangle_load", "force", 900_000, "N"),
        ("strip_load", "q_1", 0.1, "MPa"),
        ("strip_load", "q_1", 100_000, "Pa"),
        ("embankment", "E_1", 2000, "kPa"),
        ("embankment", "E_1", 0.02, "GPa"),
        ("embankment", "unit_weight", 2000, "kgf/m3"),
        ("embankment", "unit_weight", 1.9, "tf/m3"),
        ("embankment", "unit_weight", 120, "pcf"),
        ("embankment_widening", "height", 4000, "mm"),
        ("embankment_widening", "added_width", 4000, "mm"),
        ("layered_circle", "h_1", 150, "mm"),
        ("layered_circle", "radius", 150, "mm"),
        ("layered_circle", "force", 50_000, "N"),
        ("layered_circle", "x", [0, 300, 600], "mm"),
        ("layered_circle", "E_2", 80_000, "kPa"),
        ("layered_strip", "h_1", 500, "mm"),
        ("plate", "diameter", 300, "mm"),
        ("plate", "diameter", 30, "cm"),
        ("plate", "force", 35_000, "N"),
        ("lateral_pressure", "unit_weight", 2, "tf/m3"),
        ("lateral_pressure_history", "cv", 2, "m2/year"),
        ("lateral_pressure_history", "cv", 1e-7, "m2/s"),
        ("lateral_pressure_history", "fill_rate", 10, "cm/day"),
        ("consolidation", "k_1", 1e-9, "m/s"),
        ("consolidation", "E_1", 4000, "kPa"),
        ("consolidation", "h_1", 8000, "mm"),
        ("consolidation", "effective_unit_weight_1", 0.7, "tf/m3"),
        ("layered_rectangle", "width", 2000, "mm"),
        ("footing", "width", 2000, "mm"),
        ("tunnel", "unit_weight", 2000, "kgf/m3"),
        ("tunnel_stability", "uniaxial_strength", 0.4, "MPa"),
        ("tunnel", "theta", [-1.57, 0, 1.57], "rad"),
        ("layered_circle", "load_x_1", 340, "mm"),
    ],
)
def test_a_slip_gets_one_warning_whose_mend_works(model, name, value, unit):
    (doubt,) = doubts(small(model, **{name: value}))
    assert doubt.startswith(f"{name} = ") and re.search(rf'write "[-.\de+]+ {unit}"', doubt)
    written = [f"{one} {unit}" for one in np.atleast_1d(value)]
    assert doubts(small(model, **{name: written})) == []
    assert doubts(small(model, **{name: value}) | {"acknowledge": name}) == []


def test_the_wording_and_the_ways_to_acknowledge():
    config = small("layered_circle", radius=0.15, h_1=150)
    assert doubts(config)[0].startswith(
        'h_1 = 150 m is unusually thick under a 0.15 m radius. For millimetres write "150 mm"'
    )
    assert doubts(small("layered_circle", radius=0.15, h_1="150 m")) == []
    with pytest.raises(sweep.InputError, match=r'acknowledge: "h1" .* "h_1"'):
        SWEEP.load(config | {"acknowledge": ["h1"]})


@pytest.mark.parametrize(
    ("model", "changes", "told"),
    [
        ("embankment", {"left_slope_width": 1.5}, "not its gradient"),
        ("lateral_pressure", {"slope_width": 2}, "not its gradient"),
        ("layered_circle", {"E_1": 3, "E_2": 200, "h_1": 0.15, "radius": 0.15}, '"3 GPa"'),
        ("footing", {"thickness": 0.6, "concrete_modulus": 30, "column_width": 0.4}, '"30 GPa"'),
        ("tunnel_stability", {"friction_angle": 30}, "friction_angle: not used"),
        ("tunnel_stability", {"criterion": "mohr_coulomb", "friction_angle": 0.52}, '"0.52 rad"'),
    ],
)
def test_other_hurried_mistakes_are_named(model, changes, told):
    (doubt,) = doubts(small(model, **changes))
    assert told in doubt


def test_wide_bounds_and_tails_are_no_slip():
    parameters = small("embankment")["parameters"]
    sampled = parameters | {"unit_weight": {"lognormal": [20, 8]}}
    assert doubts(small("embankment") | {"parameters": sampled, "samples": {"n": 256}}) == []
    del parameters["E_1"]
    fit = {"model": "embankment", "data": {"observed": "settlement", "values": {"settlement": [5]}}}
    FIT.load(fit | {"parameters": parameters | {"x": 0, "E_1": {"fit": [1, 1e6]}}})
    with pytest.warns(sweep.SweepWarning, match="all of its range"):
        FIT.load(fit | {"parameters": parameters | {"x": 0, "E_1": {"fit": [2000, 50_000]}}})


@pytest.mark.parametrize("name", MODULES)
def test_no_example_is_doubted(name):
    assert SWEEP.load(tomllib.loads(example_config(get_model(name)))).doubts == ()


def test_slips_among_cases_are_named_and_kept(geosweep, tmp_path):
    ended = geosweep("run", ANSWERS / "unit-slips.toml", "-o", tmp_path / "c")
    assert ended.status == 0
    assert '(case "E in kPa") is unusually stiff. For kilopascals write "2000 kPa"' in ended.err
    assert 'write "2000 kgf/m3"' in ended.err and "at 1 of 3 points" in ended.err
    assert sweep.open_cube(tmp_path / "c").caution.values.tolist() == [0, 0, 1]
    assert "strains by more than 10 %" in geosweep("query", tmp_path / "c").err
    assert "2000 kPa" in geosweep("info", tmp_path / "c").out
    assert geosweep("report", tmp_path / "c", "-o", tmp_path / "r.html").status == 0
    assert "unusually stiff" in (tmp_path / "r.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("model", "output", "soft"),
    [
        ("layered_circle", "u_z", {"E_1": 0.2, "E_2": 0.2, "z": 0}),
        ("layered_strip", "eps_z", {"E_1": 0.2, "E_2": 0.2}),
        ("layered_rectangle", "u_z", {"E_1": 0.11, "E_2": 0.11, "z": 0}),
        ("footing", "mean_settlement", {"E_1": 0.11}),
        ("plate", "settlement", {"E_1": 0.5, "E_2": 0.5}),
        ("tunnel", "u_r", {"E": 0.5, "field": "uniform"}),
    ],
)
def test_large_strain_is_cautioned(model, output, soft):
    config = small(model, **soft) | {"outputs": output}
    with pytest.warns(sweep.SweepWarning, match="strains by more than 10 %"):
        sweep.run(config)
    stiff = {name: 100 * value if name[0] == "E" else value for name, value in soft.items()}
    assert not sweep.run(small(model, **stiff) | {"outputs": output}).caution.any()


def test_a_crown_in_tension_is_cautioned():
    config = tomllib.loads((ANSWERS / "tunnel-tension.toml").read_text(encoding="utf-8"))
    with pytest.warns(sweep.SweepWarning, match="in tension"):
        cube = sweep.run(config)
    ground = {k: v for k, v in config["parameters"].items() if k != "uniaxial_strength"}
    with pytest.warns(sweep.SweepWarning, match="in tension"):
        wall = sweep.evaluate("tunnel", **ground, outputs="sigma_theta", r=3, theta=range(-90, 91))
    assert wall.sigma_theta.sel(depth=3.3, theta=90) == pytest.approx(-63, abs=1)
    assert ((cube.caution > 0) == (wall.sigma_theta.min("theta") < 0)).all()
    # Kirsch: the crown carries 3 K0 - 1 times the overburden.
    deep = ground | {"field": "uniform", "depth": 30, "K0": [0.32, 0.34]}
    cube = sweep.run({"model": "tunnel_stability", "parameters": deep, "acknowledge": "tension"})
    assert (cube.caution > 0).values.tolist() == [True, False]


def test_float32_says_where_coordinates_lose_their_digits():
    config = tomllib.loads((ANSWERS / "float32-eastings.toml").read_text(encoding="utf-8"))
    assert "origin near the load" in doubts(config)[0]
    assert sweep.run(config | {"precision": "float64"}).sigma_z == pytest.approx(73.09, abs=0.01)
    config["parameters"] |= {"x_1": -1, "x_2": 1.03, "x": 1.01}
    assert sweep.run(config).sigma_z == pytest.approx(73.09, abs=0.01)


def with_variables(variables, **parameters):
    config = tomllib.loads((ANSWERS / "expr-units.toml").read_text(encoding="utf-8"))
    return config | {"variables": variables, "parameters": config["parameters"] | parameters}


def test_a_variable_with_a_unit_is_converted():
    with pytest.warns(sweep.SweepWarning, match="E_1 = 4000 MPa is unusually stiff.*its expr"):
        assert sweep.run(with_variables({"cu": 20})).settlement == pytest.approx(0.137, abs=5e-4)
    cube = sweep.run(with_variables({"cu": ["20 kPa", "0.04 MPa"]}) | {"derivatives": "cu"})
    assert cube.settlement.values == pytest.approx([137, 68.5], abs=0.1)
    assert (cube.cu.units, cube.cu.values.tolist()) == ("kPa", [20, 40])
    assert cube.d_settlement_d_cu.units == "mm/kPa"
    assert cube.d_settlement_d_cu[0] == pytest.approx(-137 / 20, abs=0.01)
    assert json.loads(cube.attrs["config"])["variables"] == {"cu": [20, 40]}


@pytest.mark.parametrize(
    ("variables", "expr", "modulus"),
    [
        ({"a": "3000 kPa", "b": "1 MPa"}, "a + b", 4),
        ({"a": "3000 kPa", "b": "1 MPa"}, "max(b, a, 0)", 3),
        ({"a": "400 kPa", "b": "100 kPa"}, "10 * b * (a / b) ** 0.5", 2),
        ({"a": "4000 kPa", "b": "1 MPa"}, "sqrt(a * b)", 2),
        ({"a": "4 MPa", "b": "1 rad"}, "a * sind(b)", 4 * np.sin(1)),
        ({"a": "50 cm", "b": {"expr": "a * unit_weight"}}, "300 * b", 3),
        ({"a": "50 %"}, "a * height", 2),
    ],
)
def test_exprs_follow_the_rules_of_units(variables, expr, modulus):
    study = SWEEP.load(with_variables(variables, E_1={"expr": expr})).sweep.study
    assert study.value("E_1") == pytest.approx(modulus)


@pytest.mark.parametrize("expr", ["a + 5", "a * height", "exp(a)", "a / a", "a ** height"])
def test_an_expr_of_the_wrong_dimension_is_refused(expr):
    with pytest.raises(sweep.InputError, match=r"parameters.E_1: .*units are checked"):
        SWEEP.load(with_variables({"a": "20 kPa"}, E_1={"expr": expr}))


def test_free_sampled_and_fitted_variables_take_units():
    config = with_variables({"cu": {"fit": ["5 kPa", "100 kPa"]}})
    del config["outputs"]
    fit = sweep.fit(
        config | {"data": {"observed": "settlement", "values": {"settlement": [137, 137.1]}}}
    )
    assert (fit.cu.item(), fit.cu.units) == (pytest.approx(20, abs=0.05), "kPa")
    model = sweep.function(
        "embankment",
        free={"cu": ("5 kPa", "0.1 MPa")},
        outputs="settlement",
        **config["parameters"],
    )
    assert float(model(cu=20)["settlement"]) == pytest.approx(137, abs=0.1)
    sampled = with_variables({"cu": {"uniform": ["10 kPa", "30 kPa"]}}) | {"samples": {"n": 8}}
    cube = sweep.run(sampled)
    np.testing.assert_allclose(cube.E_1, 0.2 * cube.cu)


def test_an_axis_may_join_ranges_and_values():
    z = [
        0.1,
        {"start": 0.5, "stop": 2, "step": 0.5},
        {"start": 2, "stop": 8, "num": 3, "scale": "log"},
        "1500 cm",
    ]
    cube = sweep.evaluate("line_load", force=1, z=z)
    assert cube.z.values.tolist() == [0.1, 0.5, 1, 1.5, 2, 4, 8, 15]
    with pytest.raises(sweep.InputError, match="1 is duplicated"):
        sweep.evaluate("line_load", force=1, z=[*z, 1])
    with pytest.raises(sweep.InputError, match="z: item 2: stop: missing"):
        sweep.evaluate("line_load", force=1, z=[1, {"start": 2}])


@pytest.mark.parametrize("path", sorted((ROOT / "configs").glob("*.toml")), ids=lambda p: p.stem)
def test_no_shipped_config_is_doubted(path):
    with warnings.catch_warnings(action="ignore"):
        assert analysis_of(path).load(path).doubts == ()


def test_a_missing_output_names_the_model_that_has_it():
    with pytest.raises(sweep.InputError, match="The model layered_rectangle has it"):
        SWEEP.load(small("rectangle_load") | {"outputs": "u_z"})
