"""Writing files whole or not at all."""

import os
import stat
import sys
from collections.abc import Iterable
from contextlib import suppress
from functools import partial

from certificates.files.streams import Path
from exact.errors import InputError

_HAS_MODES = sys.platform != "win32"


def _identity(path: Path | int) -> tuple[int, int] | None:
    try:
        status = os.stat(path)
    except (OSError, ValueError):
        return None
    return (status.st_dev, status.st_ino) if stat.S_ISREG(status.st_mode) else None


def is_same_file(path: Path, other: Path) -> bool:
    first, second = (_identity(0 if name == "-" else name) for name in (path, other))
    return first is not None and first == second


def require_private(path: Path) -> None:
    if os.path.exists(path) and not os.path.isfile(path):
        raise InputError(f"{path}: this is a device or a pipe, which others may read; give the name of a file")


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


def _sync_folder(path: str) -> None:
    """Make a rename last through a power cut, where the system allows that."""
    with suppress(OSError):
        descriptor = os.open(path, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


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
            os.fsync(file.fileno())
        os.replace(temporary, target)
        _sync_folder(os.path.dirname(target))
    except OSError as error:
        raise cannot_write(path, error) from None
    finally:
        with suppress(OSError):
            os.unlink(temporary)


def cache_folder(kind: str) -> str:
    """Where downloads or vertex lists are kept: under $PEFCERT_CACHE, or else the user's cache folder."""
    from platformdirs import user_cache_dir

    return os.path.join(os.environ.get("PEFCERT_CACHE") or user_cache_dir("pefcert"), kind)
