"""A zlib stream of 4-byte records, bare or in base64."""

import binascii
from collections.abc import Iterable, Iterator
from itertools import chain

import numpy as np
import pybase64
from numpy.typing import NDArray

from certificates.decoders.source import is_bare_zlib
from certificates.files.streams import inflated, peek
from certificates.files.text import narrowed
from exact.errors import InputError


def _from_base64(stream: Iterable[bytes]) -> Iterator[bytes]:
    pending = b""
    for block in chain(stream, [None]):
        if block is None:
            pending += b"=" * (-len(pending) % 4)
        else:
            pending += block.translate(None, b" \t\r\n") if any(space in block for space in b" \t\r\n") else block
        end = len(pending) // 4 * 4
        try:
            yield pybase64.b64decode(pending[:end], validate=True)
        except binascii.Error:
            raise InputError("the data are not valid base64, or are truncated; get the file again") from None
        pending = pending[end:]


def _require_short_records(head: bytes) -> None:
    def holds_settings(size: int) -> bool:
        return set(head[::size] + head[1::size]) <= {1, 2}

    if holds_settings(18) and not holds_settings(4):
        raise InputError(
            "this is CURBy's older laboratory form, with records of 18 bytes, which cannot be read without a choice of "
            "pulse slots; convert it to a CSV"
        )


def words(stream: Iterable[bytes]) -> Iterator[NDArray[np.uint32]]:
    """The records, one little-endian word each."""
    head, stream = peek(stream, 128)
    if is_bare_zlib(head):
        head, stream = peek(inflated(stream, gzip=False), 360)
        _require_short_records(head)
    else:
        stream = inflated(_from_base64(narrowed(stream)), gzip=False)
    pending = b""
    for block in stream:
        pending += block
        yield np.frombuffer(pending, "<u4", len(pending) // 4)
        pending = pending[len(pending) // 4 * 4 :]
    if pending:
        raise InputError("the data end in the middle of a 4-byte record; get the file again")
