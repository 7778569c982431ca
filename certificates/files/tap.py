"""Exact reads from a file, a pipe or a device, with nothing read ahead."""

import os
import stat
import sys
import time
from io import RawIOBase
from typing import cast

from certificates.files.streams import BLOCK, Path, is_ready, mode_of
from exact.errors import InputError

_POLL_SECONDS = 0.02
_MOST_DISCARDED, _DISCARD_SECONDS = 16 << 20, 0.5


def _is_named_pipe(path: Path) -> bool:
    """Only a pipe with a name of its own can get another writer."""
    real = os.path.realpath(path)
    return path != "-" and stat.S_ISFIFO(mode_of(real)) and not real.startswith(("/dev/fd/", "/proc/"))


class Tap:
    """If it is `patient`, a named pipe never ends: when one writer has gone, it waits for the next."""

    def __init__(self, path: Path, *, patient: bool) -> None:
        self._path, self._waits = path, patient and _is_named_pipe(path)
        self._file: RawIOBase | None = None
        if self._waits:
            # A writer that comes early must not be held back, or its bytes would pass for new ones.
            self._opened()

    def _opened(self) -> RawIOBase:
        if self._file is None and self._path == "-":
            if sys.stdin is None:
                raise InputError("cannot be read: it is closed")
            self._file = cast(RawIOBase, getattr(sys.stdin.buffer, "raw", sys.stdin.buffer))
        if self._file is None:
            flag = getattr(os, "O_NONBLOCK", 0) if self._waits else 0
            try:
                self._file = open(self._path, "rb", 0, opener=lambda name, flags: os.open(name, flags | flag))  # noqa: SIM115
            except OSError as error:
                raise InputError(f"cannot be read: {error.strerror}; check the path") from None
        return self._file

    def read(self, size: int) -> bytes:
        """So many bytes, or fewer at the end."""
        file, held = self._opened(), bytearray()
        while len(held) < size:
            try:
                piece = file.read(min(size - len(held), BLOCK))
            except OSError as error:
                raise InputError(f"cannot be read: {error.strerror}") from None
            if piece is None:
                is_ready(file, 1)
            elif piece:
                held += piece
            elif self._waits:
                time.sleep(_POLL_SECONDS)
            else:
                break
        return bytes(held)

    def seek(self, position: int) -> None:
        self._opened().seek(position)

    def discard_waiting(self) -> None:
        """Read until the source pauses. One that never does has passed far beyond any buffer when this returns."""
        file, left, end = self._opened(), _MOST_DISCARDED, time.monotonic() + _DISCARD_SECONDS
        if sys.platform == "win32":
            raise InputError(
                "on Windows, bytes that wait in a pipe cannot be told from new ones; record the trials first"
            )
        while left > 0 and time.monotonic() < end and is_ready(file, _POLL_SECONDS) and (piece := file.read(BLOCK)):
            left -= len(piece)

    def close(self) -> None:
        if self._file and self._path != "-":
            self._file.close()
