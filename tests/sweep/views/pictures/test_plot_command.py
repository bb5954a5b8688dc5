import subprocess
import sys

import matplotlib as mpl
import numpy as np
import pytest
from matplotlib.text import Text

import sweep
from tests import drawn_cubes as cubes
from tests.toy_models import wave_config


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    path = tmp_path_factory.mktemp("plot") / "wave.zarr"
    sweep.run(wave_config(chunks={"a": 1}), path)
    return path


def words(figure):
    return " ".join(" ".join(text.get_text().split()) for text in figure.findobj(Text))


@pytest.mark.parametrize(
    ("name", "start"), [("a.png", b"\x89PNG"), ("a.SVG", b"<?xml"), ("a.pdf", b"%PDF")]
)
def test_each_format_is_written(geosweep, stored, tmp_path, name, start):
    assert geosweep("plot", stored, "wave", "--at", "x=1", "-o", tmp_path / name).status == 0
    assert [path.read_bytes()[: len(start)] for path in tmp_path.iterdir()] == [start]


def test_the_command_needs_neither_jax_nor_pyplot_and_names_its_file(stored, tmp_path):
    code = (
        "import atexit, sys; from sweep.cli.app import main;"
        "atexit.register(lambda: print({'jax', 'matplotlib.pyplot'} & {*sys.modules})); main()"
    )
    command = [
        sys.executable,
        "-c",
        f"import sys; sys.path[:] = {sys.path}; {code}",
        "plot",
        stored,
    ]
    ended = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)
    assert ended.stdout.strip() == "set()" and (tmp_path / "wave.png").exists()


@pytest.mark.parametrize(
    ("arguments", "told"),
    [
        (["stress"], 'no variable "stress". Choose from: wave'),
        (["--at", "depth=1"], 'no axis "depth". Choose from: a, x, z'),
        (["--along", "depth"], "a, x, z"),
        (["--by", "depth"], "a, x, z"),
        (["--along", "bottom"], "Its axes are: a, x, z"),
        (["--along", "a,x,z"], "two for a map"),
        (["--along", "x", "--by", "x"], "runs along that axis"),
        (["--at", "a=1.5"], "Nearest: 1 and 2"),
        (["--at", "a=1", "--at", "x=1", "--at", "z=1"], "geosweep query"),
        (["--dpi", "0"], "from 30 to 1200"),
        (["-o", "a.jpg"], ".png, .svg, .pdf"),
        (["-o", "none/a.png"], "no folder"),
    ],
)
def test_a_refusal_says_what_there_is(geosweep, stored, tmp_path, monkeypatch, arguments, told):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "wave.png").write_text("kept")
    ended = geosweep("plot", stored, *arguments)
    assert ended.status == 2 and told in ended.err
    assert [path.read_text() for path in tmp_path.iterdir()] == ["kept"]


def test_the_callers_settings_are_left_alone(tmp_path):
    with mpl.rc_context({"backend": "svg", "font.size": 17}):
        before = dict(mpl.rcParams)
        sweep.plot(cubes.layered(), out=tmp_path / "a.png", dpi=30)
        assert dict(mpl.rcParams) == before


def test_users_text_is_never_mathtext(tmp_path):
    # Read as mathtext, the first label is a syntax error and the figure could not be drawn.
    labels = ["$\\frac{$", *cubes.HOSTILE]
    cube = cubes.synthetic("mine", {"sigma_z": lambda c: c.z}, case=labels, z=np.arange(5.0))
    cube.sigma_z.attrs["long_name"] = cube.z.attrs["long_name"] = "$^$"
    for asked, shown in [
        ({}, labels),
        ({"along": "case"}, labels),
        ({"at": {"case": labels[0]}}, labels[:1]),
    ]:
        figure = sweep.plot(cube, out=tmp_path / "a.png", dpi=30, **asked)
        assert all(label.replace(" ", "") in words(figure).replace(" ", "") for label in shown)


def test_only_the_chunks_in_the_picture_are_read(tmp_path):
    sweep.run(wave_config(chunks={"a": 1}), tmp_path / "a.zarr")
    for index in "02":
        for chunk in (tmp_path / "a.zarr").glob(f"*/c.{index}.*"):
            chunk.write_bytes(b"damaged chunk")
    assert "At a = 2 kPa" in words(sweep.plot(tmp_path / "a.zarr"))
    with pytest.raises(sweep.RunError, match="damaged"):
        sweep.plot(tmp_path / "a.zarr", at={"a": 3})


def test_an_unfinished_cube_is_drawn_where_it_has_values(tmp_path):
    path = cubes.unfinished(tmp_path / "a.zarr")
    with pytest.warns(sweep.SweepWarning, match="60 % of its points are missing"):
        usual, blank = sweep.plot(path), sweep.plot(path, at={"a": 5})
    assert "At a = 2 kPa" in words(usual) and "unfinished" in words(usual)
    assert "no value at 35 of 35 points (not computed yet)" in words(blank)


@pytest.mark.filterwarnings("ignore::sweep.SweepWarning")
def test_failures_and_cautions_are_told_only_where_they_are_drawn():
    cube = sweep.evaluate("toy_root", load=[1, 4, 20, 200], sign="plus")
    assert "1 of 4 points (not converged)" in words(sweep.plot(cube))
    assert "the load is heavy" in words(sweep.plot(cube))
    assert not any(
        word in words(sweep.plot(cube, at={"load": "1:4"})) for word in ("heavy", "no value")
    )
