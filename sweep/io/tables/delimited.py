"""Text with separators: CSV, TSV, their semicolon and bar forms, and columns aligned by spaces."""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import accumulate, chain, compress, islice

import numpy as np

from sweep.core.errors import InputError
from sweep.io.tables.finding import build_table
from sweep.io.tables.limits import TooLarge, check_size
from sweep.io.tables.notices import notify
from sweep.io.tables.numerals import Cell, cell_text, is_number
from sweep.io.tables.overrides import Overrides
from sweep.io.tables.plain_text import plain_columns
from sweep.io.tables.sheet import BATCH_ROWS, HEAD_ROWS, Batch, Row, batch_of, gather
from sweep.io.tables.table import Table

_SEPARATORS = "\t;|,"
_DECLARED = re.compile(r'"?sep=([\t;|,])"?[\t;|, ]*(?=\n)', re.IGNORECASE)
_INVISIBLE = "\N{ZERO WIDTH SPACE}\N{BYTE ORDER MARK}"
# The apostrophe that keeps exported text from being run as a formula.
_GUARD = re.compile(r"'(?=\s*[-=+@])")
_DATE_OR_STATION = re.compile(r"\d{1,4}([-/.])\d\d?\1\d{2,4}([ T][\d:]+)?|\d+\+\d+(\.\d+)?")
_WORD_AND_UNIT = re.compile(r'"[^"]*"|[(\[][^)\]]*[)\]]|\S+(?: ?[(\[][^)\]]*[)\]])?')
_LETTER = re.compile(r"[^-+.,\d\seE]")
_BLOCK, _LONGEST_LINE = 2**18, 2**21


def read_delimited(text: str, source: str, overrides: Overrides) -> Table:
    """The table in separated text."""
    separator = overrides.separator
    if declared := _DECLARED.match(text):
        separator, text = separator or declared[1], text[declared.end() :]
    separator = separator or find_separator(text)
    sheet = gather(_batches(text, separator, source))
    return build_table(source, replace(sheet, separator=separator), overrides)


def find_separator(text: str) -> str:
    """The separator that leaves the most whole numbers and the fewest broken ones."""

    def score(separator: str) -> tuple[bool, int, int, int]:
        rows: list[Row] = []
        with suppress(InputError):
            rows.extend(islice(split_rows(text[:200_000], separator, ""), HEAD_ROWS))
        cells = [cell_text(cell) for row in rows for cell in row.cells]
        figures = [cell for cell in cells if re.match(r"[-+.]?\d", cell)]
        whole = sum(is_number(cell) or bool(_DATE_OR_STATION.fullmatch(cell)) for cell in figures)
        split = sum(len(row.cells) > 1 for row in rows)
        return split > 0, 2 * whole - len(figures), split, whole

    scores = {separator: score(separator) for separator in _SEPARATORS}
    best = max(scores, key=lambda separator: scores[separator][:3])
    best = best if scores[best][0] else ","
    # Spaces also stand inside cells, so they separate only where nothing else finds the numbers.
    _, balance, _, whole = scores[best]
    return " " if balance <= whole / 2 and score(" ")[1] > max(whole, 1) else best


def split_rows(text: str, separator: str, source: str) -> Iterator[Row]:
    """The rows that are not blank, each numbered by the line on which it starts."""
    for numbers, records in _records(_blocks(text, separator), 0, separator, source, strict=False):
        for number, record in zip(numbers, records, strict=True):
            if any(cells := _cleaned(record)):
                yield Row(number, [*cells])


