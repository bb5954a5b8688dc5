"""The cells of a column, packed so that millions take little memory and are parsed in bulk.

Cells that differ only in their digits have one *shape*, such as "-11.111". Each shape is looked at
once, and the figures of all its cells are then converted together.
"""

import re
from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property
from itertools import count
from typing import Any, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from sweep.io.tables.numerals import Floats, Numeral, is_missing, is_word, scan

Mask = NDArray[np.bool_]
Indices = NDArray[np.intp]
Packed = tuple[bytes, Floats | None]

_SHAPE = bytes.maketrans(b"0123456789", b"1" * 10)
# Shapes with many cells are worth array operations of their own, but only so many shapes.
_MANY, _MOST_COMMON = 500, 24
_EXACT_DIGITS = 15
_POWER = re.compile(r"(?<=[a-zA-Z^])1(?=$|[ _/])")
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
    if text.count("\0") >= len(cells):
        text = "\0".join(cell.replace("\0", "\N{REPLACEMENT CHARACTER}") for cell in cells)
    return (text + "\0" * bool(cells)).encode(errors="replace"), stored


class Pool:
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
        codes[rest], shapes = self._shapes(rest)
        codes[rest] += 2
        kinds = [_STORED, _WORD, *(_kind(shape.decode()) for shape in shapes)]
        rest = np.flatnonzero(np.array([kind.exact for kind in kinds])[codes])
        found, texts = factorised(self.pick(rest))
        codes[rest] = found + len(kinds)
        merged, kinds = factorised(kinds + [_kind(text.decode(), exact=True) for text in texts])
        return merged.astype(np.int32)[codes], kinds

    def _shapes(self, at: Indices) -> tuple[Indices, list[bytes]]:
        """For some cells, the index of each one's shape, and the shapes."""
        data, starts = np.frombuffer(self.data, np.uint8), self.bounds[at] + 1
        sizes = self.bounds[at + 1] - starts
        shaped = np.frombuffer(bytearray(self.data.translate(_SHAPE)), np.uint8)
        # A first digit of 0 is kept, since 0.125 cannot be thousands.
        first = starts + ((data[starts] == ord("-")) | (data[starts] == ord("+")))
        shaped[first[data[first] == ord("0")]] = ord("0")
        codes, shapes = np.full(len(at), -1), list[bytes]()
        while len(left := np.flatnonzero(codes < 0)) > _MANY and len(shapes) < _MOST_COMMON:
            size, start = sizes[left[len(left) // 2]], starts[left[len(left) // 2]]
            shapes.append(shaped[start : start + size].tobytes())
            left = left[sizes[left] == size]
            if size:
                windows = sliding_window_view(shaped, size).view(f"S{size}")[:, 0]
                left = left[windows[starts[left]] == shapes[-1]]
            codes[left] = len(shapes) - 1
        if len(left) > _MANY:
            # Serial numbers and the like, such as 3f9a1c7b, would each be a shape of their own.
            turns = np.r_[False, _LETTER[shaped[:-1]] & (shaped[1:] == ord("1"))]
            mixed = np.add.reduceat(turns, self.bounds[:-1], dtype=np.int32)[at[left]] > 2
            mixed &= shaped[starts[left]] - ord("0") < 2
            codes[left[mixed]], left = len(shapes), left[~mixed]
            shapes.append(b"1a1a1a1")
        found, rare = factorised(self.pick(at[left], shaped.tobytes()))
        codes[left] = found + len(shapes)
        return codes, shapes + rare

    def _short_decimals(self, at: Indices, numeral: Numeral, marks: str) -> Floats:
        """Cells of one shape. Digits and power of ten are exact, so the quotient rounds rightly."""
        data, starts = np.frombuffer(self.data, np.uint8), self.bounds[at] + 1 + len(numeral.sign)
        whole = np.zeros(len(at))
        for place, sign in enumerate(numeral.digits):
            if sign.isdigit():
                whole *= 10
                whole += data[place:][starts] - ord("0")
        figure = numeral.digits.replace(numeral.thousands(marks), "").replace(",", ".")
        return whole / float(f"{numeral.sign}1e{len(figure.partition('.')[2])}")

    def figures(self, marks: str) -> Floats:
        """Each cell's number, or NaN. Doubtful `marks` are taken to group thousands."""
        if marks not in self._figures:
            codes, kinds = self.kinds
            exact = [k.numeral.value(marks) if k.exact and k.numeral else np.nan for k in kinds]
            values = np.array(exact)[codes]
            alike, counts = defaultdict(list), np.bincount(codes, minlength=len(kinds))
            for code, kind in enumerate(kinds):
                if not (numeral := kind.numeral) or kind is _STORED or kind.exact:
                    continue
                short = (
                    not numeral.exponent and sum(map(str.isdigit, numeral.digits)) <= _EXACT_DIGITS
                )
                if short and counts[code] > _MANY:
                    at = np.flatnonzero(codes == code)
                    values[at] = self._short_decimals(at, numeral, marks)
                else:
                    alike[numeral.thousands(marks), numeral.tail].append(code)
            for (thousands, tail), members in alike.items():
                at = np.flatnonzero(np.isin(codes, members))
                text = b"\0".join([*self.pick(at), b""]).replace(f"{tail}\0".encode(), b"\0")
                figures = text.replace(thousands.encode(), b"").replace(b",", b".").split(b"\0")
                values[at] = np.fromiter(map(float, figures), float, len(at))
            if self.stored is not None:
                values = np.where(codes == 0, self.stored, values)
            self._figures[marks] = values
        return self._figures[marks]


def factorised(items: list[Any]) -> tuple[Indices, list[Any]]:
    """Each item's index among the distinct ones, and those in the order they come."""
    codes: defaultdict[Any, int] = defaultdict(count().__next__)
    return np.fromiter(map(codes.__getitem__, items), np.intp, len(items)), list(codes)


def _kind(text: str, exact: bool = False) -> Kind:
    """Of a shape, unless `exact`. A shape that hides too much asks for its cells to be exact."""
    numeral = scan(text)
    # A power in a unit, or a leading zero after a sign that is not ASCII, is lost in the shape.
    powered = _POWER.search(text) and scan(_POWER.sub("2", text))
    if not exact and (numeral or powered) and not (numeral and text.isascii()):
        return Kind(exact=True)
    return Kind(numeral, not text, is_missing(text), is_word(text), exact)
