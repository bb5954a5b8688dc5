"""The cells of a column, packed so that millions take little memory and are parsed in bulk.

Cells that differ only in their digits have one *shape*, such as "-11.111". Each shape is looked at
once, and the figures of all its cells are then converted together.
"""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import count
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sweep.io.tables.numerals import Cell, Floats, Numeral, cell_text, is_missing, is_word, scan

Mask = NDArray[np.bool_]
Indices = NDArray[np.intp]
Packed = tuple[bytes, Floats | None]

# A first digit of 0 is kept, since 0.125 cannot be thousands. It is set aside as \x01 meanwhile.
_SHAPE = bytes.maketrans(b"0123456789\x01", b"11111111110")
_POWER = re.compile(r"(?<=[a-df-zA-DF-Z^])1")
# First bytes of letters: ASCII, other alphabets, and Hangul.
_LETTER = np.zeros(256, bool)
_LETTER[[*range(65, 91), *range(97, 123), *range(0xC3, 0xE1), *range(0xEA, 0xEE)]] = True
_LONGEST_BLANK = len("null")


class Kind(NamedTuple):
    """What some cells have in common. Unless it is `exact`, the numeral's digits are a shape."""

    numeral: Numeral | None = None
    empty: bool = False
    blank: bool = False
    word: bool = False
    exact: bool = False


_STORED, _WORD = Kind(Numeral("", "", "", "", "")), Kind(word=True)


def pack(cells: Sequence[Any]) -> Packed:
    """The texts, each followed by a zero byte, and the stored numbers if there are any."""
    stored = None
    try:
        text = "\0".join(cells)
    except TypeError:
        stored = np.array([np.nan if isinstance(cell, str) else cell for cell in cells], float)
        cells = [cell if isinstance(cell, str) else "" for cell in cells]
        text = "\0".join(cells)
    if "\x01" in text or text.count("\0") >= len(cells):
        text = "\0".join(re.sub("[\0\x01]", "\N{REPLACEMENT CHARACTER}", cell) for cell in cells)
    return (text + "\0" * bool(cells)).encode(errors="replace"), stored


class _Pool:
    """The cells of a column as the file has them. `stored` is NaN where a cell is text."""

    def __init__(self, parts: Sequence[Packed]) -> None:
        self.data = b"".join([b"\0", *(text for text, _ in parts)])
        self.bounds = np.flatnonzero(np.frombuffer(self.data, np.uint8) == 0)
        self.stored: Floats | None = None
        if any(stored is not None for _, stored in parts):
            filled = (np.full(t.count(0), np.nan) if s is None else s for t, s in parts)
            self.stored = np.concatenate([*filled])
        self._figures: dict[str, Floats] = {}

    def __len__(self) -> int:
        return len(self.bounds) - 1

    def pick(self, at: Indices, data: bytes | None = None) -> list[bytes]:
        """The text of some cells, from `data` if that has been translated."""
        data = data or self.data
        if 8 * len(at) < len(self):
            spans = zip(self.bounds[at].tolist(), self.bounds[at + 1].tolist(), strict=True)
            return [data[start + 1 : end] for start, end in spans]
        picked: list[bytes] = np.array(data.split(b"\0"), object)[at + 1].tolist()
        return picked

    @cached_property
    def kinds(self) -> tuple[NDArray[np.int32], list[Kind]]:
        """Each cell's index in a list of kinds."""
        first = np.frombuffer(self.data, np.uint8)[self.bounds[:-1] + 1]
        codes = (_LETTER[first] & (np.diff(self.bounds) > _LONGEST_BLANK + 1)).astype(np.int32)
        rest = np.flatnonzero((codes == 0) & (self.stored is None or np.isnan(self.stored)))
        shaped = self.data
        for start in (b"\0", b"\0-", b"\0+"):
            shaped = shaped.replace(start + b"0", start + b"\x01")
        found, shapes = _factorised(self.pick(rest, shaped.translate(_SHAPE)))
        kinds = [_STORED, _WORD, *(_kind(shape.decode()) for shape in shapes)]
        codes[rest] = found + 2
        rest = np.flatnonzero(np.array([kind.exact for kind in kinds])[codes])
        found, texts = _factorised(self.pick(rest))
        codes[rest] = found + len(kinds)
        return codes, kinds + [_kind(text.decode(), exact=True) for text in texts]

    def figures(self, marks: str) -> Floats:
        """Each cell's number, or NaN. Doubtful `marks` are taken to group thousands."""
        if marks not in self._figures:
            codes, kinds = self.kinds
            exact = [k.numeral.value(marks) if k.exact and k.numeral else np.nan for k in kinds]
            values = np.array(exact)[codes]
            alike = defaultdict(list)
            for code, kind in enumerate(kinds):
                if kind.numeral and kind is not _STORED and not kind.exact:
                    alike[kind.numeral.thousands(marks), kind.numeral.tail].append(code)
            for (thousands, tail), members in alike.items():
                at = np.flatnonzero(np.isin(codes, members))
                text = b"\0".join([*self.pick(at), b""]).replace(f"{tail}\0".encode(), b"\0")
                figures = text.replace(thousands.encode(), b"").replace(b",", b".").split(b"\0")
                values[at] = np.fromiter(map(float, figures), float, len(at))
            if self.stored is not None:
                values = np.where(codes == 0, self.stored, values)
            self._figures[marks] = values
        return self._figures[marks]


