"""A value that is missing never biases a statistic in silence."""

import json
import warnings
from pathlib import Path

import jax.numpy as jnp
import numpy as np
import pytest
import xarray as xr
from scipy.stats import spearmanr

import sweep
from sweep.analysis.query import quantiles

ANSWERS = Path(__file__).parents[3] / "fixtures" / "answers"

pytestmark = pytest.mark.filterwarnings("error::sweep.SweepWarning")


@sweep.model(
    parameters=[sweep.Parameter("a"), sweep.Parameter("x"), sweep.Parameter("limit", default=99)],
    outputs=[sweep.Output("y", nullable=True)],
)
def gapped_line(a, x, limit):
    return {"y": jnp.where(a > limit, jnp.nan, x - a)}


def roots(axis=(2, 4, 6, 8), **more):
    """The crossing is `a` itself, which runs from 0 to 10."""
    parameters = {"a": {"uniform": [0, 10]}, "x": list(axis), **more}
    reduce = {"d": {"crossing": "y", "level": 0, "over": "x"}}
    config = {"model": gapped_line, "parameters": parameters, "samples": {"n": 256}}
    return sweep.run(config | {"reduce": reduce})


@pytest.mark.parametrize("axis", [(2, 4, 6, 8), (8, 6, 4, 2)])
def test_a_crossing_off_the_axis_is_counted_on_its_side(axis):
    cube = roots(axis)
    a = cube.a.values
    assert (cube.d_side.values == np.select([a < 2, a > 8], [2, 3], 1)).all()
    for limit in (2, 3, 8):
        assert sweep.query(cube, exceeds=limit).d_exceedance == (a > limit).mean()
        assert sweep.query(cube, below=limit).d_below == (a < limit).mean()
    found = sweep.query(cube, quantile=[0.3, 0.7])
    assert [*found.data_vars] == ["d"]
    np.testing.assert_allclose(found.d, np.quantile(a, [0.3, 0.7]))


def test_what_the_sides_do_not_decide_is_bounded():
    cube = roots()
    with pytest.warns(sweep.SweepWarning, match="off the axis of x, below 2 at 5.*above 8 at 5"):
        beyond = sweep.query(cube, exceeds=9)
        tails = sweep.query(cube, quantile=[0.05, 0.5])
        mean, peak = sweep.query(cube, mean="sample"), sweep.query(cube, max="sample")
    assert np.isnan([beyond.d_exceedance, tails.d[0], mean.d, peak.d]).all()
    assert (beyond.d_exceedance_low, beyond.d_exceedance_high) == (0, (cube.a > 8).mean())
    assert (tails.d_low[0], tails.d_high[0]) == (-np.inf, 2)
    assert tails.d[1] == pytest.approx(np.median(cube.a))
    assert (peak.d_low, peak.d_high) == (8, np.inf)


def test_samples_of_which_nothing_is_known_bound_a_probability():
    cube = roots(range(-1, 12), limit=7)
    a = cube.a.values
    with pytest.warns(sweep.SweepWarning, match="leaves out those of which nothing is known"):
        found = sweep.query(cube, exceeds=5)
    assert found.d_exceedance_low == ((a > 5) & (a <= 7)).mean()
    assert found.d_exceedance_high == (a > 5).mean()
    with pytest.warns(sweep.SweepWarning, match="may be biased"):
        sweep.plot(cube)


def test_a_mean_in_the_config_says_when_it_passed_over_values():
    parameters = {"a": [1, 2, 9], "x": [0, 1], "limit": [5, 10]}
    reduce = {"m": {"mean": "y", "over": "a"}, "peak": {"min": "y", "over": ["a", "x"]}}
    config = {"model": gapped_line, "parameters": parameters, "reduce": reduce}
    with pytest.warns(sweep.SweepWarning, match="describes only the rest") as caught:
        cube = sweep.run(config | {"chunks": {"a": 2}})
    assert len(caught) == 2
    assert cube.m_caution.sel(x=0).values.tolist() == cube.peak_caution.values.tolist() == [1, 0]
    assert cube.m.sel(x=0).values.tolist() == [-1.5, -4] and cube.peak.values.tolist() == [-2, -9]


def test_pictures_reports_and_ranks_count_the_sides(geosweep, tmp_path):
    cube = roots()
    x, chance = sweep.plot(cube).axes[0].lines[0].get_data()
    drawn = np.isfinite(x)
    np.testing.assert_allclose(x[drawn], np.quantile(cube.a, chance[drawn]))
    assert chance[drawn][[0, -1]] == pytest.approx([0.2, 0.8], abs=0.015)

    from sweep.views.report import write_report

    write_report(cube, tmp_path / "r.html")
    assert "counted on their side" in (tmp_path / "r.html").read_text(encoding="utf-8")
    with pytest.warns(sweep.SweepWarning, match="missing"):
        ranks = sweep.sensitivity(cube)
    expected = spearmanr(cube.a, cube.a.clip(1.999, 8.001)).statistic
    assert ranks.d_rank_correlation.item() == pytest.approx(expected)


def test_the_weakest_tunnels_are_not_dropped(geosweep, tmp_path):
    assert geosweep("run", ANSWERS / "crossing-nan-dropped.toml", "-o", tmp_path / "c").status == 0
    ended = geosweep("query", tmp_path / "c", "--exceeds", 7, "--format", "json")
    assert json.loads(ended.out) == [{"d_exceedance": pytest.approx(0.652, abs=5e-4)}]
    assert "below 6 m at 48" in geosweep("query", tmp_path / "c").err


def test_a_conditional_probability_is_labelled(geosweep, tmp_path):
    assert geosweep("run", ANSWERS / "where-exceeds.toml", "-o", tmp_path / "c").status == 0
    ended = geosweep("query", tmp_path / "c", "--where", "strength_margin < 0", "--exceeds", 0)
    assert "conditional" in ended.err and "--below" in ended.err
    ended = geosweep("query", tmp_path / "c", "--below", 0, "--format", "json")
    chances = [row["strength_margin_below"] for row in json.loads(ended.out)]
    assert chances == pytest.approx([0.011, 0.19, 0.52, 0.78], abs=5e-3)
    ended = geosweep("query", tmp_path / "c", "--where", "depth < 7", "--below", 0)
    assert "conditional" not in ended.err
    with pytest.warns(sweep.SweepWarning):
        found = sweep.query(tmp_path / "c", where="uniaxial_strength < 300", below=0)
    assert found.strength_margin_below.long_name.endswith("given that uniaxial_strength < 300")


@pytest.mark.parametrize("room", [7, 150, 2000, 10**6])
@pytest.mark.parametrize("dims", [["s"], ["s", "x"], ["s", "x", "z"]])
def test_quantiles_are_exact_in_any_room(monkeypatch, room, dims):
    monkeypatch.setattr(quantiles, "MOST_VALUES", room)
    values = np.random.default_rng(0).normal(size=(50, 2, 3)).round(1)
    values[::7, 0], values[:, 1, 2] = np.nan, np.nan
    array, levels = xr.DataArray(values, dims=("s", "x", "z")), [0, 0.13, 0.5, 1]
    with warnings.catch_warnings(action="ignore"):
        expected = array.quantile(levels, dims)
    found = quantiles.quantiles_of(array.chunk(s=16, z=2), levels, dims)
    xr.testing.assert_allclose(found, expected)
