"""New values do not compile again, and never get another value's program."""

import os
import subprocess
import sys
import time

import jax
import numpy as np
import pytest

import sweep
from sweep.core import compiling, keeping
from sweep.models import MODULES
from tests.one_of_each import CASES
from tests.reference import layered as reference

pytestmark = pytest.mark.filterwarnings("ignore::sweep.SweepWarning")

X = [0, 0.2, 0.3, 0.45, 0.6, 0.9, 1.2, 1.5, 1.8, 2.1]
FIXED = {f"nu_{i}": 0.35 for i in range(1, 6)} | {"radius": 0.15, "pressure": 700}


@pytest.fixture
def compilations(monkeypatch):
    """Has an entry for each program that XLA is asked for, even if it is then found on disk."""
    events = []

    def listen(name, *_, **__):
        if name.endswith("backend_compile_duration"):
            events.append(name)

    compiling._programs.clear()
    monkeypatch.setattr(keeping, "_source_digest", lambda: None)
    jax.monitoring.register_event_duration_secs_listener(listen)
    yield events
    jax.monitoring.unregister_event_duration_listener(listen)


def pavements():
    rng = np.random.default_rng(0)
    for _ in range(30):
        E = [5000, 600, 300, 150, 80] * 2 ** rng.uniform(-1, 1, 5)
        h = [0.15, 0.2, 0.3, 0.4] * rng.uniform(0.6, 1.4, 4)
        yield E, h, {f"{s}_{i}": v for s, a in (("E", E), ("h", h)) for i, v in enumerate(a, 1)}


def basin(E, h):
    ground = {"E": list(E), "nu": [0.35] * 5, "h": list(h)}
    return 700 * reference.circle(ground, 0.15, np.array(X), [0])["u_z"][:, 0]


def test_thirty_grounds_share_their_programs_and_keep_their_accuracy(compilations):
    for index, (E, h, named) in enumerate(pavements()):
        found = sweep.evaluate("layered_circle", outputs="u_z", x=X, **FIXED, **named).u_z
        if index % 5 == 4:
            np.testing.assert_allclose(found, basin(E, h), rtol=1e-6)
    assert 1 <= len(compilations) <= 4


def test_thirty_single_fits_share_their_programs(compilations):
    surveys = [
        (named, sweep.evaluate("layered_circle", outputs="u_z", x=X, **FIXED, **named).u_z.values)
        for _, _, named in pavements()
    ]
    compilations.clear()
    unknowns = {"E_1": {"fit": [500, 30000]}, "E_5": {"fit": [20, 2000]}}
    for named, u_z in surveys:
        data = {"values": {"x": X, "u_z": u_z}, "observed": "u_z"}
        fit = sweep.fit(
            {"model": "layered_circle", "parameters": FIXED | named | unknowns, "data": data}
        )
        assert pytest.approx([named["E_1"], named["E_5"]], rel=1e-4) == [fit.E_1, fit.E_5]
    assert 1 <= len(compilations) <= 4


def test_functions_of_other_fixed_values_share_their_programs(compilations):
    for _, _, named in pavements():
        E_1 = named.pop("E_1")
        u_z = sweep.function(
            "layered_circle", outputs="u_z", free={"E_1": (500, 30000)}, x=X, **FIXED, **named
        )(E_1=E_1)["u_z"]
    assert 1 <= len(compilations) <= 4
    np.testing.assert_allclose(u_z, basin(*[*pavements()][-1][:2]), rtol=1e-6)


@pytest.mark.parametrize("name", MODULES)
def test_every_model_shares_its_programs(compilations, name):
    output, varied, fixed = CASES[name]
    rng, results = np.random.default_rng(0), set()
    for _ in range(30):
        values = {key: value * rng.uniform(0.6, 1.4) for key, value in varied.items()}
        results.add(sweep.evaluate(name, outputs=output, **values, **fixed)[output].sum().item())
    assert 1 <= len(compilations) <= 4 and len(results) == 30