@dataclass(frozen=True, eq=False)
class Cells:
    """A selection of a column's cells."""

    _pool: _Pool
    _at: Indices

    @classmethod
    def of(cls, cells: Iterable[Cell] | Floats) -> "Cells":
        """From Python values, or from an array in which NaN is blank."""
        if isinstance(cells, np.ndarray):
            return cls.joined([(bytes(len(cells)), cells)])
        return cls.joined([pack(list(cells))])

    @classmethod
    def joined(cls, parts: Sequence[Packed]) -> "Cells":
        pool = _Pool(parts)
        return cls(pool, np.arange(len(pool)))

    def __len__(self) -> int:
        return len(self._at)

    def __getitem__(self, index: int) -> Cell:
        return self.take(np.array([index])).tolist()[0]

    def take(self, which: Indices | Mask | slice) -> "Cells":
        return Cells(self._pool, self._at[which])

    def tolist(self) -> list[Cell]:
        cells: list[Cell] = [*map(bytes.decode, self._pool.pick(self._at))]
        if self._pool.stored is None:
            return cells
        stored = self._pool.stored[self._at].tolist()
        return [text if n != n else n for text, n in zip(cells, stored, strict=True)]

    def texts(self) -> list[str]:
        if self._pool.stored is None:
            return [*map(bytes.decode, self._pool.pick(self._at))]
        return [*map(cell_text, self.tolist())]

    def codes(self) -> Indices:
        """A number for each cell, the same for cells that are the same."""
        if self._pool.stored is None:
            return _factorised(self._pool.pick(self._at))[0]
        return _factorised(self.tolist())[0]

    def where(self, test: Callable[[Kind], object]) -> Mask:
        """Which cells are of a kind that passes `test`."""
        codes, kinds = self._pool.kinds
        passed: Mask = np.array([bool(test(kind)) for kind in kinds])[codes[self._at]]
        return passed

    def empty(self) -> Mask:
        empty: Mask = np.diff(self._pool.bounds) == 1
        if self._pool.stored is not None:
            empty &= np.isnan(self._pool.stored)
        return empty[self._at]

    def numeric(self) -> Mask:
        return self.where(lambda kind: kind.numeral)

    def numerals(self) -> list[Numeral]:
        """One of each way in which the cells write a number."""
        codes, kinds = self._pool.kinds
        present = np.flatnonzero(np.bincount(codes[self._at])).tolist()
        return [numeral for code in present if (numeral := kinds[code].numeral)]

    def figures(self, marks: str = "") -> Floats:
        """Each cell's number, or NaN. Doubtful `marks` are taken to group thousands."""
        return self._pool.figures(marks)[self._at]

    def matching(self, pattern: str) -> Mask:
        """Which texts are wholly matched by `pattern`, in which ASCII letters have no case."""
        search = re.compile(rb"\0(?:%b)(?=\0)" % pattern.encode(), re.IGNORECASE)
        starts = np.fromiter((match.start() for match in search.finditer(self._pool.data)), int)
        found = np.zeros(len(self._pool), bool)
        found[np.searchsorted(self._pool.bounds, starts)] = True
        return found[self._at]


def _factorised(items: list[Any]) -> tuple[Indices, list[Any]]:
    """Each item's index among the distinct ones, and those in the order they come."""
    codes: defaultdict[Any, int] = defaultdict(count().__next__)
    return np.fromiter(map(codes.__getitem__, items), np.intp, len(items)), list(codes)


def _kind(text: str, exact: bool = False) -> Kind:
    """Of a shape, unless `exact`. A shape that hides too much asks for its cells to be exact."""
    numeral = scan(text)
    # A power in a unit, or a leading zero after a sign that is not ASCII, is lost in the shape.
    if not exact and (numeral or scan(_POWER.sub("2", text))) and not (numeral and text.isascii()):
        return Kind(exact=True)
    return Kind(numeral, not text, is_missing(text), is_word(text), exact)
