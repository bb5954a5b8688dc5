"""Opening a workbook, and choosing the sheet that holds the table."""

import io
from zipfile import ZipFile

from sweep.core.errors import InputError, listing, located, suggest
from sweep.io.tables.finding import build_table
from sweep.io.tables.limits import INPUTS_SHEET, MAX_UNPACKED_BYTES, TooLarge
from sweep.io.tables.notices import notify, printable, quoted
from sweep.io.tables.overrides import Overrides
from sweep.io.tables.sheet import Sheet
from sweep.io.tables.table import Table
from sweep.io.tables.workbooks.book import Book

ZIP, OLD_OFFICE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_BLOCK_OF_NUMBERS = (True, True, True)


def read_workbook(data: bytes, source: str, overrides: Overrides) -> Table:
    """The table on the sheet that was named, or on the first visible one that has any."""
    with located(source):
        try:
            title, sheet, others = _choose(_open(data), overrides.sheet)
        except (InputError, MemoryError, KeyboardInterrupt, SystemExit):
            raise
        # A damaged file may provoke anything in a reader, even a panic, which is no Exception.
        except BaseException:
            kinds = "an .xlsx or .ods" if data.startswith(ZIP) else "an old .xls"
            raise InputError(
                f"this is not {kinds} workbook, or it is damaged or has a password. "
                "Save it again as .xlsx or CSV."
            ) from None
    if others:
        notify(
            source,
            f"read the sheet {quoted(title)}, and skipped {listing(map(quoted, others))}. "
            f"For another, {printable(overrides.add('sheet', others[0]))}.",
        )
    named = others or overrides.sheet is not None
    return build_table(f"{source}, sheet {quoted(title)}" if named else source, sheet, overrides)


def _open(data: bytes) -> Book:
    if data.startswith(OLD_OFFICE):
        from sweep.io.tables.workbooks.xls import Xls

        return Xls(data)
    archive = ZipFile(io.BytesIO(data))
    if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
        raise InputError(
            f"the workbook unpacks to more than the limit of {MAX_UNPACKED_BYTES >> 20} MiB. "
            "Save the one sheet as CSV."
        )
    if "content.xml" in archive.namelist():
        from sweep.io.tables.workbooks.ods import Ods

        return Ods(archive)
    from sweep.io.tables.workbooks.xlsx import Xlsx

    return Xlsx(data, archive)


def _choose(book: Book, wanted: str | None) -> tuple[str, Sheet, list[str]]:
    """The chosen sheet and its title, and the other sheets that hold numbers."""
    if wanted is not None:
        for title in book.visible:
            if title.casefold() == wanted.casefold():
                return title, book.read(title), []
        hint = printable(suggest(wanted, book.visible))
        raise InputError(f"there is no sheet {quoted(wanted)}. {hint}")
    ranks: dict[str, tuple[bool, bool, bool]] = {}
    titles = [title for title, shown in book.visible.items() if shown]
    for title in [title for title in titles if title != INPUTS_SHEET] or titles:
        try:
            ranks[title] = _rank(sheet := book.read(title))
        except TooLarge:
            if _BLOCK_OF_NUMBERS not in ranks.values():
                raise
            ranks[title] = _BLOCK_OF_NUMBERS
        if max(ranks, key=ranks.__getitem__) == title:
            chosen = title, sheet
    return *chosen, [other for other, rank in ranks.items() if rank[1] and other != chosen[0]]


def _rank(sheet: Sheet) -> tuple[bool, bool, bool]:
    """Whether a sheet has a block of numbers, any numbers, and anything at all."""
    counts = [len(row.numeric()) for row in sheet.rows()]
    return sum(count > 1 for count in counts) > 1, any(counts), bool(counts)
