"""The workbench's guards, limits and files, through its requests."""

import json
import time
import tomllib
from pathlib import Path

import psutil
import pytest

import sweep
from sweep.config.examples import FOLDER
from sweep.workbench.configs import config_text, for_page, from_page
from sweep.workbench.helpers import Helper

CONFIG = {"model": "line_load", "parameters": {"force": 50, "z": [1, 2], "x": [0, 1, 3]}}
PLUGIN = """
import time
from pathlib import Path

from sweep import Output, Parameter, model

def check(study):
    print("a model may print")
    if study.bounds("force")[1] > 1000:
        Path("begun").touch()
        time.sleep(600)

inputs = [Parameter("force", "kN"), Parameter("z", "m")]

@model(parameters=inputs, outputs=[Output("p", "kPa")], check=check)
def spread(force, z):
    "A load that spreads."
    return {"p": force / z**2}
"""


def test_it_listens_on_this_computer_alone(served):
    listening = [c for c in psutil.Process(served.process.pid).net_connections() if not c.raddr]
    assert [tuple(c.laddr) for c in listening] == [("127.0.0.1", served.port)]
    assert served.request("GET", f"/?token={served.token}", X_Geosweep_Token="")[0] == 200


@pytest.mark.parametrize("path", ["/", "/file?name=a.html", "/api/state", "/upload?name=a.csv"])
@pytest.mark.parametrize(
    "header",
    [
        {"X_Geosweep_Token": ""},
        {"X_Geosweep_Token": "guess\xe9"},
        {"Host": "site.example"},
        {"Host": "127.0.0.1:1"},
        {"Origin": "http://site.example"},
        {"Origin": "null"},
    ],
)
def test_a_stranger_is_refused(served, path, header):
    method = "POST" if path.startswith(("/api", "/upload")) else "GET"
    status, text = served.request(method, path, **header)
    assert status == 403
    assert served.token.encode() not in text
    assert not (served.folder / "data" / "a.csv").exists()


def test_no_file_outside_the_working_folder_is_read(served):
    outside = served.folder.parent
    (outside / "secret.csv").write_text("force,hidden\n7,8\n")
    (outside / "secret.toml").write_text('model = "hidden"')
    (served.folder / "link.csv").symlink_to(outside / "secret.csv")
    (served.folder / "inner.toml").write_text(
        'model = "point_load"\n[parameters]\nforce = { fit = [1, 9] }\n'
        '[data]\nfile = "../secret.csv"\nobserved = "sigma_z"'
    )
    names = ["../secret.csv", "..\\secret.csv", str(outside / "secret.csv"), "link.csv"]
    replies = [served.call("preview", config=CONFIG | {"cases": {"file": n}}) for n in names]
    replies += [
        served.call("preview", config=CONFIG | {"cases": {"file": "inner.toml"}}),
        served.call("attach", config=CONFIG | {"data": {"file": "link.csv"}}, role="data"),
        served.call("open", name="../secret.toml"),
        served.call("predict", cube="..", model="footing"),
        served.finish("show", cube=".."),
        json.loads(served.request("GET", "/file?name=../secret.csv")[1]),
    ]
    for reply in replies:
        assert "outside the working folder" in reply["error"]
        assert "hidden" not in str(reply)
    assert served.request("GET", "/file?name=inner.toml")[0] == 404


def test_uploads_are_bounded_and_never_code_and_replace_nothing(served):
    def upload(name, content, **headers):
        status, text = served.request("POST", f"/upload?name={name}", content, **headers)
        return status, json.loads(text)

    assert (
        upload("../../log.csv", b"a")[1] == upload("log.csv", b"a")[1] == {"file": "data/log.csv"}
    )
    assert upload("log.csv", b"b")[1] == {"file": "data/log-2.csv"}
    assert (served.folder / "data" / "log.csv").read_bytes() == b"a"
    assert "a field file ends in" in upload("numpy.py", b"1")[1]["error"]
    status, reply = upload("big.csv", b"", Content_Length=str(2**30))
    assert (status, "limit of 64 MiB" in reply["error"]) == (413, True)
    assert "unknown key" in served.call("preview", config=CONFIG | {"plugin": "x.py"})["error"]
    assert "no model" in served.call("preview", config={"model": "os:system"})["error"]


