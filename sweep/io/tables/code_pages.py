"""The text of a file that may have been saved in a Windows code page."""

import re
from itertools import islice

from sweep.core.errors import InputError
from sweep.io.tables.notices import notify, quoted
from sweep.io.tables.overrides import Overrides
from sweep.io.text import decode_unicode, plain_lines

_CONTROL = [*map(chr, (*range(0x09), *range(0x0E, 0x1A)))]


def decode(data: bytes, source: str, overrides: Overrides) -> str:
    """Unicode, or else cp949 or cp1252. A code page is a guess, so the choice is reported."""
    page = None
    if overrides.encoding:
        text: str | None = _stated(data, source, overrides.encoding)
    else:
        text = decode_unicode(data)
    if text is None:
        page = "cp949" if _is_korean(data) else "cp1252"
        text = plain_lines(data.decode(page, errors="replace"))
    if any(control in text for control in _CONTROL):
        raise InputError(f"{source}: this is not a text file. Save the table as CSV or .xlsx.")
    if page:
        script = "Korean" if page == "cp949" else "Western European"
        notify(
            source,
            f"the file is not Unicode, so it was read as {page} ({script}). If names look wrong, "
            f"{overrides.add('encoding', 'cp1250')}, with the file's own code page.",
        )
    # DOS programs end a file with Ctrl-Z.
    return text.rstrip("\x1a")


def _stated(data: bytes, source: str, encoding: str) -> str:
    try:
        return plain_lines(data.decode(encoding))
    except LookupError:
        fault = 'is no encoding. Give one such as "utf-8" or "cp1252"'
    except ValueError:
        fault = "is not this file's encoding"
    raise InputError(f"{source}: {quoted(encoding)} {fault}.")


def _is_korean(data: bytes) -> bool:
    """Western text often decodes as cp949 too, but to rare syllables and Chinese characters."""
    try:
        text = data.decode("cp949")
    except UnicodeDecodeError:
        return False
    letters = [match[0] for match in islice(re.finditer(r"[^\x00-\x7f]", text), 10_000)]
    pairs = (letter.encode("cp949") for letter in letters)
    common = sum(0xA1 <= pair[0] <= 0xC8 and pair[-1] >= 0xA1 for pair in pairs)
    return 2 * common > len(letters)
