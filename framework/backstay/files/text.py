"""Bytes to text, whatever program saved them."""

import codecs
import re
from contextlib import suppress
from pathlib import Path

from backstay.api.errors import InputError

MAX_MEGABYTES = 64

# UTF-32 comes first because its little-endian mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}
ZIP, OLD_OFFICE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_NOT_TEXT = {
    ZIP: "a workbook, a document or a zip archive",
    OLD_OFFICE: "an Office document",
    b"\x1f\x8b": "a gzip archive",
    b"%PDF-": "a PDF document",
    b"{\\rtf": "a rich text document",
}
_SAVE = "Save it as plain text (a table as CSV), best in UTF-8."
_STRAY_BYTES = {0xDC00 + b: bytes([b]).decode("cp1252", "replace") for b in range(128, 256)}
# Kana and most kanji take two bytes, and the second may be that of a backslash or a bar.
_JAPANESE = re.compile(rb"(?:[\x81-\x9f][\x40-\xfc]){2}")
# Cyrillic words are runs of high bytes. The Polish and Czech letters of code page 1250 would
# be signs such as a superscript one in the middle of a word in code page 1252.
_CYRILLIC = re.compile(rb"(?<![A-Za-z])[\xc0-\xff][\xe0-\xff]{3}")
_CENTRAL = re.compile(rb"[\x8d\x8f\x9d\x9f]|[A-Za-z][\xb3\xb9\xbe\xbf][a-z]|[a-z]\xb9|\x9c\xe6")


def read_text(path: Path | str) -> str:
    """Return a file's text, with line feeds for line ends and no byte-order mark.

    It reads UTF-8, UTF-16, UTF-32 and Windows code pages, and raises `InputError` for a file
    that is missing, is no text or is too large.
    """
    return read_limited(path, MAX_MEGABYTES)


def read_limited(path: Path | str, megabytes: int) -> str:
    """Return the text of a file of at most `megabytes`."""
    return decoded(read_bytes(path, megabytes), path)


def read_bytes(path: Path | str, megabytes: int) -> bytes:
    """Return the content of a file of at most `megabytes`."""
    limit = megabytes * 2**20
    try:
        # A bounded read, as a pipe or a device has no size to ask for.
        with Path(path).open("rb") as file:
            data = file.read(limit + 1)
    except FileNotFoundError:
        raise InputError("there is no such file", path) from None
    except (OSError, ValueError) as error:
        cause = "it is a folder" if Path(path).is_dir() else getattr(error, "strerror", error)
        raise InputError(f"the file cannot be read: {cause}", path) from None
    if len(data) > limit:
        raise InputError(f"the file is larger than the limit of {megabytes} MB", path)
    return data


def decoded(data: bytes, path: Path | str) -> str:
    """Return the text in the content of the file `path`."""
    for signature, kind in _NOT_TEXT.items():
        if data.startswith(signature):
            raise InputError(f"this is {kind}, not plain text. {_SAVE}", path)
    try:
        text = _decode(data)
    except UnicodeDecodeError as error:
        line = data[: error.start].decode(error.encoding, "replace").count("\n") + 1
        cause = f"the text is cut short or is not valid {error.encoding.upper()}. {_SAVE}"
        raise InputError(cause, path, f"line {line}") from None
    # Old DOS programs end a file with Ctrl-Z.
    text = text.lstrip("\ufeff").rstrip("\x1a")
    if "\0" in text:
        raise InputError(f"this is no plain text: it holds zero bytes. {_SAVE}", path)
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _decode(data: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return data.decode(encoding)
    # Digits, separators and Latin letters have a zero high byte in UTF-16.
    start = data[:4096]
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > max(len(start) / 8, 4 * min(even, odd)):
        return data.decode("utf-16-be" if even > odd else "utf-16-le")
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError:
        if data.startswith(codecs.BOM_UTF8):
            raise
    if _JAPANESE.search(data):
        with suppress(UnicodeDecodeError):
            return data.decode("cp932")
    # UTF-8 that another program has added to: more of its letters are valid than are not.
    text = data.decode("utf-8", "surrogateescape")
    stray = len(data) - len(data.decode("utf-8", "ignore").encode())
    if len(data) - len(text) >= stray:
        return text.translate(_STRAY_BYTES)
    return data.decode(_code_page(data[: 2**16]), errors="replace")


def _code_page(data: bytes) -> str:
    """Pick a Windows code page. They agree on digits and signs, so only labels depend on it."""
    if _CYRILLIC.search(data):
        return "cp1251"
    return "cp1250" if _CENTRAL.search(data) else "cp1252"
