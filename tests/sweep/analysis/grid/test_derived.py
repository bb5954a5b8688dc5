import cloudpickle
import jax
import numpy as np
import pytest
import xarray as xr

import sweep
from sweep.analysis.grid.job import SweepJob
from sweep.config.document import Document
from sweep.config.resolve import Rules, resolve
from sweep.core.expressions import parse_expression
from tests.toy_models import expected_wave, wave_config

REDUCE = {
    "highest": {"max": "peak", "over": "z"},
    "peak": {"max": "wave", "over": "x"},
    "edge": {"value": "wave", "at": {"x": 1}},
    "crown": {"value": "wave", "at": {"x": "200 cm"}},
    "mean_square": {"mean": "square", "over": ["x", "z"]},
    "top_fall": {"value": "fall", "at": {"z": 0}},
    "load": {"mean": "total", "over": "a"},
}
DERIVED = {
    "fall": {"expr": "(edge - crown) / 6", "unit": "kPa/m"},
    "square": {"expr": "wave * wave"},
    "share": {"expr": "wave / peak", "unit": "%"},
    "scaled": "highest * highest / a",
    "per_load": "peak / load",
}
LOADED = {
    "model": "layered_circle",
    "parameters": {"force": 100, "radius": 1, "E_1": 20, "nu_1": 0.3, "x": [1, 2, 4], "z": 2},
    "variables": {"span": "6 m"},
    "reduce": {
        "edge": {"value": "u_z", "at": {"x": 1}},
        "crown": {"value": "u_z", "at": {"x": 4}},
    },
}


@pytest.mark.parametrize("chunks", [{}, {"a": 2, "x": 3, "z": 2}, {"a": 1, "x": 1, "z": 1}])
def test_results_of_results_agree_with_xarray_however_they_are_chunked(chunks, tmp_path):
    cube = sweep.run(wave_config(reduce=REDUCE, derived=DERIVED, chunks=chunks), tmp_path).load()
    wave = expected_wave(cube.assign(status=cube.share))
    peak, fall = wave.max("x"), (wave.sel(x=1) - wave.sel(x=2)) / 6
    expected = {
        "highest": (peak.max("z"), "kPa"),
        "fall": (fall, "kPa/m"),
        "top_fall": (fall.sel(z=0), "kPa/m"),
        "mean_square": ((wave**2).mean(["x", "z"]), "kPa^2"),
        "share": (100 * wave / peak, "%"),
        "scaled": (peak.max("z") ** 2 / cube.a, "kPa"),
        "per_load": (peak / 4, "kPa/kN"),
    }
    for name, (values, unit) in expected.items():
        np.testing.assert_allclose(cube[name], values, atol=1e-14, err_msg=name)
        assert cube[name].attrs["units"] == unit
    assert "wave" not in cube and "square" not in cube
    assert (cube.status == 1).all()


def test_every_task_has_the_reduction_of_an_output_that_lacks_its_axis():
    reduce, derived = {"load": REDUCE["load"]}, {"per_load": "wave / load", "twice": "2 * wave"}
    cube = sweep.run(wave_config(reduce=reduce, derived=derived, chunks={"a": 2, "x": 2, "z": 3}))
    np.testing.assert_allclose(cube.per_load, expected_wave(cube) / 4)
    np.testing.assert_allclose(cube.twice, expected_wave(cube) * 2)


def test_derivatives_are_total_and_match_differences():
    reduce = REDUCE | {"depth": {"crossing": "peak", "level": 1, "over": "z"}}
    reduce |= {"place": {"argmax": "wave", "over": "x"}}
    del reduce["load"]
    derived = DERIVED | {"moment": "place * a"}
    config = wave_config(
        {"a": {"expr": "b * b"}},
        variables={"b": [1.5 - 1e-6, 1.5, 1.5 + 1e-6]},
        reduce=reduce,
        derived=derived | {"per_load": "depth * a / peak + sqrt(z * z) * b"},
        derivatives=["b", "x"],
        chunks={"x": 3},
        acknowledge=["depth_coarse"],
    )
    cube = sweep.run(config)
    for name in ("highest", "depth", "fall", "top_fall", "mean_square", "scaled", "per_load"):
        slope = (cube[name].isel(b=2) - cube[name].isel(b=0)) / 2e-6
        np.testing.assert_allclose(cube[f"d_{name}_d_b"].isel(b=1), slope, 1e-6, 1e-9, err_msg=name)
    assert cube.d_fall_d_b.attrs["units"] == "kPa/m"
    np.testing.assert_allclose(cube.d_share_d_x[1, :, 0], 100 * np.cos(cube.x) / np.sin(2))
    assert "d_fall_d_x" not in cube and "d_moment_d_b" not in cube


