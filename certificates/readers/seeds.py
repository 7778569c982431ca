"""The seed of an extractor, in the forms in which sources give their bits."""

import os
import re
import stat
import zlib
from collections.abc import Iterable
from contextlib import closing, suppress
from typing import Literal, TypeAlias, get_args

import numpy as np

from certificates.files.output import is_same_file
from certificates.files.streams import BLOCK, Path, blocks, is_live, mode_of, name_of, peek
from certificates.files.tap import Tap
from certificates.files.text import narrowed
from exact.errors import InputError, argument, located, quoted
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
_ENCODING_MARKS = b"\0\xef\xbb\xbf\xfe\xff"
"""What a byte-order mark, UTF-16 or UTF-32 adds to digits."""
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


def _decoded(digits: bytes, form: SeedFormat) -> bytes:
    """Whole bytes, with the first bit most significant. What is left over at the end is dropped."""
    if form == "hex":
        return bytes.fromhex(digits[: len(digits) // 2 * 2].decode())
    return np.packbits(np.frombuffer(digits, np.uint8, len(digits) // 8 * 8) & 1).tobytes()


class Seed:
    """Reads exactly what is asked for, so the file may be a pipe, or a device that never ends.

    If it is `patient`, it waits for the next writer of a named pipe.
    """

    def __init__(self, path: Path, form: SeedFormat = "raw", *, patient: bool = False) -> None:
        if form not in get_args(SeedFormat):
            raise InputError(f"unknown seed format {quoted(form)}; choose one of {', '.join(get_args(SeedFormat))}")
        if path != "-" and not os.path.exists(path):
            raise InputError(f"{name_of(path)}: cannot be read, since there is no such file; check the path")
        self.name, self._path, self._form = name_of(path), path, form
        self.is_live = is_live(path)
        self.is_pipe = self.is_live and not stat.S_ISCHR(mode_of(path))
        with located(self.name):
            self._tap = Tap(path, patient=patient)
        self._head = self._held = b""
        self._digits = self.position = 0
        """`position` counts the bytes that were handed out."""

    def advice(self) -> str:
        """What to do about a seed that was refused. The format is never changed unasked."""
        fitting = _fitting_format(self._head) if self._head.strip(b"\0") else "raw"
        if fitting in _WORDS and fitting != self._form:
            return f"the file holds {_WORDS[fitting]}, so give {argument('seed_format', fitting)}"
        if fitting is None and ord("1") <= max(self._head[3:], default=0) < 128:
            return "it is text, so keep only the digits, or decode its digits to raw bytes"
        if fitting in (None, "raw") and self._form != "raw":
            return f"if the file holds raw bytes, give {argument('seed_format', 'raw')}"
        return "use uniform random bytes"

    def _raw(self, size: int) -> bytes:
        piece = self._tap.read(size)
        if not self._head:
            is_file = not self.is_live and self._path != "-"
            self._head = peek(blocks(self._path), 1 << 16)[0] if is_file else piece
            if kind := _container(self._head):
                raise InputError(f"this is {kind}, and a seed must be the source's own bits; unpack it first")
        return piece

    def _from_digits(self, size: int) -> bytes:
        digits, wanted = b"", size * (2 if self._form == "hex" else 8)
        while len(digits) < wanted and (piece := self._raw(wanted - len(digits))):
            digits += piece if self._form == "bits" else piece.translate(None, _SPACE + _ENCODING_MARKS)
        if stray := re.search(b"[^" + _DIGITS[self._form] + b"]", digits):
            place, found = self._digits + stray.start() + 1, quoted(stray[0].decode("latin-1"))
            raise InputError(f"digit {place} is {found}, so this is not {_WORDS[self._form]}; {self.advice()}")
        self._digits += len(digits)
        return _decoded(digits, self._form)

    def read(self, size: int) -> bytes:
        """The next so many bytes, or fewer if the seed ends."""
        held, self._held = self._held[:size], self._held[size:]
        with located(self.name):
            piece = held + (self._raw if self._form == "raw" else self._from_digits)(size - len(held))
        self.position += len(piece)
        return piece

    def skip_to(self, position: int) -> None:
        """Pass over the bytes before that one. In a raw file, none is read."""
        if self._form == "raw" and not self.is_live and self._path != "-" and position > self.position:
            self._tap.seek(position)
            self.position = position
        while self.position < position and self.read(min(position - self.position, BLOCK)):
            pass

    def put_back(self, piece: bytes) -> None:
        self._held, self.position = piece + self._held, self.position - len(piece)

    def discard_waiting(self) -> None:
        self._held = b""
        with located(self.name):
            self._tap.discard_waiting()

    def close(self) -> None:
        self._tap.close()


def require_independent(seed: Path, sources: Iterable[Path]) -> None:
    if any(source == seed or is_same_file(source, seed) for source in sources):
        raise InputError(f"{name_of(seed)}: the seed must be independent of the run, and this is one of its files")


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
    with closing(Seed(path, form)) as source:
        seed = source.read(-(-bits // 8))
    with located(source.name):
        require_seed_length(len(seed), bits)
        if fault := SeedTest().fault(seed):
            raise InputError(f"{fault}; {source.advice()}")
    return seed
