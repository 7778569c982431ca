"""Locks that keep a second process off a file, and end with the process that holds them."""

import errno
import os
import sys
from contextlib import suppress

from certificates.files.output import cannot_write
from certificates.files.streams import Path
from exact.errors import InputError

BINARY = getattr(os, "O_BINARY", 0)
_FAR_BYTE = 1 << 60
"""A lock on Windows keeps readers off its bytes, so it is taken far beyond any file's end."""


def is_named(descriptor: int, path: Path) -> bool:
    """Whether the path still leads to the open file."""
    try:
        return os.path.samestat(os.fstat(descriptor), os.stat(path))
    except OSError:
        return False


def _take(descriptor: int) -> None:
    if sys.platform == "win32":
        import msvcrt

        os.lseek(descriptor, _FAR_BYTE, os.SEEK_SET)
        msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
    else:
        import fcntl

        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)


def open_locked(path: Path, flags: int, guarded: Path) -> int:
    """Open a file, which if it is new only its owner can read, and lock it. A message names the `guarded` file."""
    try:
        descriptor = os.open(path, flags | BINARY, 0o600)
    except OSError as error:
        raise cannot_write(path, error) from None
    try:
        _take(descriptor)
        if not is_named(descriptor, path):
            # The last holder has removed the file since we opened it.
            raise OSError(errno.EAGAIN, "")
    except OSError as error:
        os.close(descriptor)
        if error.errno in (errno.EAGAIN, errno.EACCES):
            raise InputError(f"{guarded}: another process is writing this file; wait for it to end") from None
        raise InputError(f"{path}: cannot be locked: {error.strerror}; use a file system that has locks") from None
    return descriptor


def remove_locked(descriptor: int, path: Path) -> None:
    """Close a locked file and remove it. Windows removes no open file, and elsewhere the lock must outlast the name."""
    is_ours = is_named(descriptor, path)
    if sys.platform == "win32":
        os.close(descriptor)
    if is_ours:
        with suppress(OSError):
            os.unlink(path)
    if sys.platform != "win32":
        os.close(descriptor)