def test_a_function_has_them_in_both_modes_and_to_second_order():
    function = sweep.function(
        "toy_wave",
        free={"a": (1, 3), "factor": (0, 2)},
        reduce={"top": {"value": "wave", "at": {"x": 2, "z": 0}}}
        | {"place": {"argmax": "wave", "over": ["x", "z"]}},
        derived={"moment": "factor * top * a * place_x"},
        x=[1, 2, 3],
        z=[0, 1],
    )
    with jax.enable_x64(True):

        def moment(a):
            return function(a=a, factor=0.5)["moment"]

        found = [jax.jit(change(moment))(1.5) for change in (jax.grad, jax.jacfwd, jax.hessian)]
    np.testing.assert_allclose([moment(1.5), *found], np.sin(2) * np.array([2.25, 3, 3, 2]))
    assert function.units["moment"] == "kPa^2*m"


def test_a_value_between_those_of_an_axis_is_interpolated_and_its_error_bounded():
    reduce = {"there": {"value": "wave", "at": {"x": 1.23, "z": 0.26, "form": "cosine"}}}
    parameters = {"a": 2, "form": ["sine", "cosine"], "z": np.linspace(1, 0, 21)}
    exact = 2 * np.cos(1.23) * np.exp(-0.13)
    cube = sweep.run(wave_config(parameters | {"x": np.arange(30) / 10}, reduce=reduce))
    assert 0 < abs(cube.there - exact) < cube.there_error < 0.01 * exact
    with pytest.warns(sweep.SweepWarning, match="too far apart for there"):
        cube = sweep.run(wave_config(parameters, reduce=reduce, chunks={"x": 2, "z": 4}))
    assert 0.02 * exact < abs(cube.there - exact) < cube.there_error


def test_missing_and_undefined_values_are_told():
    reduce = {
        "depth": {"crossing": "wave", "level": 1.5, "over": "z"},
        "deepest": {"max": "depth", "over": "a"},
        "most": {"max": "inverse", "over": "z"},
    }
    derived = {"inverse": "wave / z", "none": "1 / (deepest - deepest)"}
    parameters = {"x": np.pi / 2, "z": np.arange(81) / 20}
    with pytest.warns(sweep.SweepWarning) as caught:
        cube = sweep.run(wave_config(parameters, reduce=reduce, derived=derived))
    told = " ".join(str(warning.message) for warning in caught)
    assert "inverse has no finite value" in told and "none has no finite value" in told
    assert "deepest describes only the rest" in told
    assert cube["none"].isnull() and np.isfinite(cube.most).all()
    np.testing.assert_allclose(cube.deepest, 3 * np.log(2), rtol=1e-3)


def test_a_layer_that_a_case_lacks_has_no_value_in_a_formula(tmp_path):
    cases = {"file": tmp_path / "grounds.csv"}
    cases["file"].write_text("E_1,h_1,E_2\n100,0.5,50\n200,,\n")
    parameters = {"nu_1": 0.3, "nu_2": 0.3, "radius": 0.15, "pressure": 100, "x": 0}
    config = {"model": "layered_circle", "cases": cases, "parameters": parameters}
    cube = sweep.run(config | {"outputs": ["u_z"], "derived": {"ratio": "E_1 / E_2"}})
    np.testing.assert_array_equal(cube.ratio, [2, np.nan])


def test_sensitivity_ranks_a_derived_result():
    parameters = {"a": {"uniform": [1, 2]}, "bottom": {"uniform": [5, 9]}, "z": 0}
    config = wave_config(
        parameters,
        samples={"n": 256, "method": "saltelli"},
        reduce={name: REDUCE[name] for name in ("edge", "crown")},
        derived={"fall": DERIVED["fall"]},
    )
    found = sweep.sensitivity(sweep.run(config))
    np.testing.assert_allclose(
        found.fall_total_order.sel(parameter=["a", "bottom"]), [1, 0], 0, 0.03
    )
    assert found.attrs["outputs"] == "edge crown fall"


def test_a_cube_is_extended_and_another_formula_is_another_cube(tmp_path):
    settings = {"reduce": {"peak": REDUCE["peak"]}, "derived": {"share": DERIVED["share"]}}
    sweep.run(wave_config({"a": [1, 2]}, **settings), tmp_path / "cube")
    cube = sweep.run(wave_config(**settings), tmp_path / "cube", extend=True)
    xr.testing.assert_allclose(cube.share.load(), sweep.run(wave_config(**settings)).share)
    with pytest.raises(sweep.InputError, match="overwrite"):
        sweep.run(wave_config(**settings | {"derived": {"share": "peak"}}), tmp_path / "cube")


