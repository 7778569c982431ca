"""Signed records in DAG-JSON: their content identifiers, signatures and links."""

import base64
import binascii
import hashlib
import json
import math
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import cbor2

from certificates.files.documents import Written
from exact.errors import InputError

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


def _from_url64(text: str) -> bytes:
    return base64.b64decode(text + "=" * (-len(text) % 4), b"-_", validate=True)


def digest_of(cid: str) -> bytes:
    """The SHA3-512 within an identifier."""
    link = _link_or_bytes(cid)
    return bytes(link.value[-64:])


def bytes_of(value: Any) -> bytes | None:
    """The contents of a DAG-JSON byte string, or None if the value is none."""
    try:
        return bytes(_link_or_bytes(value["/"])) if isinstance(at(value, "/"), dict) else None
    except InputError:
        return None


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

    def cited(self, chain: str) -> str | None:
        """The newest pulse of another chain that the signer had seen."""
        mixins = self.content("mixins")
        values = (
            [at(m, "value", "/") for m in mixins if at(m, "chain", "/") == chain] if isinstance(mixins, list) else []
        )
        return values[0] if len(values) == 1 and isinstance(values[0], str) else None

    def cites(self, other: "Record") -> bool:
        return other.cid is not None and self.cited(other.content("chain", "/")) == other.cid

    def is_signed_by(self, web_key: Any) -> bool:
        """Whether the signature is a compact JWS of the content's hash, in RS256 under that JSON web key."""
        from cryptography.exceptions import InvalidSignature
        from cryptography.hazmat.primitives.asymmetric import padding, rsa
        from cryptography.hazmat.primitives.hashes import SHA256

        try:
            header, payload, signature = at(self.document, "data", "signature").split(".")
            exponent, modulus = (int.from_bytes(_from_url64(web_key[name]), "big") for name in "en")
            key = rsa.RSAPublicNumbers(exponent, modulus).public_key()
            key.verify(_from_url64(signature), f"{header}.{payload}".encode(), padding.PKCS1v15(), SHA256())
            is_rs256 = json.loads(_from_url64(header))["alg"] == "RS256" and web_key["kty"] == "RSA"
            return bool(is_rs256 and _from_url64(payload) == multihash(self.content()))
        except (InvalidSignature, ValueError, TypeError, AttributeError, KeyError, OverflowError):
            return False


def pulses_of(document: list[Any]) -> list[Record]:
    """The pulses in the order of the chain. The order in the file is not signed."""
    pulses = [Record(item) for item in document]
    if all(type(pulse.content("index")) is int for pulse in pulses):
        pulses.sort(key=lambda pulse: pulse.content("index"))
    return pulses


def staged(pulses: list[Record], stage: str) -> Record | None:
    return next((pulse for pulse in pulses if pulse.content("payload", "stage") == stage), None)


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
