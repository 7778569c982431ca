"""Toeplitz hashing in integer arithmetic, and how many bits it may give (proofs_notes/extraction.md)."""

from collections.abc import Callable
from fractions import Fraction

import numpy as np
from flint import fmpz
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from exact.numbers.logarithms import LogSum
from exact.progress import report

Bits = NDArray[np.uint8]
_MIRRORED = bytes(int(f"{byte:08b}"[::-1], 2) for byte in range(256))
_FEW_OUTPUTS = 8192
"""Up to here, a pass over the input for each output bit is quicker than a product of long integers."""
_WORDS = 1 << 15
_SMALL = 1 << 17
"""So many products of two words are made in one step."""
_FIELD_BYTES = 3


def most_bits(entropy: LogSum | Fraction, error: Fraction) -> int:
    """The largest k with ½·2^((k − entropy)/2) ≤ error. It may be 0 or negative."""
    return (LogSum.of([(2, 2 * error)]) + entropy).floor()


def seed_length(input_bits: int, output_bits: int) -> int:
    return input_bits + output_bits - 1


def _by_words(diagonals: bytes, data: bytes, outputs: int) -> Bits:
    """Output i is the parity of the data and-ed with the diagonals from bit i on."""
    count, spare = -(-len(data) // 8), outputs // 64 + 2
    words = np.frombuffer(data.ljust(8 * count, b"\0"), "<u8")
    seed = np.frombuffer(diagonals.ljust(8 * (count + spare), b"\0"), "<u8")
    if count * (outputs + 64) <= _SMALL:
        shifts = np.arange(64, dtype=np.uint64)[:, None]
        all_moved = seed[:-1] >> shifts | seed[1:] << np.uint64(1) << 63 - shifts
        windows = sliding_window_view(all_moved, count, axis=1)[:, : spare - 1]
        return np.asarray(np.bitwise_count(np.bitwise_xor.reduce(windows & words, axis=2)).T.ravel()[:outputs] & 1)
    sums, scratch = np.zeros(outputs, np.uint64), np.empty_like(words)
    for shift in range(min(64, outputs)):
        moved = seed[:-1] >> np.uint64(shift) | seed[1:] << np.uint64(1) << np.uint64(63 - shift)
        for i in range(shift, outputs, 64):
            sums[i] = np.bitwise_xor.reduce(np.bitwise_and(words, moved[i // 64 : i // 64 + count], out=scratch))
    return np.asarray(np.bitwise_count(sums) & 1)


def _spread(bits: Bits) -> fmpz:
    """An integer with one bit in each field, the first bit lowest."""
    fields = np.zeros((len(bits), _FIELD_BYTES), np.uint8)
    fields[:, 0] = bits
    return fmpz(int.from_bytes(fields.data, "little"))


def _by_product(diagonals: bytes, data: bytes, outputs: int) -> Bits:
    """The fields of one product of integers count the common ones. A block is too short for a count to overflow."""
    bits, seed = (np.unpackbits(np.frombuffer(raw, np.uint8), bitorder="little") for raw in (data, diagonals))
    width = 8 * _FIELD_BYTES
    product = _spread(bits[::-1]) * _spread(seed[: len(bits) + outputs - 1])
    wanted = int(product >> width * (len(bits) - 1) & (fmpz(1) << width * outputs) - 1)
    fields = np.frombuffer(wanted.to_bytes(_FIELD_BYTES * outputs, "little"), np.uint8)
    return np.asarray(fields[::_FIELD_BYTES] & 1, np.uint8)


def _diagonals(seed: bytes, input_bits: int, outputs: int) -> bytes:
    """The seed, turned so that bit i + l, from the least significant, meets the l-th last input bit in output i."""
    length = seed_length(input_bits, outputs)
    whole = int.from_bytes(seed[: -(-length // 8)].translate(_MIRRORED), "little") & (1 << length) - 1
    turned = whole >> outputs | (whole & (1 << outputs) - 1) << input_bits - 1
    return turned.to_bytes(length // 8 + 3, "little")


def toeplitz(data: bytes, input_bits: int, seed: bytes, outputs: int) -> bytes:
    """Output bit i is the sum modulo 2 of seed[(i − j) mod (n + k − 1)]·data[j], for n input bits and k outputs.

    In all three strings the most significant bit of a byte comes first. Short data are filled up with zeros, and so
    is the last byte of the output.

    >>> toeplitz(bytes([0b1010_0000]), 3, bytes([0b0111_0000]), 2)
    b'\\x80'
    """
    size = -(-input_bits // 8)
    if len(data) > size or 8 * len(seed) < seed_length(input_bits, outputs):
        raise ValueError("the data are too long, or the seed is too short")
    backwards = (int.from_bytes(data.ljust(size, b"\0"), "big") >> 8 * size - input_bits).to_bytes(size, "little")
    diagonals = _diagonals(seed, input_bits, outputs)
    method: Callable[[bytes, bytes, int], Bits] = _by_words if outputs <= _FEW_OUTPUTS else _by_product
    block = 8 * _WORDS if outputs <= _FEW_OUTPUTS else min(outputs // 8 + 1, (1 << 8 * _FIELD_BYTES - 3) - 1)
    result = np.zeros(outputs, np.uint8)
    for start in range(0, size, block):
        part = backwards[start : start + block]
        result ^= method(diagonals[start : start + len(part) + outputs // 8 + 1], part, outputs)
        report("hashing", start + len(part), size)
    return np.packbits(result).tobytes()
