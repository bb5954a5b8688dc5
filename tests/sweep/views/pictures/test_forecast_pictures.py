"""Staged fill, a fit's band and corner plot, and a survey's long section."""

from pathlib import Path

import numpy as np
import pytest

import sweep
from tests.sweep.analysis.fit.toys import X, config, noise

READINGS = 2 + 0.5 * X + noise(0.1)
TERMS = np.c_[np.ones(len(X)), X]


def outline(axes):
    return axes.collections[0].get_paths()[0].vertices


def test_the_filling_stands_above_the_settlement_and_the_ground_beside_it():
    given = {"h_1": 4, "mv_1": 1, "cv_1": 0.01, "water_depth": 1, "fill_unit_weight": 20}
    given |= {"height_1": 2, "duration_1": 20, "height_2": 1, "start_2": 50, "duration_2": 10}
    given |= {"drain_spacing": 2, "drain_diameter": 0.06, "drain_depth": 3}
    cube = sweep.evaluate("settlement", outputs="settlement", time=[*range(5, 200, 5)], **given)
    curve, filling, ground = (figure := sweep.plot(cube, log_time=True)).axes
    figure.draw_without_rendering()
    assert curve.yaxis_inverted()
    assert curve.get_xscale() == filling.get_xscale() == "log"
    assert filling.get_position().y0 > curve.get_position().y1
    days, height = outline(filling)[outline(filling)[:, 1] > 0].T
    np.testing.assert_allclose(height, np.interp(days, [0, 20, 50, 60], [0, 2, 2, 3]))
    drains = [line for line in ground.lines if line.get_gid() == "drain"]
    np.testing.assert_allclose(np.diff([line.get_xdata()[0] for line in drains]), 2)
    assert {max(line.get_ydata()) for line in drains} == {3}
    (water,) = (line for line in ground.lines if line.get_gid() == "water")
    assert {*water.get_ydata()} == {1}


def test_a_fit_is_run_on_with_the_band_of_a_regression():
    axes = sweep.plot(sweep.fit(config("line", READINGS, noise=0.1)), to=10).axes[0]
    x, line = axes.lines[0].get_data()
    np.testing.assert_allclose(line, np.polyval(np.polyfit(X, READINGS, 1), x), rtol=1e-6)
    spread = 0.1 * np.sqrt([1, 10] @ np.linalg.solve(TERMS.T @ TERMS, [1, 10]))
    at_end = outline(axes)[np.isclose(outline(axes)[:, 0], 10), 1]
    assert np.ptp(at_end) == pytest.approx(2 * 1.96 * spread, rel=0.15)


def test_a_corner_plot_has_the_draws_over_the_prior():
    pair, *alone = sweep.plot(sweep.fit(config("line", READINGS, noise=0.1)), corner=True).axes
    prior, draws = (np.corrcoef(line.get_data())[0, 1] for line in pair.lines)
    assert abs(prior) < 0.15
    assert draws == pytest.approx(-X.mean() / np.sqrt((X**2).mean()), abs=0.04)
    assert [len(axes.collections) for axes in alone] == [2, 2]


def test_a_surveys_layers_share_one_axis_of_chainage():
    cube = sweep.fit(Path(__file__).parents[4] / "configs" / "fit_basins.toml")
    by_label = {axes.get_ylabel(): axes for axes in sweep.plot(cube).axes}
    strips = [by_label[label] for label in ("Depth (m)", "E_1 (MPa)", "E_2 (MPa)", "E_3 (MPa)")]
    assert len({axes.get_xlim() for axes in strips}) == 1
    assert {*outline(strips[0])[:, 1]} == {0, *cube.h_1.values}
    np.testing.assert_array_equal(strips[3].lines[0].get_data(), [cube.group, cube.E_3])
