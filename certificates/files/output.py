"""Writing files whole or not at all."""

import os
import stat
from collections.abc import Iterable
from contextlib import suppress

from certificates.files.streams import Path
from exact.errors import InputError


def _identity(path: Path | int) -> tuple[int, int] | None:
    try:
        status = os.stat(path)
    except (OSError, ValueError):
        return None
    return (status.st_dev, status.st_ino) if stat.S_ISREG(status.st_mode) else None


def require_writable(path: Path, inputs: Iterable[Path | None] = ()) -> None:
    """Refuse, before any work is done, an output that is an input or that has no folder."""
    target = _identity(path)
    if target and any(target == _identity(0 if source == "-" else source) for source in inputs if source):
        raise InputError(f"{path}: this is an input file, and would be lost; choose another name for the output")
    if path in ("", "-") or os.path.isdir(path):
        raise InputError(f"{path}: the output needs the name of a file")
    if not os.path.exists(path) and not os.path.isdir(os.path.dirname(os.path.realpath(path))):
        raise InputError(f"{path}: cannot be written, since its folder does not exist; create the folder first")


def _cannot_write(path: Path, error: OSError) -> InputError:
    return InputError(f"{path}: cannot be written: {error.strerror or error}; free some space or choose another place")


def make_folder(path: Path) -> None:
    try:
        os.makedirs(path, exist_ok=True)
    except OSError as error:
        raise _cannot_write(path, error) from None


def write_atomically(path: Path, pieces: Iterable[bytes]) -> None:
    """Write beside the target and rename, so that a failure leaves an older file as it was."""
    target = os.path.realpath(path)
    temporary = os.path.join(os.path.dirname(target), f".pefcert-{os.urandom(8).hex()}.tmp")
    try:
        if os.path.exists(path) and not os.path.isfile(path):
            # A device or a pipe must be written to, never replaced.
            with open(path, "wb") as device:
                device.writelines(pieces)
            return
        with open(temporary, "xb") as file:
            with suppress(FileNotFoundError):
                os.chmod(temporary, stat.S_IMODE(os.stat(target).st_mode))
            file.writelines(pieces)
            file.flush()
            os.fsync(file.fileno())
        os.replace(temporary, target)
    except OSError as error:
        raise _cannot_write(path, error) from None
    finally:
        with suppress(OSError):
            os.unlink(temporary)


def cache_folder(kind: str) -> str:
    """Where downloads or vertex lists are kept: under $PEFCERT_CACHE, or else the user's cache folder."""
    from platformdirs import user_cache_dir

    return os.path.join(os.environ.get("PEFCERT_CACHE") or user_cache_dir("pefcert"), kind)
