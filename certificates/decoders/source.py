"""The one door to the decoders: recognise a file by its contents."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import IO, TYPE_CHECKING, Any, TypeAlias

from certificates import limits
from certificates.decoders.parts import Sheets, Variables
from certificates.files.documents import json_or_none
from certificates.files.streams import InMemory, Path, blocks, joined, peek, unpacked
from certificates.files.text import decoded, narrowed, whole_text
from exact.errors import InputError, argument

if TYPE_CHECKING:
    from certificates.decoders.arrays import Array
    from certificates.decoders.frames import Frame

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
        if re.match(r"\s*\{[^\n]*\}[ \t]*\n\s*\{", text):
            # An object in each line is a list of them.
            text = "[" + re.sub(r"\}(?=[ \t]*\n\s*\{)", "},", text) + "]"
        document = json_or_none(text)
        return text if document is None else document


@dataclass(frozen=True)
class Packed:
    """A zlib stream of records, bare or in base64, and still encoded."""

    stream: Iterator[bytes]


Part: TypeAlias = "Text | Packed | Array | Frame"
Source: TypeAlias = "Part | Sheets | Variables"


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
        return containers.mat_variables(data)
    archive = containers.open_zip(data)
    if "[Content_Types].xml" in archive.namelist():
        from certificates.decoders.workbooks import workbook_sheets

        return workbook_sheets(data, archive)
    return containers.npz_variables(archive)


def _seekable(head: bytes, stream: Iterator[bytes], path: Path | None) -> str | IO[bytes]:
    """Some libraries move about in a file, so one that is compressed or comes from a pipe is copied first."""
    from tempfile import TemporaryFile

    if path is not None and path != "-" and os.path.isfile(path) and next(blocks(path)).startswith(head):
        return os.path.abspath(path)
    file = TemporaryFile()  # noqa: SIM115  (it lasts as long as the columns that are read from it)
    file.writelines(stream)
    file.flush()
    return file


def _is_hdf5(head: bytes) -> bool:
    """A block of the user's own may come first, whose size is a power of 2."""
    return any(head.startswith(b"\x89HDF\r\n", start) for start in (0, *(1 << n for n in range(9, 21))))


def is_bare_zlib(head: bytes) -> bool:
    return head[:2] in (b"\x78\x01", b"\x78\x9c", b"\x78\xda") or (head[:2] == b"\x78\x5e" and not head.isascii())


def decode(stream: Iterable[bytes], path: Path | None = None) -> Source:
    """Recognise the contents of a stream.

    `path` is the file that the stream comes from. The stream may be left unread if the file can be opened again.
    """
    start, stream = peek(unpacked(stream), 128, whole_blocks=True)
    head = start[:128]
    if head.startswith(b"\x93NUMPY"):
        from certificates.decoders.arrays import open_array

        return open_array(stream).numeric()
    if head == b"PAR1" or head.startswith((b"PAR1\x15", b"ARROW1\0")):
        from certificates.decoders import arrow

        return (arrow.parquet_frame if head.startswith(b"P") else arrow.feather_frame)(_seekable(head, stream, path))
    if _is_hdf5(start) or head.startswith(b"MATLAB 7.3 MAT-file"):
        from certificates.decoders.hdf5 import hdf5_variables

        return hdf5_variables(_seekable(head, stream, path), is_matlab=head.startswith(b"MATLAB"))
    if head.startswith(b"PK\x03\x04") or re.match(rb"MATLAB \d\.\d MAT-file", head):
        return _container(joined(stream, limits.WHOLE_ARRAY_BYTES))
    if head.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("this is an old or encrypted workbook; save it as .xlsx, or save the sheet as CSV")
    if is_bare_zlib(head):
        return Packed(stream)
    text = text_of(narrowed(stream))
    return Packed(text.stream) if _BASE64_ZLIB.fullmatch(text.head) else text


def decode_file(path: Path) -> Source:
    """A file, or what a caller has given in its place."""
    if not isinstance(path, InMemory):
        return decode(blocks(path), path)
    from certificates.decoders.memory import from_memory

    return from_memory(path.value)


def part_of(source: Source, wanted: str | None, *, is_order_stated: bool) -> tuple[Part, str | None]:
    """The sheet or variable of that name, or the only one, and what to call it. Any other source is its own part."""
    if not isinstance(source, Sheets | Variables):
        return source, None
    name, part = source.pick(wanted)
    if isinstance(part, bytes):
        return text_of([part], from_sheet=True), name
    from certificates.decoders.arrays import Array
    from certificates.decoders.stored import Stored

    if isinstance(part, Stored) and part.unread_labels and not is_order_stated:
        raise InputError(
            f"{name} has labels in {part.unread_labels}, which pefcert cannot apply; "
            f"say what they mean with {argument('layout')} or {argument('columns')}"
        )
    return Array.of(part) if isinstance(part, Stored) else part, name