@pytest.mark.parametrize("body", [b"", b"[]", b"\xff", b"[" * 100_000, b'{"config": 3}'])
def test_a_malformed_request_is_refused(served, body):
    assert served.request("POST", "/api/preview", body)[0] == 400


def test_too_much_work_is_refused_before_anything_is_stored(served):
    axis = {"start": 1, "stop": 9, "num": 2000}
    config = CONFIG | {"parameters": {"force": axis, "x": axis, "z": axis}}
    assert "too large to follow" in served.call("preview", config=config)["remark"]
    assert "the workbench's limit is 2" in served.finish("run", config=config, name="big")["error"]
    assert not [*served.folder.glob("results/big*")]


def test_the_saved_config_gives_the_same_cube(served):
    reply = served.finish("run", config=CONFIG, name="../a line")
    saved = served.call("save", config=CONFIG, name="../a line")["file"]
    assert (saved, Path(reply["cube"]).parent.name) == ("a_line.toml", "results")
    ours, theirs = sweep.open_cube(served.folder / reply["cube"]), sweep.run(served.folder / saved)
    assert ours.equals(theirs)
    assert ours.sigma_z.dims == ("z", "x")
    other = CONFIG | {"title": "Another"}
    assert served.call("save", config=other, name="a_line")["file"] == "a_line-2.toml"
    assert served.finish("show", cube=reply["cube"])["config"] == CONFIG


def test_a_cube_from_the_command_line_opens_with_its_inputs(served):
    cube = sweep.run(CONFIG, served.folder / "other.zarr")
    config = served.finish("show", cube="other.zarr")["config"]
    assert served.call("preview", config=config)["digest"] == cube.config_hash


@pytest.mark.parametrize("path", sorted(FOLDER.glob("*.toml")), ids=lambda path: path.stem)
def test_every_example_comes_back_from_the_page_as_it_went(path):
    config = for_page(tomllib.loads(path.read_text("utf-8")))
    back = for_page(tomllib.loads(config_text(from_page(json.loads(json.dumps(config))))))
    assert back == config
    assert [*back["parameters"]] == [*config["parameters"]]


def test_a_users_model_appears_and_its_run_can_be_cancelled(serving, tmp_path):
    (tmp_path / "spread.py").write_text(PLUGIN)
    config = {"model": "spread", "parameters": {"force": 500, "z": 5}}
    with serving(tmp_path, "--plugin", "spread.py") as served:
        declared = served.call("begin")["models"]["spread"]
        assert [(p["name"], p["unit"]) for p in declared["parameters"]] == [
            ("force", "kN"),
            ("z", "m"),
        ]
        served.call("run", config=config | {"parameters": {"force": 5000, "z": 5}}, name="slow")
        while not (tmp_path / "begun").exists():
            assert "progress" in served.call("state")
            time.sleep(0.05)
        assert "another job" in served.call("run", config=config, name="second")["error"]
        assert served.call("preview", config=config)["values"] == [["p", "20 kPa"]]
        served.call("cancel")
        assert "cancelled" in served.call("state")["error"]
        assert served.finish("run", config=config, name="quick")["tables"][0]["rows"][0][2] == "20"
        helpers = psutil.Process(served.process.pid).children()
    assert len(helpers) == 2
    psutil.wait_procs(helpers, timeout=10)
    assert all(not own.is_running() or own.status() == psutil.STATUS_ZOMBIE for own in helpers)


def test_work_that_outlasts_its_limit_is_stopped(tmp_path):
    helper = Helper(tmp_path, [], "cpu", seconds=0.01)
    assert "which is the limit" in helper.ask({"action": "models"})["error"]


def test_what_cannot_be_served_is_refused(geosweep, served, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "bad.toml").write_text("model =")
    for arguments, cause in [
        (["absent.toml"], "no such config or cube"),
        (["bad.toml"], "not valid TOML"),
        (["."], "not a cube"),
        (["--port", served.port], "Leave it out"),
    ]:
        ended = geosweep("serve", "--no-browser", *arguments)
        assert (ended.status, cause in ended.err) == (2, True), ended.err
