"""drand's chained BLS signatures, verified offline."""

import hashlib
import re
from typing import Any

from py_arkworks_bls12381 import GT, G1Point, G2Point

from certificates.beacon.pulses import at

_TAG = b"BLS_SIG_BLS12381G2_XMD:SHA-256_SSWU_RO_NUL_"
_GENESIS, _PERIOD = 1595431050, 30


def due_time(number: int) -> int:
    """The Unix time at which a round is published."""
    return _GENESIS + _PERIOD * (number - 1)


def next_round(moment: float) -> int:
    """The first round that is due after that Unix time."""
    return int((moment - _GENESIS) // _PERIOD) + 2


def _bytes(value: Any, length: int) -> bytes:
    if not (isinstance(value, str) and re.fullmatch(f"[0-9a-fA-F]{{{2 * length}}}", value)):
        raise ValueError("not hexadecimal of that length")
    return bytes.fromhex(value)


def is_genuine(payload: Any, key_hex: str) -> bool:
    """Whether a round is signed by that key, and its randomness is the hash of its signature."""
    number = at(payload, "round")
    if type(number) is not int or not 0 < number < 2**64:
        return False
    try:
        signed, previous = _bytes(at(payload, "signature"), 96), _bytes(at(payload, "previous_signature"), 96)
        randomness = _bytes(at(payload, "randomness"), 32)
        # These decoders check that a point lies in the subgroup.
        key, signature = G1Point.from_compressed_bytes(_bytes(key_hex, 48)), G2Point.from_compressed_bytes(signed)
    except ValueError:
        return False
    message = G2Point.hash_to_curve(hashlib.sha256(previous + number.to_bytes(8, "big")).digest(), _TAG)
    paired = key != G1Point.identity() and GT.pairing_check([key, -G1Point()], [message, signature])
    return paired and hashlib.sha256(signed).digest() == randomness
