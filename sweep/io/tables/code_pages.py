"""The text of a file that may have been saved in a Windows code page."""

import re

from sweep.core.errors import InputError
from sweep.io.tables.notices import notify
from sweep.io.text import decode_unicode

_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19]")


def decode(data: bytes, source: str) -> str:
    """Unicode, or else cp949 or cp1252. A code page is a guess, so the choice is reported."""
    text = decode_unicode(data)
    page = None
    if text is None:
        page = "cp949" if _is_korean(data) else "cp1252"
        text = re.sub(r"\r\n?", "\n", data.decode(page, errors="replace"))
    if _CONTROL.search(text):
        raise InputError(f"{source}: this is not a text file. Save the table as CSV or .xlsx.")
    if page:
        script = "Korean" if page == "cp949" else "Western European"
        notify(
            source,
            f"the file is not Unicode, so it was read as {page} ({script}). "
            "If names look wrong, save it as UTF-8.",
        )
    # DOS programs end a file with Ctrl-Z.
    return text.rstrip("\x1a")


def _is_korean(data: bytes) -> bool:
    """Western text often decodes as cp949 too, but to rare syllables and Chinese characters."""
    try:
        letters = re.findall(r"[^\x00-\x7f]", data.decode("cp949"))[:10_000]
    except UnicodeDecodeError:
        return False
    pairs = (letter.encode("cp949") for letter in letters)
    common = sum(0xA1 <= pair[0] <= 0xC8 and pair[-1] >= 0xA1 for pair in pairs)
    return 2 * common > len(letters)
