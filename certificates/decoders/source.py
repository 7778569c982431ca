"""The one door to the decoders: recognise a file by its contents."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import IO, TYPE_CHECKING, Any, TypeAlias, TypeVar

from certificates import limits
from certificates.files.documents import json_or_none
from certificates.files.streams import InMemory, Path, blocks, joined, peek, unpacked
from certificates.files.text import decoded, narrowed, whole_text
from exact.errors import InputError, quoted

if TYPE_CHECKING:
    from certificates.decoders.arrays import Array
    from certificates.decoders.frames import Frame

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
        if re.match(r"\s*\{[^\n]*\}[ \t]*\n\s*\{", text):
            # An object in each line is a list of them.
            text = "[" + re.sub(r"\}(?=[ \t]*\n\s*\{)", "},", text) + "]"
        document = json_or_none(text)
        return text if document is None else document


@dataclass(frozen=True)
class Packed:
    """A zlib stream of records, bare or in base64, and still encoded."""

    stream: Iterator[bytes]


@dataclass(frozen=True)
class Sheets:
    """`uncalculated` has a cell for each sheet in which a formula has no value that can be believed."""

    texts: Mapping[str, bytes]
    hidden: frozenset[str]
    uncalculated: Mapping[str, str]

    def pick(self, wanted: str | None) -> tuple[str, bytes]:
        """The sheet of that name, or the only one that is not hidden."""
        visible = {name: text for name, text in self.texts.items() if name not in self.hidden}
        if wanted is None and self.texts and not visible:
            raise InputError(
                f"only the hidden sheet {quoted(next(iter(self.texts)))} holds anything; --sheet can name it"
            )
        name, text = chosen(visible if wanted is None else self.texts, wanted, "sheet")
        if name in self.uncalculated:
            raise InputError(
                f"sheet {quoted(name)}, cell {self.uncalculated[name]}: this formula has not been calculated; "
                "open the workbook in a spreadsheet program, have it calculate, and save it"
            )
        return name, text


@dataclass(frozen=True)
class Variables:
    """Arrays by name. A long one may stay on disk until its rows are sliced."""

    arrays: Mapping[str, Any]


Source: TypeAlias = "Text | Packed | Sheets | Variables | Array | Frame"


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


def _with_vectors(arrays: Mapping[str, Any]) -> Variables:
    """A single row or column is a vector, and in MATLAB's files a single number is stored as one of those."""
    return Variables({name: a.squeeze() if a.ndim > 1 and a.size == max(a.shape) else a for name, a in arrays.items()})


def _container(data: bytes) -> Sheets | Variables:
    from certificates.decoders import containers

    if data.startswith(b"MATLAB"):
        return _with_vectors(containers.mat_variables(data))
    archive = containers.open_zip(data)
    if "[Content_Types].xml" in archive.namelist():
        from certificates.decoders.workbooks import workbook_sheets

        return workbook_sheets(data, archive)
    return _with_vectors(containers.npz_variables(archive))


def _columnar(head: bytes, stream: Iterator[bytes], path: Path | None) -> Frame | Variables:
    """These libraries move about in a file, so one that is compressed or comes from a pipe is copied first."""
    from tempfile import TemporaryFile

    from certificates.decoders import columnar

    file: str | IO[bytes]
    if path is not None and path != "-" and os.path.isfile(path) and next(blocks(path)).startswith(head):
        file = os.path.abspath(path)
    else:
        file = TemporaryFile()  # noqa: SIM115  (it lasts as long as the columns that are read from it)
        file.writelines(stream)
    if head.startswith(b"PAR1"):
        return columnar.parquet_frame(file)
    return _with_vectors(columnar.hdf5_variables(file, is_matlab=head.startswith(b"MATLAB")))


def is_bare_zlib(head: bytes) -> bool:
    return head[:2] in (b"\x78\x01", b"\x78\x9c", b"\x78\xda") or (head[:2] == b"\x78\x5e" and not head.isascii())


def decode(stream: Iterable[bytes], path: Path | None = None) -> Source:
    """`path` is the file that the stream comes from. The stream may be left unread if the file can be opened again."""
    head, stream = peek(unpacked(stream), 128)
    if head.startswith(b"\x93NUMPY"):
        from certificates.decoders.arrays import open_array

        return open_array(stream)
    if head.startswith((b"PAR1\x15", b"\x89HDF\r\n", b"MATLAB 7.3 MAT-file")):
        return _columnar(head, stream, path)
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
    from certificates.decoders.arrays import Array
    from certificates.decoders.columnar import memory_frame

    is_array = hasattr(path.value, "tobytes") and path.value.ndim and not hasattr(path.value, "mask")
    return Array.of(path.value) if is_array else memory_frame(path.value)
