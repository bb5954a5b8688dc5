"""`sweep.function`, against closed forms, differences and a solution by another route."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
import xarray as xr

import sweep
from sweep import InputError, Output, Parameter, Work
from tests.reference import layered as reference
from tests.toy_models import toy_root, toy_wave

X = np.array([0, 0.3, 0.9])


@pytest.fixture(scope="module")
def basin():
    free = {"E_1": (500, 30000), "h_1": ("50 mm", 0.4), "E_2": (20, 2000)}
    fixed = {"nu_1": 0.35, "nu_2": 0.4, "radius": "150 mm", "pressure": 700}
    return sweep.function("layered_circle", outputs="u_z", free=free, x=X.tolist(), **fixed)


@pytest.fixture(scope="module")
def line():
    free = {"force": (0, 100), "x": (-5, 5)}
    return sweep.function("line_load", outputs="sigma_z", free=free, z=[0, 1, 2])


@pytest.mark.parametrize("ground", [(3000, 0.15, 80), (30000, 0.05, 20), (500, 0.4, 2000)])
def test_a_call_is_right_in_float64_all_through_its_ranges(basin, ground):
    E_1, h_1, E_2 = ground
    found = basin(E_1=E_1, h_1=h_1, E_2=E_2)
    layers = {"E": [E_1, E_2], "nu": [0.35, 0.4], "h": [h_1]}
    expected = 700 * reference.circle(layers, 0.15, X, [0])["u_z"][:, 0]
    assert isinstance(found["u_z"], jax.Array) and found["u_z"].dtype == np.float64
    np.testing.assert_allclose(found["u_z"], expected, rtol=1e-6)
    assert found.keys() == {"u_z", "status"} and (np.asarray(found["status"]) == 1).all()
    assert jnp.zeros(1).dtype == np.float32


def test_it_describes_its_results(basin):
    assert basin.dims == {"u_z": ("x",), "status": ("x",)}
    assert basin.coords["x"].tolist() == X.tolist()
    assert (basin.units["u_z"], basin.units["x"], basin.units["E_1"]) == ("mm", "m", "MPa")
    assert basin.free["h_1"] == (0.05, 0.4)


@pytest.mark.parametrize("E_1", [499.9, 30001, -5, np.nan, np.inf])
def test_outside_a_range_values_and_slopes_are_nan(basin, x64, E_1):
    found = basin(E_1=E_1, h_1=0.15, E_2=80)
    assert np.isnan(found["u_z"]).all() and (found["status"] == sweep.Status.OUTSIDE_DOMAIN).all()
    assert np.isnan(jax.grad(lambda E: basin(E_1=E, h_1=0.15, E_2=80)["u_z"][0])(float(E_1)))


def test_a_bound_that_went_through_a_logarithm_is_inside(basin):
    assert np.exp(np.log(500)) != 500
    assert np.isfinite(basin(E_1=np.exp(np.log(500)), h_1=0.15, E_2=80)["u_z"]).all()


def test_every_transformation_gives_flamants_derivatives(line, x64):
    def stress(v):
        return line(force=v[0], x=v[1])["sigma_z"][2]

    def flamant(v):
        return 2 * v[0] * 8 / (np.pi * (v[1] ** 2 + 4) ** 2)

    at = jnp.array([50.0, 1.5])
    for transform in (jax.jit, jax.grad, jax.jacfwd, jax.jacrev, jax.hessian):
        np.testing.assert_allclose(transform(stress)(at), transform(flamant)(at), 1e-13, 1e-15)
    many = jnp.array([[50.0, 1.5], [100, -5], [0, 0.5]])
    for transform in (lambda f: f, jax.grad, jax.hessian):
        ours, theirs = (jax.jit(jax.vmap(transform(f)))(many) for f in (stress, flamant))
        np.testing.assert_allclose(ours, theirs, 1e-13, 1e-15)


def test_a_point_with_no_value_spoils_only_its_own_slopes(line):
    def stress(force):
        return line(force=force, x=0)["sigma_z"]

    expected = [np.nan, 2 / np.pi, 1 / np.pi]
    for transform in (jax.jacfwd, jax.jacrev):
        np.testing.assert_allclose(transform(stress)(50.0), expected, rtol=1e-6)
    assert jax.grad(lambda force: jnp.nansum(stress(force)))(50.0) == pytest.approx(3 / np.pi)


def test_without_x64_a_model_that_needs_it_says_so(basin):
    def call(E_1):
        return basin(E_1=E_1, h_1=0.15, E_2=80.0)["u_z"]

    for transformed in (jax.jit(call), jax.jacrev(call), lambda E: jax.vmap(call)(jnp.array([E]))):
        with pytest.raises(
            InputError, match=r"layered_circle is not sound in float32.*jax_enable_x64"
        ):
            transformed(3000.0)
    fill = {"unit_weight": 20, "crest_width": 4, "left_slope_width": 2, "right_slope_width": 2}
    ground = {"E_1": 10, "nu_1": 0.3, "x": 0, "z": 1}
    bank = sweep.function(
        "embankment", outputs="sigma_z", free={"height": (1, 5)}, **fill, **ground
    )
    with pytest.raises(InputError, match="jax_enable_x64"):
        jax.jit(bank)(height=2.0)


@pytest.mark.parametrize("given", [lambda v: v, lambda v: [v, 2.0], lambda v: v * jnp.ones(2)])
@pytest.mark.parametrize("transform", [jax.grad, jax.jit, jax.jacfwd])
def test_evaluate_refuses_a_traced_value(transform, given):
    def stress(force):
        return sweep.evaluate("line_load", force=given(force), x=0, z=1).sigma_z.sum().item()

    with pytest.raises(InputError, match=r"force: .*sweep\.function"):
        transform(stress)(1.0)


def test_plain_values_may_be_evaluated_while_jax_traces():
    def scaled(k):
        inner = sweep.function("line_load", free={"force": (0, 9)}, x=0, z=4)
        stress = sweep.evaluate("line_load", force=1, x=0, z=1).sigma_z.item()
        return k * stress + inner(force=k)["sigma_z"]

    assert jax.jit(jax.grad(scaled))(2.0) == pytest.approx(2.5 / np.pi)


def test_exprs_variables_choices_and_labelled_points(x64):
    x = xr.DataArray([100.0, 200], coords={"gauge": ["p", "q"]}, attrs={"units": "cm"})
    given = {"a": {"expr": "3 * ratio"}, "x": x, "form": ["sine", "cosine"]}
    wave = sweep.function(toy_wave, outputs=["wave", "total"], free={"ratio": (1, 2)}, **given)
    assert (wave.dims["wave"], wave.dims["total"]) == (("gauge", "form"), ("form",))
    assert wave.coords["gauge"].tolist() == ["p", "q"]
    slopes = jax.jacrev(lambda ratio: wave(ratio=ratio)["wave"])(1.5)
    np.testing.assert_allclose(slopes, 3 * np.array([np.sin([1, 2]), np.cos([1, 2])]).T)
    assert wave(ratio=2)["total"].tolist() == [12, 12]


def test_reductions_and_their_slopes(x64):
    reduce = {
        "peak": {"max": "sigma_z", "over": "z"},
        "where": {"argmax": "sigma_z", "over": "z"},
        "mean": {"mean": "sigma_z", "over": "z"},
        "sum": {"integral": "sigma_z", "over": "z"},
        "bulb": {"crossing": "sigma_z", "level": "10 kPa", "over": "z"},
    }
    z = {"start": 1, "stop": 8, "num": 7001}
    line = sweep.function("line_load", free={"force": (1, 200)}, reduce=reduce, x=0, z=z)

    def ours(force):
        return jnp.stack([line(force=force)[name] for name in reduce])

    unit = 2 / np.pi * np.array([1, 0, np.log(8) / 7, np.log(8), 0.1])
    np.testing.assert_allclose(ours(50.0), 50 * unit + [0, 1, 0, 0, 0], rtol=3e-4)
    np.testing.assert_allclose(jax.jacrev(ours)(50.0), unit, rtol=3e-4)
    assert np.isnan(line(force=200)["bulb"])
    assert (line.dims["bulb"], line.units["bulb"]) == ((), "m")


def test_flags_give_a_status_and_cautions_a_warning():
    root = sweep.function(toy_root, free={"load": (0, 500)}, sign="plus", checks=True)
    assert root(load=4)["caution"] == 0
    with pytest.warns(sweep.SweepWarning, match="the load is heavy"):
        heavy, stalled = root(load=16), root(load=400)
    assert (float(heavy["root"]), heavy["caution"], heavy["status"]) == (4, 1, 1)
    assert np.isnan(stalled["root"]) and stalled["status"] == sweep.Status.NOT_CONVERGED


def test_reverse_mode_passes_through_a_users_iterative_solver(x64):
    @sweep.model(
        parameters=[Parameter("a", above=0), Parameter("b", above=0)],
        outputs=[Output("root")],
        work=lambda study: [Work(1.0, batch=False)],
        hessian=False,
    )
    def heron(a, b):
        def unsettled(x):
            return abs(x * x - a * b) > 1e-14 * a * b

        return {"root": jax.lax.while_loop(unsettled, lambda x: (x + a * b / x) / 2, a)}

    root = sweep.function(heron, free={"a": (1, 9)}, b=[1, 9])
    np.testing.assert_allclose(jax.jacrev(lambda a: root(a=a)["root"])(4.0), [0.25, 0.75])
    with pytest.raises(InputError, match="first derivatives only"):
        jax.hessian(lambda a: root(a=a)["root"])(4.0)


def test_thirty_parameters_may_be_free():
    names = [f"{stem}_{n}" for n in range(1, 16) for stem in "xq"]
    values = {name: float(name[2:]) if name[0] == "x" else 100.0 for name in names}
    free = {name: (value - 0.4, value + 0.4) for name, value in values.items()}
    strip = sweep.function("strip_load", outputs="sigma_z", free=free, x=8, z=7)
    assert float(strip(**values)["sigma_z"]) == pytest.approx(100 * (np.pi / 2 + 1) / np.pi)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"free": {}}, "free: give some names"),
        ({"free": ["force"]}, "free: give some names"),
        ({"free": {"forse": (0, 1)}}, 'free.forse: .*Did you mean "force"'),
        ({"free": {"force": 5}}, "free.force: must be two numbers"),
        ({"free": {"force": (9, 1)}}, "lower bound, 9, must be below"),
        ({"free": {"force": (0, "1 m")}}, "wrong dimension"),
        ({"free": {"force": (0, 1)}, "force": 3}, "also given a value"),
        ({"free": {"force": (0, 1), "nu": (0, 0.7)}}, "free.nu: 0.7 is out of range"),
        ({"free": {"force": (0, 1)}, "nu": {"expr": "force"}}, "through the bounds of force"),
        ({"free": {"x": (0, 1)}}, "force: missing"),
        (
            {"free": {"force": (0, 1)}, "reduce": {"p": {"max": "sigma_z", "over": "force"}}},
            "no axis",
        ),
    ],
)
def test_a_faulty_declaration_is_refused_by_name(given, message):
    with pytest.raises(InputError, match=message):
        sweep.function("line_load", z=[1, 2], **given)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"force": 1}, "x: missing"),
        ({"force": 1, "x": 0, "z": 1}, "z: is not a free parameter"),
        ({"force": np.ones(3), "x": 0}, "force: takes one value.*vmap"),
        ({"force": "5 tf/m", "x": 0}, "force: .* not a plain number"),
        ({"force": None, "x": 0}, "force: a NoneType is not a plain number"),
        (
            {"force": xr.DataArray(1.0, attrs={"units": "tf/m"}), "x": 0},
            "force: .* not a plain number",
        ),
    ],
)
def test_a_faulty_call_is_refused_by_name(line, given, message):
    with pytest.raises(InputError, match=message):
        line(**given)


def test_an_argument_that_the_compiler_finds_needless_is_harmless():
    fill = {"height": 4, "unit_weight": 20, "left_slope_width": 8, "right_slope_width": 8}
    ground = {"crest_width": 12, "x": 0, "nu_1": 0.35, "h_1": 10, "outputs": "settlement"}
    bank = sweep.function("embankment", free={"E_1": (1, 20)}, **fill, **ground)
    assert float(bank(E_1=5)["settlement"]) == pytest.approx(109.6, abs=0.1)
