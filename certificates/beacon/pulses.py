"""Signed records in DAG-JSON: their content identifiers, signatures and links."""

import base64
import binascii
import hashlib
import math
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import cbor2

from certificates.files.documents import Written
from exact.errors import InputError

PINNED_CHAIN = (
    "bafyriqhijw5soalbtppuwwjbskfiriqy6swa5qd5trgbzx4nypnu7mp7iyhx7m2iin2nxnglmngvjgirzb7bvlisxq3uygoik7ozbybxnftiw"
)
"""The identifier of CURBy-Q's chain record, which holds the beacon's public key."""
_SHA3_512, _DAG_CBOR = b"\x14\x40", b"\x01\x71"
_STAGES = (
    ["request"],
    ["request", "precommit"],
    ["request", "precommit", "randomness"],
    ["request", "error"],
    ["request", "precommit", "error"],
)


def at(value: Any, *path: str | int) -> Any:
    """The item at the end of a path of keys, or None if the record has none there."""
    for key in path:
        if isinstance(key, int):
            value = value[key] if isinstance(value, list) and key < len(value) else None
        else:
            value = value.get(key) if isinstance(value, dict) else None
    return value


def _cid_text(raw: bytes) -> str:
    return "b" + base64.b32encode(raw).decode().lower().rstrip("=")


def _link_or_bytes(value: Any) -> Any:
    """Only the canonical spelling is read, so that no second text has the same bytes."""
    try:
        if isinstance(value, str):
            raw = base64.b32decode(value[1:].upper() + "=" * (-len(value[1:]) % 8))
            if _cid_text(raw) == value:
                return cbor2.CBORTag(42, b"\0" + raw)
        elif isinstance(text := at(value, "bytes"), str) and len(value) == 1:
            raw = base64.b64decode(text + "=" * (-len(text) % 4), validate=True)
            if base64.b64encode(raw).decode().rstrip("=") == text:
                return raw
    except (binascii.Error, ValueError):
        pass
    raise InputError("a link or a byte string is malformed")


def _native(value: Any) -> Any:
    if isinstance(value, Written):
        if not math.isfinite(number := float(value)):
            raise InputError("a number is not finite")
        return number
    if isinstance(value, list):
        return [_native(item) for item in value]
    if not isinstance(value, dict):
        return value
    if list(value) == ["/"]:
        return _link_or_bytes(value["/"])
    # DAG-CBOR orders keys by length and then by bytes. cbor2's canonical mode would also shorten the floats.
    return {key: _native(value[key]) for key in sorted(value, key=lambda key: (len(key.encode()), key.encode()))}


def multihash(value: Any) -> bytes:
    """The SHA3-512 of the value's DAG-CBOR, with its prefix."""
    try:
        return _SHA3_512 + hashlib.sha3_512(cbor2.dumps(_native(value))).digest()
    except (UnicodeError, cbor2.CBOREncodeError):
        raise InputError("the record holds text that is not Unicode") from None


def cid_of(data: Any) -> str:
    return _cid_text(_DAG_CBOR + multihash(data))


@dataclass(frozen=True)
class Record:
    """A pulse or a chain record. Its fields are unchecked JSON."""

    document: Any

    @property
    def cid(self) -> Any:
        return at(self.document, "cid", "/")

    def content(self, *path: str | int) -> Any:
        return at(self.document, "data", "content", *path)

    def is_intact(self) -> bool:
        try:
            return bool(self.cid == cid_of(at(self.document, "data")))
        except InputError:
            return False

    def is_signed_by(self, chain: "Record") -> bool:
        from jwt import PyJWK, PyJWS, PyJWTError

        try:
            key = PyJWK(chain.content("key"), "RS256").key
            return bool(
                PyJWS().decode(at(self.document, "data", "signature"), key, ["RS256"]) == multihash(self.content())
            )
        except (PyJWTError, ValueError, TypeError, AttributeError):
            return False


def pulses_of(document: list[Any]) -> list[Record]:
    """The pulses in the order of the chain. The order in the file is not signed."""
    pulses = [Record(item) for item in document]
    if all(type(pulse.content("index")) is int for pulse in pulses):
        pulses.sort(key=lambda pulse: pulse.content("index"))
    return pulses


def broken_link(pulses: list[Record]) -> str | None:
    """Why the pulses are not the consecutive stages of one round, or None."""
    if [pulse.content("payload", "stage") for pulse in pulses] not in _STAGES:
        return "the stages are not request, precommit, and then randomness or error"
    if any(type(pulse.content(*path)) is not int for pulse in pulses for path in (("index",), ("payload", "round"))):
        return "a pulse lacks its index or its round number"
    for before, after in pairwise(pulses):
        stage = after.content("payload", "stage")
        if after.content("links", 0, "/") != before.cid or after.content("index") != before.content("index") + 1:
            return f"the {stage} pulse does not link to the pulse before it"
        if any(after.content(*path) != before.content(*path) for path in (("chain",), ("payload", "round"))):
            return f"the {stage} pulse belongs to another round or chain"
    return None
