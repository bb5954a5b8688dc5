import json
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

import sweep

CONFIG = Path(__file__).parents[3] / "configs" / "embankment_widening.toml"
PLUGIN = '''
import sweep

@sweep.model(
    parameters=[sweep.Parameter("load", "kN", above=0), sweep.Parameter("k_#", "kN/mm", above=0)],
    outputs=[sweep.Output("settlement", "mm")],
)
def springs(load, k):
    """Springs in series."""
    return {"settlement": sum(load / one for one in k)}
'''


def modules_after(*arguments):
    script = (
        "import sys\nfrom sweep.cli.app import main\n"
        "try: main(sys.argv[1:])\nexcept SystemExit as end: assert not end.code\n"
        "print(*sys.modules)"
    )
    command = [sys.executable, "-c", script, *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    return set(done.stdout.splitlines()[-1].split())


def test_run_says_where_the_cube_is_and_what_to_try_next(geosweep, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    status, out, err = geosweep("run", CONFIG)
    assert status == 0
    assert "embankment_widening.zarr" in out and "1,872 computed" in out
    assert "1 of 1 chunks" in err
    assert out.splitlines()[-2] == "To see it: geosweep serve embankment_widening.zarr"
    suggested = geosweep(*shlex.split(out.split("Next: geosweep")[1]))
    assert (suggested.status, len(suggested.out.splitlines())) == (0, 1 + 13 * 4)

    described = json.loads(geosweep("info", "embankment_widening.zarr", "--json").out)
    assert described["complete"] and described["axes"]["x"]["size"] == 13
    assert described["config_hash"] in geosweep("info", "embankment_widening.zarr").out
    assert "xarray" not in modules_after("run", CONFIG, "-o", tmp_path / "again.zarr")
    assert "jax" not in modules_after("query", tmp_path / "embankment_widening.zarr", "--at", "z=1")


def test_help_imports_nothing_heavy():
    assert not {"jax", "numpy", "xarray", "pint", "dask"} & modules_after("--help")


def test_models_are_listed_and_described(geosweep):
    assert "embankment_widening" in geosweep("models").out
    described = geosweep("models", "point_load").out
    assert all(text in described for text in ("kN", "at most 0.5", "tau_max", "half-space"))
    assert geosweep("models", "point").status == 2


def test_a_plugin_declares_a_model(geosweep, tmp_path):
    plugin, config = tmp_path / "mine.py", tmp_path / "c.toml"
    plugin.write_text(PLUGIN)
    config.write_text(geosweep("models", "springs", "--example", "--plugin", plugin).out)
    settings = ["--set", "k_2=4 MN/m", "--set", "load=[4, 8]"]
    assert geosweep("run", config, "-o", tmp_path / "c", "--plugin", plugin, *settings).status == 0
    assert sweep.open_cube(tmp_path / "c").settlement.values.tolist() == [5, 10]
    plugin.write_text("import no_such_module")
    status, _, err = geosweep("models", "--plugin", plugin)
    assert status == 2 and "no_such_module" in err


def test_an_entry_point_declares_a_model(tmp_path, monkeypatch):
    (tmp_path / "installed_springs.py").write_text(PLUGIN.replace("springs", "installed"))
    record = tmp_path / "springs-1.dist-info"
    record.mkdir()
    (record / "METADATA").write_text("Metadata-Version: 2.1\nName: springs\nVersion: 1\n")
    (record / "entry_points.txt").write_text("[geosweep.models]\ninstalled = installed_springs\n")
    monkeypatch.syspath_prepend(tmp_path)
    assert sweep.evaluate("installed", load=6, k_1=2).settlement == 3


def test_a_built_in_model_cannot_be_replaced():
    declare = sweep.model(parameters=[], outputs=[sweep.Output("y")], name="line_load")
    with pytest.raises(sweep.InputError, match="built-in"):
        declare(lambda: {"y": 1})


@pytest.mark.parametrize("command", ["info", "query"])
def test_a_missing_cube_is_refused(geosweep, tmp_path, command):
    status, _, err = geosweep(command, tmp_path / "none")
    assert status == 2 and "no cube here" in err
