"""Where bits go: a file that only its owner reads, or a pipe. A lock file beside the receipt guards both."""

import os
import stat
import sys
from contextlib import suppress

from certificates.files.output import cannot_write
from certificates.files.streams import Path
from exact.errors import InputError

_BINARY = getattr(os, "O_BINARY", 0)


def _status(path: Path) -> os.stat_result | None:
    try:
        return os.fstat(sys.stdout.fileno()) if path == "-" else os.stat(path)
    except (OSError, ValueError, AttributeError):
        return None


def is_pipe(path: Path) -> bool:
    status = _status(path)
    return status is not None and (stat.S_ISFIFO(status.st_mode) or stat.S_ISSOCK(status.st_mode))


def is_standard_output(path: Path) -> bool:
    ours, theirs = _status(path), _status("-")
    return path == "-" or (ours is not None and theirs is not None and os.path.samestat(ours, theirs))


def _write_all(descriptor: int, data: bytes) -> None:
    view = memoryview(data)
    while view:
        view = view[os.write(descriptor, view) :]


class Lock:
    """Keeps a second process off the same receipt. It also notes an append that has begun, for a later process."""

    def __init__(self, receipt: Path) -> None:
        self._path = f"{os.path.realpath(receipt)}.lock"
        try:
            self._descriptor = os.open(self._path, os.O_RDWR | os.O_CREAT | _BINARY, 0o600)
        except OSError as error:
            raise cannot_write(self._path, error) from None
        try:
            self._take()
        except OSError:
            os.close(self._descriptor)
            raise InputError(f"{receipt}: another process is writing this receipt; wait for it to end") from None
        noted = os.read(self._descriptor, 32)
        self.pending = int(noted) if noted.isdigit() else None
        """The length that the output had before an append that may not have ended."""

    def _take(self) -> None:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(self._descriptor, msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(self._descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            # The last holder may have removed the file after we opened it.
            if not os.path.samestat(os.fstat(self._descriptor), os.stat(self._path)):
                raise BlockingIOError

    def note(self, length: int | None) -> None:
        try:
            os.lseek(self._descriptor, 0, os.SEEK_SET)
            if length is None:
                os.ftruncate(self._descriptor, 0)
            else:
                _write_all(self._descriptor, b"%020d" % length)
                os.fsync(self._descriptor)
        except OSError as error:
            raise cannot_write(self._path, error) from None
        self.pending = length

    def close(self) -> None:
        if self.pending is None:
            with suppress(OSError):
                os.unlink(self._path)
        os.close(self._descriptor)


class Outlet:
    """The bits of a run. A file is created with the first of them, and an append that fails is taken back."""

    def __init__(self, path: Path) -> None:
        self.path, self.is_pipe = path, is_pipe(path)
        if not self.is_pipe and (is_standard_output(path) or (os.path.exists(path) and not os.path.isfile(path))):
            raise InputError(
                f"{path}: bits go to a pipe, or to a file that only you can read, and never to a terminal or a device; "
                "give the name of a file"
            )
        self._descriptor: int | None = None

    def length(self) -> int:
        return 0 if self.is_pipe or not os.path.exists(self.path) else os.path.getsize(self.path)

    def _opened(self) -> int:
        if self.path == "-":
            return os.dup(sys.stdout.fileno())
        descriptor = os.open(self.path, os.O_WRONLY | _BINARY | (0 if self.is_pipe else os.O_CREAT), 0o600)
        if not self.is_pipe:
            os.chmod(self.path, 0o600)
        return descriptor

    def write(self, data: bytes, position: int) -> None:
        """In a file, the data go at that position, and are on disk when this returns."""
        try:
            descriptor = self._descriptor = self._opened() if self._descriptor is None else self._descriptor
            if self.is_pipe:
                _write_all(descriptor, data)
                return
            try:
                os.lseek(descriptor, position, os.SEEK_SET)
                _write_all(descriptor, data)
                os.fsync(descriptor)
            except BaseException:
                os.ftruncate(descriptor, position)
                raise
        except BrokenPipeError:
            raise
        except OSError as error:
            raise cannot_write(self.path, error) from None

    def close(self) -> None:
        if self._descriptor is not None:
            os.close(self._descriptor)
