"""The table of fitted values, which `geosweep fit` writes and [cases] reads."""

from typing import TYPE_CHECKING, Any

from sweep.core.variables import CAUTION, STATUS

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

# The columns that mark a table as one of fits.
STATUS_COLUMN, CAUTION_COLUMN = "fit_status", "fit_cautions"


def fit_frame(cube: "xr.Dataset") -> "pd.DataFrame":
    """One row for each fit. What the data gave is marked by a prefix."""
    import pandas as pd

    given = [str(n) for n, c in cube.coords.items() if c.dims == ("group",) and n != "group"]
    statuses, cautions = (cube[name].attrs["flag_meanings"].split() for name in (STATUS, CAUTION))
    columns: dict[str, Any] = {
        "case": cube["group"].values.tolist() if "group" in cube.dims else [1],
        STATUS_COLUMN: [statuses[code] for code in cube[STATUS].values.flat],
        CAUTION_COLUMN: [
            " ".join(name for bit, name in enumerate(cautions) if code >> bit & 1)
            for code in cube[CAUTION].values.reshape(-1).tolist()
        ],
    }
    fitted = cube.attrs["fitted"].split()
    derived = [str(name) for name, array in cube.items() if "expr" in array.attrs]
    errors = [f"{name}_{end}" for name in fitted for end in ("std_error", "low", "high")]
    for name in (*fitted, *derived, "rms", *errors, *sorted(given)):
        header, unit = "data_" * (name in given) + name, cube[name].attrs["units"]
        columns[header if unit == "1" else f"{header} ({unit})"] = cube[name].values.reshape(-1)
    return pd.DataFrame(columns)
