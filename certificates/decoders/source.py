"""The one door to the decoders: recognise a file by its contents."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TypeAlias, TypeVar

from certificates import limits
from certificates.files.documents import json_or_none
from certificates.files.streams import joined, peek, unpacked
from certificates.files.text import decoded, narrowed, whole_text
from exact.errors import InputError, quoted

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from certificates.decoders.arrays import Array

T = TypeVar("T")
_BASE64_ZLIB = re.compile(rb"\s*e[AFJN][A-Za-z0-9+/]{8}[A-Za-z0-9+/=\s]*")
_BRACKET = re.compile(rb"\s*[\[{]")
_PYTHON_DICTIONARIES = re.compile(r"\s*\[?\s*\{(?:'[\w +,=-]*'|[\s\d:,{}\[\]])*")


@dataclass(frozen=True)
class Text:
    """Text of any length, whose first 64 KiB are `head`. `from_sheet` text has its numbers in Python's spelling."""

    head: bytes
    stream: Iterator[bytes]
    from_sheet: bool = False

    @property
    def opens_with_bracket(self) -> bool:
        return bool(_BRACKET.match(self.head))

    def whole(self, most: int) -> Any:
        """The JSON document, or else the text itself. Python's print of dictionaries of whole numbers is JSON too."""
        text = whole_text(self.stream, most)
        if len(text) < limits.TABLE_BYTES and _PYTHON_DICTIONARIES.fullmatch(text):
            text = text.replace("'", '"')
        document = json_or_none(text)
        return text if document is None else document


@dataclass(frozen=True)
class Packed:
    """Base64 of a zlib stream, still encoded."""

    stream: Iterator[bytes]


@dataclass(frozen=True)
class Sheets:
    texts: Mapping[str, bytes]


@dataclass(frozen=True)
class Variables:
    arrays: Mapping[str, NDArray[Any]]


Source: TypeAlias = "Text | Packed | Sheets | Variables | Array"


def chosen(named: Mapping[str, T], wanted: str | None, what: str) -> tuple[str, T]:
    """The sheet or variable of that name, or the only one."""
    listing = ", ".join(map(quoted, list(named)[:12]))
    if not named:
        raise InputError(f"the file has no {what} that holds numbers")
    if wanted is None and len(named) > 1:
        raise InputError(f"the file has several {what}s, {listing}; name one with --sheet")
    matches = [name for name in named if wanted in (None, name)] or [
        n for n in named if n.lower() == str(wanted).lower()
    ]
    if len(matches) != 1:
        raise InputError(f"the file has no {what} {quoted(wanted)} that holds numbers; it has {listing}")
    return matches[0], named[matches[0]]


def text_of(stream: Iterable[bytes], *, from_sheet: bool = False, hasty: bool = True) -> Text:
    """Text short enough to be a printout is rid of its decoration."""
    head, stream = peek(stream, hasty=hasty)
    is_json = _BRACKET.match(head) and not head.lstrip().startswith(b"[,")
    if len(head) < limits.LINE_BYTES and not is_json:
        from certificates.decoders.printouts import plain_printout

        text = decoded(head)
        if (plain := plain_printout(text)) != text:
            if hasty:
                # A live stream may only have paused, and a printout must be seen whole.
                return text_of(stream, from_sheet=from_sheet, hasty=False)
            return Text(plain.encode(), iter([plain.encode()]), from_sheet)
    return Text(head, stream, from_sheet)


def _container(data: bytes) -> Sheets | Variables:
    from certificates.decoders import containers

    if data.startswith(b"MATLAB"):
        return Variables(containers.mat_variables(data))
    archive = containers.open_zip(data)
    if "[Content_Types].xml" in archive.namelist():
        return Sheets(containers.workbook_sheets(data, archive))
    return Variables(containers.npz_variables(archive))


def require_no_bare_zlib(head: bytes) -> None:
    if head[:2] in (b"\x78\x01", b"\x78\x9c", b"\x78\xda"):
        raise InputError(
            "this is a bare zlib stream, like CURBy's older laboratory form, which cannot be read without a choice of "
            "pulse slots; convert it to a CSV"
        )


def decode(stream: Iterable[bytes]) -> Source:
    head, stream = peek(unpacked(stream), 128)
    if head.startswith(b"\x93NUMPY"):
        from certificates.decoders.arrays import open_array

        return open_array(stream)
    if head.startswith(b"PK\x03\x04") or re.match(rb"MATLAB \d\.\d MAT-file", head):
        return _container(joined(stream, limits.WHOLE_ARRAY_BYTES))
    if head.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("this is an old or encrypted workbook; save it as .xlsx, or save the sheet as CSV")
    require_no_bare_zlib(head)
    text = text_of(narrowed(stream))
    return Packed(text.stream) if _BASE64_ZLIB.fullmatch(text.head) else text
