"""One known test, laid out in seeded random combinations of the habits of field sheets."""

import random

import numpy as np
import pytest

import sweep
from sweep import InputError
from sweep.analysis import FIT
from tests.sweep.io.tables.advice import said
from tests.sweep.io.tables.sheets import WORKBOOKS, Page, save

DIAMETER = 0.3
# Two loadings in kN, and settlements in mm. The second test of a sheet settles twice as much.
FORCE = np.array([0, 6, 12, 18, 24, 30, 15, 0, 8, 16, 24])
SETTLEMENT = np.array([0, 0.46, 0.98, 1.52, 2.1, 2.74, 2.3, 1.3, 1.62, 1.96, 2.34])
AREA = np.pi * DIAMETER**2 / 4

LOADS = ["Load", "Force", "Load F", "Applied load", "Last", "하중", "Test load", "Load, P"]
PRESSURES = ["Pressure", "Stress", "Normalspannung", "Pressure p", "하중강도"]
SETTLEMENTS = ["Settlement", "Settlement s", "Setzung s", "침하량", "Deflection", "s", "Dial"]
FORCE_UNITS = {"kN": 1, "N": 1000, "tf": 1 / 9.80665, "lbf": 224.80894, "kip": 0.22480894}
PRESSURE_UNITS = {"kPa": 1, "MN/m²": 1e-3, "tsf": 1 / 95.760518, "psi": 0.14503774}
LENGTH_UNITS = {"mm": 1, "0.01 mm": 100, "1/100 mm": 100, "cm": 0.1, "in": 1 / 25.4, "µm": 1000}
TITLES = [
    [["Plate load test"]],
    [["Project", "A96"], ["Operator", "Kim"], []],
    [["Job", "Depth (m)", "Plate (mm)"], [2231, 1.5, 300], []],
    [["Site:", "North", "Level:", 12.5], ["Job:", 2231, "Weather:", "dry"], []],
]
FOOTERS = [[["Note: rain", "stopped early"]], [[], ["Checked by", "AB"]], [[], ["Ev1:", 34.5]]]


def moduli(scale):
    """E*, Ev1 and Ev2 by their definitions."""
    force, pressure, settlement = FORCE[1:6], FORCE / AREA, scale * SETTLEMENT
    curves = (np.polyfit(pressure[part], settlement[part], 2) for part in (np.s_[1:6], np.s_[7:]))
    strain = [0.75 * DIAMETER / (a1 + a2 * pressure.max()) for a2, a1, _ in curves]
    return [force @ force / (force @ settlement[1:6]) / DIAMETER, *strain]