def _batches(text: str, separator: str, source: str) -> Iterator[Batch]:
    # Some programs leave a blank line after each row.
    parts = (text[at : at + _BLOCK] for at in range(0, len(text), _BLOCK))
    check_size(sum(_count("\n", part) for part in parts) // 2, 0)
    before, blocks = 0, _blocks(text, separator)
    for block in blocks:
        lines = _count("\n", block)
        if '"' in block and _count('"', block) % 2:
            # A quoted cell may run over the end of the block.
            yield from _parsed(chain([block], blocks), before, separator, source)
        elif block.strip(f"{separator}\n"):
            columns = plain_columns(block, lines, separator.replace(" ", "\t"))
            # Rows of empty cells must not count towards the limit.
            if columns and f"\n{separator * (len(columns) - 1)}\n" not in block:
                numbers = np.arange(before + 1, before + lines + 1)
                yield Batch(numbers, np.full(lines, len(columns)), columns)
            else:
                yield from _parsed([block], before, separator, source)
        before += lines


def _count(sign: str, block: str) -> int:
    """Several times as fast as `str.count`."""
    return int(
        np.count_nonzero(np.frombuffer(block.encode(errors="replace"), np.uint8) == ord(sign))
    )


def _parsed(blocks: Iterable[str], before: int, separator: str, source: str) -> Iterator[Batch]:
    for numbers, records in _records(blocks, before, separator, source, strict=True):
        yield batch_of(numbers, records, _cleaned)


def _records(
    blocks: Iterable[str], before: int, separator: str, source: str, strict: bool
) -> Iterator[tuple[list[int], list[list[str]]]]:
    """Rows and their numbers, a few at a time. The blocks come after `before` lines."""
    lines, separator = chain.from_iterable(map(io.StringIO, blocks)), separator.replace(" ", "\t")
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=strict)
    while True:
        line, fault = before + reader.line_num + 1, False
        records: list[list[str]] = []
        try:
            records.extend(islice(reader, BATCH_ROWS))
        except csv.Error:
            fault = True
        numbers: Sequence[int] = range(line, line + len(records) + 1)
        if fault or before + reader.line_num >= numbers[-1]:
            spans = (1 + sum(cell.count("\n") for cell in record) for record in records)
            numbers = [*accumulate(spans, initial=line)]
            for number, record in zip(numbers, records if strict else (), strict=False):
                _report_swallowed_rows(record, separator, f"{source}, row {number}")
        filled = [*map(any, records)]
        yield [*compress(numbers, filled)], [*compress(records, filled)]
        if fault:
            raise InputError(
                f"{source}, row {numbers[-1]}: a quote mark is not closed, or a cell is too long. "
                'Inside quotes, write a quote mark twice ("").'
            )
        if len(records) < BATCH_ROWS:
            return


def _blocks(text: str, separator: str) -> Iterator[str]:
    """Whole lines, a few at a time: StringIO would hold four bytes for every character."""
    # Spaces after a closing quote are harmless, but a strict reader stops at them.
    spaces = re.compile(rf'" +(?=\n|\Z|{re.escape(separator)}(?: *"|[-+ ]*\d))')
    start = 0
    while start < len(text):
        end = text.find("\n", start + _BLOCK) + 1 or len(text)
        if end - start > _LONGEST_LINE:
            raise TooLarge(f"a line is longer than the limit of {_LONGEST_LINE:,} characters.")
        block = text[start:end]
        if separator == " ":
            yield _aligned(block)
        else:
            yield spaces.sub('"', block) if '" ' in block else block
        start = end


def _aligned(block: str) -> str:
    """Lines of aligned columns, with tabs between their cells."""
    if "--" in block or block.encode(errors="replace").translate(None, b"0123456789-+.,eE \n"):
        return "".join(map(_with_tabs, io.StringIO(block)))
    while "  " in block:
        block = block.replace("  ", " ")
    return block.replace("\n ", "\n").replace(" \n", "\n").strip(" ").replace(" ", "\t")


def _with_tabs(line: str) -> str:
    """A line of aligned columns. A header's names may hold single spaces, or have units after."""
    cells = line.split()
    if _LETTER.search(line):
        if not line.strip("-=_+| \t\n"):
            return "\n"
        cells = _WORD_AND_UNIT.findall(line[:10_000]) if len(line) < 10_000 else cells
        wide = re.split(r"\s{2,}|\t", line.strip())
        crowded = any(is_number(cell.partition(" ")[0]) and not is_number(cell) for cell in wide)
        if len(wide) > 1 and not crowded:
            cells = wide
    elif not line.strip("- \n"):
        return "\n"
    return "\t".join(cells) + "\n"


def _report_swallowed_rows(record: list[str], separator: str, place: str) -> None:
    """A pair of ditto marks makes one quoted cell of all the rows between them."""
    if any("\n" in cell and cell.count(separator) >= max(len(record) - 1, 1) for cell in record):
        notify(place, "a quoted cell runs over several lines. If they are rows, delete the quotes.")


def _cleaned(cells: Sequence[str]) -> Sequence[Cell]:
    bare = [*map(str.strip, cells)]
    joined = "".join(bare)
    if not any(sign in joined for sign in f"'{_INVISIBLE}"):
        return bare
    visible = (cell.strip(_INVISIBLE) for cell in bare)
    return [cell[1:] if cell[:1] == "'" and _GUARD.match(cell) else cell for cell in visible]
