"""A unit means the same in a config and in a table."""

import pytest

from sweep import InputError, SweepWarning
from sweep.core.units import parse_quantity
from sweep.io.tables import read_table


@pytest.fixture(params=["config", "table"])
def five(request, tmp_path):
    def converted(written, unit):
        if request.param == "config":
            return parse_quantity(f"5 {'x ' * written[0].isdigit()}{written}", unit)
        (tmp_path / "t.tsv").write_text(f"a ({written})\tb\n5\t1\n", encoding="utf-8")
        return read_table(tmp_path / "t.tsv").columns[0].numbers(unit).item()

    return converted


@pytest.mark.parametrize(
    ("written", "unit", "one"),
    [
        *(
            (scaled, "mm", 0.01)
            for scaled in ("0.01 mm", "0,01mm", "1/100 mm", "10^-2 mm", "mm/100")
        ),
        ("mil", "mm", 0.0254),
        ("tsf", "kPa", 95.760518),
        ("tonf", "kN", 9.80665),
        ("short_ton_force", "kN", 8.896443),
        ("KN/M2", "kPa", 1),
        ("microns", "mm", 0.001),
    ],
)
def test_a_unit_has_one_size(five, written, unit, one):
    assert five(written, unit) == pytest.approx(5 * one)


def test_ton_force_is_the_short_ton_and_says_so(five):
    with pytest.warns(SweepWarning, match="US short ton"):
        assert five("ton_force", "kN") == pytest.approx(5 * 8.896443)


@pytest.mark.parametrize(
    ("written", "unit", "advice"),
    [
        ("ton/ft2", "kPa", '"tsf"'),
        ("tons/ft^2", "kPa", '"tsf"'),
        ("t", "kN", '"tf"'),
        ("lb", "kN", '"lbf"'),
    ],
)
def test_a_mass_is_refused_with_the_force_that_it_stands_for(five, written, unit, advice):
    with pytest.raises(InputError, match=f"is a mass.* Write {advice}"):
        five(written, unit)


@pytest.mark.parametrize("text", ["1 1/10 in", "1 500 mm", "5 0.01 mm"])
def test_two_numbers_in_a_row_are_not_multiplied(text):
    with pytest.raises(InputError, match="is not a number"):
        parse_quantity(text, "m")
