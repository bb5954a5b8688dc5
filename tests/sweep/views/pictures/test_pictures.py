import numpy as np
import pytest
from matplotlib.colors import to_rgb
from matplotlib.contour import ContourSet
from matplotlib.text import Text

import sweep
from sweep.views.panels.colours import bands
from tests import drawn_cubes as cubes


def words(figure):
    return " ".join(" ".join(text.get_text().split()) for text in figure.findobj(Text))


def parts(axes, role):
    return [artist for artist in axes.get_children() if artist.get_gid() == role]


def contours(axes):
    return next(c for c in axes.collections if isinstance(c, ContourSet) and c.filled)


def curves(axes):
    return [line for line in axes.lines if line.get_zorder() >= 6]


def lightness(colour):
    rgb = np.array(to_rgb(colour))
    linear = np.where(rgb > 0.04045, ((rgb + 0.055) / 1.055) ** 2.4, rgb / 12.92)
    return 116 * np.cbrt(linear @ [0.2126, 0.7152, 0.0722]) - 16


def test_a_bulb_has_depth_downward_equal_scales_and_its_fill():
    figure = sweep.plot(cubes.widening())
    axes, bar = figure.axes
    assert axes.yaxis_inverted() and axes.get_aspect() == 1
    assert (axes.get_ylabel(), bar.get_ylabel()) == ("Depth, z (m)", "sigma_z (kPa)")
    assert axes.get_xlabel().endswith("x (m)")
    assert "At added_width = 4 m" in words(figure)
    (fill,) = parts(axes, "fill")
    assert {*map(tuple, fill.get_xy())} == {(6, 0), (0, -4), (4, -4), (12, 0)}
    assert axes.get_ylim()[1] < -4


def test_each_band_holds_the_points_whose_values_lie_in_it():
    cube = cubes.widening()
    filled = contours(sweep.plot(cube, at={"added_width": 6}).axes[0])
    for x, z in [(6, 1), (5, 4), (9, 3), (2, 7), (14, 2)]:
        value = float(cube.sigma_z.sel(added_width=6, x=x, z=z))
        band = np.searchsorted(filled.levels, value) - 1
        loops = filled.get_paths()[band].to_polygons()
        inside = [type(filled.get_paths()[0])(loop).contains_point((x, z)) for loop in loops]
        assert sum(inside) % 2 == 1


def test_layers_base_and_load_follow_each_facet():
    figure = sweep.plot(cubes.layered(), by="h_1")
    for axes, top in zip(figure.axes, [0.5, 1, 1.5], strict=False):
        assert axes.get_title("left") == f"h_1 = {top:g} m"
        assert [line.get_ydata()[0] for line in parts(axes, "interface")] == [top]
        assert [line.get_ydata()[0] for line in parts(axes, "base")] == [top + 2]
        assert {*parts(axes, "pressure")[0].get_xy()[:, 0]} == {-0.75, 0.75}
    assert "E_2 = 50 MPa" in words(figure) and "100 kPa" in words(figure)


def test_layers_that_have_no_one_place_are_not_drawn():
    differing = sweep.plot(cubes.layered(), at={"x": 0}).axes[0]
    dropped = sweep.plot(cubes.layered().max("h_1", keep_attrs=True)).axes[0]
    for axes in (differing, dropped):
        assert not parts(axes, "interface") and not parts(axes, "base")


def test_a_profile_has_a_curve_for_each_value_in_order_of_depth():
    cube = cubes.layered(z=[4.0, 0, 2, 1, 3])
    (axes,) = sweep.plot(cube, at={"x": 0}).axes
    assert axes.yaxis_inverted() and axes.get_xlabel() == "sigma_z (kPa)"
    assert [text.get_text() for text in axes.get_legend().get_texts()] == ["0.5 m", "1 m", "1.5 m"]
    for line, h in zip(curves(axes), [0.5, 1, 1.5], strict=True):
        assert line.get_ydata().tolist() == [0, 1, 2, 3, 4]
        assert line.get_xdata() == pytest.approx(100 * h * np.exp(-np.arange(5) / 2))


