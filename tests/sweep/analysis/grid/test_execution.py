import json
import subprocess
import sys
import warnings

import jax
import jax.numpy as jnp
import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import kernels
import sweep
from sweep import Output, Parameter, Work
from sweep.analysis.grid.planning import plan_sweep
from tests.internals import load_sweep
from tests.toy_models import expected_wave, toy_wave, wave_config

chunkings = st.fixed_dictionaries(
    {"a": st.integers(1, 4), "x": st.integers(1, 8), "z": st.integers(1, 6)}
)


@given(chunks=chunkings, compression=st.sampled_from(["none", "lz4", "zstd"]))
def test_any_chunking_gives_the_same_cube(tmp_path_factory, chunks, compression):
    config = wave_config(outputs=["wave", "total"], chunks=chunks, compression=compression)
    cube = sweep.run(config, tmp_path_factory.mktemp("cube")).load()
    np.testing.assert_allclose(cube.wave, expected_wave(cube), rtol=1e-14)
    assert cube.total.dims == ("a",)
    assert cube.total.values.tolist() == [2, 4, 6]
    assert (cube.status == 1).all()
    assert cube.attrs["config_hash"] == load_sweep(wave_config(outputs=["wave", "total"])).digest()


@given(sizes=st.lists(st.integers(1, 150), min_size=3, max_size=3), reduce=st.booleans())
def test_every_chunk_has_exactly_one_owner(sizes, reduce):
    from sweep.core.variables import data_variables
    from sweep.engine.budget import Budget

    axes = {name: list(range(1, size + 1)) for name, size in zip("axz", sizes, strict=True)}
    settings = {"reduce": {"peak": {"max": "wave", "over": "z"}}} if reduce else {}
    loaded = load_sweep(wave_config(axes, outputs=["wave", "total"], **settings))
    plan = plan_sweep(loaded, Budget(values=5000))
    assert np.prod(list(plan.block.values())) <= 5000
    for variable in data_variables(loaded):
        owners = np.zeros([plan.sizes[dim] for dim in variable.dims], int)
        for task in range(plan.tasks):
            for index in plan.chunks(variable, task):
                owners[plan.region(variable, index)] += 1
        assert (owners == 1).all()


def test_plain_xarray_opens_a_cube_without_warning(tmp_path):
    config = wave_config({"form": ["sine", "cosine"], "bottom": {"expr": "10 * a"}})
    config["derivatives"] = ["x"]
    sweep.run(config, tmp_path / "c")
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        cube = xr.open_zarr(tmp_path / "c").load()
    assert all({"units", "long_name"} <= set(v.attrs) for v in cube.variables.values())
    assert cube.status.dtype == np.int8
    assert cube.status.attrs["flag_meanings"] == "pending computed outside_domain not_converged"
    assert cube.bottom.dims == ("a",)
    assert cube.d_wave_d_x.attrs["units"] == "kPa/m"
    assert cube.wave.sel(form="cosine", a=2, x=0, z=0) == 2
    assert (cube.attrs["format_version"], cube.attrs["precision"]) == (1, "float64")
    assert "jax" in json.loads(cube.attrs["versions"])
    xr.testing.assert_equal(cube, sweep.run(json.loads(cube.attrs["config"])))


def test_a_sweep_of_one_point_is_stored(tmp_path):
    cube = sweep.run({"model": "toy_wave", "parameters": {"a": 2, "x": 1}}, tmp_path / "c")
    assert float(cube.wave) == pytest.approx(2 * np.sin(1), rel=1e-15)
    assert cube.form.values == "sine"


def test_a_ragged_sweep_traces_and_prepares_once():
    calls = []

    @sweep.model(
        parameters=[Parameter("x")],
        outputs=[Output("y")],
        prepare=lambda study: calls.append("prepare") or study.bounds("x")[1],
    )
    def counted(x, setup):
        calls.append("trace")
        return {"y": x / setup}

    cube = sweep.run({"model": counted, "parameters": {"x": range(11)}, "chunks": {"x": 3}})
    np.testing.assert_allclose(cube.y, np.arange(11) / 10)
    assert calls == ["prepare", "trace"]
    # The same shapes with another set-up must not reuse that program.
    cube = sweep.run({"model": counted, "parameters": {"x": range(21)}, "chunks": {"x": 3}})
    assert cube.y[-1] == 1


def test_a_costly_solve_runs_once_for_a_whole_axis():
    solves = []

    @sweep.model(
        parameters=[Parameter("k"), Parameter("x")],
        outputs=[Output("y")],
        work=lambda study: [Work(2.0, without=("x",), batch=False)],
    )
    def solved(k, x):
        jax.debug.callback(lambda k: solves.append(float(k)), k)
        return {"y": k * x}

    sweep.evaluate(solved, x=np.arange(5000), k=[1, 2, 3])
    assert sorted(solves) == [1, 2, 3]


