"""A party's corrected string, which has one bit for each kept trial."""

import re
from typing import Literal, TypeAlias, get_args

import numpy as np
from numpy.typing import NDArray

from certificates.files.streams import Path, blocks, joined, name_of
from certificates.files.text import narrowed
from exact.errors import InputError, argument, located, quoted

RawFormat: TypeAlias = Literal["raw", "bits", "01"]
_BETWEEN_DIGITS = b" \t\r\n,\x1a"
_MOST_BYTES_OF_A_DIGIT = 16


def _digits(data: bytes) -> bytes:
    try:
        return b"".join(narrowed([data])).translate(None, _BETWEEN_DIGITS)
    except InputError:
        return data


def _advice(data: bytes, trials: int, form: RawFormat) -> str:
    fits = {
        "raw": len(data) == -(-trials // 8),
        "bits": len(data) == trials and not data.strip(b"\0\1"),
        "01": len(digits := _digits(data)) == trials and not digits.strip(b"01"),
    }
    if other := next((name for name, does in fits.items() if does and name != form), None):
        return f"give {argument('raw_format', other)}"
    return "it must hold the corrected outcomes of the tests and the key trials, in their order, and nothing else"


def read_raw_key(path: Path, trials: int, form: RawFormat) -> NDArray[np.uint8]:
    """The bits, of which there must be exactly so many. No message shows any of them."""
    if form not in get_args(RawFormat):
        raise InputError(f"unknown raw format {quoted(form)}; choose one of {', '.join(get_args(RawFormat))}")
    with located(name_of(path)):
        data = joined(blocks(path), _MOST_BYTES_OF_A_DIGIT * trials + (1 << 20))
        if form == "raw":
            bits, wanted = np.unpackbits(np.frombuffer(data, np.uint8)), -(-trials // 8)
            if len(data) != wanted:
                sizes = f"{trials} kept trials take {wanted} bytes, and this has {len(data)}"
                raise InputError(f"{sizes}; {_advice(data, trials, form)}")
            if bits[trials:].any():
                raise InputError("the last byte must end in zeros; the first trial is a byte's most significant bit")
            return bits[:trials]
        digits = data if form == "bits" else _digits(data)
        if stray := re.search(b"[^\0\1]" if form == "bits" else b"[^01]", digits):
            raise InputError(f"entry {stray.start() + 1} is neither 0 nor 1; {_advice(data, trials, form)}")
        if len(digits) != trials:
            raise InputError(f"there are {len(digits)} bits for {trials} kept trials; {_advice(data, trials, form)}")
        return np.frombuffer(digits, np.uint8) & np.uint8(1)
