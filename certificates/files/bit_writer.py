"""The one writer of bits: to a pipe, or to a file that only its owner reads and no other process writes."""

import hashlib
import os
import select
import stat
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from certificates.files.locks import BINARY, is_named, open_locked, remove_locked
from certificates.files.output import cannot_write, sync, sync_folder, write_atomically
from certificates.files.streams import BLOCK, Path
from exact.errors import InputError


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


def require_private(path: Path, *, may_be_pipe: bool) -> None:
    is_other = is_standard_output(path) or (os.path.exists(path) and not os.path.isfile(path))
    if is_other and not (may_be_pipe and is_pipe(path)):
        raise InputError(
            f"{path}: bits go to {'a pipe, or to ' * may_be_pipe}a file that only you can read, and never to a "
            f"terminal{' or a device' if may_be_pipe else ', a device or a pipe'}; give the name of a file"
        )


def write_bits(path: Path, data: bytes) -> None:
    """Make these bits the whole of a file, unless a run is writing to it."""
    if os.path.isfile(path):
        os.close(open_locked(path, os.O_RDONLY, path))
    write_atomically(path, [data], private=True)


@contextmanager
def ending_pipe(path: Path) -> Iterator[None]:
    """Let a reader that waits at this named pipe see its end, however the block ends."""
    try:
        yield
    finally:
        if is_pipe(path) and not is_standard_output(path) and sys.platform != "win32":
            with suppress(OSError):
                os.close(os.open(path, os.O_WRONLY | os.O_NONBLOCK))


def write_all(descriptor: int, data: bytes) -> None:
    view = memoryview(data)
    while view:
        try:
            view = view[os.write(descriptor, view) :]
        except BlockingIOError:
            select.select([], [descriptor], [])


class BitPipe:
    """A pipe, which is open before any bits are spent on it."""

    def __init__(self, path: Path, notify: Callable[[str], object]) -> None:
        self.path = path
        try:
            self._descriptor = os.dup(sys.stdout.fileno()) if is_standard_output(path) else self._opened(notify)
        except OSError as error:
            raise cannot_write(path, error) from None

    def _opened(self, notify: Callable[[str], object]) -> int:
        if sys.platform != "win32":
            with suppress(OSError):
                return os.open(self.path, os.O_WRONLY | os.O_NONBLOCK)
            notify(f"waiting for a reader of {self.path}")
        return os.open(self.path, os.O_WRONLY | BINARY)

    def require_ready(self) -> None:
        """Wait until the pipe has room, and require that it still has a reader."""
        if sys.platform != "win32":
            poller = select.poll()
            poller.register(self._descriptor, select.POLLOUT)
            if any(events & (select.POLLERR | select.POLLHUP) for _, events in poller.poll()):
                raise BrokenPipeError

    def append(self, data: bytes) -> None:
        try:
            write_all(self._descriptor, data)
        except BrokenPipeError:
            raise
        except OSError as error:
            raise cannot_write(self.path, error) from None

    def close(self) -> None:
        os.close(self._descriptor)


class Meddled(Exception):
    """Another program has been at the output file. The argument says how."""


class BitFile:
    """A locked file that only grows. It should hold `length` bytes, and `digest` hashes those from `base` on."""

    def __init__(self, path: Path) -> None:
        self.path, self._is_new = path, not os.path.exists(path)
        self._descriptor = open_locked(path, os.O_RDWR | os.O_CREAT | os.O_APPEND, path)
        self.length, self.base, self.digest = 0, 0, hashlib.sha256()
        self._seen: list[int] | None = None
        self._is_private = False

    def size(self) -> int:
        return os.fstat(self._descriptor).st_size

    def signature(self) -> list[int]:
        """It changes whenever the file is written, cut, moved or replaced. Windows has the creation in st_ctime."""
        status = os.fstat(self._descriptor)
        return [status.st_ino, status.st_size, status.st_ctime_ns, status.st_mtime_ns]

    def read(self, start: int, size: int) -> bytes:
        os.lseek(self._descriptor, start, os.SEEK_SET)
        return os.read(self._descriptor, size)

    def adopt(self, length: int) -> str:
        """Take the first so many bytes to be the bits so far, and give their SHA-256."""
        self.length, self.digest = length, hashlib.sha256()
        for start in range(self.base, length, BLOCK):
            self.digest.update(self.read(start, min(BLOCK, length - start)))
        return self.digest.hexdigest()

    def cut(self) -> None:
        """Take back what stands beyond the bits so far, which is part of a block."""
        if self.size() > self.length:
            os.ftruncate(self._descriptor, self.length)

    def require_intact(self, *, thoroughly: bool = False) -> None:
        if not is_named(self._descriptor, self.path):
            raise Meddled("removed or replaced")
        if self.size() != self.length:
            raise Meddled("cut short" if self.size() < self.length else "added to")
        if (thoroughly or self.signature() != self._seen) and self.digest.hexdigest() != self.adopt(self.length):
            raise Meddled("overwritten")
        self._seen = self.signature()

    def require_ready(self) -> None:
        """Require the file to be as we left it, private, and in its folder for good."""
        self.require_intact()
        if not self._is_private:
            try:
                os.chmod(self.path, 0o600)
                sync(self._descriptor)
                sync_folder(self.path)
            except OSError as error:
                raise cannot_write(self.path, error) from None
            self._is_private, self._seen = True, self.signature()

    def append(self, data: bytes) -> None:
        """The data are on disk when this returns. If they do not fit, the file is as it was."""
        try:
            try:
                write_all(self._descriptor, data)
            except OSError:
                self.cut()
                raise
            self.length += len(data)
            self.digest.update(data)
            self._seen = self.signature()
            sync(self._descriptor)
        except OSError as error:
            raise cannot_write(self.path, error) from None
        self.require_intact()

    def close(self) -> None:
        if self._is_new and not self.size() and not self._is_private:
            remove_locked(self._descriptor, os.path.realpath(self.path))
        else:
            os.close(self._descriptor)