def test_a_job_with_late_steps_reaches_a_worker():
    job = SweepJob.read(Document(LOADED | {"derived": {"tilt": "edge / span"}}))
    assert cloudpickle.loads(cloudpickle.dumps(job)).sweep.sources("tilt") == {
        "edge",
        "span",
        "u_z",
    }


def formula(expr, unit=None, **settings):
    derived = {"it": {"expr": expr, "unit": unit}, "half": "span / 2"}
    return resolve(Rules(Document(LOADED | {"derived": derived} | settings))).derived


@pytest.mark.parametrize(
    ("expr", "unit", "label", "value"),
    [
        ("(edge - crown) / 6", "mm/m", "mm/m", 2),
        ("(edge - crown) / 20", "mm/ft", "mm/ft", 0.6),
        ("(edge - crown) / span", "mm/m", "mm/m", 2),
        ("(edge - crown) / span", "%", "%", 0.2),
        ("100 * (edge - crown) / span", "%", "%", 0.2),
        ("(edge - crown) / span", None, "1", 0.002),
        ("1 - edge / span", None, "1", 1 - 0.016 / 6),
        ("max(edge - 25, -3)", None, "mm", -3),
        ("z + edge", None, "m", 2.016),
        ("edge", "CM", "cm", 1.6),
        ("edge / 1000", "m", "m", 0.016),
        ("18 * z", "kPa", "kPa", 36),
        ("sigma_z / E_1", "microstrain", "microstrain", 2500),
    ],
)
def test_units_are_worked_out_and_converted(expr, unit, label, value):
    it = next(each for each in formula(expr, unit) if each.name == "it")
    known = {"edge": 16, "crown": 4, "span": 6, "z": 2, "sigma_z": 50, "E_1": 20}
    assert (it.unit, it.expression.evaluate(known, np)) == (label, pytest.approx(value))


@pytest.mark.parametrize(
    ("expr", "unit", "doubt"),
    [("edge / (1000 * span)", None, "a second time"), ("edge / 25", "1", "taken to be in mm")],
)
def test_a_number_whose_unit_is_unsure_is_doubted(expr, unit, doubt):
    with pytest.warns(sweep.SweepWarning, match=doubt):
        formula(expr, unit)
    formula(expr, unit, acknowledge=["it"])


@pytest.mark.parametrize(
    ("derived", "reduce", "cause"),
    [
        ({"it": "edge + sigma_z"}, {}, 'derived.it: "sigma_z" is in kPa, but "edge"'),
        ({"it": {"expr": "edge", "unit": "mm/m"}}, {}, "is in mm, which cannot be converted"),
        ({"it": {"expr": "edge / 6", "unit": "%"}}, {}, "making it a variable"),
        ({"it": {"expr": "edge", "unit": "furlongz"}}, {}, "unit: .* not a known unit"),
        ({"it": {"expr": "edge", "units": "m"}}, {}, 'Did you mean "unit"'),
        ({"it": "edg"}, {}, 'Did you mean "edge"'),
        ({"it": "2 * 3"}, {}, "reads no output"),
        ({"it": "edge > 3"}, {}, "an expr holds only"),
        ({"force": "edge"}, {}, '"force" is taken'),
        ({"edge": "crown"}, {}, '"edge" is taken'),
        ({"it": "2 * top"}, {"top": {"max": "it", "over": "x"}}, "circular: (it|top) -> "),
        ({"it": "u_z"}, {"u_z": {"max": "u_z", "over": "x"}}, "also the name of a reduction"),
        ({}, {"top": {"max": "edge", "over": "x"}}, 'edge has no axis "x"'),
        ({}, {"top": {"max": "crwn", "over": "x"}}, 'Did you mean "crown"'),
        ({}, {"top": {"value": "u_z", "at": {"x": 5}}}, "at.x: 5 is outside the axis"),
        ({}, {"top": {"value": "u_z", "at": {"x": "1 kPa"}}}, "wrong dimension"),
        ({}, {"top": {"value": "u_z", "over": "x"}}, "like at = "),
        ({}, {"top": {"max": "u_z", "over": "x", "at": {"x": 1}}}, "only a value takes at"),
    ],
)
def test_refusals_name_their_cause(derived, reduce, cause):
    config = LOADED | {"variables": {}, "derived": derived, "reduce": LOADED["reduce"] | reduce}
    with pytest.raises(sweep.InputError, match=cause):
        sweep.run(config)


def test_an_analysis_adds_formulas_of_bare_numbers():
    class Costed(Rules):
        @property
        def formulas(self):
            return {"cost": parse_expression("span + 0.05 * E_1 + edge")}

    (cost,) = resolve(Costed(Document(LOADED))).derived
    assert (cost.expression.text, cost.unit) == ("span + 0.05 * E_1 + edge", "1")
