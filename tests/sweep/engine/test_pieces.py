"""A sweep that is reduced over all its axes is still shared out, and still resumes."""

import numpy as np
import pytest

import sweep
from sweep.analysis import SWEEP
from sweep.analysis.grid import planning
from sweep.analysis.grid.job import SweepJob
from sweep.engine import joining
from sweep.engine.options import Options
from sweep.engine.runner import run_job
from sweep.engine.tasks import HeldChunks, run_task

X, Z = np.linspace(-5, 7, 3001), np.linspace(0.5, 9, 203)
# Flamant's vertical stress under 50 kN/m.
STRESS = 100 / np.pi * Z**3 / (X[:, None] ** 2 + Z**2) ** 2
BOTH = ["x", "z"]


def config(**more):
    reduce = {kind: {kind: "sigma_z", "over": BOTH} for kind in ("max", "argmax", "mean")}
    reduce["total"] = {"integral": "sigma_z", "over": BOTH}
    return {
        "model": "line_load",
        "parameters": {"force": 50, "x": X, "z": Z},
        "chunks": {"x": 250, "z": 100},
        "reduce": reduce,
        "derived": {"ratio": {"expr": "max / mean"}},
    } | more


@pytest.fixture(autouse=True)
def long_work(monkeypatch):
    """A quick sweep is cut as a long one would be."""
    monkeypatch.setattr(planning.Budget, "seconds", 1e-4)
    monkeypatch.setattr(planning, "_PIECE_SECONDS", 1e-9)


@pytest.fixture
def pieces(monkeypatch):
    done, compute = [], SweepJob.compute_piece

    def counting(job, task, piece, emit):
        done.append(piece)
        return compute(job, task, piece, emit)

    monkeypatch.setattr(SweepJob, "compute_piece", counting)
    return done


def interrupted(content, path, after=20):
    def progress(done, total):
        if done >= after:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        run_job(SWEEP.load(content), path, Options(progress=progress))
    (saved,) = (path / "status").glob("begun.*")
    return saved


def assert_right(cube):
    np.testing.assert_allclose(cube["max"], STRESS.max(), 1e-13)
    np.testing.assert_allclose(cube["mean"], STRESS.mean(), 1e-13)
    np.testing.assert_allclose(cube.ratio, STRESS.max() / STRESS.mean(), 1e-13)
    np.testing.assert_allclose(cube.total, np.trapezoid(np.trapezoid(STRESS, Z), X), 1e-13)
    assert (cube.argmax_x.values, cube.argmax_z.values) == (0, 0.5)


def test_one_task_is_computed_in_pieces(pieces):
    assert SWEEP.load(config()).plan.tasks == 1
    assert_right(sweep.run(config()))
    assert sorted(pieces) == [*range(39)]


def test_the_order_in_which_pieces_end_changes_no_bit():
    job = SWEEP.load(config())
    job.compile(None)
    joined = joining.Pieces(job, sink := HeldChunks(job), [0])
    for number in np.random.default_rng(0).permutation(job.pieces).tolist():
        joined.take(run_task(job, sink, number).parts)
    cube = sweep.run(config())
    assert all(cube[name].values == values for name, values in sink.arrays.items())


def test_workers_give_the_same_bits(loopback, tmp_path):
    alone, shared = sweep.run(config()), sweep.run(config(), tmp_path / "c", workers=2)
    assert all(alone[name].values == shared[name].values for name in alone.data_vars)


def test_an_interrupted_run_resumes_from_what_it_had_joined(pieces, tmp_path):
    expected = sweep.run(config())
    saved = interrupted(config(), tmp_path)
    pieces.clear()
    cube = sweep.run(config(), tmp_path)
    assert min(pieces) > 0
    assert all(expected[name].values == cube[name].values for name in expected.data_vars)
    assert not saved.exists()


@pytest.mark.parametrize("fault", ["damaged", "of another config", "lacks a chunk"])
def test_saved_sums_that_cannot_be_trusted_are_computed_again(pieces, tmp_path, fault):
    kept = config(outputs=["sigma_z"])
    saved = interrupted(kept, tmp_path / "c")
    if fault == "damaged":
        saved.write_bytes(saved.read_bytes()[:-9])
    elif fault == "lacks a chunk":
        (tmp_path / "c" / "sigma_z" / "c.0.0").unlink()
    else:
        other = kept | {"parameters": kept["parameters"] | {"force": 60}}
        saved.write_bytes(interrupted(other, tmp_path / "other").read_bytes())
    cube = sweep.run(kept, tmp_path / "c")
    assert_right(cube)
    np.testing.assert_allclose(cube.sigma_z, STRESS, 1e-13)


def test_failures_in_any_piece_are_told():
    reaching = config(parameters={"force": 50, "x": X, "z": Z - 0.5})
    with pytest.warns(sweep.SweepWarning, match="outside domain.*: ."):
        assert sweep.run(reaching).status == 2
