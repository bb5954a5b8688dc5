import numpy as np
import pytest

import sweep
from sweep.config.document import read_document, with_settings
from tests.internals import load_sweep

CONFIG = """model = "embankment_widening"
[parameters]
height = 4  # m, 높이
unit_weight = "20 kN/m³"
old_slope_width = 6
added_width = 4
new_slope_width = 6
x = [0, 1]
z = 1
"""


def values(name="x", **changes):
    parameters = {"force": 1, "x": 0, "z": 1} | changes
    return (
        load_sweep({"model": "line_load", "parameters": parameters})
        .study.inputs[name]
        .values.tolist()
    )


@pytest.mark.parametrize(
    ("spec", "expected"),
    [
        ("150 mm", 0.15),
        (["1 ft", 2, "3e2 cm"], [0.3048, 2, 3]),
        ({"start": -0.3, "stop": 0.3, "step": 0.1}, [-0.3, -0.2, -0.1, 0, 0.1, 0.2, 0.3]),
        ({"start": 0.1, "stop": 0.45, "num": 8}, [0.1, 0.15, 0.2, 0.25, 0.3, 0.35, 0.4, 0.45]),
        ({"start": 1, "stop": 0, "step": "-40 cm"}, [1, 0.6, 0.2]),
        ({"start": 1e-3, "stop": 1e2, "num": 6, "scale": "log"}, [1e-3, 1e-2, 0.1, 1, 10, 100]),
        ({"start": 0, "stop": 1, "num": 4}, [0, 1 / 3, 2 / 3, 1]),
        ({"expr": "0.1 * 3 * z + max(0, -force) + sind(30) - sqrt(0.25)"}, 0.3),
        (np.arange(3), [0, 1, 2]),
    ],
)
def test_coordinates_are_the_decimals_that_were_meant(spec, expected):
    assert values(x=spec) == expected


@pytest.mark.parametrize(
    ("text", "unit", "expected"),
    [
        ("10 tf/m^2", "kPa", 98.0665),
        ("500 ksi", "MPa", 3447.3786),
        ("2 m^2/year", "m2/day", 2 / 365.25),
        ("1 kgf/cm2", "kPa", 98.0665),
        ("120 pcf", "kN/m3", 18.850496),
        ("0.5 rad", "degree", 28.647890),
    ],
)
def test_unit_strings(text, unit, expected):
    from sweep.core.units import parse_quantity

    assert parse_quantity(text, unit) == pytest.approx(expected, rel=1e-7)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-16-le"])
@pytest.mark.parametrize("newline", ["\n", "\r\n"])
def test_configs_as_windows_saves_them(tmp_path, encoding, newline):
    (tmp_path / "c.toml").write_bytes(CONFIG.replace("\n", newline).encode(encoding))
    assert load_sweep(tmp_path / "c.toml").resolved["parameters"]["unit_weight"] == 20


@pytest.mark.parametrize(
    ("setting", "cause"),
    [
        ("model=embankment_widning", 'Did you mean "embankment_widening"'),
        (
            "hieght=3",
            'parameters.hieght: embankment_widening has no such parameter. Did you mean "height"',
        ),
        ("paramters.x=1", 'paramters: unknown key. Did you mean "parameters"'),
        ("outputs=sigma_zz", 'Did you mean "sigma_z"'),
        ("outputs=[]", "the list is empty"),
        ("outputs=sigma_y", "parameters.nu: missing. sigma_y needs it"),
        ("derivatives=nu", "has no value"),
        ("precision=half", "precision: should be 'float64' or 'float32'"),
        ("chunks.y=2", "no such axis"),
        ("chunks.x=0", "chunks.x"),
        ("height=4 kPa", "wrong dimension"),
        ("height=4 furlongz", "not a known unit"),
        ("height=1,5 m", "is not a number"),
        ("height=2 m**9**9**9", "not a known unit"),
        ("nu=30 degree", "wrong dimension"),
        ("nu=0.7", "0.7 is out of range: it must be at least 0 and at most 0.5"),
        ("z=[1, -1]", "-1 m is out of range"),
        ("height=nan", "not a finite number"),
        ("x=[0, inf]", "not a finite number"),
        ("height=true", "not a number"),
        ("x=[[1, 2]]", "not a number"),
        ("x=[]", "the list is empty"),
        ('x=[1, "100 cm"]', "1 is duplicated"),
        ("x={start=1, stop=1, num=3}", "duplicated"),
        ("x={start=0, stop=1, step=0}", "the step is zero"),
        ("x={start=0, stop=1, step=-1}", "would be empty"),
        ("x={start=0, stop=1}", "either num or step"),
        ("x={start=0, num=2}", "stop: missing"),
        ("x={start=0, stpo=1, num=2}", 'Did you mean "stop"'),
        ("x={start=0, stop=1, num=2.5}", "num"),
        ('x={start=0, stop=1, num=3, scale="log"}', "above zero"),
        ("x={start=0, stop=1, num=1000000000000}", "past the limit"),
        ("x={start=0, stop=1, step=1e-320}", "past the limit"),
        ('x={expr="2 * x"}', "circular: x -> x"),
        ('x={expr="heigth"}', 'Did you mean "height"'),
        ('x={expr="1 / (z - 1)"}', "not a finite number"),
        ('x={expr="9 ** 9 ** 9"}', "not a finite number"),
        ('z={expr="x - 1"}', "out of range"),
        ("x={expr=\"__import__('os').getcwd()\"}", "holds only numbers"),
        ('x={expr="z.real"}', "holds only numbers"),
        ('x={expr="z ^ 2"}', '"**"'),
        ('x={expr="sin(z)"}', 'Did you mean "sind"'),
        ('x={expr="' + "-" * 200 + '1"}', "nested deeper"),
        ('x={expr="' + "1+" * 5000 + '1"}', "longer than the limit"),
        ("x={uniform=[0, 1]}", "needs a [samples] table"),
        ("x={fit=[0, 1]}", "geosweep fit"),
        ("samples.n=8", "no parameter has a distribution"),
        ("variables.ratio=2", "no expr reads it"),
        ("cases.height=[1, 2]", "given twice"),
        ('reduce.p={max="sigma_z", over="z"}', 'has no axis "z"'),
        ('reduce.p={crossing="sigma_z", over="x"}', "needs a level"),
        ('reduce.height={max="sigma_z", over="x"}', "is taken"),
    ],
    ids=lambda text: text[:30],
)
def test_bad_input_is_refused_before_anything_is_written(geosweep, tmp_path, setting, cause):
    config = tmp_path / "c.toml"
    config.write_text(CONFIG, encoding="utf-8")
    status, out, err = geosweep("run", config, "-o", tmp_path / "cube", "--set", setting)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert str(config) in err and cause in err
    assert list(tmp_path.iterdir()) == [config]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (CONFIG.replace("z = 1", "").encode(), "parameters.z: missing"),
        (CONFIG.replace("[0, 1]", "[0, 1").encode(), "not valid TOML.*line"),
        (CONFIG.encode("cp949"), "Save it as UTF-8"),
        (b"", "model: missing"),
        (b"x = " + b"[" * 5000, "not valid TOML"),
        (b"#" * (4 * 2**20 + 1), "larger than the limit"),
    ],
    ids=range(6),
)
def test_bad_files(tmp_path, content, cause):
    (tmp_path / "c.toml").write_bytes(content)
    with pytest.raises(sweep.InputError, match=cause):
        load_sweep(tmp_path / "c.toml")


