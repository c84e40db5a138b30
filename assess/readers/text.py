"""Reading a text file in whatever encoding it was saved."""

import codecs
import os
import re
import unicodedata
import warnings
from pathlib import Path

from assess.errors import InputError, InputWarning, printable, require
from assess.readers.limits import MAX_BYTES

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# East Asian keyboards type wide letters, digits and brackets.
_NARROW = {wide: wide - 0xFEE0 for wide in range(0xFF01, 0xFF5F)}


def read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            size = os.fstat(file.fileno()).st_size
            raw = b"" if size > MAX_BYTES else file.read(size or MAX_BYTES + 1)
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be read: {(getattr(error, 'strerror', '') or str(error)).lower()}") from None
    require(max(size, len(raw)) <= MAX_BYTES, f"{path}: is over {MAX_BYTES / 1e6:g} MB, which is the most for a file")
    return raw


def first_bytes(path: Path, count: int) -> bytes:
    """Empty if it is not a file that can be read."""
    try:
        if not path.is_file():
            return b""
        with path.open("rb") as file:
            return file.read(count)
    except OSError:
        return b""


def is_packed(raw: bytes) -> bool:
    """Whether it starts as a workbook does: as a zip archive, or as an older Office file."""
    return raw.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


def read_text(path: Path) -> str:
    """UTF-8, UTF-16, or else Windows-1252; with Unix line ends, and nothing that a terminal would obey."""
    raw = read_bytes(path)
    require(not is_packed(raw), f"{path}: is a workbook or an archive, but a text file is needed here")
    for encoding in [wide] if (wide := _wide_encoding(raw)) else ["utf-8", "cp1252"]:
        try:
            text = raw.removeprefix(codecs.BOM_UTF8).decode(encoding)
        except UnicodeDecodeError:
            continue
        if "\0" not in text:
            if encoding == "cp1252":
                message = f"{path.name}: is not UTF-8, so its names are read as Windows-1252."
                warnings.warn(printable(message), InputWarning, stacklevel=2)
            return _plain(text)
    raise InputError(f"{path}: is not text in a known encoding. Save it as UTF-8 text or CSV.")


def opening(path: Path) -> str:
    """The start of a file, decoded well enough to tell its format; empty if it cannot be read."""
    raw = first_bytes(path, 1 << 16)
    return _plain(raw.decode(_wide_encoding(raw) or "utf-8", errors="replace"))


def tidy(cell: str) -> str:
    """On one line, with single spaces."""
    return " ".join((cell if cell.isascii() and cell.isprintable() else _plain(cell).translate(_NARROW)).split())


def _wide_encoding(raw: bytes) -> str | None:
    """With no byte-order mark, UTF-16 shows by a zero beside each Latin letter."""
    if marked := next((encoding for mark, encoding in _MARKS if raw.startswith(mark)), None):
        return marked
    even, odd = raw[:200:2], raw[1:200:2]
    for encoding, low, high in (("utf-16-le", even, odd), ("utf-16-be", odd, even)):
        if high.count(0) > len(high) / 2 and not low.count(0):
            return encoding
    return None


def _plain(text: str) -> str:
    text = re.sub("[\u200b\ufeff]", "", text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a"))
    return unicodedata.normalize("NFC", printable(re.sub("[\f\v]", " ", text)))


def files_in(folder: Path) -> list[Path]:
    """Hidden files and editors' lock files aside; none if the folder cannot be listed."""
    try:
        return sorted(path for path in folder.iterdir() if path.is_file() and not path.name.startswith((".", "~")))
    except (OSError, ValueError):
        return []
