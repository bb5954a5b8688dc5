"""The cells of a column: a selection from those that the file has, which is cheap to make."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from sweep.io.tables.numerals import Cell, Floats, Numeral, cell_text
from sweep.io.tables.pool import Indices, Kind, Mask, Packed, Pool, factorised, pack


@dataclass(frozen=True, eq=False)
class Cells:
    _pool: Pool
    _at: Indices

    @classmethod
    def of(cls, cells: Iterable[Cell] | Floats) -> "Cells":
        """From Python values, or from an array in which NaN is blank."""
        if isinstance(cells, np.ndarray):
            return cls.joined([(bytes(len(cells)), cells)])
        return cls.joined([pack(list(cells))])

    @classmethod
    def joined(cls, parts: Sequence[Packed]) -> "Cells":
        pool = Pool(parts)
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
        codes, distinct = factorised(self.tolist())
        texts = [*map(cell_text, distinct)]
        return [texts[code] for code in codes.tolist()]

    def codes(self) -> Indices:
        """A number for each cell, the same for cells that are the same."""
        if self._pool.stored is None:
            return factorised(self._pool.pick(self._at))[0]
        return factorised(self.tolist())[0]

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
