"""Hashing by a polynomial modulo a Mersenne prime, and then by Toeplitz (proofs_notes/generation.md, "The hash")."""

from flint import fmpz

from exact.extractors.toeplitz import toeplitz


def _piece(data: bytes, start: int, length: int) -> int:
    """So many bits from that one on, with zeros beyond the end."""
    first, end = start // 8, -(-(start + length) // 8)
    whole = int.from_bytes(data[first:end].ljust(end - first, b"\0"), "big")
    return whole >> 8 * end - start - length & (1 << length) - 1


def _as_bytes(value: int, length: int) -> bytes:
    return (value << -length % 8).to_bytes(-(-length // 8), "big")


def polynomial(data: bytes, input_bits: int, point: int, field: int) -> int:
    """Horner's rule modulo 2^field − 1, on words of field − 1 bits. The data end in zeros after `input_bits`."""
    prime, factor, value = (fmpz(1) << field) - 1, fmpz(point), fmpz(0)
    for start in range(0, input_bits, field - 1):
        value = value * factor + _piece(data, start, field - 1)
        # 2^field is 1 modulo the prime, so the upper part may be added to the lower.
        while value > prime:
            value = (value & prime) + (value >> field)
    return 0 if value == prime else int(value)


def hashed(data: bytes, input_bits: int, seed: bytes, field: int | None, outputs: int) -> bytes:
    """The output of a block. The most significant bit comes first everywhere."""
    if field is None:
        return toeplitz(data, input_bits, seed, outputs)
    rest = field + outputs - 1
    if 8 * len(seed) < field + rest:
        raise ValueError("the seed is too short")
    value = polynomial(data, input_bits, _piece(seed, 0, field), field)
    return toeplitz(_as_bytes(value, field), field, _as_bytes(_piece(seed, field, rest), rest), outputs)
