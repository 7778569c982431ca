"""The one place where bytes become text, whatever saved them."""

import codecs
from collections.abc import Iterable, Iterator
from itertools import chain

from certificates.files.streams import joined, peek
from exact.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def _wide_encoding(head: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    even, odd = head[::2].count(0), head[1::2].count(0)
    if 4 * abs(even - odd) > len(head):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _transcoded(stream: Iterator[bytes], encoding: str) -> Iterator[bytes]:
    try:
        for text in codecs.iterdecode(stream, encoding):
            yield text.encode()
    except UnicodeError:
        raise InputError(f"the text is not valid {encoding.upper()}; it may be cut short. Save it as UTF-8") from None


def narrowed(stream: Iterable[bytes]) -> Iterator[bytes]:
    """The text without a byte-order mark, and with ASCII characters as single bytes."""
    head, stream = peek(stream, 256)
    if encoding := _wide_encoding(head):
        stream = _transcoded(stream, encoding)
    elif b"\0" in head:
        raise InputError("this is a binary file of no known kind; save it as CSV, JSON, .npy, Parquet or HDF5")
    return chain([next(stream, b"").removeprefix(codecs.BOM_UTF8)], stream)


def decoded(data: bytes) -> str:
    """The text of some bytes, with plain line ends.

    Only ASCII carries meaning in these files, so any legacy code page reads alike.
    """
    try:
        text = data.decode()
    except UnicodeDecodeError:
        text = data.decode("cp1252", "replace")
    return text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")


def whole_text(stream: Iterable[bytes], most: int) -> str:
    text = decoded(joined(narrowed(stream), most))
    if not text.strip():
        raise InputError("the file is empty")
    return text


def printable(text: str) -> str:
    """The text with control characters spelled out, so that a file cannot drive the terminal."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)
