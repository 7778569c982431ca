"""The seed of an extractor, which is a file of raw bytes."""

import os

from certificates.files.streams import Path, blocks, name_of
from exact.errors import InputError, located
from exact.extractors.inputs import is_lopsided

_CONTAINERS = {b"\x93NUMPY": "a NumPy array", b"\x1f\x8b\x08": "compressed by gzip", b"PK\x03\x04": "a zip archive"}


def require_seed_length(held: int, bits: int) -> None:
    if 8 * held < bits:
        raise InputError(f"the seed must have {bits} bits, which is {-(-bits // 8)} bytes, and this has {held} bytes")


def require_seed_file(path: Path, bits: int) -> None:
    """Refuse a short file before it is read."""
    if path != "-" and os.path.isfile(path):
        with located(name_of(path)):
            require_seed_length(os.path.getsize(path), bits)


def _head(path: Path, size: int) -> bytes:
    """No more is read than is needed, so the file may be a device that never ends."""
    parts, held, stream = [], 0, blocks(path)
    while held < size and (block := next(stream, None)) is not None:
        parts.append(block[: size - held])
        held += len(block)
    return b"".join(parts)


def read_seed(path: Path, bits: int) -> bytes:
    """The bytes that hold the first so many bits."""
    with located(name_of(path)):
        seed = _head(path, -(-bits // 8))
        for start, kind in _CONTAINERS.items():
            if seed.startswith(start):
                raise InputError(f"this is {kind}, and a seed must be raw bytes; unpack it first")
        require_seed_length(len(seed), bits)
        if is_lopsided(seed):
            is_text = ord("1") <= max(seed[3:]) < 128
            advice = "it is text, so decode its digits to raw bytes first" if is_text else "use uniform random bytes"
            raise InputError(f"these bytes are not uniform, but for a chance of 2^-64, so they are no seed; {advice}")
    return seed