def test_a_design_chart_says_what_it_holds_and_leaves_out():
    cube = cubes.layered(E_1=np.geomspace(10, 1e4, 7))
    figure = sweep.plot(cube, along="E_1", by="z")
    assert figure.axes[0].get_xscale() == "log" and len(curves(figure.axes[0])) == 8
    assert "At h_1 = 1 m, x = 0 m" in words(figure)
    assert "8 of the 9 values of z are drawn." in words(figure)


def test_interpolated_values_are_drawn_and_named():
    figure = sweep.plot(cubes.layered(), at={"x": 0, "h_1": "750 mm"}, interp=True)
    assert curves(figure.axes[0])[0].get_xdata()[0] == pytest.approx(75)
    assert "h_1 = 0.75 m" in words(figure)


def test_a_fixed_place_is_named_but_not_an_axis_that_the_result_lacks():
    assert "At x = 1.5 m" in words(sweep.plot(cubes.layered(x=1.5)))
    cube = cubes.layered()
    cube["settlement"] = cube.sigma_z.isel(z=0, drop=True)
    assert "z = 2" not in words(sweep.plot(cube, "settlement", at={"z": 2}))


def test_a_tunnel_section_outlines_the_overstressed_ring():
    axes = sweep.plot(cubes.tunnel(), "sigma_z").axes[0]
    assert axes.get_aspect() == 1 and axes.yaxis_inverted()
    x, z = parts(axes, "opening")[0].get_xy().T
    assert np.hypot(x, z - 12) == pytest.approx(3)
    x, z = parts(axes, "overstressed")[0].get_paths()[0].vertices.T
    assert np.hypot(x, z - 12).max() == pytest.approx(5)
    assert len({*np.round(np.degrees(np.arctan2(12 - z, x))) % 360}) == 72


def test_a_yield_radius_is_drawn_with_theta_up_from_the_springline():
    results = {"yield_radius": lambda c: 3 + 2.0 * (c.theta == 90)}
    angles = np.arange(-180.0, 181, 30)
    cube = cubes.synthetic("tunnel_stability", results, radius=3.0, depth=12.0, theta=angles)
    x, z = parts(sweep.plot(cube).axes[0], "overstressed")[0].get_xy().T
    assert (x[z.argmin()], z.min(), z.max()) == pytest.approx((0, 7, 15))


def test_one_signed_colours_darken_in_even_steps():
    steps = np.diff([lightness(colour) for colour in bands(np.linspace(0, 97, 50)).colours[1:]])
    # The map is even in CAM02-UCS, whose lightness only roughly follows the CIELAB one used here.
    assert steps == pytest.approx(steps.mean(), rel=0.25) and steps.mean() < -5


def test_two_signed_colours_are_centred_on_zero():
    levels, colours, *_ = bands(np.linspace(-10, 40, 50))
    zero = levels.index(0)
    for away in range(zero):
        cold, warm = colours[zero - away], colours[zero + 1 + away]
        assert to_rgb(cold)[2] > to_rgb(cold)[0] and to_rgb(warm)[2] < to_rgb(warm)[0]
        assert lightness(cold) == pytest.approx(lightness(warm), abs=1.5)


def test_a_singularity_or_a_slight_tension_gets_an_arrow_and_rounding_errors_do_not():
    bulk = np.linspace(0, 50, 200)
    spiked = bands(np.append(bulk, 1e5))
    assert spiked.above and spiked.levels[-1] < 200
    assert bands(np.append(bulk, -0.1)).below
    assert not bands(np.append(bulk, -1e-13)).below


def test_samples_give_a_median_with_a_band_or_a_distribution():
    cube = cubes.sampled("sobol")
    (axes,) = sweep.plot(cube).axes
    assert curves(axes)[0].get_ydata() == pytest.approx(cube.rise.median("sample").values)
    band = axes.collections[0].get_paths()[0].vertices
    assert sorted({*band[band[:, 0] == 3, 1]}) == pytest.approx(
        np.quantile(cube.rise.sel(x=3), [0.05, 0.95])
    )
    value, share = curves(sweep.plot(cube, at={"x": 1}).axes[0])[0].get_data()
    # The sum of two uniform variables has a triangular density.
    assert share == pytest.approx(
        np.where(value < 1, value**2 / 2, 1 - (2 - value) ** 2 / 2), abs=0.03
    )


