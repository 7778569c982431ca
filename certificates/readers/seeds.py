"""The seed of an extractor, in the forms in which sources give their bits."""

import os
import re
import stat
import zlib
from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import Literal, TypeAlias, get_args

import numpy as np

from certificates.files.streams import Path, Reader, blocks, name_of, peek
from certificates.files.text import narrowed
from exact.errors import InputError, located, quoted
from exact.extractors.seeds import SeedTest

SeedFormat: TypeAlias = Literal["raw", "bits", "01", "hex"]
_CONTAINERS = {
    b"\x1f\x8b\x08": "compressed by gzip",
    b"\x28\xb5\x2f\xfd": "compressed by Zstandard",
    b"\xfd7zXZ\0": "compressed by xz",
    b"\x04\x22\x4d\x18": "compressed by LZ4",
    **{b"BZh%d1AY" % level: "compressed by bzip2" for level in range(1, 10)},
    b"PK\x03\x04": "a zip archive",
    b"7z\xbc\xaf": "a 7-Zip archive",
    b"\x93NUMPY": "a NumPy array",
    b"\x89HDF": "an HDF5 file",
    b"PAR1": "a Parquet file",
    b"MATLAB ": "a MATLAB file",
}
_SPACE = b" \t\r\n\x1a"
_DIGITS = {"bits": b"\0\1", "01": b"01", "hex": b"0123456789abcdefABCDEF"}
_WORDS = {"bits": "one bit a byte", "01": "text of the characters 0 and 1", "hex": "text of hex digits"}


def _container(head: bytes) -> str | None:
    if head[:2] in (b"\x78\x01", b"\x78\x5e", b"\x78\x9c", b"\x78\xda"):
        # Two bytes are too few to tell, but random ones do not go on as a zlib stream for long.
        with suppress(zlib.error):
            zlib.decompressobj().decompress(head, 1 << 20)
            return "compressed by zlib"
    return next((kind for start, kind in _CONTAINERS.items() if head.startswith(start)), None)


def _fitting_format(head: bytes) -> str | None:
    if set(head) == {0, 1}:
        return "bits"
    with suppress(InputError):
        text = b"".join(narrowed([head[: len(head) // 4 * 4]])).translate(None, _SPACE)
        return next((name for name in ("01", "hex") if len(set(text)) > 1 and not text.strip(_DIGITS[name])), None)
    return "raw"


def _decoded(stream: Iterable[bytes], form: SeedFormat) -> Iterator[bytes]:
    """Whole bytes, with the first bit most significant. What is left over at the end is dropped."""
    pending, done, each = b"", 0, 2 if form == "hex" else 8
    for block in stream if form == "bits" else narrowed(stream):
        digits = block if form == "bits" else block.translate(None, _SPACE)
        stray = re.search(b"[^" + _DIGITS[form] + b"]", digits)
        pending += digits[: stray.start()] if stray else digits
        end = len(pending) // each * each
        if form == "hex":
            yield bytes.fromhex(pending[:end].decode())
        else:
            yield np.packbits(np.frombuffer(pending, np.uint8, end) & 1).tobytes()
        if stray:
            found = quoted(stray[0].decode("latin-1"))
            raise InputError(f"digit {done + stray.start() + 1} is {found}, so this is not {_WORDS[form]}")
        pending, done = pending[end:], done + len(digits)


class Seed:
    """Reads no more than is asked for, so the file may be a pipe, or a device that never ends."""

    def __init__(self, path: Path, form: SeedFormat = "raw") -> None:
        if form not in get_args(SeedFormat):
            raise InputError(f"unknown seed format {quoted(form)}; choose one of {', '.join(get_args(SeedFormat))}")
        if path != "-" and not os.path.exists(path):
            raise InputError(f"{name_of(path)}: cannot be read, since there is no such file; check the path")
        self.path, self.name, self._form = path, name_of(path), form
        self._reader: Reader | None = None
        self._head = b""

    @property
    def is_device(self) -> bool:
        return self.path != "-" and stat.S_ISCHR(os.stat(self.path).st_mode)

    def _opened(self) -> Iterator[bytes]:
        head, stream = peek(blocks(self.path, live=True), 1 << 16, hasty=True)
        if kind := _container(head):
            raise InputError(f"this is {kind}, and a seed must be the source's own bits; unpack it first")
        self._head = head
        return stream if self._form == "raw" else _decoded(stream, self._form)

    def advice(self) -> str:
        """What to do about a seed that was refused. The format is never changed unasked."""
        fitting = _fitting_format(self._head) if self._head.strip(b"\0") else "raw"
        if fitting in _WORDS and fitting != self._form:
            return f"the file holds {_WORDS[fitting]}, so give --seed-format {fitting}"
        if fitting is None and ord("1") <= max(self._head[3:], default=0) < 128:
            return "it is text, so keep only the digits, or decode its digits to raw bytes"
        if fitting in (None, "raw") and self._form != "raw":
            return "if the file holds raw bytes, give --seed-format raw"
        return "use uniform random bytes"

    def read(self, size: int) -> bytes:
        """The next so many bytes, or fewer if the seed ends."""
        with located(self.name):
            self._reader = self._reader or Reader(self._opened())
            try:
                return self._reader.read(size)
            except InputError as error:
                raise InputError(f"{error}; {self.advice()}") from None


def require_seed_length(held: int, bits: int) -> None:
    if 8 * held < bits:
        raise InputError(f"the seed must have {bits} bits, which is {-(-bits // 8)} bytes, and this has {held} bytes")


def require_seed_file(path: Path, bits: int) -> None:
    """Refuse a file that is too short in any format, before it is read."""
    if path != "-" and os.path.isfile(path) and not _is_container(path):
        with located(name_of(path)):
            require_seed_length(os.path.getsize(path), bits)


def _is_container(path: Path) -> bool:
    return _container(next(blocks(path), b"")) is not None


def read_seed(path: Path, bits: int, form: SeedFormat) -> bytes:
    """The bytes that hold the first so many bits of a uniform seed."""
    source = Seed(path, form)
    seed = source.read(-(-bits // 8))
    with located(source.name):
        require_seed_length(len(seed), bits)
        if fault := SeedTest().fault(seed):
            raise InputError(f"{fault}; {source.advice()}")
    return seed
