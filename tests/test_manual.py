"""The manual, the examples and the shipped configs are true of the product."""

import re
import runpy
import shlex
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import sweep
from sweep.io.cube.reading import result_names
from sweep.models import MODULES
from tests.internals import analysis_of

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
CONFIGS = sorted((ROOT / "configs").glob("*.toml"))
# The first page's own test runs the rest.
FIRST_PAGE = (ROOT / "docs" / "index.md").read_text(encoding="utf-8")
OTHER_CONFIGS = [path for path in CONFIGS if f" configs/{path.name}" not in FIRST_PAGE]
# What `--set` shrinks the slow configs by.
SMALLER = {
    "design_drains_and_surcharge": ["opening=365 day", "coupling=linear"],
    "design_tunnel_depths": ["K0=1.5", "uniaxial_strength=600"],
    "embankment_consolidation": ["time=[30, 240, 1000]", "load_steps=5", "steps_per_decade=4"],
    "layered_soil_bulbs_mixed": ["shape=circle"],
}

pytestmark = pytest.mark.filterwarnings("ignore::sweep.SweepWarning")


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)


def assert_useful(path):
    cube = sweep.open_cube(path)
    assert cube.attrs["complete"]
    assert (cube.status == 1).mean() > 0.5
    assert np.isfinite(cube[result_names(cube)[0]]).mean() > 0.3


@pytest.mark.parametrize("name", MODULES)
def test_every_models_example_runs(geosweep, tmp_path, name):
    (tmp_path / "c.toml").write_text(geosweep("models", name, "--example").out, encoding="utf-8")
    ended = geosweep("run", tmp_path / "c.toml", "-o", tmp_path / "c")
    assert ended.status == 0, ended.err
    assert_useful(tmp_path / "c")


@pytest.mark.parametrize("config", OTHER_CONFIGS, ids=lambda path: path.stem)
def test_every_config_runs(geosweep, tmp_path, config):
    command = analysis_of(config).command
    settings = [part for setting in SMALLER.get(config.stem, ()) for part in ("--set", setting)]
    ended = geosweep(command, config, "-o", tmp_path / "c.zarr", *settings)
    assert ended.status == 0, ended.err
    assert_useful(tmp_path / "c.zarr")


@pytest.mark.parametrize("page", ["README.md", "docs/index.md", "docs/commands.md"])
def test_the_commands_and_programs_on_a_page_work(geosweep, tmp_path, monkeypatch, page):
    monkeypatch.chdir(tmp_path)
    if page == "README.md":
        (tmp_path / "configs").symlink_to(ROOT / "configs")
    lines = [line for block in blocks(ROOT / page, "sh") for line in block.splitlines()]
    ending = [line for line in lines if re.match(r"\S*geosweep (?!serve)", line)]
    commands, printed = [shlex.split(line, comments=True)[1:] for line in ending], ""
    programs = blocks(ROOT / page, "python")
    assert commands or programs
    for command in commands:
        ended = geosweep(*command)
        assert ended.status == 0, (command, ended.err)
        printed += ended.out
    for program in programs:
        exec(program, {})
    if page == "docs/index.md":
        # Draws differ a little from one kind of processor to another.
        quoted = re.findall(r"^```\n\n```\n(.*?)```", FIRST_PAGE, re.DOTALL | re.MULTILINE)
        assert len(quoted) == 3
        for line in "".join(quoted).splitlines():
            assert any(alike(line, other) for other in printed.splitlines()), line
        for cube in tmp_path.glob("*.zarr"):
            assert_useful(cube)


def alike(line, other):
    """The same words, and numbers within 10 %."""
    words, others = (re.split(r"(\d+(?:\.\d+)?)", " ".join(t.split())) for t in (line, other))
    numbers = (np.array(parts[1::2], float) for parts in (words, others))
    return words[::2] == others[::2] and np.allclose(*numbers, rtol=0.1)


def test_the_gallery_has_every_config():
    script = runpy.run_path(str(ROOT / "scripts" / "gallery.py"))
    page = (ROOT / "docs" / "gallery.md").read_text(encoding="utf-8")
    assert page == script["gallery_page"](), "run scripts/gallery.py"
    assert [path.name for path in CONFIGS if f"`{path.name}`" not in page] == []


def test_the_page_on_functions_runs_as_one_program():
    # It changes JAX's settings, so it has a process of its own.
    program = "\n".join(blocks(ROOT / "docs" / "functions.md", "python"))
    assert program.count("assert ") == 2
    subprocess.run([sys.executable, "-c", program], check=True, cwd=ROOT)


def test_the_model_in_the_manual_works(tmp_path, geosweep):
    (tmp_path / "spread.py").write_text(blocks(ROOT / "docs" / "architecture.md", "python")[0])
    assert geosweep("models", "spread", "--plugin", tmp_path / "spread.py").status == 0
    assert sweep.evaluate("spread", force=500, width=2, z=3).sigma_z == 20


def test_the_model_tables_are_current():
    script = runpy.run_path(str(ROOT / "scripts" / "model_tables.py"))
    pages = [page.read_text(encoding="utf-8") for page in script["PAGES"]]
    assert sorted(name for page in pages for name in script["SLOT"].findall(page)) == sorted(
        MODULES
    )
    assert [script["with_tables"](page) for page in pages] == pages, "run scripts/model_tables.py"


@pytest.mark.parametrize("page", PAGES, ids=lambda path: path.stem)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(
        r"\]\((?!http)([^)#\s]*)#?([^)\s]*)\)", page.read_text(encoding="utf-8")
    ):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]
