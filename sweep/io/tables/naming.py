"""Each column's name and unit, from the rows of a header."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from sweep.io.tables.headers import column_letter, name_key, split_header
from sweep.io.tables.heading import Heading
from sweep.io.tables.sheet import Merge, Row
from sweep.io.tables.unit_names import known_unit, looks_like_unit, plain, stated_unit

# The "mm" of "All sizes in mm", "(mm)" or "Unit: mm".
_MENTION = re.compile(r"(?:^|\bin |[(\[:,] ?)([^\s()\[\],;:]+?)\.?(?=$|[\s)\],;])")
_PARTS = "left|right|mean|average|increment|total|cumulative|links|rechts|mittel|좌|우|평균"


class Title(NamedTuple):
    """What a header says of one column. `Column` describes the fields."""

    header: str
    name: str
    unit: str
    above: str = ""
    alias: str = ""
    conflict: str = ""
    borrowed: bool = False
    nearby: tuple[str, ...] = ()


def name_columns(
    heading: Heading, used: Sequence[int], merges: Sequence[Merge]
) -> tuple[dict[int, Title], bool]:
    """The title of each named column, and whether the upper row had a part in any.

    `used` lists the columns that hold anything under the header.
    """
    if not heading.names.cells:
        addresses = {index: f"column {column_letter(index)}" for index in used}
        return {index: Title(text, text, "") for index, text in addresses.items()}, False
    names, units = (_unmerged(row, merges) for row in (heading.names, heading.units))
    upper = _upper(heading, used, merges)
    counts = Counter(names.values())
    titles, needed = {}, False
    for index in sorted({*heading.names.filled(), *({*names, *upper} & {*used})}):
        own = names.get(index, "").removeprefix("# ")
        over, first, merged = upper.get(index, ("", index, True))
        if not own and first != index and not merged:
            continue
        name, unit = split_header(own or over)
        below = stated_unit(units.get(index, ""))
        if own and over and looks_like_unit(own) and own[0] in "([":
            name, unit, own = split_header(over)[0], stated_unit(own), f"{over} {own}"
        conflict = ""
        if unit and below not in (unit, "1", ""):
            conflict = f'the header says "{unit}" and the units row "{below}"'
        above, upper_unit = split_header(over) if own else ("", "")
        inherited = "" if unit or below else upper_unit
        doubtful = bool(inherited) and not merged and _stem(own) != _stem(names.get(first, ""))
        whole = bool(over) and (counts[own] > 1 or bool(inherited))
        needed |= whole or not own
        header = f"{over} {own}".strip() if whole else own or over
        # A merged cell in a row of units leaves its other cells blank when it is saved as text.
        left = [stated_unit(units[i]) for i in units if i < index and index not in units][-1:]
        unit = unit or below or inherited
        sole = first == index and upper.get(index + 1, ("", -1))[1] != first
        alias = above if inherited and sole else ""
        titles[index] = Title(header, name, unit, above, alias, conflict, doubtful, tuple(left))
    return titles, needed


def mentioned_units(rows: Iterable[Row]) -> tuple[str, ...]:
    """The units that titles and notes speak of."""
    texts = (plain(row.text(index)[:200]) for row in rows for index in row.filled())
    units = (known_unit(word) for text in texts for word in _MENTION.findall(text))
    return tuple(dict.fromkeys(filter(None, units)))


def _unmerged(row: Row, merges: Sequence[Merge]) -> dict[int, str]:
    texts = {index: row.text(index) for index in row.filled()}
    for merge in merges:
        if merge.top == row.number and merge.left in texts:
            texts |= dict.fromkeys(range(merge.left, merge.right + 1), texts[merge.left])
    return texts


def _upper(
    heading: Heading, used: Sequence[int], merges: Sequence[Merge]
) -> dict[int, tuple[str, int, bool]]:
    """Over each column: the upper text, where that is written, and whether it surely reaches."""
    row, filled = heading.upper, heading.upper.filled()
    # A lone cell at the left is the sheet's title.
    if not used or not filled or (len(filled) == 1 and filled[0] <= used[0]):
        return {}
    reach = {merge.left: merge.right for merge in merges if merge.top == row.number}
    found = {}
    for start, following in zip(filled, [*filled[1:], used[-1] + 1], strict=True):
        # With no name under it, a heading is one column's own.
        end = reach.get(start, start if reach or heading.names.at(start) == "" else following - 1)
        for index in range(start, max(start, end) + 1):
            found[index] = row.text(start), start, index == start or start in reach
    return found


def _stem(name: str) -> str:
    """What the names of a set of columns have in common."""
    return re.sub(rf"\d+$|^(.|{_PARTS})$", "", name_key(name))