def test_a_sweep_past_the_limits_is_refused_at_once(tmp_path):
    axis = {"start": 1, "stop": 2, "num": 100_000}
    config = {"model": "line_load", "parameters": {"force": axis, "x": axis, "z": axis}}
    with pytest.raises(sweep.InputError, match="limit of 10,000,000 chunks"):
        sweep.run(config, tmp_path / "c")
    config["parameters"]["force"] = {"expr": "x * z"}
    with pytest.raises(sweep.InputError, match="past the limit"):
        sweep.run(config)
    config["parameters"]["force"] = 1
    with pytest.raises(sweep.InputError, match="one chunk would take"):
        sweep.run(config | {"chunks": {"x": 100_000, "z": 100_000}}, tmp_path / "c")
    with pytest.raises(sweep.InputError, match="of memory is free"):
        sweep.run(config | {"derivatives": ["x", "z", "force"]})


@pytest.mark.parametrize(
    ("load", "cause"),
    [
        ({"x_1": 0, "q_1": 1, "x_3": 1, "q_3": 1}, "x_2: missing.*without a gap"),
        ({"x_1": 0, "q_1": 1, "x_2": 1}, "q_2: missing"),
        ({"x_1": 1, "q_1": 1, "x_2": 0, "q_2": 1}, "from left to right"),
        ({"x_1": 0, "q_1": 1, "x_999999": 1}, "limit of 200"),
    ],
)
def test_numbered_parameters(load, cause):
    with pytest.raises(sweep.InputError, match=cause):
        sweep.evaluate("strip_load", **load, x=0, z=1)


def test_cases_come_from_a_file_beside_the_config(tmp_path):
    (tmp_path / "fills.csv").write_text(
        "case,Height (cm),added_width,note\nlow,150,4,a\n2',400,5,b\n"
    )
    text = CONFIG.replace("height = 4", "").replace("added_width = 4", "")
    (tmp_path / "c.toml").write_text(text + '[cases]\nfile = "fills.csv"\n', encoding="utf-8")
    with pytest.warns(sweep.SweepWarning, match="note"):
        cube = sweep.run(tmp_path / "c.toml")
    assert cube.sigma_z.dims == ("case", "x")
    assert cube.height.sel(case="low") == 1.5
    assert cube.case.values.tolist() == ["low", "2'"]


def test_cases_must_be_of_equal_length():
    with pytest.raises(sweep.InputError, match=r"cases\.z: has 1 values along"):
        load_sweep({"model": "line_load", "cases": {"force": [1, 2], "z": [1]}})


def test_settings_leave_the_original_alone():
    config = {"model": "line_load", "parameters": {"force": 1}}
    changed = with_settings(read_document(config), ["force=2 kN/m", "samples.n=4"])
    assert changed.content == {**config, "parameters": {"force": "2 kN/m"}, "samples": {"n": 4}}
    assert config["parameters"] == {"force": 1}
