import json
from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy.stats import spearmanr

import sweep
from sweep import InputError, SweepWarning

A, B = np.random.default_rng(0).uniform(1, 2, (2, 60))
RUNS = pd.DataFrame({"run": range(60), "E (MPa)": A, "Fill height (m)": B, "s (mm)": B**2 / A})


@pytest.mark.parametrize("form", ["frame", "dict", ".csv", ".xlsx"])
def test_a_table_of_samples_gives_its_rank_correlations(tmp_path, form):
    source = {"frame": RUNS, "dict": RUNS.to_dict("list")}.get(form, tmp_path / f"t{form}")
    if form.startswith("."):
        (RUNS.to_csv if form == ".csv" else RUNS.to_excel)(source, index=False)
    result = sweep.sensitivity(source, "s")
    found = result.s_rank_correlation.sel(parameter=["E", "Fill_height"]).values
    assert found == pytest.approx([spearmanr(column, B**2 / A).statistic for column in (A, B)])
    assert json.loads(result.attrs["unused_columns"]) == ["run"]


def test_a_table_of_every_combination_is_decomposed_exactly(geosweep, tmp_path):
    rows = [(x, b, x + 2 * b) for x, b in product([1, 2, 3], repeat=2)]
    pd.DataFrame(rows, columns=["x", "b", "y"]).sample(frac=1, random_state=0).to_csv(
        tmp_path / "t.csv", index=False
    )
    ended = geosweep("sensitivity", tmp_path / "t.csv", "y", "--json")
    found = json.loads(ended.out)
    shares = {row["parameter"]: row["total_order"] for row in found["outputs"]["y"]["ranking"]}
    assert shares == pytest.approx({"b": 0.8, "x": 0.2})
    assert found["columns"] == {"inputs": ["x", "b"], "outputs": ["y"]}


def test_a_failed_run_is_left_out_and_counted():
    runs = RUNS.assign(**{"s (mm)": np.where(RUNS.run == 3, -9999, RUNS["s (mm)"])})
    with pytest.warns(SweepWarning, match="logger's code|1 of 60"):
        result = sweep.sensitivity(runs, "s", over="E")
    assert (result.s_failed.item(), result.parameter.values.tolist()) == (1, ["E"])


@pytest.mark.parametrize(
    ("source", "options", "message"),
    [
        (RUNS, {}, 'say which of the columns .* variables="s \\(mm\\)"'),
        (RUNS, {"variables": "w"}, 'no column "w"'),
        (RUNS, {"variables": "s", "over": "s"}, "as an input and as an output"),
        (RUNS, {"variables": "s", "method": "grid"}, "every combination"),
        (RUNS[:3], {"variables": "s"}, "4 rows or more"),
        ("absent.csv", {"variables": "s"}, "no such file"),
        ([1, 2], {}, "not a list"),
    ],
)
def test_refusals(source, options, message):
    with pytest.raises(InputError, match=message):
        sweep.sensitivity(source, **options)