def test_the_numbers_in_exprs_and_levels_are_values_too(compilations):
    z = {"start": 1, "stop": 20, "num": 2000}
    for factor, power, level in ((10, 2, 5), (20, 2, 8), (20, 3, 8)):
        parameters = {"nu": 0.5, "force": {"expr": f"{factor} * (4 * nu) ** {power}"}, "z": z}
        reduce = {"bulb": {"crossing": "sigma_z", "level": level, "over": "z"}}
        cube = sweep.run({"model": "line_load", "parameters": parameters, "reduce": reduce})
        assert cube.bulb == pytest.approx(2 * factor * 2**power / (np.pi * level), rel=1e-5)
        assert len(compilations) == power - 1


def test_a_users_traced_setup_compiles_once_for_each_shape(compilations):
    @sweep.model(
        parameters=[sweep.Parameter("x")],
        outputs=[sweep.Output("y")],
        prepare=lambda study: {"top": np.array(study.bounds("x")[1]), "power": 2},
        traced_setup=True,
    )
    def relative(x, setup):
        assert type(setup["power"]) is int
        return {"y": (x / setup["top"]) ** setup["power"]}

    assert [sweep.evaluate(relative, x=[1, top]).y[0] for top in (2, 4)] == [1 / 4, 1 / 16]
    assert len(compilations) == 1


def test_steps_that_only_pad_a_history_change_nothing(monkeypatch):
    given = {"soil_1": "viscoplastic", "blow_count_1": 3, "h_1": 4, "shape": "strip", "radius": 1}
    given |= {
        "pressure": 20,
        "side_distance": 0,
        "sides": "roller",
        "load_steps": 4,
        "time": [0, 10],
    }

    def run():
        return sweep.evaluate("consolidation", outputs="settlement", derivatives="time", **given)

    padded = run()
    monkeypatch.setattr("sweep.models.common._FEW_POINTS", 0)
    for name, exact in run().items():
        np.testing.assert_allclose(padded[name], exact, rtol=1e-10, atol=1e-12)
    assert padded.d_settlement_d_time[-1] > 0


def test_the_commands_cache_serves_an_edited_config_and_mends_itself(tmp_path):
    cache, config = tmp_path / "cache", tmp_path / "c.toml"
    environment = os.environ | {"JAX_COMPILATION_CACHE_DIR": str(cache)}

    def run(E_1, h_1):
        config.write_text(
            'model = "layered_circle"\noutputs = ["u_z"]\n[parameters]\nradius = 0.15\n'
            f"pressure = 700\nE_1 = {E_1}\nh_1 = {h_1}\nE_2 = 80\nnu_1 = 0.35\nnu_2 = 0.35"
        )
        command = [
            sys.executable,
            "-m",
            "sweep",
            "run",
            config,
            "-o",
            tmp_path / "c",
            "--overwrite",
        ]
        subprocess.run(command, env=environment, check=True, capture_output=True)
        ground = {"E": [E_1, 80], "nu": [0.35, 0.35], "h": [h_1]}
        expected = 700 * reference.circle(ground, 0.15, np.zeros(1), [0])["u_z"].item()
        assert sweep.open_cube(tmp_path / "c").u_z.values == pytest.approx(expected, rel=1e-6)
        return {path: path.read_bytes() for path in cache.rglob("*") if path.is_file()}

    first = run(3000, 0.16)
    (entry,) = (cache / "programs").iterdir()
    assert run(4100, 0.21) == first
    entry.write_bytes(first[entry][:999])
    assert run(3000, 0.16).keys() == first.keys() and entry.stat().st_size > 999
    assert run(4100, 0.21).keys() == {entry}


def test_source_that_changed_after_loading_is_not_filed(monkeypatch):
    digest = keeping._source_digest.__wrapped__
    monkeypatch.setattr(keeping, "LOADED", time.time())
    assert digest()
    monkeypatch.setattr(keeping, "LOADED", 0)
    assert digest() is None
