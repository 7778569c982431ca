"""Files as streams of blocks, so that memory does not grow with their size."""

import os
import select
import stat
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import nullcontext
from dataclasses import dataclass
from functools import partial
from importlib import import_module
from io import BufferedIOBase, IOBase
from itertools import chain
from typing import Any, TypeAlias, cast

from certificates import limits
from exact import progress as progress_reports
from exact.errors import InputError, LimitError, quoted

Path: TypeAlias = str | os.PathLike[str]
Progress: TypeAlias = progress_reports.Progress
"""Called with what is being done, how much is done, and the total if it is known."""
BLOCK = 1 << 20
_PAUSE_SECONDS = 0.5
_LEAST_HEAD = 128
_UNFINISHED = "the compressed data are truncated, or still being written; let their writer end, or get the file again"


Readable: TypeAlias = Path | Any
"""A path, or in its place a pandas or Polars frame, an array, or a mapping of arrays."""


@dataclass(frozen=True, eq=False)
class InMemory:
    """Stands for a file wherever only its name is needed."""

    value: Any

    def __fspath__(self) -> str:
        return "<data in memory>"


def as_path(source: Readable) -> Path:
    if isinstance(source, str | os.PathLike):
        return source
    if not (isinstance(source, Mapping) or any(hasattr(type(source), name) for name in ("columns", "tobytes"))):
        raise InputError(f"expected a path, a frame, an array or a mapping of arrays, and found {quoted(source)}")
    return InMemory(source)


def as_paths(sources: Sequence[Readable]) -> list[Path]:
    if not isinstance(sources, Sequence) or isinstance(sources, str) or not sources:
        raise InputError("give a list of data files")
    return list(map(as_path, sources))


def name_of(path: Path) -> str:
    return "standard input" if path == "-" else os.fspath(path)


def mode_of(path: Path) -> int:
    """The kind of file, for the tests of `stat`. What is in memory or cannot be looked at passes for a plain one."""
    try:
        return (os.fstat(sys.stdin.fileno()) if path == "-" else os.stat(path)).st_mode
    except (OSError, ValueError, AttributeError):
        return stat.S_IFREG


def is_live(path: Path) -> bool:
    """Whether this is a pipe or a device, whose bytes come as they are made and cannot be read twice."""
    return not (stat.S_ISREG(mode_of(path)) or stat.S_ISDIR(mode_of(path)))


class _Pause(bytes):
    """An empty block, which says that a live stream has nothing more for now."""


def is_ready(file: IOBase, seconds: float) -> bool:
    """Where that cannot be asked, as of a pipe on Windows, a read simply waits."""
    try:
        return bool(select.select([file], [], [], seconds)[0])
    except (OSError, ValueError):
        return True


def _arrivals(file: BufferedIOBase) -> Iterator[bytes]:
    """What has arrived, without waiting for a whole block."""
    while True:
        while not is_ready(file, _PAUSE_SECONDS):
            yield _Pause()
        block = more = file.read1(BLOCK)
        while more and len(block) < BLOCK and sys.platform != "win32" and is_ready(file, 0):
            block += (more := file.read1(BLOCK))
        if block:
            yield block
        if not more:
            return


def blocks(path: Path, progress: Progress | None = None, *, live: bool = False) -> Iterator[bytes]:
    """The bytes of a file, or of standard input for "-". A `live` stream is passed on as it arrives."""
    if path == "-" and sys.stdin is None:
        raise InputError("cannot be read: it is closed")
    try:
        with nullcontext(sys.stdin.buffer) if path == "-" else open(path, "rb") as file:
            done, total = 0, None if path == "-" else os.fstat(file.fileno()).st_size or None
            # A plain read of a pipe that another program has made non-blocking would end at its first pause.
            pieces = _arrivals(cast(BufferedIOBase, file)) if is_live(path) else iter(partial(file.read, BLOCK), b"")
            for block in pieces if live else filter(None, pieces):
                done += len(block)
                if progress:
                    progress(name_of(path), done, total)
                yield block
    except (OSError, ValueError) as error:
        raise InputError(f"cannot be read: {getattr(error, 'strerror', None) or error}; check the path") from None