def test_sensitivity_bars_are_ranked_and_show_the_exact_shares():
    figure = sweep.plot(cubes.sampled("saltelli"), at={"x": 0.5})
    (axes,) = figure.axes
    assert [label.get_text() for label in axes.get_yticklabels()] == ["offset", "slope"]
    assert [bar.get_width() for bar in axes.patches] == pytest.approx([0.8, 0.2] * 2, abs=0.03)
    assert axes.yaxis_inverted() and "95 % intervals" in words(figure)
    assert "At x = 0.5 m" in words(figure)


def test_sensitivity_along_an_axis_has_a_curve_for_each_parameter():
    (axes,) = sweep.plot(sweep.sensitivity(cubes.sampled("saltelli")), along="x").axes
    x, share = curves(axes)[0].get_data()
    assert axes.get_legend().get_texts()[0].get_text() == "slope"
    assert share == pytest.approx(x**2 / (x**2 + 1), abs=0.03)


def test_sensitivity_of_a_field_is_bars_or_else_maps_of_what_matters_on_one_scale():
    results = {"sigma_z": lambda c: c.h_1 * (1 + c.z) + c.E_1 * (4 + c.x) + 0.01 * c.nu_1}
    places = {"x": np.linspace(-3, 3, 4), "z": np.linspace(0, 4, 4)}
    cube = cubes.synthetic("mine", results, h_1=[1.0, 2], E_1=[1.0, 2], nu_1=[0.2, 0.3], **places)
    (bars,) = sweep.plot(result := sweep.sensitivity(cube)).axes
    assert [label.get_text() for label in bars.get_yticklabels()] == ["E_1", "h_1", "nu_1"]
    *maps, _ = sweep.plot(result, by="parameter").axes
    assert [axes.get_title("left") for axes in maps] == ["E_1", "h_1"]
    assert all(contours(axes).levels[[0, -1]].tolist() == [0, 1] for axes in maps)


@pytest.mark.filterwarnings("ignore::sweep.SweepWarning")
def test_a_fit_shows_its_readings_model_residuals_and_intervals():
    fit = cubes.fitted().isel(group=0)
    readings, residuals, intervals = sweep.plot(fit).axes
    x, rise = np.array(sorted(zip(*cubes.READINGS.values(), strict=True))).T
    line = np.polyval(np.polyfit(x, rise, 1), x)
    model, seen = curves(readings)
    assert seen.get_ydata() == pytest.approx(rise)
    assert model.get_ydata() == pytest.approx(np.interp(model.get_xdata(), x, line))
    assert curves(residuals)[0].get_ydata() == pytest.approx(rise - line, abs=1e-6)
    ends = intervals.collections[0].get_segments()[0][:, 0]
    assert float(fit.slope) * (1 + ends / 100) == pytest.approx(
        [float(fit.slope_low), float(fit.slope_high)]
    )


@pytest.mark.filterwarnings("ignore::sweep.SweepWarning")
def test_a_doubtful_fit_is_marked_and_explained():
    figure = sweep.plot(cubes.fitted(), "slope")
    trusted, doubtful = (line.get_ydata() for line in curves(figure.axes[0]))
    assert np.isnan(trusted).tolist() == [False, False, True] and doubtful[2] == pytest.approx(10)
    assert "slope is at a bound" in words(figure)


def test_a_time_that_follows_a_variable_is_drawn_along_it():
    given = {"h_1": 4, "mv_1": 1, "cv_1": 0.01, "pressure_1": 50, "time": {"expr": "30 * months"}}
    config = {"model": "settlement", "variables": {"months": [1, 2, 4, 8, 16]}, "parameters": given}
    curves = [
        line for axes in sweep.plot(sweep.run(config), "settlement").axes for line in axes.lines
    ]
    assert [1, 2, 4, 8, 16] in [[*line.get_xdata()] for line in curves]