def test_a_kernel_that_calls_lapack_does_not_deadlock():
    script = """
import jax.numpy as jnp, numpy as np, sweep

@sweep.model(parameters=[sweep.Parameter("k")], outputs=[sweep.Output("y")])
def solved(k):
    matrix = k * jnp.eye(96) + 1
    return {"y": jnp.linalg.solve(matrix, jnp.sin(k) + matrix).mean() + jnp.cos(matrix).min() * 0}

k = np.arange(1, 2401)
cube = sweep.run({"model": solved, "parameters": {"k": k}, "chunks": {"k": 8}})
np.testing.assert_allclose(cube.y, 1 / 96 + np.sin(k) / (k + 96), atol=1e-12)
"""
    assert subprocess.run([sys.executable, "-c", script], timeout=200).returncode == 0


def test_a_stage_may_lie_inside_a_small_loop():
    @sweep.model(parameters=[Parameter("k")], outputs=[Output("y")])
    def looped(k):
        return {"y": jax.lax.fori_loop(0, 5, lambda _, y: kernels.stage(y / 2) + 1, k)}

    assert sweep.evaluate(looped, k=[2, 34]).y.values.tolist() == [2, 3]


def test_a_wrong_claim_of_independence_is_an_error():
    @sweep.model(parameters=[Parameter("x")], outputs=[Output("y", without=("x",))])
    def mistaken(x):
        return {"y": x}

    with pytest.raises(sweep.RunError, match='varies along "x"'):
        sweep.evaluate(mistaken, x=[1, 2])


def test_choices_may_vary_between_cases():
    cases = {"form": ["cosine", "sine", "cosine"], "a": [1, 2, 3], "case": ["p", "q", "r"]}
    cube = sweep.run({"model": "toy_wave", "cases": cases, "parameters": {"x": [0, 1]}})
    np.testing.assert_allclose(cube.wave, expected_wave(cube))
    assert cube.wave.sel(case="r", x=0) == 3


def test_failures_and_cautions_are_told_apart(tmp_path):
    config = {
        "model": "toy_root",
        "parameters": {"load": [-1, 4, 16, 400], "sign": ["minus", "plus"]},
    }
    with pytest.warns(sweep.SweepWarning) as caught:
        cube = sweep.run(config, tmp_path / "c").sel(sign="minus")
    np.testing.assert_array_equal(cube.root, [np.nan, -2, -4, np.nan])
    assert cube.status.values.tolist() == [2, 1, 1, 3]
    assert cube.caution.values.tolist() == [0, 0, 1, 1]
    assert "2 outside domain and 2 not converged" in str(caught[0].message)
    assert "the load is heavy" in str(caught[1].message)


def test_a_flag_leaves_alone_the_outputs_that_it_spares():
    with pytest.warns(sweep.SweepWarning, match="below the bottom"):
        cube = sweep.evaluate(
            toy_wave, outputs=["wave", "total"], derivatives="a", a=2, x=1, z=[1, 3], bottom=2
        )
    assert np.isnan([cube.wave[1], cube.d_wave_d_a[1]]).all()
    assert (cube.total, cube.d_total_d_a) == (4, 2)


@pytest.mark.parametrize("jacobian", ["separate", "together"])
def test_derivatives_follow_exprs(jacobian):
    @sweep.model(
        parameters=[Parameter("p"), Parameter("q")], outputs=[Output("y")], jacobian=jacobian
    )
    def product(p, q):
        return {"y": p * q}

    config = {
        "model": product,
        "derivatives": ["p", "q", "ratio"],
        "variables": {"ratio": [2, 3]},
        "parameters": {"p": 5, "q": {"expr": "ratio * p"}},
    }
    cube = sweep.run(config)
    assert cube.d_y_d_p.values.tolist() == [20, 30]
    assert cube.d_y_d_q.values.tolist() == [5, 5]
    assert cube.d_y_d_ratio.values.tolist() == [25, 25]


def test_precision_is_the_sweeps_own():
    double, single = (sweep.run(wave_config(precision=p)) for p in ("float64", "float32"))
    assert (double.wave.dtype, single.wave.dtype) == (np.float64, np.float32)
    np.testing.assert_allclose(single.wave, expected_wave(single), atol=1e-6)
    assert jnp.zeros(1).dtype == np.float32


def test_dataarrays_broadcast_by_name():
    x = xr.DataArray([100.0, 200, 300], coords={"gauge": ["g1", "g2", "g3"]}, attrs={"units": "cm"})
    z = xr.DataArray([[0, 1, 2], [3, 4, 5]], dims=("row", "gauge"))
    cube = sweep.evaluate("toy_wave", x=x, z=z, a=[1, 2])
    assert cube.wave.dims == ("gauge", "row", "a")
    assert cube.wave.sel(gauge="g2", a=2)[1] == pytest.approx(2 * np.sin(2) * np.exp(-2))
    with pytest.raises(sweep.InputError, match="coordinate differs"):
        sweep.evaluate("toy_wave", a=1, x=x, z=x[::-1])