class Reader:
    """Takes a stream apart into pieces of any size."""

    def __init__(self, stream: Iterable[bytes]) -> None:
        self._stream, self._held = iter(stream), bytearray()

    def read(self, size: int) -> bytes:
        """So many bytes, or fewer at the end."""
        while len(self._held) < size and (block := next(self._stream, None)) is not None:
            self._held += block
        piece = bytes(self._held[:size])
        del self._held[:size]
        return piece


def tapped(stream: Iterable[bytes], tap: Callable[[bytes], object]) -> Iterator[bytes]:
    for block in stream:
        tap(block)
        yield block


def peek(
    stream: Iterable[bytes], size: int = limits.LINE_BYTES, *, hasty: bool = False, whole_blocks: bool = False
) -> tuple[bytes, Iterator[bytes]]:
    """The first `size` bytes, and the whole stream still.

    If `hasty`, fewer do once a live stream pauses. With `whole_blocks`, all that came with them are given too.
    """
    stream, head = iter(stream), b""
    while len(head) < size and (block := next(stream, None)) is not None:
        head += block
        if hasty and isinstance(block, _Pause) and len(head) >= _LEAST_HEAD:
            break
    return head if whole_blocks else head[:size], chain([head], stream)


def joined(stream: Iterable[bytes], most: int) -> bytes:
    parts, size = [], 0
    for block in stream:
        parts.append(block)
        size += len(block)
        if size > most:
            raise LimitError(f"the file is past the limit of {most >> 20} MiB for its kind")
    return b"".join(parts)


def _inflated(stream: Iterable[bytes], gzip: bool) -> Iterator[bytes]:
    from zlib_ng import zlib_ng

    window = 31 if gzip else 15
    inflater = zlib_ng.decompressobj(window)
    for block in stream:
        if not block:
            yield block
        piece = b""
        while block or (len(piece) == BLOCK and not inflater.eof):
            if inflater.eof:
                if not gzip:
                    raise InputError("there are stray bytes after the compressed data; get the file again")
                inflater = zlib_ng.decompressobj(window)
            try:
                piece = inflater.decompress(block, BLOCK)
            except zlib_ng.error as error:  # type: ignore[misc]  # the stub does not declare it an exception
                raise InputError(f"the compressed data are corrupt ({error}); get the file again") from None
            block = inflater.unused_data if inflater.eof else inflater.unconsumed_tail
            yield piece
    if not inflater.eof:
        raise InputError(_UNFINISHED)


def _in_frames(stream: Iterable[bytes], start: Callable[[], Any], fault: type[Exception]) -> Iterator[bytes]:
    """Decompress any number of Zstandard frames or xz streams."""
    frame = start()
    for block in stream:
        if not block:
            yield block
        while block or not (frame.eof or frame.needs_input):
            frame = start() if frame.eof else frame
            try:
                yield frame.decompress(block, BLOCK)
            except fault as error:
                raise InputError(f"the compressed data are corrupt ({error}); get the file again") from None
            block = frame.unused_data if frame.eof else b""
    if not frame.eof:
        raise InputError(_UNFINISHED)


def _bounded(pieces: Iterable[bytes]) -> Iterator[bytes]:
    size = 0
    for piece in pieces:
        size += len(piece)
        if size > limits.DECOMPRESSED_BYTES:
            raise LimitError(f"the data decompress past the limit of {limits.DECOMPRESSED_BYTES >> 30} GiB; split them")
        yield piece


def inflated(stream: Iterable[bytes], *, gzip: bool) -> Iterator[bytes]:
    """Decompress one zlib stream, or any number of gzip members."""
    return _bounded(_inflated(stream, gzip))


def unpacked(stream: Iterable[bytes]) -> Iterator[bytes]:
    """The contents of a file, whether or not it is compressed by gzip, xz or Zstandard."""
    head, stream = peek(stream, 4)
    if head == b"\x28\xb5\x2f\xfd":
        zstd = import_module("compression.zstd" if sys.version_info >= (3, 14) else "backports.zstd")
        return _bounded(_in_frames(stream, zstd.ZstdDecompressor, zstd.ZstdError))
    if head == b"\xfd7zX":
        import lzma

        return _bounded(_in_frames(stream, partial(lzma.LZMADecompressor, memlimit=1 << 29), lzma.LZMAError))
    return inflated(stream, gzip=True) if head.startswith(b"\x1f\x8b") else stream
