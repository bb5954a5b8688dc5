"""The table of fitted values, which `geosweep fit` writes and [cases] reads."""

from typing import TYPE_CHECKING, Any

from sweep.core.variables import CAUTION, STATUS, flag_words

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

# The columns that mark a table as one of fits.
STATUS_COLUMN, CAUTION_COLUMN = "fit_status", "fit_cautions"
# The dimension of a posterior's draws.
DRAW = "draw"


def draws_name(parameter: str) -> str:
    return f"{parameter}_draws"


def fit_column(cube: "xr.Dataset", name: str) -> Any:
    """A variable with one row for each fit, whether or not the cube has groups."""
    values = cube.variables[name].values
    return values if "group" in cube.dims else values[None]


def derived_names(cube: "xr.Dataset") -> list[str]:
    """The parameters that exprs derive from the fitted ones."""
    return [str(name) for name in cube.data_vars if "expr" in cube.variables[name].attrs]


def fit_frame(cube: "xr.Dataset") -> "pd.DataFrame":
    """One row for each fit. What the data gave is marked by a prefix."""
    import pandas as pd

    given = [str(n) for n, c in cube.coords.items() if c.dims == ("group",) and n != "group"]
    columns: dict[str, Any] = {
        "case": cube["group"].values.tolist() if "group" in cube.dims else [1],
        STATUS_COLUMN: flag_words(cube[STATUS].attrs, cube[STATUS].values),
        CAUTION_COLUMN: flag_words(cube[CAUTION].attrs, cube[CAUTION].values),
    }
    fitted = cube.attrs["fitted"].split()
    errors = [f"{name}_{end}" for name in fitted for end in ("std_error", "low", "high")]
    checks = ["effective_draws", "log_evidence"] * (DRAW in cube.dims)
    for name in (*fitted, *derived_names(cube), "rms", *errors, *checks, *sorted(given)):
        header, unit = "data_" * (name in given) + name, cube[name].attrs["units"]
        columns[header if unit == "1" else f"{header} ({unit})"] = cube[name].values.reshape(-1)
    return pd.DataFrame(columns)
