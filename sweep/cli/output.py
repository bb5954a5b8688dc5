"""Printing. Results go to stdout; progress and warnings to stderr. Text is never read as markup."""

import json
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from math import isfinite
from typing import Any

_SECONDS_BETWEEN_LINES = 10


def note(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


def print_json(data: Any) -> None:
    """Strict JSON: a number that is not finite becomes null."""
    print(json.dumps(_plain(data), indent=1, allow_nan=False))


def cell(value: Any) -> str:
    """A value as a table shows it: numbers to six digits, and nothing for None."""
    value = value.item() if hasattr(value, "item") else value
    return "" if value is None else f"{value + 0.0:.6g}" if isinstance(value, float) else str(value)


def with_unit(text: str, unit: str, template: str = "{} ({})") -> str:
    return text if unit in ("", "1") else template.format(text, unit)


def print_table(headers: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """Aligned columns that are never wrapped or cut, with numbers to the right."""
    values = [list(row) for row in rows]
    lines = [list(headers), *([cell(value) for value in row] for row in values)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    texts = [any(isinstance(row[i], str) and row[i] for row in values) for i in range(len(widths))]
    for line in lines:
        parts = zip(line, widths, texts, strict=True)
        print("  ".join(c.ljust(w) if text else c.rjust(w) for c, w, text in parts).rstrip())


@contextmanager
def progress_bar(subject: str = "chunks") -> Iterator[Callable[[int, int], None]]:
    """A function of (done, total) that draws a bar on a terminal, or logs a line now and then."""
    if not sys.stderr.isatty():
        last = -float("inf")

        def log(done: int, total: int) -> None:
            nonlocal last
            if done == total or time.monotonic() - last > _SECONDS_BETWEEN_LINES:
                last = time.monotonic()
                note(f"{done:,} of {total:,} {subject} done")

        yield log
        return

    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    with Progress(*columns, console=Console(stderr=True), redirect_stdout=False) as bar:
        task = bar.add_task("Compiling", total=None)
        yield lambda done, total: bar.update(
            task, completed=done, total=total, description=subject.title()
        )


def _plain(data: Any) -> Any:
    data = data.tolist() if hasattr(data, "tolist") else data
    if isinstance(data, Mapping):
        return {str(key): _plain(value) for key, value in data.items()}
    if isinstance(data, list | tuple):
        return [_plain(item) for item in data]
    return None if isinstance(data, float) and not isfinite(data) else data
