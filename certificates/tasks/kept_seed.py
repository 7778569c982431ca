"""A file that keeps the bytes which a run has taken from a pipe or a device."""

import hashlib
import os
from contextlib import ExitStack
from typing import NamedTuple

from certificates.files.bit_writer import write_all
from certificates.files.locks import open_locked
from certificates.files.output import cannot_write, sync, sync_folder
from certificates.files.streams import Path
from exact.errors import InputError


class LastSeed(NamedTuple):
    """The bytes that the last block with bits has taken."""

    offset: int
    size: int
    sha256: str

    def is_hash_of(self, piece: bytes) -> bool:
        return hashlib.sha256(piece).hexdigest() == self.sha256


class KeptSeed:
    """Each block's bytes stand at its offset, so the file can be given to `check` as the seed.

    Bytes that a stop has left unused are zeros. `shared` is what the file holds of a seed that all blocks share.
    """

    def __init__(self, path: Path, last: LastSeed | None, offset: int, stack: ExitStack, *, is_shared: bool) -> None:
        self._path, self._descriptor = path, open_locked(path, os.O_RDWR | os.O_CREAT, path)
        stack.callback(os.close, self._descriptor)
        size = os.fstat(self._descriptor).st_size
        if last and not last.is_hash_of(self._read(last.offset, last.size)):
            raise InputError(f"{path}: this file does not hold the seed of the recorded blocks; give the one that does")
        self.shared = self._read(0, size) if is_shared and last else b""
        self._end = len(self.shared) if is_shared else offset

    def _read(self, start: int, size: int) -> bytes:
        os.lseek(self._descriptor, start, os.SEEK_SET)
        return os.read(self._descriptor, size)

    def add(self, piece: bytes) -> None:
        """They are on disk before their block is."""
        try:
            os.lseek(self._descriptor, self._end, os.SEEK_SET)
            write_all(self._descriptor, piece)
            sync(self._descriptor)
            if not self._end:
                sync_folder(self._path)
        except OSError as error:
            raise cannot_write(self._path, error) from None
        self._end += len(piece)
