"""Printing. Results go to stdout; progress and warnings to stderr. Text is never read as markup."""

import io
import json
import re
import shlex
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from math import isfinite
from typing import Any

_SECONDS_BETWEEN_LINES = 10
# What a terminal would obey, and what would turn the line round.
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]")
# What bash, PowerShell and cmd.exe all take as it stands, and what one reads even in double quotes.
_BARE = re.compile(r"[\w./:=+-]+", re.ASCII)
_ACTIVE = re.compile(r"[\"$`%!\u201c-\u201e]|\\\\|\\$")


def write_any_letter() -> None:
    """Windows gives redirected output a code page that lacks most letters, so that gets UTF-8."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            encoding = stream.encoding if stream.isatty() else "utf-8"
            stream.reconfigure(encoding=encoding, errors="backslashreplace")


def harmless(text: str) -> str:
    r"""A user's text on one line, with any terminal code spelt out, like \x1b."""
    return _CONTROL.sub(lambda found: ascii(found[0])[1:-1], text)


def is_quotable(word: str) -> bool:
    """Whether one spelling of an argument serves bash, PowerShell and cmd.exe."""
    return not (_ACTIVE.search(word) or _CONTROL.search(word))


def command_line(words: Iterable[str]) -> str:
    """A command to paste into any of those shells, or failing that, into this system's own."""

    def quoted(word: str) -> str:
        if _BARE.fullmatch(word):
            return word
        return f'"{word}"' if is_quotable(word) or sys.platform == "win32" else shlex.quote(word)

    return harmless(" ".join(map(quoted, words)))


def print_next(cube: str, command: Iterable[str]) -> None:
    """How to see a stored cube, and a command that asks something of it."""
    viewer = "report" if "://" in cube else "serve"
    print(f"\nTo see it: {command_line(['geosweep', viewer, cube])}")
    print(f"Next: {command_line(command)}")


def note(message: str) -> None:
    print(*map(harmless, message.split("\n")), sep="\n", file=sys.stderr, flush=True)


def print_json(data: Any) -> None:
    """Strict JSON: a number that is not finite becomes null."""
    print(_json(data))


def print_json_list(parts: Iterable[list[Any]]) -> None:
    """`print_json` of one long list, without holding it."""
    begun = False
    for part in filter(None, parts):
        print("," if begun else "[", _json(part)[1:-2], sep="", end="")
        begun = True
    print("\n]" if begun else "[]")


def cell(value: Any) -> str:
    """A value as a table shows it: numbers to six digits, and nothing for None."""
    value = value.item() if hasattr(value, "item") else value
    if isinstance(value, float):
        return f"{value + 0.0:.6g}"
    return "" if value is None else harmless(str(value))


def with_unit(text: str, unit: str, template: str = "{} ({})") -> str:
    return text if unit in ("", "1") else template.format(text, unit)


def print_table(headers: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """Aligned columns that are never wrapped or cut, with numbers to the right."""
    values = [list(row) for row in rows]
    lines = [[*map(harmless, headers)], *([cell(value) for value in row] for row in values)]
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


def _json(data: Any) -> str:
    return json.dumps(_plain(data), indent=1, allow_nan=False)


def _plain(data: Any) -> Any:
    data = data.tolist() if hasattr(data, "tolist") else data
    if isinstance(data, Mapping):
        return {str(key): _plain(value) for key, value in data.items()}
    if isinstance(data, list | tuple):
        return [_plain(item) for item in data]
    return None if isinstance(data, float) and not isfinite(data) else data
