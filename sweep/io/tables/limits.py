"""Limits on the size of a table."""

from sweep.core.errors import InputError

MAX_FILE_BYTES = 64 * 2**20
MAX_UNPACKED_BYTES = 256 * 2**20
MAX_CELLS = 5_000_000
MAX_AGS_ROWS = 50_000
SHEET_ROWS = 1_048_576
SHEET_COLUMNS = 16_384
# The sheet on which an exported workbook has its model and inputs.
INPUTS_SHEET = "geosweep inputs"
SHEET_CELL_LENGTH = 32_767


class TooLarge(InputError):
    """A table beyond a limit. The message does not name the file."""


def check_size(rows: int, columns: int) -> None:
    """Refuse a table that is, or has grown, too large."""
    if rows > SHEET_ROWS or columns > SHEET_COLUMNS or rows * columns > MAX_CELLS:
        raise TooLarge(
            f"the table is over the limit of {MAX_CELLS:,} cells, {SHEET_ROWS:,} rows or "
            f"{SHEET_COLUMNS:,} columns. Split it into several files."
        )
