"""What geosweep raises and warns with, and the wording that its refusals share."""

import difflib
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager


class InputError(ValueError):
    """A refused input. The message names the place, the cause and what to do. Exit status 2."""


class RunError(RuntimeError):
    """A run that could not finish. Whatever it stored is kept. Exit status 1."""


class SweepWarning(UserWarning):
    """A result that stands, but needs the user's attention."""


@contextmanager
def located(place: object) -> Iterator[None]:
    """Put `place` (a file, key or row) in front of any refusal raised inside."""
    try:
        yield
    except InputError as error:
        if not place:
            raise
        raise InputError(f"{place}: {error}") from None


@contextmanager
def in_kernel(subject: str, where: Callable[[], str] = str) -> Iterator[None]:
    """Report what a kernel raises as a `RunError`, with any words on `where` it did."""
    try:
        yield
    except (InputError, RunError):
        raise
    except Exception as error:
        raise RunError(f"{subject} raised {type(error).__name__}: {error}{where()}") from error


def suggest(name: str, known: Iterable[str]) -> str:
    """A sentence naming the nearest of `known`, or all of them where none is near."""
    folded = {candidate.lower(): candidate for candidate in known}
    nearest = difflib.get_close_matches(name.lower()[:100], folded, n=1)
    if nearest:
        return f'Did you mean "{folded[nearest[0]]}"?'
    return f"Choose from: {listing(folded.values())}." if folded else "There are none."


def listing(items: Iterable[object], most: int = 40) -> str:
    """Items separated by commas, cut short after `most`."""
    texts = [str(item).replace("\n", r"\n") for item in items]
    return ", ".join(texts[:most]) + (f" and {len(texts) - most} more" if len(texts) > most else "")