class Habits:
    """A sheet of one or two tests. `scales` are their settlements over those of the known test."""

    def __init__(self, seed):
        self.random = draw = random.Random(seed)
        self.suffix = draw.choice([".csv", ".csv", ".txt", *WORKBOOKS])
        self.several = draw.choice(["", "", "", "named", "labelled", "stacked", "beside"])
        self.scales = [1, 2] if self.several else [1]
        self.readings = draw.choice(["one", "one", "gauges", "steps", "both", "lever"])
        self.style = draw.choice(["brackets", "brackets", "under", "above", "format", "merged"])
        pressure = self.often()
        self.load = draw.choice(PRESSURES if pressure else LOADS)
        self.load_unit, factor = draw.choice(
            [*(PRESSURE_UNITS if pressure else FORCE_UNITS).items()]
        )
        self.loads = FORCE * factor / (AREA if pressure else 1)
        self.unit, self.factor = draw.choice([*LENGTH_UNITS.items()])
        self.name = draw.choice(SETTLEMENTS)
        self.stages, self.timed = self.often(), self.often() and self.readings in ("one", "gauges")
        self.sign = draw.choice([1, 1, 1, -1])
        if self.style == "format" and (self.suffix not in WORKBOOKS or self.unit[0].isdigit()):
            self.style = "brackets"

    def often(self):
        return self.random.random() < 0.3

    def save(self, folder):
        draw, page = self.random, Page([])
        page.rows += draw.choice(TITLES) if self.often() else []
        blocks = [self.block(number, scale) for number, scale in enumerate(self.scales, 1)]
        names = blocks[0][0]
        if self.several == "beside":
            names = names * 2
            blocks = [(names, [a + b for a, b in zip(blocks[0][1], blocks[1][1], strict=True)])]
        for number, (_, rows) in enumerate(blocks, 1):
            if self.several == "stacked":
                page.rows += [[], [f"Test {number}"]]
            if number == 1 or self.several == "stacked":
                self.add_header(page, names)
            if self.suffix in WORKBOOKS and self.often():
                page.hidden.add(len(page.rows) + 3)
                rows.insert(3, [77.0] * len(names))
            page.rows += rows
        if self.stages and not self.several and self.often():
            numbers = np.array([r[1:] for r in blocks[0][1] if r[1] != 77 and "" not in r], object)
            if all(isinstance(value, float) and value != -999 for value in numbers.flat):
                page.rows += [["Max", *numbers.max(0)], ["Average", *numbers.mean(0)]]
        page.rows += draw.choice(FOOTERS) if self.often() else []
        separator, decimal = draw.choice([",.", ";,", "\t.", "\t,", "|."])
        encoding = draw.choice(["utf-8", "utf-8-sig", "utf-16"])
        return save(folder / f"t{self.suffix}", page, separator, decimal, encoding)

    def block(self, number, scale):
        """The name and unit of each column, and the rows."""
        settlement = self.sign * scale * SETTLEMENT
        dial = self.random.choice([0, 0, 8.0, 20.0])
        steps = np.diff(settlement, prepend=0)
        lengths = {
            "one": {self.name: settlement + dial},
            "gauges": {"Gauge 1": 0.9 * settlement + dial, "Gauge 2": 1.1 * settlement + 1},
            "steps": {"Settlement increment": steps},
            "both": {"Settlement": steps, "Cumulative settlement": settlement},
            "lever": {"Dial": settlement / 2 + dial, "s": settlement},
        }[self.readings]
        names = [(self.load, self.load_unit), *((name, self.unit) for name in lengths)]
        columns = [self.loads, *(values * self.factor for values in lengths.values())]
        rows = [
            [round(float(value), 7) + 0.0 for value in row] for row in zip(*columns, strict=True)
        ]
        if self.stages:
            names = [("Stage", ""), *names]
            rows = [[stage, *row] for stage, row in enumerate(rows)]
        if self.timed:
            # An early reading of one stage was lost.
            codes = ["#N/A", "-", "", "n/a"] + [-999.0] * (self.sign > 0 and self.factor <= 1)
            rows.insert(4, [*rows[4][:-1], self.random.choice(codes)])
        if self.several in ("named", "labelled"):
            title = "Point" if self.several == "named" else "Lot"
            names, once = [(title, ""), *names], self.name < "S"
            rows = [["" if once and i else f"P{number}", *row] for i, row in enumerate(rows)]
        return names, rows

    def add_header(self, page, names):
        plain, units = ([*each] for each in zip(*names, strict=True))
        bracketed = [f"{name} ({unit})" if unit else name for name, unit in names]
        if self.style == "merged" and self.readings == "gauges":
            top = len(page.rows)
            upper = {"Gauge 1": f"Settlement ({self.unit})", "Gauge 2": ""}
            page.rows.append([upper.get(n, b) for n, b in zip(plain, bracketed, strict=True)])
            page.rows.append([name if name in upper else "" for name in plain])
            page.merges += [(top, top, c, c + 1) for c, n in enumerate(plain) if n == "Gauge 1"]
        elif self.style == "format":
            page.rows.append(plain)
            page.formats = {c: unit for c, unit in enumerate(units) if unit}
        else:
            layouts = {"under": [plain, units], "above": [units, plain]}
            page.rows += layouts.get(self.style, [bracketed])


def outcomes(seeds, folder, read, right):
    """Checks each sheet that is read, and returns the refusals of the others."""
    refusals = []
    for seed in seeds:
        habits = Habits(seed)
        try:
            with said():
                found = read(habits.save(folder))
        except InputError as error:
            refusals.append(f"seed {seed}: {error}")
            continue
        expected = np.array([right(scale) for scale in habits.scales])
        assert found == pytest.approx(expected, rel=1e-4), f"seed {seed}"
    return refusals


def assert_only_true_doubts(refusals, count):
    assert [text for text in refusals if "decimal or thousands" not in text] == []
    assert len(refusals) <= 0.02 * count


def test_the_plate_command_gives_the_known_moduli(tmp_path):
    def read(path):
        result = sweep.plate_test(path, diameter=DIAMETER)
        return np.column_stack([result[name] for name in ("composite_modulus", "Ev1", "Ev2")])

    assert_only_true_doubts(outcomes(range(400), tmp_path, read, moduli), 400)


def test_a_fit_reads_the_same_first_loadings(tmp_path):
    def read(path):
        parameters = {"E_1": {"fit": [1, 500]}, "nu_1": 0.3, "diameter": DIAMETER}
        data = {"file": path, "observed": "settlement", "group": "test", "first_loading": True}
        problem = FIT.load({"model": "plate", "parameters": parameters, "data": data}).problem
        settlement = problem.readings.observed[..., 0]
        return np.hstack(
            [settlement, np.broadcast_to(problem.known["force"].values, settlement.shape)]
        )

    def right(scale):
        return [*scale * SETTLEMENT[1:6], *FORCE[1:6]]

    assert_only_true_doubts(outcomes(range(1000, 1100), tmp_path, read, right), 100)
