import subprocess
import sys

import pytest

from sweep.core.errors import InputError
from sweep.core.units import WORDS, conversion_factor
from sweep.io.tables import read_table
from sweep.io.tables.unit_names import _DECIMAL_MULTIPLES, unit_factor


@pytest.fixture
def headed(tmp_path):
    def read(*headers, value="150"):
        path = tmp_path / "t.tsv"
        path.write_text("\t".join(headers) + "\n" + "\t".join([value] * len(headers)), "utf-8")
        return read_table(path)

    return read


@pytest.mark.parametrize(
    ("header", "name", "unit", "expected"),
    [
        ("E_1", "E_1", "MPa", 150),
        ("e_1 (MPa)", "E_1", "MPa", 150),
        ("E_1_GPa", "E_1", "MPa", 150_000),
        ("E1 [kPa]", "E_1", "MPa", 0.15),
        ("e_1_mpa", "E_1", "MPa", 150),
        ("h1_mm", "h_1", "m", 0.15),
        ("H 1, CM", "h_1", "m", 1.5),
        ("LOAD_KN", "load", "kN", 150),
        ("load_k_n", "load", "N", 150_000),
        ("Pressure M Pa", "pressure", "kPa", 150_000),
        ("Load (K N)", "load", "N", 150_000),
        ("Load in N", "load", "kN", 0.15),
        ("Load / MN", "load", "kN", 150_000),
        ("p [tf/m2]", "p", "kPa", 1470.9975),
        ("p (kgf/cm²)", "p", "kPa", 14709.975),
        ("Unit Weight KN M3", "unit_weight", "kN/m3", 150),
        ("cv_m2_per_day", "cv", "m2/day", 150),
        ("u_z (\N{MICRO SIGN}m)", "u_z", "mm", 0.15),
        ("u_z_mils", "u_z", "mm", 3.81),
        ("침하량\uff08㎜\uff09", "침하량", "m", 0.15),
        ("time_h", "time", "day", 6.25),
        ("consolidation (%)", "consolidation", "1", 1.5),
        ("\N{GREEK SMALL LETTER NU} [-]", "nu", "1", 150),
        ("theta (°)", "theta", "degree", 150),
    ],
)
def test_a_header_gives_the_name_and_the_unit(headed, header, name, unit, expected):
    assert headed(header, "other").find(name).numbers(unit).tolist() == [expected]


NAMES = """x x_1 x_12 x_1_2 K0 k0_1 K0c load load_x_1 old_slope_width slope_width unit_weight unit
h h_1 E E_s E_1 e_1 sigma sigma_n sigma_h x_min q q_bar depth depth_a c c'""".split()  # noqa: SIM905


def test_no_name_is_taken_for_another(headed):
    table = headed(*NAMES)
    assert [(table.find(name).header, table.find(name).unit) for name in NAMES] == [
        (name, "") for name in NAMES
    ]
    for name in set(NAMES) - {"E_1", "e_1"}:
        assert headed(*(other for other in NAMES if other != name)).find(name) is None


def test_an_exact_name_is_preferred(headed):
    table = headed("e_1", "E_1 (MPa)")
    assert [table.find(name).header for name in ("E_1", "e_1")] == ["E_1 (MPa)", "e_1"]


@pytest.mark.parametrize("headers", [("h_1", "h_1"), ("h1_mm", "H1 (m)"), ("h_1_mm", "h_1_m")])
def test_two_equal_matches_are_refused(headed, headers):
    with pytest.raises(InputError, match='could each be "h_1"'):
        headed(*headers).find("h_1")


def test_a_missing_column_is_refused_with_the_nearest(headed):
    with pytest.raises(InputError, match='Did you mean "height"'):
        headed("height", "z").require("hieght")


@pytest.mark.parametrize(
    ("header", "unit", "message"),
    [
        ("load_t", "kN", '"tf" for tonne-force'),
        ("load (Tonnes)", "kN", '"tf" for tonne-force'),
        ("load [t/m2]", "kPa", '"tf" for tonne-force'),
        ("load (kg/cm2)", "kPa", '"kgf"'),
        ("load (kg)", "m", "wrong dimension"),
        ("load_mm", "kN", "wrong dimension"),
        ("load (applied)", "kN", "not a known unit"),
        ("load", "kN", r'unit is not stated.*"load \(kN\)"'),
    ],
)
def test_a_unit_is_never_guessed(headed, header, unit, message):
    with pytest.raises(InputError, match=rf"t\.tsv, column .*{message}"):
        headed(header, "z").find("load").numbers(unit, measured=True)


def test_the_short_cuts_agree_with_pint():
    for sizes in _DECIMAL_MULTIPLES:
        for source in sizes:
            for target in sizes:
                assert unit_factor(source, target) == conversion_factor(source, target)


def test_every_unit_of_the_vocabulary_has_a_known_dimension():
    def converts(unit, target):
        try:
            return conversion_factor(unit, target) > 0
        except InputError:
            return False

    targets = ("m", "N", "Pa", "N/m3", "kg", "s", "rad", "1", "K")
    assert [u for u in WORDS.values() if not any(converts(u, t) for t in targets)] == []


def test_reading_a_metric_csv_loads_no_heavy_library(tmp_path):
    path = tmp_path / "t.csv"
    path.write_text("h_mm\n150\n")
    script = (
        "import sys, pathlib, sweep.io.tables.export, sweep.analysis.plate_test;"
        f"sweep.io.tables.read_table(pathlib.Path({str(path)!r})).find('h').numbers('m');"
        "print({'jax', 'pandas', 'pint', 'openpyxl', 'python_ags4', 'xarray'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "set()"
