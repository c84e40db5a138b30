"""Reading a text file in whatever encoding it was saved."""

import codecs
import unicodedata
import warnings
from pathlib import Path

from assess.errors import InputError, InputWarning

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(path: Path) -> str:
    """UTF-8, or what a byte-order mark declares, or else Windows-1252; with Unix line ends."""
    try:
        raw = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {(error.strerror or str(error)).lower()}") from None
    declared = [encoding for mark, encoding in _MARKS if raw.startswith(mark)]
    for encoding in declared[:1] or ["utf-8-sig", "cp1252"]:
        try:
            text = raw.decode(encoding)
        except UnicodeDecodeError:
            continue
        if "\0" not in text:
            if encoding == "cp1252":
                message = f"{path.name}: is not UTF-8, so its names are read as Windows-1252."
                warnings.warn(message, InputWarning, stacklevel=2)
            return unicodedata.normalize("NFC", text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a"))
    raise InputError(f"{path}: is not text in a known encoding. Save it as UTF-8 text or CSV.")


def opening(path: Path) -> str:
    """The start of a file, decoded well enough to tell its format; empty if it cannot be read."""
    try:
        with path.open("rb") as file:
            raw = file.read(1 << 16)
    except OSError:
        return ""
    encoding = next((encoding for mark, encoding in _MARKS if raw.startswith(mark)), "utf-8-sig")
    return raw.decode(encoding, errors="replace").replace("\r\n", "\n").replace("\r", "\n")


def files_in(folder: Path) -> list[Path]:
    """Hidden files and editors' lock files aside; none if the folder cannot be listed."""
    try:
        return sorted(path for path in folder.iterdir() if path.is_file() and not path.name.startswith((".", "~")))
    except OSError:
        return []
