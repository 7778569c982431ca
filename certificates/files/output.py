"""Writing files whole or not at all."""

import errno
import os
import stat
import sys
import time
from collections.abc import Iterable
from contextlib import suppress
from functools import partial

from certificates.files.streams import Path
from exact.errors import InputError

_HAS_MODES = sys.platform != "win32"
_NOT_OFFERED = (errno.EINVAL, errno.ENOTSUP, errno.ENOTTY)
_TRIES_ON_WINDOWS = 50


def _identity(path: Path | int) -> tuple[int, int] | None:
    try:
        status = os.stat(path)
    except (OSError, ValueError):
        return None
    return (status.st_dev, status.st_ino) if stat.S_ISREG(status.st_mode) else None


def is_same_file(path: Path, other: Path) -> bool:
    first, second = (_identity(0 if name == "-" else name) for name in (path, other))
    return first is not None and first == second


def privacy_warnings(path: Path) -> tuple[str, ...]:
    """Windows ignores a file's mode, and gives it the permissions of its folder."""
    if _HAS_MODES or not os.path.isfile(path):
        return ()
    return (f"{path}: on Windows this file is as readable as its folder, so keep it in one that only you can open",)


def require_writable(path: Path, inputs: Iterable[Path | None] = ()) -> None:
    """Refuse, before any work is done, an output that is an input or that has no folder."""
    if path != "-" and any(is_same_file(path, source) for source in inputs if source):
        raise InputError(f"{path}: this is an input file, and would be lost; choose another name for the output")
    if path in ("", "-") or os.path.isdir(path):
        raise InputError(f"{path}: the output needs the name of a file")
    if not os.path.exists(path) and not os.path.isdir(os.path.dirname(os.path.realpath(path))):
        raise InputError(f"{path}: cannot be written, since its folder does not exist; create the folder first")


def cannot_write(path: Path, error: OSError) -> InputError:
    return InputError(f"{path}: cannot be written: {error.strerror or error}; free some space or choose another place")


def make_folder(path: Path) -> None:
    try:
        os.makedirs(path, exist_ok=True)
    except OSError as error:
        raise cannot_write(path, error) from None


def sync(descriptor: int) -> None:
    """Make what was written last through a power cut. On macOS, fsync alone leaves it in the drive's cache."""
    if sys.platform == "darwin":
        import fcntl

        try:
            fcntl.fcntl(descriptor, fcntl.F_FULLFSYNC)
            return
        except OSError as error:
            if error.errno not in _NOT_OFFERED:
                raise
    os.fsync(descriptor)


def sync_folder(path: Path) -> None:
    """Make the name of a file last through a power cut. Windows, and some file systems, cannot sync a folder."""
    if sys.platform == "win32":
        return
    try:
        descriptor = os.open(os.path.dirname(os.path.realpath(path)), os.O_RDONLY)
    except PermissionError:
        os.sync()
        return
    try:
        sync(descriptor)
    except OSError as error:
        if error.errno not in _NOT_OFFERED:
            raise
    finally:
        os.close(descriptor)


def _replace(source: str, target: str) -> None:
    """Windows replaces no file that is open, so a reader gets some seconds to finish."""
    for _ in range(_TRIES_ON_WINDOWS if sys.platform == "win32" else 0):
        with suppress(PermissionError):
            return os.replace(source, target)
        time.sleep(0.1)
    return os.replace(source, target)


def write_atomically(path: Path, pieces: Iterable[bytes], *, private: bool = False) -> None:
    """Write beside the target and rename, so that a failure leaves an older file as it was.

    A `private` file can be read by its owner alone from the moment that it exists. Any other keeps its mode.
    """
    target = os.path.realpath(path)
    temporary = os.path.join(os.path.dirname(target), f".pefcert-{os.urandom(8).hex()}.tmp")
    try:
        if os.path.exists(path) and not os.path.isfile(path):
            # A device or a pipe must be written to, never replaced.
            with open(path, "wb") as device:
                device.writelines(pieces)
            return
        with open(temporary, "xb", opener=partial(os.open, mode=0o600 if private else 0o666)) as file:
            if not private:
                with suppress(FileNotFoundError):
                    os.chmod(temporary, stat.S_IMODE(os.stat(target).st_mode))
            file.writelines(pieces)
            file.flush()
            sync(file.fileno())
        _replace(temporary, target)
        sync_folder(target)
    except OSError as error:
        raise cannot_write(path, error) from None
    finally:
        with suppress(OSError):
            os.unlink(temporary)


def cache_folder(kind: str) -> str:
    """Where downloads or vertex lists are kept: under $PEFCERT_CACHE, or else the user's cache folder."""
    from platformdirs import user_cache_dir

    return os.path.join(os.environ.get("PEFCERT_CACHE") or user_cache_dir("pefcert"), kind)
