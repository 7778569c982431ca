"""Base64 of a zlib stream of 4-byte records."""

import binascii
from collections.abc import Iterable, Iterator
from itertools import chain

import numpy as np
import pybase64
from numpy.typing import NDArray

from certificates.decoders.source import require_no_bare_zlib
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


def words(stream: Iterable[bytes]) -> Iterator[NDArray[np.uint32]]:
    """The records, one little-endian word each."""
    head, stream = peek(stream, 2)
    require_no_bare_zlib(head)
    pending = b""
    for block in inflated(_from_base64(narrowed(stream)), gzip=False):
        pending += block
        yield np.frombuffer(pending, "<u4", len(pending) // 4)
        pending = pending[len(pending) // 4 * 4 :]
    if pending:
        raise InputError("the data end in the middle of a 4-byte record; get the file again")
